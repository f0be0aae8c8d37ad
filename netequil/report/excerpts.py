"""What the terminal and a notebook show of a model or result, whatever its kind."""

from netequil.core.model import describe, spec_of
from netequil.economy import economy
from netequil.economy.equilibrium import EconomyEquilibrium
from netequil.network.equilibrium import Equilibrium
from netequil.network.network import Network
from netequil.report.economy_figures import of_economy, of_economy_scenario
from netequil.report.figures import Excerpt, of_equilibrium, of_scenario
from netequil.study.comparison import Comparison, EconomyComparison


def title_of(model: Network | economy.Economy) -> str:
    if isinstance(model, economy.Economy):
        return f"{model.name or 'Economy'}: {describe(spec_of(model))}"
    units = ", ".join(f"{what} in {unit}" for what, unit in spec_of(model).settings.units.items())
    return f"{model.name or 'Network'}: {describe(spec_of(model))}" + (
        f"; {units}" if units else ""
    )


def of_result(result: Equilibrium | EconomyEquilibrium) -> list[Excerpt]:
    return of_economy(result) if isinstance(result, EconomyEquilibrium) else of_equilibrium(result)


def of_change(
    comparison: Comparison | EconomyComparison, name: str, by: str | None = None
) -> list[Excerpt]:
    if isinstance(comparison, EconomyComparison):
        return of_economy_scenario(comparison, name, by)
    return of_scenario(comparison, name, by)
