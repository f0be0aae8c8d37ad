"""`solve`, and the table of methods."""

import time
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, Literal, TypedDict, Unpack, get_args, overload

from numpy.typing import ArrayLike

from netequil.core.model import require_model
from netequil.core.result import solution_of
from netequil.economy.economy import Economy
from netequil.economy.equilibrium import EconomyEquilibrium
from netequil.errors import InputError
from netequil.network.equilibrium import Equilibrium
from netequil.network.network import Network
from netequil.network.solution import Solution
from netequil.solvers.budget import Budget, Progress
from netequil.solvers.problem import tolerance
from netequil.solving.economy_methods import EconomyRun
from netequil.solving.either import EitherEquilibrium, EitherModel
from netequil.solving.loop import Attempts, find_equilibrium
from netequil.solving.network_methods import NetworkMethods, on_network
from netequil.solving.network_run import NetworkRun
from netequil.solving.paths.economies import economy_by_path
from netequil.solving.paths.networks import network_by_path
from netequil.solving.paths.record import PathEquilibrium
from netequil.solving.saved import SavedResults, as_start
from netequil.solving.simplicial import network_by_simplices
from netequil.tables.spelling import suggestion

Method = Literal["auto", "lemke", "interior", "slcp", "bca", "hra", "simplicial"]
StartLike = Equilibrium | EconomyEquilibrium | SavedResults | Mapping[str, float] | ArrayLike | None

_OnNetwork = Callable[[NetworkRun], Attempts]
_OnEconomy = Callable[[EconomyRun], Attempts]
_METHODS: dict[Method, tuple[_OnNetwork, _OnEconomy]] = {
    "auto": (partial(on_network, NetworkMethods.auto), EconomyRun.auto),
    "lemke": (partial(on_network, NetworkMethods.lemke), EconomyRun.lemke),
    "interior": (partial(on_network, NetworkMethods.interior), EconomyRun.interior),
    "slcp": (partial(on_network, NetworkMethods.slcp), EconomyRun.slcp),
    "bca": (partial(network_by_path, "bca"), partial(economy_by_path, "bca")),
    "hra": (partial(network_by_path, "hra"), partial(economy_by_path, "hra")),
    "simplicial": (network_by_simplices, EconomyRun.simplicial),
}


class WorkLimits(TypedDict, total=False):
    tol: float
    max_pivots: int | None
    time_limit: float | None
    progress: Progress | None


@overload
def solve(  # type: ignore[overload-overlap]
    model: EitherModel, method: Method = ..., start: StartLike = ..., **limits: Unpack[WorkLimits]
) -> EitherEquilibrium: ...
@overload
def solve(
    model: Network,
    method: Literal["bca", "hra"],
    start: StartLike = ...,
    **limits: Unpack[WorkLimits],
) -> PathEquilibrium: ...
@overload
def solve(
    model: Network, method: Method = ..., start: StartLike = ..., **limits: Unpack[WorkLimits]
) -> Equilibrium: ...
@overload
def solve(
    model: Economy, method: Method = ..., start: StartLike = ..., **limits: Unpack[WorkLimits]
) -> EconomyEquilibrium: ...
def solve(
    model: Network | Economy,
    method: Method = "auto",
    start: StartLike = None,
    *,
    tol: float = 1e-9,
    max_pivots: int | None = None,
    time_limit: float | None = None,
    progress: Progress | None = None,
) -> Equilibrium | EconomyEquilibrium:
    """Find an equilibrium, and check it against the model's own tables.

    Parameters
    ----------
    model : Network or Economy
    method : {"auto", "lemke", "interior", "slcp", "bca", "hra", "simplicial"}
        See docs/methods.md. Only `auto` may change methods.
    start : result, SavedResults or prices, optional
        Of this model or a similar one. An economy also takes prices, by good or in order.
    tol : float
        The largest residual that counts as solved.
    max_pivots, time_limit : number, optional
        Limits on the work. The time is in seconds.
    progress : callable, optional
        Called now and then with a description and the share done.

    Returns
    -------
    Equilibrium or EconomyEquilibrium
        Never an unchecked answer.

    Raises
    ------
    InputError, NoEquilibrium, NotConverged
        If the method does not fit the model; with a proof that there is none; and otherwise.

    Examples
    --------
    >>> ne.solve(ne.read(ne.example("dantzig"))).status
    'solved'
    """
    require_model(model)
    own_kind: Any = Equilibrium if isinstance(model, Network) else EconomyEquilibrium
    earlier: Any = solution_of(start) if isinstance(start, own_kind) else start
    if isinstance(start, SavedResults):
        earlier = as_start(model, start)
    if isinstance(model, Network) and not isinstance(earlier, Solution | None):
        raise InputError(f"start must be an earlier result, not a {type(start).__name__}")
    if method not in get_args(Method):
        raise InputError(f"there is no method {method!r}; {suggestion(str(method), _METHODS)}")
    began = time.perf_counter()
    tol = tolerance(tol)
    budget = Budget(max_pivots, time_limit, progress)
    for_network, for_economy = _METHODS[method]
    if isinstance(model, Network):
        return find_equilibrium(NetworkRun(model, earlier, tol, budget), for_network, method, began)
    return find_equilibrium(EconomyRun(model, earlier, tol, budget), for_economy, method, began)
