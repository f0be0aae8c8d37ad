"""The columns that say what each row of the results is about, and matching rows across models."""

from typing import Any

import numpy as np
import pandas as pd

from netequil.arrays import Ints, rank_within
from netequil.network.model.schema import CURVE_TABLES
from netequil.network.model.spec import Spec
from netequil.tables.table import coded, first_seen

Labels = dict[str, Any]  # categorical columns


def labels(spec: Spec, table: str) -> Labels:
    traders = spec.traders
    if table == "prices":
        return _markets(spec, np.arange(spec.market_count))
    if table == "sellers":
        return {
            "seller": coded(traders.holder, traders.names),
            **_markets(spec, traders.held_market),
        }
    if table == "curves":
        markets = [spec.market(spec[name]) for name in CURVE_TABLES]
        source = np.repeat(np.arange(len(markets)), [len(market) for market in markets])
        return {
            "table": coded(source, pd.Index(CURVE_TABLES)),
            **_markets(spec, np.concatenate(markets)),
        }
    if table == "limits":
        timed = (
            {"period": coded(spec.limits.period, spec.names.periods)}
            if len(spec.names.periods)
            else {}
        )
        return {"name": pd.Categorical(pd.Index(spec.limits.name, dtype=str)), **timed}
    if table in ("ways", "way_steps"):
        return {}  # their rows depend on the solution, and their numbers say what they are
    if table == "shipments":
        rows = {name: cells[traders.shipped_row] for name, cells in labels(spec, "flows").items()}
        return {"seller": coded(traders.shipper, traders.names), **rows}
    source_table, columns = {
        "flows": ("links", ("link", "from", "to", "good", "period")),
        "processes": ("processing", ("process", "node", "period")),
        "stocks": ("storage", ("node", "good", "period")),
    }[table]
    timed_or_not = [c for c in columns if c != "period" or len(spec.names.periods)]
    return {column: spec[source_table].text(column) for column in timed_or_not}


def _markets(spec: Spec, market: Ints) -> Labels:
    columns = ("node", "good", "period") if len(spec.names.periods) else ("node", "good")
    return {
        c: coded(codes[market], spec.names.of(c))
        for c, codes in zip(columns, spec.market_codes, strict=False)
    }


def matching(ours: Labels, theirs: Labels) -> Ints:
    """For each of our rows, their row with the same labels, or -1. Repeats pair off in order."""
    size = len(next(iter(ours.values())))
    if ours.keys() != theirs.keys():
        return np.full(size, -1)
    if all(_same(ours[name], theirs[name]) for name in ours):
        return np.arange(size)
    keys = []
    for name, cells in ours.items():
        recoded = cells.categories.get_indexer(theirs[name].categories)
        recoded = np.append(np.where(recoded < 0, len(cells.categories), recoded), -1)
        keys.append(np.concatenate([cells.codes, recoded[theirs[name].codes]]))
    group = first_seen(*keys)
    group = first_seen(
        group, np.concatenate([rank_within(group[:size]), rank_within(group[size:])])
    )
    found = np.full(len(group), -1)
    found[group[size:]] = np.arange(len(group) - size)
    return found[group[:size]]


def _same(ours: Any, theirs: Any) -> bool:
    return np.array_equal(ours.codes, theirs.codes) and ours.categories.equals(theirs.categories)
