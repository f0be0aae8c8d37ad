"""`report.html`: one file, which needs no network. The page builds itself from the data in it."""

import json
from typing import Any

import numpy as np
import pandas as pd
import shapely
from jinja2 import Environment
from markupsafe import Markup

from netequil.arrays import Floats
from netequil.core.far_prices import FAR_OUTSIDE
from netequil.core.model import describe, spec_of
from netequil.core.result import solution_of
from netequil.network.equilibrium import Equilibrium
from netequil.report.headlines import change_cards, figure, level_cards, limit_cards, money_unit
from netequil.report.map_data import (
    COLOURS,
    Scene,
    can_be_drawn,
    colour_range,
    has_market,
    items_of,
    labels_of,
)
from netequil.report.projection import ASSETS

_MOST_ROWS = 1500
_MOST_STEPS = 400
_MAP_WIDTH = 100_000
_MOST_VERTICES = 60_000  # of each kind of line
_SCRIPTS = ("widgets.js", "map.js", "report.js")


def report_bytes(result: Any) -> bytes:
    """Of a result or a comparison, of a network or an economy."""
    results = [("Base", result)]
    if hasattr(result, "results"):
        results = [("Base", result.base), *result.results.items()]
    base, summary = results[0][1], result.summary()
    is_network = isinstance(base, Equilibrium)
    data = _network(result, results) if is_network else _economy(result, results)
    for case, (name, own) in zip(data["cases"], results, strict=True):
        case |= {"name": name, "method": own.method, "residual": f"{own.residual:.1e}"}
    # With these characters escaped, no name can close the script element that holds the data.
    text = json.dumps(data | {"colours": COLOURS}, separators=(",", ":"), allow_nan=False)
    text = text.replace("<", "\\u003c").replace(">", "\\u003e").replace("&", "\\u0026")
    template = Environment(autoescape=True).from_string(_asset("report.html"))
    return template.render(
        title=base.model.name or "Equilibrium",
        about=describe(spec_of(base.model)) if is_network else "General equilibrium",
        summary=summary,
        far_outside=FAR_OUTSIDE,
        cases=data["cases"],
        has_land=bool((data.get("map") or {}).get("land")),
        data=Markup(text),
        style=Markup(_asset("report.css")),
        script=Markup("\n".join(map(_asset, _SCRIPTS))),
    ).encode(errors="replace")


def _asset(name: str) -> str:
    return (ASSETS / name).read_text("utf-8")


def _numbers(values: Any) -> list[float | None]:
    return [
        float(f"{v:.7g}") if np.isfinite(v) else None for v in np.asarray(values, float).tolist()
    ]


def _table(title: str, rows: pd.DataFrame, size: Any = None, unit: str = "") -> dict[str, Any]:
    """With `size`, the largest rows come first, and they are the ones kept of a long table."""
    if size is not None:
        rows = rows.iloc[np.argsort(-np.abs(np.nan_to_num(np.asarray(size))), kind="stable")]
    shown, columns = rows.head(_MOST_ROWS), []
    for name, cells in shown.items():
        numeric = cells.dtype.kind in "fiu"
        columns.append(
            {
                "name": str(name),
                "numeric": numeric,
                "signed": "change" in str(name) or title.startswith("Changes in welfare"),
                "cells": _numbers(cells)
                if numeric
                else cells.astype(object).fillna("").map(str).tolist(),
            }
        )
    return {"title": title, "unit": unit, "columns": columns, "total": len(rows)}


def _network(result: Any, results: list[tuple[str, Equilibrium]]) -> dict[str, Any]:
    specs = [spec_of(own.model) for _, own in results]
    labels, items, units = labels_of(specs), items_of(specs), specs[0].settings.units
    markets = pd.concat([own.prices[has_market(spec_of(own.model))] for _, own in results])
    key = [name for name in ("node", "good", "period") if name in markets]

    def named(rows: pd.DataFrame) -> pd.DataFrame:
        return rows.assign(**{c: rows[c].map(labels) for c in ("node", "from", "to") if c in rows})

    def cards(prices: pd.DataFrame, make: Any) -> list[Any]:
        parts = dict(list(prices.groupby([prices.good, prices.get("period", prices.good.str[:0])])))
        return [make(parts.get(item, prices[:0]), units) for item in items]

    prices = named(results[0][1].prices[has_market(specs[0])])
    cases = [{"cards": cards(prices, level_cards), **_levels(results[0][1], prices, named)}]
    changes = [result.prices, result.flows, result.welfare] if len(results) > 1 else []
    for name, own in results[1:]:
        prices, flows, welfare = (t[t.scenario == name].drop(columns="scenario") for t in changes)
        prices = named(prices.merge(markets[key].drop_duplicates()))
        story = _changes(own, prices, named(flows), named(welfare), units)
        cases.append({"cards": cards(prices, change_cards), **story})
    if len(results) > 2:
        totals = changes[2].groupby("scenario", sort=False).total.sum(skipna=False)
        factor, money = money_unit(units, totals.abs().max())
        title, unit = "The scenarios compared", f"Change in all welfare, {money}"
        for case in cases[1:]:
            case["charts"].append(_bars(title, unit, totals.index, totals * factor))
    drawn = _map(Scene([own for _, own in results])) if can_be_drawn(specs[0]) else None
    return {"items": items, "units": dict(units), "cases": cases, "map": drawn}


