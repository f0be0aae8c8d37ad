"""`compare`: the base, and then each scenario starting from it."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Unpack, overload

from netequil.core.result import Outcome
from netequil.economy.economy import Economy
from netequil.economy.equilibrium import EconomyEquilibrium
from netequil.errors import InputError, Unsolved
from netequil.network.equilibrium import Equilibrium
from netequil.network.network import Network
from netequil.solving.either import EitherEquilibrium, EitherModel
from netequil.solving.methods import Method, StartLike, WorkLimits, solve
from netequil.study.comparison import Comparison, EconomyComparison
from netequil.study.scenario import Scenario

if TYPE_CHECKING:

    class EitherComparison(Comparison, EconomyComparison):  # type: ignore[misc]
        base: EitherEquilibrium
        results: Mapping[str, EitherEquilibrium]

else:
    EitherComparison = Comparison | EconomyComparison

_Networks = Network | Equilibrium
_Economies = Economy | EconomyEquilibrium


class _Options(WorkLimits, total=False):
    method: Method
    start: StartLike


@overload
def compare(
    base: EitherModel | EitherEquilibrium,
    *scenarios: Scenario | _Networks | _Economies,
    **options: Unpack[_Options],
) -> EitherComparison: ...
@overload
def compare(
    base: _Networks, *scenarios: Scenario | _Networks, **options: Unpack[_Options]
) -> Comparison: ...
@overload
def compare(
    base: _Economies, *scenarios: Scenario | _Economies, **options: Unpack[_Options]
) -> EconomyComparison: ...
def compare(base: Any, *scenarios: Any, **options: Any) -> Comparison | EconomyComparison:
    """Solve the base, and then each scenario starting from it.

    Parameters
    ----------
    base : model or result
    *scenarios : Scenario, model or result
    **options
        Those of `solve`.

    Returns
    -------
    Comparison or EconomyComparison

    Examples
    --------
    >>> duty = ne.read_scenario(ne.example("lumber", "duty"))
    >>> changes = ne.compare(ne.read(ne.example("lumber")), duty)
    >>> bool(changes.welfare.total.sum() < 0)
    True
    """
    if not scenarios:
        raise InputError("give at least one scenario to compare with the base")
    model = base.model if isinstance(base, Outcome) else base
    # Faults in any scenario come out before time is spent on solving.
    cases: dict[str, Any] = {}
    for number, scenario in enumerate(scenarios, 1):
        name = scenario.name if isinstance(scenario, Scenario) else f"scenario {number}"
        name = f"{name} ({number})" if name in cases else name
        cases[name] = scenario.apply(model) if isinstance(scenario, Scenario) else scenario
    for case in cases.values():
        if isinstance(getattr(case, "model", case), Economy) != isinstance(model, Economy):
            raise InputError("compare an economy with an economy, and a network with a network")
    solved: Any = base if isinstance(base, Outcome) else solve(model, **options)
    warm: dict[str, Any] = options | {"start": solved}
    results: dict[str, Any] = {}
    for name, case in cases.items():
        try:
            results[name] = case if isinstance(case, Outcome) else solve(case, **warm)
        except Unsolved as error:
            raise type(error)(f"In {name!r}: {error}", error.method, error.residual) from None
    return (EconomyComparison if isinstance(model, Economy) else Comparison)(solved, results)
