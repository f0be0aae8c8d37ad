"""Numbers rounded for reading, and the few rows of a result that tell its story."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from netequil.core.result import solution_of
from netequil.network.equilibrium import Equilibrium
from netequil.study.comparison import Comparison

_MOST_ROWS = 16


@dataclass(frozen=True)
class Excerpt:
    title: str
    rows: pd.DataFrame
    signed: tuple[str, ...] = ()  # columns that are changes


def rounded(values: pd.Series, signed: bool = False) -> list[str]:
    """One number of decimals for a whole column: enough for four or five digits of most of it."""
    sizes = np.abs(values.dropna().to_numpy())
    largest, plus = sizes.max(initial=0.0), "+" if signed else ""
    sizes = sizes[sizes > 1e-9 * largest]
    decimals = int(np.clip(3 - np.floor(np.log10(np.median(sizes))), 0, 9)) if len(sizes) else 0
    while decimals and np.allclose(
        sizes.round(decimals - 1), sizes.round(decimals), rtol=1e-12, atol=0
    ):
        decimals -= 1
    style = ".3e" if largest >= 1e13 or 0 < largest < 1e-5 else f",.{decimals}f"
    return [
        "" if np.isnan(v) else "0" if abs(v) <= 1e-9 * largest else f"{v:{plus}{style}}"
        for v in values
    ]


def of_equilibrium(result: Equilibrium) -> list[Excerpt]:
    prices, flows = result.prices, result.flows
    columns = [
        c
        for c in (
            "node",
            "good",
            "period",
            "price",
            "producer_price",
            "supply",
            "demand",
            "net_export",
        )
        if c in prices
    ]
    if prices.price.equals(prices.producer_price):
        columns.remove("producer_price")
    used = flows[flows.flow > 0]
    parallel = bool(flows.drop_duplicates(["link", "from", "to"]).duplicated(["from", "to"]).any())
    shown = [
        c
        for c in ("link" * parallel, "from", "to", "good", "period", "flow", "unit_cost")
        if c in flows
    ]
    shown += [c for c in ("duty", "rent") if used[c].any()]
    tables = {
        name: solution_of(result).table(name)
        for name in ("processes", "stocks")
        if name in solution_of(result).numbers
    }
    found = [
        largest_rows("Prices", prices[columns], prices.net_export.abs(), "largest traders"),
        largest_rows("Flows", used[shown], used.flow, "largest in use"),
        largest_rows(
            "Limits", result.limits, result.limits.rent * result.limits.used, "most valuable"
        ),
        *(
            largest_rows(name.title(), tables[name], tables[name][size], "largest")
            for name, size in (("processes", "level"), ("stocks", "stock"))
            if name in tables
        ),
    ]
    return [excerpt for excerpt in found if len(excerpt.rows)]


def of_scenario(comparison: Comparison, name: str, by: str | None = None) -> list[Excerpt]:
    prices, flows, welfare = (
        t[t.scenario == name] for t in (comparison.prices, comparison.flows, comparison.welfare)
    )
    prices, flows = prices[prices.price_change != 0], flows[flows.flow_change != 0]
    places = [c for c in ("node", "good", "period") if c in prices]
    links = [c for c in ("from", "to", "good", "period") if c in flows]
    price_rows = prices[
        [*places, "price_base", "price", "price_change_percent", "net_export_change"]
    ]
    price_rows = price_rows.set_axis(
        [*places, "before", "after", "change %", "net export change"], axis=1
    )
    flow_rows = flows[[*links, "flow_base", "flow", "flow_change", "route"]]
    flow_rows = flow_rows.set_axis([*links, "before", "after", "change", "route"], axis=1)
    opened, closed = ((flows.route == word).sum() for word in ("opens", "closes"))
    at_stake = prices.price_change.abs() * (prices.demand_base + prices.supply_base)
    found = [
        largest_rows(
            "Prices",
            price_rows,
            at_stake,
            "changes with most at stake",
            ("change %", "net export change"),
            10,
        ),
        largest_rows(
            f"Flows (routes opened: {opened}, closed: {closed})",
            flow_rows,
            flows.flow_change.abs(),
            "largest changes",
            ("change",),
            10,
        ),
        _winners_and_losers(welfare.drop(columns="scenario")),
    ]
    if by is not None:
        groups = comparison.welfare_by(by)
        found.append(_winners_and_losers(groups[groups.scenario == name].drop(columns="scenario")))
    return [excerpt for excerpt in found if len(excerpt.rows)]


def largest_rows(
    title: str,
    table: pd.DataFrame,
    size: pd.Series,
    which: str,
    signed: tuple[str, ...] = (),
    most: int = _MOST_ROWS,
) -> Excerpt:
    if len(table) <= most * 3 // 2:
        return Excerpt(title, table, signed)
    return Excerpt(
        f"{title}: the {most} {which}, of {len(table):,}",
        table.loc[size.nlargest(most).index],
        signed,
    )


def _winners_and_losers(welfare: pd.DataFrame) -> Excerpt:
    ranked = welfare.sort_values("total", ascending=False, kind="stable")
    who = welfare.columns[0]
    title = f"Winners and losers by {who}"
    if len(ranked) > 12:
        known = ranked.dropna(subset="total")
        ranked = pd.concat([known.head(5), known.iloc[5:].tail(5)])
        title += f": five of each, of {len(welfare):,}"
    everyone = pd.DataFrame([{who: "All", **welfare.drop(columns=who).sum(skipna=False)}])
    rows = pd.concat([ranked.astype({who: str}), everyone]).rename(
        columns={"consumer_surplus": "consumers", "producer_surplus": "producers"}
    )
    rows = rows.drop(columns=[c for c in ("revenue", "rent") if not rows[c].any()])
    return Excerpt(title, rows, tuple(rows.columns[1:]))
