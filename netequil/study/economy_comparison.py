"""What changes between an economy's base equilibrium and the equilibria of its scenarios."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from netequil.arrays import difference, ratio
from netequil.economy.check import Books
from netequil.economy.check.households import expenditure, plan_of
from netequil.economy.equilibrium import EconomyEquilibrium
from netequil.errors import InputError
from netequil.outcome import Shown
from netequil.tables.spelling import listing, suggestion
from netequil.tables.table import plain


@dataclass(frozen=True, repr=False, eq=False)
class EconomyComparison(Shown):
    """A base equilibrium, and one for each scenario by name. Tables have a `scenario` column.

    Each figure, such as `price`, comes with `price_base` and `price_change`.
    """

    base: EconomyEquilibrium
    results: Mapping[str, EconomyEquilibrium]

    @property
    def prices(self) -> pd.DataFrame:
        table = self._side_by_side("prices", ("price", "supply", "demand"))
        percent = 100 * ratio(table.price_change.to_numpy(), table.price_base.to_numpy(), np.nan)
        table.insert(table.columns.get_loc("price_change") + 1, "price_change_percent", percent)
        return table

    @property
    def activities(self) -> pd.DataFrame:
        return self._side_by_side("activities", ("level",))

    @property
    def consumption(self) -> pd.DataFrame:
        return self._side_by_side("consumption", ("quantity",))

    @property
    def flows(self) -> pd.DataFrame:
        return self._side_by_side("flows", ("flow",))

    @property
    def welfare(self) -> pd.DataFrame:
        """By household. `equivalent_variation` is the gift, at base prices, as good as the change.

        It is blank for a household that is new, gone, or whose preferences were changed.
        """
        return self._welfare.copy()

    def welfare_by(self, attribute: str) -> pd.DataFrame:
        """Equivalent variation, summed by a column of the households table."""
        homes = self.base.model._spec["households"]
        if attribute not in homes:
            hint = suggestion(attribute, [name for name in homes.columns if "." not in name])
            raise InputError(f"households have no column {attribute!r}; {hint}")
        group = dict(zip(homes.text("name"), plain(homes.columns[attribute]), strict=True))
        table = self.welfare.assign(**{attribute: lambda t: t.household.map(group)})
        grouped = table.groupby(["scenario", attribute], sort=False, dropna=False)
        return grouped.equivalent_variation.sum(skipna=False).reset_index()

    @property
    def notes(self) -> tuple[str, ...]:
        notes = [f"Base: {note}" for note in self.base.notes]
        for name, result in self.results.items():
            notes += [f"{name}: {note}" for note in result.notes]
            if result.numeraire != self.base.numeraire:
                notes.append(
                    f"{name}: its prices and incomes are in another numeraire, {result.numeraire}."
                )
            own = self._welfare[self._welfare.scenario == name]
            if len(blank := own.household[own.equivalent_variation.isna()]):
                notes.append(
                    f"{name}: equivalent variation is left blank for {listing(blank, 4)}, whose "
                    "preferences are not the same in both."
                )
        return tuple(notes)

    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table, by the name of its file."""
        flows = self.flows
        return {
            "price_changes": self.prices,
            "activity_changes": self.activities,
            "consumption_changes": self.consumption,
            **({"flow_changes": flows} if len(flows) else {}),
            "welfare_changes": self.welfare,
        }

    def summary(self) -> dict[str, Any]:
        """The contents of `summary.json`. `residual` is the worst of all the solves."""
        scenarios, everything = [], [self.base, *self.results.values()]
        for name, result in self.results.items():
            gains = self._welfare.equivalent_variation[self._welfare.scenario == name]
            total = float(gains.sum(skipna=False)) if len(gains) else np.nan
            found = {
                "method": result.method,
                "residual": result.residual,
                "tax_revenue": result.tax_revenue,
            }
            scenarios.append(
                {"name": name, **found, "welfare_change": None if np.isnan(total) else total}
            )
        return self.base.summary() | {
            "kind": "comparison",
            "residual": max(result.residual for result in everything),
            "seconds": sum(result.seconds for result in everything),
            "scenarios": scenarios,
            "notes": list(self.notes),
        }

    @cached_property
    def _welfare(self) -> pd.DataFrame:
        table, base = self._side_by_side("households", ("income", "utility")), self.base._books
        rows = zip(table.scenario, table.household, table.utility_base, table.utility, strict=True)
        with np.errstate(all="ignore"):
            gains = [_variation(base, self.results[name]._books, *rest) for name, *rest in rows]
        table["equivalent_variation"] = np.array(gains, dtype=float)
        share = ratio(table.equivalent_variation.to_numpy(), table.income_base.to_numpy(), np.nan)
        return table.assign(equivalent_variation_percent=100 * share)

    def _side_by_side(self, name: str, figures: tuple[str, ...]) -> pd.DataFrame:
        """The base's rows, and then any that only the scenario has. A missing quantity is zero."""
        parts = []
        for scenario, result in self.results.items():
            old, new = (r._tables[name] for r in (self.base, result))
            keys = [c for c in old if c in new and not pd.api.types.is_float_dtype(old[c])]
            old, new = (t.set_index([*keys, t.groupby(keys).cumcount()]) for t in (old, new))
            rows = old.index.append(new.index[~new.index.isin(old.index)])
            table = rows.to_frame(index=False)[keys]
            for figure in figures:
                blank = np.nan if figure in ("price", "income", "utility") else 0.0
                was, now = (
                    t[figure].reindex(rows, fill_value=blank).to_numpy() for t in (old, new)
                )
                table[[f"{figure}_base", figure, f"{figure}_change"]] = np.column_stack(
                    [was, now, difference(was, now)]
                )
            table.insert(0, "scenario", scenario)
            parts.append(table)
        return pd.concat(parts, ignore_index=True)

    def __repr__(self) -> str:
        return f"<Comparison of the base with {listing(map(repr, self.results))}>"


def _variation(base: Books, other: Books, household: str, before: float, after: float) -> float:
    if np.isnan(before + after) or _tastes(base, household) != _tastes(other, household):
        return np.nan
    if abs(after - before) <= 1e-12 * abs(before):
        return 0.0
    h = base.spec.names("households").index(household)
    return expenditure(base, h, after) - expenditure(base, h, before)


def _tastes(books: Books, household: str) -> Any:
    """A household's preferences, in a form that does not depend on how markets are numbered."""
    spec, h = books.spec, books.spec.names("households").index(household)

    def named(tree: Any) -> Any:
        goods = [spec.market_names[market] for market in tree.markets]
        return tree.elasticity, tree.log_scale, goods, tree.weights, list(map(named, tree.nests))

    def cells(row: Any) -> dict[str, float]:
        return {spec.market_names[i]: row[i] for i in np.flatnonzero(row[: spec.size])}

    if spec.smooth[h]:
        return named(spec.tree("households", h))
    plan, own = plan_of(books, h), books.household == h
    if not own.any():
        return [cells(row) for row in plan.program.uses], plan.program.limits.tolist()
    numbers = (
        plan.gain,
        plan.program.uses,
        plan.program.limits,
        spec["activities"].numbers("capacity")[own],
    )
    return [cells(row) for row in books.net[own]], [part.tolist() for part in numbers]
