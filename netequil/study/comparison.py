"""What a comparison says of networks, and of economies."""

from collections.abc import Iterator
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from netequil.arrays import ratio
from netequil.core.model import spec_of
from netequil.core.result import solution_of
from netequil.economy.equilibrium import EconomyEquilibrium
from netequil.economy.welfare import equivalent_variation
from netequil.errors import InputError
from netequil.network.equilibrium import Equilibrium
from netequil.network.welfare.by_node import summed_by
from netequil.network.welfare.path_notes import change_notes
from netequil.study.side_by_side import SideBySide, changes, total_or_none
from netequil.tables.spelling import listing, suggestion
from netequil.tables.table import plain


class Comparison(SideBySide[Equilibrium]):
    """A network's equilibrium beside those of its scenarios. Tables have a `scenario` column.

    Parameters
    ----------
    base : Equilibrium
    results : mapping of str to Equilibrium
        By the name of the scenario.

    Examples
    --------
    >>> ban = ne.Scenario({"table": "links", "set": {"capacity": 0}}, "Ban")
    >>> set(ne.compare(ne.read(ne.example("lumber")), ban).routes.route)
    {'closes'}
    """

    @property
    def flows(self) -> pd.DataFrame:
        """`route` says whether the flow `opens` or `closes`, and is otherwise blank."""
        return self._stack(self._flow_changes)

    @property
    def routes(self) -> pd.DataFrame:
        """The rows of `flows` that open or close."""
        return self.flows.loc[lambda flows: flows.route != ""].reset_index(drop=True)

    @property
    def welfare(self) -> pd.DataFrame:
        """The change in each column of a result's `welfare`, even where its level is infinite."""
        return self._stack(self._welfare_change)

    def welfare_by(self, attribute: str) -> pd.DataFrame:
        """`welfare`, summed by a column of the nodes table."""

        def summed(scenario: str) -> pd.DataFrame:
            specs = [spec_of(result.model) for result in (self.results[scenario], self.base)]
            return summed_by(self._welfare_change(scenario), specs, attribute)

        return self._stack(summed)

    @property
    def notes(self) -> tuple[str, ...]:
        welfares = [solution_of(own).welfare for own in (self.base, *self.results.values())]
        positions = [at for welfare in welfares for at in welfare.positions.values()]
        return *super().notes, *change_notes(positions)

    def tables(self) -> dict[str, pd.DataFrame]:
        changed = {"price_changes": self.prices, "flow_changes": self.flows}
        return changed | {"routes": self.routes, "welfare_changes": self.welfare}

    def _notes_on(self, scenario: str) -> Iterator[str]:
        change = self._welfare_change(scenario)
        if len(blank := change.node[change.total.isna()]):
            why = "a curve without a finite surplus was itself changed, or such demand is rationed"
            yield f"the change in surplus is left blank at {listing(blank, 4)}, where {why}."

    def _headline(self, scenario: str) -> dict[str, Any]:
        route = self._flow_changes(scenario).route
        return {
            "welfare_change": total_or_none(self._welfare_change(scenario).total),
            "routes_opened": int((route == "opens").sum()),
            "routes_closed": int((route == "closes").sum()),
        }

    def _flow_changes(self, scenario: str) -> pd.DataFrame:
        table = changes(self.base, self.results[scenario], "flows")
        was, now = table.flow_base > 0, table.flow > 0
        return table.assign(route=np.select([now & ~was, was & ~now], ["opens", "closes"], ""))

    def _welfare_change(self, scenario: str) -> pd.DataFrame:
        after = solution_of(self.results[scenario]).welfare
        return after.change_from(solution_of(self.base).welfare)


class EconomyComparison(SideBySide[EconomyEquilibrium]):
    """An economy's equilibrium beside those of its scenarios. Tables have a `scenario` column.

    Parameters
    ----------
    base : EconomyEquilibrium
    results : mapping of str to EconomyEquilibrium
        By the name of the scenario.

    Examples
    --------
    >>> tax = ne.read_scenario(ne.example("shoven_whalley", "capital_tax"))
    >>> list(ne.compare(ne.read(ne.example("shoven_whalley")), tax).welfare.household)
    ['rich', 'poor']
    """

    @property
    def activities(self) -> pd.DataFrame:
        return self._changes("activities")

    @property
    def consumption(self) -> pd.DataFrame:
        return self._changes("consumption")

    @property
    def flows(self) -> pd.DataFrame:
        return self._changes("flows")

    @property
    def welfare(self) -> pd.DataFrame:
        """By household. `equivalent_variation` is the gift, at base prices, as good as the change.

        It is blank for a household that is new, gone, or whose preferences were changed.
        """
        return self._stack(self._welfare_changes.__getitem__)

    def welfare_by(self, attribute: str) -> pd.DataFrame:
        """Equivalent variation, summed by a column of the households table."""
        homes = spec_of(self.base.model)["households"]
        if attribute not in homes:
            hint = suggestion(attribute, [name for name in homes.columns if "." not in name])
            raise InputError(f"households have no column {attribute!r}; {hint}")
        group = dict(zip(homes.text("name"), plain(homes.columns[attribute]), strict=True))
        table = self.welfare.assign(**{attribute: lambda t: t.household.map(group)})
        grouped = table.groupby(["scenario", attribute], sort=False, dropna=False)
        gains = grouped.equivalent_variation
        return gains.sum().where(gains.count() == gains.size()).reset_index()

    def tables(self) -> dict[str, pd.DataFrame]:
        return {
            "price_changes": self.prices,
            "activity_changes": self.activities,
            "consumption_changes": self.consumption,
            **({"flow_changes": flows} if len(flows := self.flows) else {}),
            "welfare_changes": self.welfare,
        }

    def _notes_on(self, scenario: str) -> Iterator[str]:
        if (numeraire := self.results[scenario].numeraire) != self.base.numeraire:
            yield f"its prices and incomes are in another numeraire, {numeraire}."
        change = self._welfare_changes[scenario]
        if len(blank := change.household[change.equivalent_variation.isna()]):
            why = "whose preferences are not the same in both"
            yield f"equivalent variation is left blank for {listing(blank, 4)}, {why}."

    def _headline(self, scenario: str) -> dict[str, Any]:
        total = total_or_none(self._welfare_changes[scenario].equivalent_variation)
        return {"tax_revenue": self.results[scenario].tax_revenue, "welfare_change": total}

    @cached_property
    def _welfare_changes(self) -> dict[str, pd.DataFrame]:
        return {name: self._welfare_change(result) for name, result in self.results.items()}

    @np.errstate(all="ignore")
    def _welfare_change(self, result: EconomyEquilibrium) -> pd.DataFrame:
        table = changes(self.base, result, "households")
        before, after = (solution_of(own).accounts for own in (self.base, result))
        worth = partial(equivalent_variation, before, after)
        gain = np.fromiter(map(worth, table.household, table.utility_base, table.utility), float)
        share = ratio(gain, table.income_base.to_numpy(), np.nan)
        return table.assign(equivalent_variation=gain, equivalent_variation_percent=100 * share)
