"""The few rows of a result that tell its story, for a terminal or a notebook."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from netequil.core.result import solution_of
from netequil.core.result_tables import ResultTable
from netequil.economy.equilibrium import EconomyEquilibrium
from netequil.network.equilibrium import Equilibrium
from netequil.report.view import NamedTables, Solved, further_tables, heading, narrowed

_MOST_ROWS = 16
_MOST_CHANGES = 10
_SHIPPING = ("flow", "unit_cost", "duty", "rent")
_CHANGES = {"prices": "price_changes", "activities": "activity_changes", "flows": "flow_changes"}
WHO = {"consumer_surplus": "consumers", "producer_surplus": "producers"}


@dataclass(frozen=True)
class Excerpt:
    title: str
    rows: pd.DataFrame
    signed: Collection[str] = ()  # columns that are changes

    def numbers(self) -> dict[str, list[str]]:
        """The columns of figures, rounded for reading."""
        figures = self.rows.select_dtypes("floating")
        return {name: _rounded(cells, name in self.signed) for name, cells in figures.items()}

    def largest(self, size: pd.Series, which: str, most: int = _MOST_ROWS) -> "Excerpt":
        """All of it, unless it is long. `which` says what the rows of most `size` are."""
        if len(self.rows) <= most * 3 // 2:
            return self
        title = f"{self.title}: the {most} {which}, of {len(self.rows):,}"
        return Excerpt(title, self.rows.loc[size.abs().nlargest(most).index], self.signed)


def _rounded(values: pd.Series, signed: bool) -> list[str]:
    """One number of decimals for a whole column: enough for four or five digits of most of it."""
    sizes = np.abs(values.dropna().to_numpy())
    largest = sizes.max(initial=0.0)
    noise = 1e-9 * largest
    sizes = sizes[sizes > noise]
    places = int(np.clip(3 - np.floor(np.log10(np.median(sizes))), 0, 9)) if len(sizes) else 0
    while places and np.allclose(sizes.round(places - 1), sizes.round(places), rtol=1e-12, atol=0):
        places -= 1
    style = "+" * signed + (".3e" if largest >= 1e13 or 0 < largest < 1e-5 else f",.{places}f")
    return ["" if np.isnan(v) else "0" if abs(v) <= noise else f"{v:{style}}" for v in values]


def of_result(result: Solved) -> list[Excerpt]:
    found = list(_of_network(result) if isinstance(result, Equilibrium) else _of_economy(result))
    described = solution_of(result).described
    for name, table in further_tables(result).items():
        figure, *_ = *described.get(name, ResultTable(name)).leading, table.columns[-1]
        found.append(Excerpt(heading(name), table).largest(table[figure], "largest"))
    return [excerpt for excerpt in found if len(excerpt.rows)]


def _of_network(result: Equilibrium) -> Iterator[Excerpt]:
    figures = solution_of(result).described["prices"].leading
    prices = narrowed(result, "prices", result.prices, *figures)
    if prices.price.equals(prices.producer_price):
        del prices["producer_price"]
    yield Excerpt("Prices", prices).largest(prices.net_export, "largest traders")
    yield _flows_in_use(result)
    limits = result.limits
    yield Excerpt("Limits", limits).largest(limits.rent * limits.used, "most valuable")


def _of_economy(result: EconomyEquilibrium) -> Iterator[Excerpt]:
    special = {"money": "in money", "sum of prices": "summing to 1"}
    unit = special.get(result.numeraire, f"in units of {result.numeraire}")
    prices = result.prices.query("supply > 0 or demand > 0 or price > 0")
    turnover = prices.price * prices.supply
    yield Excerpt(f"Prices, {unit}", prices).largest(turnover, "largest markets")
    running = result.activities.query("level > 0")
    yield Excerpt("Activities in use", running).largest(running.level, "largest")
    yield _flows_in_use(result)
    households = _without_zeros(result.households, "transfers")
    yield Excerpt("Households", households).largest(households.income, "richest")


def _flows_in_use(result: Solved) -> Excerpt:
    flows = narrowed(result, "flows", result.flows, *_SHIPPING)
    used = _without_zeros(flows[flows.flow > 0], "duty", "rent")
    return Excerpt("Flows", used).largest(used.flow, "largest in use")


def _without_zeros(table: pd.DataFrame, *optional: str) -> pd.DataFrame:
    return table.drop(columns=[name for name in optional if not table[name].any()])


def of_equilibria(found: Sequence[EconomyEquilibrium]) -> Excerpt:
    prices = pd.DataFrame({f"equilibrium {n}": r.prices.price for n, r in enumerate(found[:6], 1)})
    rows = narrowed(found[0], "prices", found[0].prices).join(prices)
    title = "Prices" + (" of the first 6" if len(found) > 6 else "")
    return Excerpt(title, rows).largest(prices.max(axis=1) - prices.min(axis=1), "that differ most")


def of_scenario(result: Solved, changes: NamedTables, groups: pd.DataFrame | None) -> list[Excerpt]:
    """`groups` is its change in welfare by some attribute, if that is wanted too."""
    found = [_moved(result, t, changes[name]) for t, name in _CHANGES.items() if name in changes]
    welfare = changes["welfare_changes"]
    if isinstance(result, Equilibrium):
        found += [_winners_and_losers(table) for table in (welfare, groups) if table is not None]
    else:
        gains = ("equivalent_variation", "% of income")
        welfare = welfare.rename(columns={"equivalent_variation_percent": gains[1]})
        everyone = Excerpt("Winners and losers", welfare[["household", *gains]], gains)
        found.append(everyone.largest(welfare.equivalent_variation, "most affected"))
        if groups is not None:
            by = groups.columns[0]
            found.append(Excerpt(f"Winners and losers by {by}", groups.astype({by: str}), gains))
    return [excerpt for excerpt in found if len(excerpt.rows)]


def _moved(result: Solved, table: str, changes: pd.DataFrame) -> Excerpt:
    """The rows in which a table's first figure has changed."""
    figure = solution_of(result).described[table].compared[0]
    change = "price_change_percent" if figure == "price" else f"{figure}_change"
    signed = {change: "change %" if figure == "price" else "change"}
    signed["net_export_change"] = "net export change"
    headings = {f"{figure}_base": "before", figure: "after", **signed}
    moved = changes[changes[f"{figure}_change"] != 0]
    rows = narrowed(result, table, changes, *headings, "route").loc[moved.index]
    title = heading(table)
    if "route" in rows:
        opened, closed = ((rows.route == word).sum() for word in ("opens", "closes"))
        title += f" (routes opened: {opened}, closed: {closed})"
    excerpt = Excerpt(title, rows.rename(columns=headings), signed.values())
    if "net_export" in moved:
        at_stake = moved.price_change * (moved.demand_base + moved.supply_base)
        return excerpt.largest(at_stake, "changes with most at stake", _MOST_CHANGES)
    return excerpt.largest(moved[change], "largest changes", _MOST_CHANGES)


def _winners_and_losers(welfare: pd.DataFrame) -> Excerpt:
    ranked = welfare.sort_values("total", ascending=False, kind="stable")
    who = welfare.columns[0]
    title = f"Winners and losers by {who}"
    if len(ranked) > 12:
        known = ranked.dropna(subset="total")
        ranked = pd.concat([known.head(5), known.iloc[5:].tail(5)])
        title += f": five of each, of {len(welfare):,}"
    everyone = pd.DataFrame([{who: "All", **welfare.drop(columns=who).sum(skipna=False)}])
    rows = pd.concat([ranked.astype({who: str}), everyone]).rename(columns=WHO)
    return Excerpt(title, _without_zeros(rows, "revenue", "rent"), rows.columns[1:])
