"""Choosing a method for a model, running it, and holding its answer to the checker."""

from typing import Any

from netequil.economy.economy import Economy
from netequil.errors import InputError
from netequil.network.equilibrium import Equilibrium
from netequil.network.network import Network
from netequil.solvers.budget import Budget, Progress
from netequil.solvers.problem import tolerance
from netequil.solving.networks import solve_network
from netequil.solving.saved import SavedResults, as_start
from netequil.tables.spelling import suggestion

METHODS = ("auto", "lemke", "interior", "slcp", "bca", "hra", "simplicial")


def solve(
    model: Network | Economy,
    method: str = "auto",
    start: Any = None,
    *,
    tol: float = 1e-9,
    max_pivots: int | None = None,
    time_limit: float | None = None,
    progress: Progress | None = None,
) -> Any:
    """Find an equilibrium, and check it against the model's own tables.

    Parameters
    ----------
    model : a `Network`, which gives an `Equilibrium`, or an `Economy`, an `EconomyEquilibrium`.
    method : `auto`, or one of those in docs/methods.md. Only `auto` may change methods.
    start : an earlier result, fresh or saved, of this model or a similar one. An economy also
        takes prices, by good or in order.
    tol : the largest residual that counts as solved.
    max_pivots, time_limit : limits on the work; the time is in seconds.
    progress : called now and then with a description and the share done.

    Raises `InputError` if the method does not fit the model, `NoEquilibrium` with a proof that
    there is none, and `NotConverged` otherwise. It never returns an unchecked answer.
    """
    if not isinstance(model, Network | Economy):
        raise InputError(
            f"expected a model, not a {type(model).__name__}; read files with netequil.read"
        )
    if isinstance(start, SavedResults):
        start = as_start(model, start)
    if isinstance(model, Network) and start is not None and not isinstance(start, Equilibrium):
        raise InputError(f"start must be an earlier result, not a {type(start).__name__}")
    if method not in METHODS:
        raise InputError(f"there is no method {method!r}; {suggestion(str(method), METHODS)}")
    tol, budget = tolerance(tol), Budget(max_pivots, time_limit, progress)
    if method in ("bca", "hra"):
        from netequil.solving.paths import solve_by_path

        return solve_by_path(model, method, start, tol, budget)
    if isinstance(model, Economy):
        from netequil.solving.economies import solve_economy

        return solve_economy(model, method, start, tol, budget)
    if method == "simplicial":
        from netequil.solving.simplicial import solve_through_money

        return solve_through_money(model, start, tol, budget)
    return solve_network(model, method, start, tol, budget)
