"""What changes between a base equilibrium and the equilibria of its scenarios."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from netequil.arrays import difference, ratio
from netequil.economy.economy import Economy
from netequil.economy.equilibrium import EconomyEquilibrium
from netequil.errors import InputError, Unsolved
from netequil.network.equilibrium import Equilibrium
from netequil.network.labels import labels, matching
from netequil.network.welfare import summed_by
from netequil.network.welfare.path_notes import change_notes
from netequil.outcome import Shown
from netequil.solving import solve
from netequil.study.economy_comparison import EconomyComparison
from netequil.study.scenario import Scenario
from netequil.tables.spelling import listing
from netequil.tables.table import joined, plain


@dataclass(frozen=True, repr=False, eq=False)
class Comparison(Shown):
    """A base equilibrium, and one for each scenario by name. Tables have a `scenario` column."""

    base: Equilibrium
    results: Mapping[str, Equilibrium]

    @property
    def prices(self) -> pd.DataFrame:
        """For each figure, such as `price`: also `price_base` and `price_change`."""
        figures = ("price", "producer_price", "supply", "demand", "net_export")
        table = self._stack(lambda result: side_by_side(self.base, result, "prices", figures))
        percent = 100 * ratio(
            table.price_change.to_numpy(), table.price_base.abs().to_numpy(), np.nan
        )
        table.insert(table.columns.get_loc("price_change") + 1, "price_change_percent", percent)
        return table

    @property
    def flows(self) -> pd.DataFrame:
        """`route` says whether the flow `opens` or `closes`, and is otherwise blank."""
        table = self._stack(
            lambda result: side_by_side(self.base, result, "flows", ("flow", "duty", "rent"))
        )
        was, now = table.flow_base > 0, table.flow > 0
        return table.assign(route=np.select([now & ~was, was & ~now], ["opens", "closes"], ""))

    @property
    def routes(self) -> pd.DataFrame:
        """The rows of `flows` that open or close."""
        flows = self.flows
        return flows[flows.route != ""].reset_index(drop=True)

    @property
    def welfare(self) -> pd.DataFrame:
        """The change in each column of a result's `welfare`, even where its level is infinite."""
        return self._stack(self._welfare_change)

    def welfare_by(self, attribute: str) -> pd.DataFrame:
        """`welfare`, summed by a column of the nodes table."""
        return self._stack(
            lambda r: summed_by(
                self._welfare_change(r), [r.model._spec, self.base.model._spec], attribute
            )
        )

    @property
    def notes(self) -> tuple[str, ...]:
        notes = [f"Base: {note}" for note in self.base._cautions]
        positions = list(self.base._welfare.positions.values())
        for name, result in self.results.items():
            notes += [f"{name}: {note}" for note in result._cautions]
            positions += result._welfare.positions.values()
            change = self._welfare_change(result)
            if len(blank := change.node[change.total.isna()]):
                notes.append(
                    f"{name}: the change in surplus is left blank at {listing(blank, 4)}, where a "
                    "curve "
                    "without a finite surplus was itself changed, or such demand is rationed."
                )
        return (*notes, *change_notes(positions))

    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table, by the name of its file."""
        return {
            "price_changes": self.prices,
            "flow_changes": self.flows,
            "routes": self.routes,
            "welfare_changes": self.welfare,
        }

    def summary(self) -> dict[str, Any]:
        """The contents of `summary.json`. `residual` is the worst of all the solves."""
        everything, routes = [self.base, *self.results.values()], self.routes
        scenarios = []
        for name, result in self.results.items():
            total, moved = (
                self._welfare_change(result).total.sum(skipna=False),
                routes.route[routes.scenario == name],
            )
            scenarios.append({
                "name": name,
                "method": result.method,
                "residual": result.residual,
                "welfare_change": None if np.isnan(total) else float(total),
                "routes_opened": int((moved == "opens").sum()),
                "routes_closed": int((moved == "closes").sum()),
            })  # fmt: skip
        worst, seconds = max(r.residual for r in everything), sum(r.seconds for r in everything)
        own = {
            "kind": "comparison",
            "residual": worst,
            "seconds": seconds,
            "scenarios": scenarios,
            "notes": list(self.notes),
        }
        return {key: value for key, value in self.base.summary().items() if key != "unique"} | own

    def _welfare_change(self, result: Equilibrium) -> pd.DataFrame:
        return result._welfare.change_from(self.base._welfare)

    def _stack(self, table_of: Callable[[Equilibrium], pd.DataFrame]) -> pd.DataFrame:
        tables = {name: table_of(result) for name, result in self.results.items()}
        return pd.concat(tables, names=["scenario"]).reset_index(level=0).reset_index(drop=True)

    def __repr__(self) -> str:
        return f"<Comparison of the base with {listing(map(repr, self.results))}>"


def compare(base: Any, *scenarios: Any, **options: Any) -> Any:
    """Solve the base, and then each scenario starting from it.

    `base` is a model or its result. A scenario may also be another model, or another result.
    `options` are those of `solve`. Returns a `Comparison`, or an `EconomyComparison`.
    """
    if not scenarios:
        raise InputError("give at least one scenario to compare with the base")
    model: Any = base.model if isinstance(base, Equilibrium | EconomyEquilibrium) else base
    # Faults in any scenario come out before time is spent on solving.
    cases: dict[str, Any] = {}
    for number, scenario in enumerate(scenarios, 1):
        name = scenario.name if isinstance(scenario, Scenario) else f"scenario {number}"
        name = f"{name} ({number})" if name in cases else name
        cases[name] = scenario.apply(model) if isinstance(scenario, Scenario) else scenario
    for case in cases.values():
        if isinstance(getattr(case, "model", case), Economy) != isinstance(model, Economy):
            raise InputError("compare an economy with an economy, and a network with a network")
    solved: Any = (
        base if isinstance(base, Equilibrium | EconomyEquilibrium) else solve(model, **options)
    )
    warm: dict[str, Any] = {**options, "start": solved}
    results: dict[str, Any] = {}
    for name, case in cases.items():
        try:
            results[name] = (
                case if isinstance(case, Equilibrium | EconomyEquilibrium) else solve(case, **warm)
            )
        except Unsolved as error:
            raise type(error)(f"In {name!r}: {error}", error.method, error.residual) from None
    return (EconomyComparison if isinstance(model, Economy) else Comparison)(solved, results)


def side_by_side(
    base: Equilibrium, other: Equilibrium, table: str, figures: Sequence[str]
) -> pd.DataFrame:
    """The base's rows, and then any that only the other has. A missing quantity is zero."""
    ours, theirs = labels(base.model._spec, table), labels(other.model._spec, table)
    if ours.keys() != theirs.keys():
        raise InputError("a model with periods cannot be compared with one that has none")
    found = matching(ours, theirs)
    extra = np.setdiff1d(np.arange(len(next(iter(theirs.values())))), found)
    before, after = (
        np.append(np.arange(len(found)), np.full(len(extra), -1)),
        np.append(found, extra),
    )
    columns = {name: plain(joined([cells, theirs[name][extra]])) for name, cells in ours.items()}
    for figure in figures:
        missing = 0.0 if figure in ("flow", "supply", "demand", "net_export") else np.nan
        old, new = (
            np.append(r._numbers[table][figure], missing)[rows] + 0.0
            for r, rows in ((base, before), (other, after))
        )
        columns |= {f"{figure}_base": old, figure: new, f"{figure}_change": difference(old, new)}
    return pd.DataFrame(columns)
