"""What every way of showing a result asks of it, whatever its kind."""

from collections.abc import Mapping
from typing import Any, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from netequil.core.model import BaseSpec, Model, describe, spec_of
from netequil.core.result import solution_of
from netequil.economy.economy import Economy
from netequil.economy.equilibrium import EconomyEquilibrium
from netequil.network.equilibrium import Equilibrium
from netequil.network.labels import feature_tables
from netequil.network.network import Network
from netequil.study.side_by_side import SideBySide

Solved = Equilibrium | EconomyEquilibrium
Compared = SideBySide[Solved]
NamedTables = dict[str, pd.DataFrame]
Json = dict[str, Any]

_MAIN_TABLES = ("prices", "activities", "consumption", "households", "inputs", "flows")


def results_of(shown: Solved | Compared) -> list[Solved]:
    """The base, and then any scenarios."""
    return [shown.base, *shown.results.values()] if isinstance(shown, SideBySide) else [shown]


def changes_in(comparison: Compared) -> dict[str, NamedTables]:
    """By scenario: its rows of each of the comparison's tables."""
    tables = comparison.tables()
    return {
        scenario: {name: rows_of(scenario, table) for name, table in tables.items()}
        for scenario in comparison.results
    }


def rows_of(scenario: str, table: pd.DataFrame) -> pd.DataFrame:
    return table[table.scenario == scenario].drop(columns="scenario")


def narrowed(result: Solved, table: str, rows: pd.DataFrame, *figures: str) -> pd.DataFrame:
    """The columns that name these rows of a table, and whichever of the figures they have."""
    labels = list(solution_of(result).labels(table))
    if "link" in labels:
        links = rows.drop_duplicates(["link", "from", "to"])
        if not links.duplicated(["from", "to"]).any():  # their ends tell them apart
            labels.remove("link")
    return rows.filter([*labels, *figures])


def further_tables(result: Solved) -> NamedTables:
    """Those of a network's features, or those that only some economies have."""
    if isinstance(result, Equilibrium):
        solution = solution_of(result)
        names = [table.name for table in feature_tables(solution.spec)]
        return {name: solution.table(name) for name in names if name in solution.numbers}
    tables = result.tables().items()
    return {name: t.dropna(axis=1, how="all") for name, t in tables if name not in _MAIN_TABLES}


def prices_by_market(result: EconomyEquilibrium) -> pd.Series:
    """By the name that the model and the solver's path use: GOOD, or GOOD@NODE."""
    return result.prices.price.set_axis(spec_of(result.model).market_names)


def heading(table: str) -> str:
    return table.replace("_", " ").capitalize()


def units_in_words(units: Mapping[str, str]) -> list[str]:
    return [f"{what} in {unit}" for what, unit in units.items()]


def json_numbers(values: ArrayLike) -> list[float | None]:
    floats = np.asarray(values, float).tolist()
    return [float(f"{value:.7g}") if np.isfinite(value) else None for value in floats]


def title_of(model: Network | Economy) -> str:
    spec = spec_of(cast(Model[BaseSpec], model))
    title = f"{model.name or spec.kind.title()}: {describe(spec)}"
    units = units_in_words(spec_of(model).settings.units) if isinstance(model, Network) else []
    return f"{title}; {', '.join(units)}" if units else title
