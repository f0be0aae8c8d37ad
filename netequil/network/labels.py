"""A network's tables of results: what each holds, and the columns that name its rows."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from netequil.arrays import Ints
from netequil.core.labels import Labels
from netequil.core.result_tables import Event, ResultTable, described
from netequil.links.columns import CURVE_TABLES
from netequil.network.feature import features_of
from netequil.network.model.spec import Spec
from netequil.tables.table import coded

_BALANCE = ("price", "producer_price", "supply", "demand", "net_export")
_SHIPPING = ("flow", "unit_cost", "duty", "rent")
_CORE = (
    ResultTable(
        "flows",
        source="links",
        labels=("link", "from", "to", "good", "period"),
        row_name="{route}",
        leading=_SHIPPING,
        compared=("flow", "duty", "rent"),
        amounts=("flow",),
        derivatives=_SHIPPING,
        ties={"flow": "flows"},
        events={
            "flow": Event("route", "opens", "closes"),
            "over_quota_flow": Event("trade beyond the quota"),
            "capacity_rent": Event("capacity", "binds", "eases"),
            "total_capacity_rent": Event("total_capacity", "binds", "eases"),
        },
    ),
    ResultTable(
        "limits",
        row_name="{name!r}",
        leading=("quantity", "used", "rent"),
        derivatives=("used", "rent"),
        ties={"rent": "rents"},
        events={"rent": Event("limit", "binds", "eases")},
    ),
    ResultTable(
        "prices",
        leading=_BALANCE,
        compared=_BALANCE,
        amounts=("supply", "demand", "net_export"),
        derivatives=_BALANCE,
        ties={"price": "prices", "producer_price": "prices"}
        | dict.fromkeys(("supply", "demand"), "quantities"),
        events={
            "supply": Event("supply"),
            "demand": Event("demand"),
            "disposed": Event("disposal"),
        },
    ),
)


def result_tables(spec: Spec) -> dict[str, ResultTable]:
    """Those that a reader looks at, as against those that serve the checker."""
    tables = [*_CORE, *(t for feature in features_of(spec) for t in feature.results)]
    return spec.memory.recalled(described, tables, lambda: described(tables))


def feature_tables(spec: Spec) -> list[ResultTable]:
    core = {table.name for table in _CORE}
    return [table for name, table in result_tables(spec).items() if name not in core]


def row_counts(spec: Spec) -> dict[str, int]:
    """The tables of results that the model has, and their lengths."""
    counts = {
        "prices": spec.market_count,
        "flows": len(spec["links"]),
        "limits": len(spec.limits),
        "curves": sum(len(spec[name]) for name in CURVE_TABLES),
        **{table.name: len(spec[table.source]) for table in feature_tables(spec) if table.source},
    }
    if spec.traders.any_power:
        counts |= {"sellers": len(spec.traders.holder), "shipments": len(spec.traders.shipper)}
    if len(spec.routed):
        counts["ways"] = len(spec.ways)
    return counts


def labels(spec: Spec, table: str) -> Labels:
    traders = spec.traders
    if table == "prices":
        return dict(spec.recalled(_all_markets, ()))
    if table == "sellers":
        seller = coded(traders.holder, traders.names)
        return {"seller": seller, **_markets(spec, traders.held_market)}
    if table == "curves":
        markets = [spec.market(spec[name]) for name in CURVE_TABLES]
        source = np.repeat(np.arange(len(markets)), [len(market) for market in markets])
        kind = coded(source, pd.Index(CURVE_TABLES))
        return {"table": kind, **_markets(spec, np.concatenate(markets))}
    if table == "limits":
        name = spec.limits.names
        period = coded(spec.limits.period, spec.names.periods)
        return {"name": name, "period": period} if len(spec.names.periods) else {"name": name}
    if table in ("ways", "way_steps"):
        return {}  # their rows depend on the solution, and their numbers say what they are
    if table == "shipments":
        rows = {name: cells[traders.shipped_row] for name, cells in labels(spec, "flows").items()}
        return {"seller": coded(traders.shipper, traders.names), **rows}
    own = result_tables(spec)[table]
    columns = (column for column in own.labels if column != "period" or len(spec.names.periods))
    return {column: spec[str(own.source)].text(column) for column in columns}


def _all_markets(spec: Spec) -> Labels:
    return _markets(spec, slice(None))


def _markets(spec: Spec, market: Ints | slice) -> Labels:
    columns = zip(("node", "good", "period"), spec.market_codes, strict=True)
    named = [(name, codes) for name, codes in columns if len(spec.names.of(name))]
    return {name: coded(codes[market], spec.names.of(name)) for name, codes in named}


def row_words(spec: Spec, table: str, rows: Ints, words: str) -> Iterator[str]:
    """Some words of a `ResultTable`, filled in for each of these rows."""
    named = labels(spec, table)
    for row in rows:
        cells = {key: column[row] for key, column in named.items()}
        if table == "flows":
            cells["route"] = spec.link_name(row)
        elif "node" in cells and "good" in cells:
            when = f" in period {cells['period']}" if "period" in cells else ""
            cells["market"] = f"{cells['good']} at {cells['node']}{when}"
        yield words.format(**cells)
