"""The few rows of an economy's result that tell its story."""

from collections.abc import Sequence

import pandas as pd

from netequil.core.result import solution_of
from netequil.economy.equilibrium import EconomyEquilibrium
from netequil.report.figures import Excerpt, largest_rows
from netequil.study.comparison import EconomyComparison


def of_economy(result: EconomyEquilibrium) -> list[Excerpt]:
    tables = solution_of(result).tables
    prices, homes, flows = tables["prices"], tables["households"], tables["flows"]
    prices = prices[(prices.supply > 0) | (prices.demand > 0) | (prices.price > 0)]
    running, used = tables["activities"].query("level > 0"), flows[flows.flow > 0]
    unit = {"money": "in money", "sum of prices": "summing to 1"}.get(
        result.numeraire, f"in units of {result.numeraire}"
    )
    blank = [c for c in ("duty", "rent") if not used[c].any()]
    found = [
        largest_rows(f"Prices, {unit}", prices, prices.price * prices.supply, "largest markets"),
        largest_rows("Activities in use", running, running.level, "largest"),
        largest_rows("Flows", used.drop(columns=["link", *blank]), used.flow, "largest in use"),
        largest_rows(
            "Households",
            homes if homes.transfers.any() else homes.drop(columns="transfers"),
            homes.income,
            "richest",
        ),
    ]
    for name in ("firms", "taxes", "price_bounds", "balances"):
        table = tables[name].dropna(axis=1, how="all") if len(tables[name]) else tables[name]
        title = name.replace("_", " ").capitalize()
        found.append(largest_rows(title, table, table.iloc[:, -1].abs(), "largest"))
    return [excerpt for excerpt in found if len(excerpt.rows)]


def of_equilibria(found: Sequence[EconomyEquilibrium]) -> Excerpt:
    prices = pd.DataFrame({f"equilibrium {n}": r.prices.price for n, r in enumerate(found[:6], 1)})
    rows = found[0].prices.drop(columns=["price", "supply", "demand"]).join(prices)
    title = "Prices" + (" of the first 6" if len(found) > 6 else "")
    return largest_rows(title, rows, prices.max(axis=1) - prices.min(axis=1), "that differ most")


def of_economy_scenario(comparison: EconomyComparison, name: str, by: str | None) -> list[Excerpt]:
    found = []
    for title, table, figure in (
        ("Prices", comparison.prices, "price"),
        ("Activities", comparison.activities, "level"),
        ("Flows", comparison.flows.drop(columns="link"), "flow"),
    ):
        rows = table[(table.scenario == name) & (table[f"{figure}_change"] != 0)]
        change = "price_change_percent" if figure == "price" else f"{figure}_change"
        keys = list(rows.columns[1 : rows.columns.get_loc(f"{figure}_base")])
        signed = "change %" if figure == "price" else "change"
        rows = rows[[*keys, f"{figure}_base", figure, change]]
        rows = rows.set_axis([*keys, "before", "after", signed], axis=1)
        found.append(
            largest_rows(title, rows, rows[signed].abs(), "largest changes", (signed,), 10)
        )
    welfare = comparison.welfare.rename(columns={"equivalent_variation_percent": "% of income"})
    signed_columns = ("equivalent_variation", "% of income")
    rows = welfare.loc[welfare.scenario == name, ["household", *signed_columns]]
    size = rows.equivalent_variation.abs()
    found.append(largest_rows("Winners and losers", rows, size, "most affected", signed_columns))
    if by is not None:
        groups = comparison.welfare_by(by)
        rows = groups[groups.scenario == name].drop(columns="scenario").astype({by: str})
        found.append(Excerpt(f"Winners and losers by {by}", rows, signed_columns))
    return [excerpt for excerpt in found if len(excerpt.rows)]