def _levels(result: Equilibrium, prices: pd.DataFrame, named: Any) -> dict[str, Any]:
    flows, units = result.flows, spec_of(result.model).settings.units
    flows = named(flows[flows.flow > 0])
    welfare, money = _in_money(named(result.welfare), units)
    figures = ("price", "producer_price", "supply", "demand", "net_export")
    tables = [
        _table("Prices", _only(prices, "node", *figures), prices.net_export, _both(units)),
        _table(
            "Flows", _links(flows, "flow", "unit_cost", "duty", "rent"), flows.flow, _both(units)
        ),
        _table("Limits", result.limits, result.limits.rent, _both(units)),
        _table("Welfare", welfare, welfare.total, money),
    ]
    tables += [
        _table(name.title(), named(solution_of(result).table(name)))
        for name in ("processes", "stocks")
        if name in solution_of(result).numbers
    ]
    return {"overall": limit_cards(result.limits, units), "tables": tables, "charts": []}


def _changes(
    result: Equilibrium,
    prices: pd.DataFrame,
    flows: pd.DataFrame,
    welfare: pd.DataFrame,
    units: Any,
) -> dict[str, Any]:
    welfare, money = _in_money(welfare, units)
    flows, limits = flows[(flows.flow_change != 0) | (flows.flow > 0)], result.limits
    ranked = welfare.dropna(subset="total").sort_values("total", ascending=False, kind="stable")
    ends = pd.concat([ranked[ranked.total > 0].head(8), ranked[ranked.total < 0].tail(8)])
    groups = welfare.drop(columns="node").sum(skipna=False)
    words = {"consumer_surplus": "Consumers", "producer_surplus": "Producers", "total": "All"}
    whom = [words.get(name, name.title()) for name in groups.index]
    price_columns = ("price_base", "price", "price_change_percent", "net_export_base", "net_export")
    flow_columns = ("flow_base", "flow", "flow_change", "rent", "route")
    return {
        "overall": [
            ("Welfare, all goods", figure(groups["total"], True), money),
            *limit_cards(limits, units),
        ],
        "charts": [
            _bars("Winners and losers", f"Change in welfare, {money}", ends.node, ends.total),
            _bars("Who gains and who pays", f"All places together, {money}", whom, groups),
        ],
        "tables": [
            _table(
                "Prices", _only(prices, "node", *price_columns), prices.price_change, _both(units)
            ),
            _table("Flows", _links(flows, *flow_columns), flows.flow_change, _both(units)),
            _table("Limits", limits, limits.rent, _both(units)),
            _table("Changes in welfare", welfare, welfare.total, money),
        ],
    }


def _bars(title: str, unit: str, names: Any, values: Any, signed: bool = True) -> dict[str, Any]:
    return {
        "title": title,
        "unit": unit,
        "names": list(names),
        "bars": _numbers(values),
        "signed": signed,
    }


def _both(units: Any) -> str:
    return "; ".join(f"{what} in {unit}" for what, unit in units.items())


def _in_money(welfare: pd.DataFrame, units: Any) -> tuple[pd.DataFrame, str]:
    figures = welfare.drop(columns="node")
    factor, name = money_unit(units, figures.abs().max().max())
    return welfare.assign(**(figures * factor))[(figures != 0).any(axis=1)], name


def _only(rows: pd.DataFrame, who: str, *columns: str) -> pd.DataFrame:
    return rows[[name for name in (who, "good", "period", *columns) if name in rows]]


def _links(flows: pd.DataFrame, *columns: str) -> pd.DataFrame:
    parallel = flows.drop_duplicates(["link", "from", "to"]).duplicated(["from", "to"]).any()
    names = ["link" * bool(parallel), "from", "to", "good", "period", *columns, "length_km"]
    return flows[[name for name in names if name in flows]]


