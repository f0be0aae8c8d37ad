"""`report.html`: one file, which needs no network. The page builds itself from the data in it."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from jinja2 import Environment

from netequil.core.far_prices import FAR_OUTSIDE
from netequil.core.model import describe, spec_of
from netequil.core.result import solution_of
from netequil.economy.equilibrium import EconomyEquilibrium
from netequil.network.equilibrium import Equilibrium
from netequil.network.network import Network
from netequil.report import view
from netequil.report.excerpts import WHO
from netequil.report.headlines import change_cards, figure, level_cards, limit_cards, money_unit
from netequil.report.map_data import COLOURS, has_market, items_of, labels_of, map_json
from netequil.report.projection import ASSETS
from netequil.report.view import Compared, Json, NamedTables, Solved, heading, json_numbers
from netequil.study.side_by_side import SideBySide

_MOST_ROWS = 1500
_MOST_BARS = 60
_MOST_STEPS = 400
_SCRIPTS = ("widgets.js", "map.js", "report.js")
_CHANGES = {
    "prices": ("price_base", "price", "price_change_percent", "net_export_base", "net_export"),
    "flows": ("flow_base", "flow", "flow_change", "rent", "route"),
}


def report_bytes(shown: Solved | Compared) -> bytes:
    model = view.results_of(shown)[0].model
    jinja = Environment(autoescape=True)
    jinja.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    template = jinja.from_string(_asset("report.html"))
    return template.render(
        title=model.name or "Equilibrium",
        about=describe(spec_of(model)) if isinstance(model, Network) else "General equilibrium",
        summary=shown.summary(),
        far_outside=FAR_OUTSIDE,
        data=page_data(shown),
        style=_asset("report.css"),
        script="\n".join(map(_asset, _SCRIPTS)),
    ).encode(errors="replace")


def page_data(shown: Solved | Compared) -> Json:
    """All that the page shows: cards, charts and tables for each case, and the map."""
    results: list[Any] = view.results_of(shown)  # all of one kind
    changes = view.changes_in(shown) if isinstance(shown, SideBySide) else {}
    data = (_network if isinstance(results[0], Equilibrium) else _economy)(results, changes)
    for case, name, result in zip(data["cases"], ["Base", *changes], results, strict=True):
        case |= {"name": name, "method": result.method, "residual": f"{result.residual:.1e}"}
    return data | {"colours": COLOURS}


def _asset(name: str) -> str:
    return (ASSETS / name).read_text("utf-8")


def _table(title: str, rows: pd.DataFrame, size: pd.Series | None = None, unit: str = "") -> Json:
    """With `size`, the largest rows come first, and they are the ones kept of a long table."""
    if size is not None:
        rows = rows.iloc[np.argsort(-np.abs(np.nan_to_num(np.asarray(size))), kind="stable")]
    columns = []
    for name, cells in rows.head(_MOST_ROWS).items():
        numeric = cells.dtype.kind in "fiu"
        signed = "change" in name or title.startswith("Changes in welfare")
        shown = json_numbers(cells) if numeric else [*map(str, cells.to_numpy(object, na_value=""))]
        columns.append({"name": name, "numeric": numeric, "signed": signed, "cells": shown})
    return {"title": title, "unit": unit, "columns": columns, "total": len(rows)}


def _bars(title: str, unit: str, values: pd.Series, signed: bool = True) -> Json:
    bars = {"names": list(values.index), "bars": json_numbers(values)}
    return {"title": title, "unit": unit, **bars, "signed": signed}


def _network(results: list[Equilibrium], changes: dict[str, NamedTables]) -> Json:
    page = _NetworkPage(results)
    cases = [page.levels(results[0]), *map(page.changes, results[1:], changes.values())]
    if len(changes) > 1:
        gains = {name: t["welfare_changes"].total.sum(skipna=False) for name, t in changes.items()}
        totals = pd.Series(gains)
        factor, money = money_unit(page.units, totals.abs().max())
        chart = _bars("The scenarios compared", f"Change in all welfare, {money}", totals * factor)
        for case in cases[1:]:
            case["charts"].append(chart)
    return {"items": page.items, "units": page.units, "cases": cases, "map": map_json(results)}


class _NetworkPage:
    """The cases of one page share its names for nodes, its goods and periods, and its units."""

    def __init__(self, results: list[Equilibrium]) -> None:
        specs = [spec_of(result.model) for result in results]
        self.labels = labels_of(specs)
        self.items = items_of(specs)
        self.units = dict(specs[0].settings.units)
        self.in_units = "; ".join(view.units_in_words(self.units))
        markets = pd.concat([own.prices[has_market(spec_of(own.model))] for own in results])
        self.markets = view.narrowed(results[0], "prices", markets).drop_duplicates()

    def levels(self, result: Equilibrium) -> Json:
        limits = result.limits
        prices = self._named(result.prices[has_market(spec_of(result.model))])
        flows = self._named(result.flows.query("flow > 0"))
        welfare, money = self._in_money(result.welfare)
        tables = [
            self._listed(result, "prices", prices, by="net_export"),
            self._listed(result, "flows", flows, by="flow"),
            _table("Limits", limits, limits.rent, self.in_units),
            _table("Welfare", welfare, welfare.total, money),
        ]
        for name, rows in view.further_tables(result).items():
            tables.append(_table(heading(name), self._named(rows)))
        overall = limit_cards(limits, self.units)
        cards = self._cards(prices, level_cards)
        return {"cards": cards, "overall": overall, "tables": tables, "charts": []}

    def changes(self, result: Equilibrium, changes: NamedTables) -> Json:
        limits = result.limits
        prices = self._named(changes["price_changes"].merge(self.markets))
        flows = self._named(changes["flow_changes"].query("flow_change != 0 or flow > 0"))
        welfare, money = self._in_money(changes["welfare_changes"])
        ranked = welfare.set_index("node").total.sort_values(ascending=False, kind="stable")
        ends = pd.concat([ranked[ranked > 0].head(8), ranked[ranked < 0].tail(8)])
        groups = welfare.drop(columns="node").sum(skipna=False)
        groups = groups.rename(WHO | {"total": "all"}).rename(str.title)
        gain = "Welfare, all goods", figure(groups["All"], True), money
        return {
            "cards": self._cards(prices, change_cards),
            "overall": [gain, *limit_cards(limits, self.units)],
            "charts": [
                _bars("Winners and losers", f"Change in welfare, {money}", ends),
                _bars("Who gains and who pays", f"All places together, {money}", groups),
            ],
            "tables": [
                self._listed(result, "prices", prices, by="price_change"),
                self._listed(result, "flows", flows, by="flow_change"),
                _table("Limits", limits, limits.rent, self.in_units),
                _table("Changes in welfare", welfare, welfare.total, money),
            ],
        }

    def _listed(self, result: Equilibrium, table: str, rows: pd.DataFrame, by: str) -> Json:
        """Ranked by a level, it shows levels; and ranked by a change, changes."""
        figures = (
            _CHANGES[table] if "change" in by else solution_of(result).described[table].leading
        )
        shown = view.narrowed(result, table, rows, *figures, "length_km")
        return _table(heading(table), shown, rows[by], self.in_units)

    def _named(self, rows: pd.DataFrame) -> pd.DataFrame:
        places = rows.filter(["node", "from", "to"])
        return rows.assign(**{name: nodes.map(self.labels) for name, nodes in places.items()})

    def _cards(self, prices: pd.DataFrame, make: Callable[..., list]) -> list[list]:
        parts = dict(list(prices.groupby([prices.good, prices.get("period", prices.good.str[:0])])))
        return [make(parts[item], self.units) if item in parts else [] for item in self.items]

    def _in_money(self, welfare: pd.DataFrame) -> tuple[pd.DataFrame, str]:
        figures = welfare.drop(columns="node")
        factor, name = money_unit(self.units, figures.abs().max().max())
        return self._named(welfare).assign(**(figures * factor))[(figures != 0).any(axis=1)], name


def _economy(results: list[EconomyEquilibrium], changes: dict[str, NamedTables]) -> Json:
    cases = []
    before = view.prices_by_market(results[0])
    for result, changed in zip(results, [{}, *changes.values()], strict=True):
        prices = view.prices_by_market(result)
        cards = [
            ("Markets" if "node" in result.prices else "Goods", f"{len(prices):,}", ""),
            ("Highest price", figure(prices.max()), prices.idxmax()),
        ]
        charts = [_bars("Prices", "", prices[:_MOST_BARS], signed=False)]
        if changed:
            percent = (100 * (prices - before) / before.where(before > 0)).dropna().round(9)
            moved = percent[percent.abs().nlargest(_MOST_BARS).index].sort_values(ascending=False)
            charts.append(_bars("Changes in prices", "per cent", moved))
            for word, end in (("rise", moved[moved > 0][:1]), ("fall", moved[moved < 0][-1:])):
                cards += [(f"Largest {word}", f"{by:+.1f}%", market) for market, by in end.items()]
        tables = [_table(heading(name), t) for name, t in (changed | result.tables()).items()]
        cases.append({"cards": [cards], "charts": charts + _solver_path(result), "tables": tables})
    return {"items": [("", "")], "units": {}, "cases": cases, "map": None}


def _solver_path(result: EconomyEquilibrium) -> list[Json]:
    path = result.path
    if path.step.nunique() < 2:
        return []
    wide = path.pivot(index="step", columns="good", values="price")[path.good.unique()[:_MOST_BARS]]
    wide = wide.iloc[np.unique(np.linspace(0, len(wide) - 1, _MOST_STEPS).round().astype(int))]
    words = {"title": "The solver's path", "unit": f"Prices at each step of {result.method}"}
    lines = [json_numbers(cells) for _, cells in wide.items()]
    return [words | {"steps": json_numbers(wide.index), "names": list(wide), "lines": lines}]
