"""Refusing a network that is too large, before memory is spent on it."""

import numpy as np

from netequil.core.layout import Names
from netequil.network.model.settings import Settings
from netequil.tables import memory
from netequil.tables.faults import Faults
from netequil.tables.table import MOST_ROWS, Table, Tables

_LIKE_A_YEAR = range(1800, 2301)


def refuse_too_large(tables: Tables, names: Names, settings: Settings, faults: Faults) -> None:
    """The tables are not yet expanded."""
    nodes, goods, periods = len(names.nodes), len(names.goods), len(names.timeline)
    markets = nodes * goods * periods
    rows = {name: _expanded_rows(table, goods, periods) for name, table in tables.items()}
    flows = rows.pop("links")
    if settings.routes.get("pairs") == "all" and "where" not in settings.routes:
        placed = int(tables["nodes"].filled("lon").sum())
        pairs = placed * (placed - 1)
        flows = max(flows, pairs * goods * periods)
    else:
        pairs = 0
    others = sum(count for name, count in rows.items() if name not in ("nodes", "lines"))
    need = flows * memory.FLOW + pairs * memory.LINK + markets * memory.MARKET + others * memory.ROW

    shape = f"{nodes:,} nodes x {goods:,} goods x {periods:,} periods"
    cause = f"it has {flows:,} flows and {markets:,} markets ({shape})"
    mend = _mend(settings, goods, pairs)
    memory.require_memory(need, cause, mend)
    if markets > MOST_ROWS:
        faults.add(f"{shape} make {markets:,} markets; the most is {MOST_ROWS:,}. {mend}")
        faults.raise_any()
    names_periods = (table.has("period") for table in tables.values())
    if (hint := _year_as_count(settings)) and not any(names_periods):
        faults.notice("period_count", "periods", hint, None)


def _year_as_count(settings: Settings) -> str | None:
    count = len(settings.periods)
    if count in _LIKE_A_YEAR and settings.periods[-1] == str(count):
        return f"periods = {count} is a count; to name years, give a list: periods = [{count}]"
    return None


def _expanded_rows(table: Table, goods: int, periods: int) -> int:
    copies = 1.0 + table.flags("two_way")
    if table.schema.column("good"):
        copies *= np.where(table.filled("good"), 1, goods)
    if table.schema.column("period"):
        copies *= np.where(table.filled("period") | table.flags("across_periods"), 1, periods)
    return int(copies.sum())


def _mend(settings: Settings, goods: int, pairs: int) -> str:
    if hint := _year_as_count(settings):
        return hint
    mends = []
    if pairs:
        mends.append('[routes] links every pair of nodes; keep some by `where` or pairs = "listed"')
    if len(settings.periods) > 1:
        mends.append("A row with a blank period stands for every period; use fewer periods")
    if goods > 1:
        mends.append("A link with a blank good carries every good; name its good, or use fewer")
    return ". ".join(mends) or "Use fewer nodes or links"