def _economy(result: Any, results: list[tuple[str, Any]]) -> dict[str, Any]:
    cases, changes = [], result.tables() if len(results) > 1 else {}
    before = results[0][1].tables()["prices"].set_index("good").price
    for number, (name, own) in enumerate(results):
        tables = own.tables()
        prices = tables["prices"].set_index("good").price
        cards = [
            ("Goods", f"{len(prices):,}", ""),
            ("Highest price", figure(prices.max()), prices.idxmax()),
        ]
        charts = [_bars("Prices", "", prices.index[:60], prices[:60], signed=False)]
        if number:
            percent = (100 * (prices - before) / before.where(before > 0)).dropna().round(9)
            moved = percent[percent.abs().nlargest(60).index].sort_values(ascending=False)
            charts.append(_bars("Changes in prices", "per cent", moved.index, moved))
            for heading, side in (
                ("Largest rise", moved[moved > 0][:1]),
                ("Largest fall", moved[moved < 0][-1:]),
            ):
                cards += [(heading, f"{value:+.1f}%", good) for good, value in side.items()]
            own_rows = {k: t[t.scenario == name] for k, t in changes.items() if "scenario" in t}
            tables = {k: t.drop(columns="scenario") for k, t in own_rows.items()} | tables
        shown = [
            _table(k.replace("_", " ").capitalize(), t) for k, t in tables.items() if k != "path"
        ]
        cases.append({"cards": [cards], "charts": charts + _path(own), "tables": shown})
    return {"items": [("", "")], "units": {}, "cases": cases, "map": None}


def _path(result: Any) -> list[dict[str, Any]]:
    path = result.path.drop_duplicates(["step", "good"], keep="last")
    if path.step.nunique() < 2:
        return []
    wide = path.pivot(index="step", columns="good", values="price")[path.good.unique()[:60]]
    wide = wide.iloc[np.unique(np.linspace(0, len(wide) - 1, _MOST_STEPS).round().astype(int))]
    return [{
        "title": "The solver's path",
        "unit": f"Prices at each step of {result.method}",
        "steps": _numbers(wide.index),
        "names": list(wide.columns),
        "lines": [_numbers(cells) for _, cells in wide.items()],
    }]  # fmt: skip


def _map(scene: Scene) -> dict[str, Any]:
    (west, south), (east, north) = scene.bounds
    scale = _MAP_WIDTH / (east - west) * np.array([1, -1])

    def on_page(points: Floats) -> Floats:
        return (points - [west, north]) * scale

    def packed(groups: list[list[Floats]]) -> list[Any]:
        flat = iter(_simplified([on_page(line) for lines in groups for line in lines]))
        return [[next(flat) for _ in lines] for lines in groups]

    # Hubs that no cargo starts or ends at need no name on the page.
    wanted = np.any([np.isfinite(case.price).any(axis=0) for case in scene.cases], axis=0)
    for case in scene.cases:
        wanted[[end for cargo in case.cargoes for end in (cargo.start, cargo.end)]] = True
    nodes, number = np.flatnonzero(wanted), (np.cumsum(wanted) - 1).tolist()
    markets = np.flatnonzero(
        np.any([np.isfinite(c.price).any(axis=0) for c in scene.cases], axis=0)
    )
    cases, base = [], scene.cases[0].price
    for case in scene.cases:
        names = ("price", "supply", "demand", "net_export")
        with np.errstate(all="ignore"):
            percent = 100 * (case.price - base) / np.abs(base)
        cases.append(
            {
                **{name: [_numbers(row[markets]) for row in getattr(case, name)] for name in names},
                "percent": [_numbers(row[markets].round(9)) for row in percent],
                "level_range": [colour_range(row, False) for row in case.price],
                "change_range": [colour_range(row.round(9), True) for row in percent],
                "cargoes": [
                    [
                        number[c.start],
                        number[c.end],
                        int(c.item),
                        float(f"{c.flow:.7g}"),
                        c.paths.tolist(),
                    ]
                    for c in case.cargoes
                ],
                "left_out": case.left_out,
            }
        )
    return {
        "size": [_MAP_WIDTH, round((north - south) * scale[0])],
        "room": scene.room,
        "faintness": scene.faintness,
        "diagram": scene.is_diagram,
        "names": scene.labels.iloc[nodes].tolist(),
        "markets": [number[node] for node in markets],
        "points": [_numbers(point.round()) for point in on_page(scene.points[markets])],
        "land": packed([scene.projection.land()])[0],
        "network": packed([scene.network])[0],
        "regions": packed([scene.regions[k] if k < len(scene.regions) else [] for k in markets]),
        "paths": packed(scene.paths),
        "path_names": scene.path_names,
        "cases": cases,
    }


def _simplified(lines: list[Floats]) -> list[list[int]]:
    """Each line as its first point and then its steps, in whole units."""
    if not lines:
        return []
    owner = np.repeat(np.arange(len(lines)), [len(line) for line in lines])
    shapes = shapely.linestrings(np.concatenate(lines), indices=owner)
    for tolerance in (1, 4, 16, 64):
        simple = shapely.simplify(shapes, tolerance, preserve_topology=False)
        if shapely.get_num_coordinates(simple).sum() <= _MOST_VERTICES:
            break
    return [
        np.diff(shapely.get_coordinates(line).round(), axis=0, prepend=0)
        .astype(int)
        .ravel()
        .tolist()
        for line in simple
    ]
