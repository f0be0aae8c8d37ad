"""Spelling out what a table abbreviates: blank goods and periods, and two-way links."""

import tomllib
from typing import Any

import numpy as np
import pandas as pd

from netequil.arrays import Mask
from netequil.core.layout import Names
from netequil.core.timeline import Timeline
from netequil.links.columns import CURVE_TABLES
from netequil.links.names import recode
from netequil.links.routing.places import DIRECTION_TAGS
from netequil.tables.faults import Faults
from netequil.tables.schema import fold
from netequil.tables.table import Table, coded, first_row, first_seen, joined, repeated
from netequil.tables.where import BadWhere, normalised


def expand(table: Table, names: Names, faults: Faults) -> Table:
    """One row per direction, good and period, in that order. Unreadable rows are dropped.

    Expanding a table that is already expanded changes nothing.
    """
    kind = table.schema.name
    if kind == "observed" and not len(names.periods):
        table = table.assign({"period": None})  # statistical downloads have a column of that name
    table = recode(table, names, faults)
    if kind in (*CURVE_TABLES, "observed") and len(names.goods) > 1:
        message = "is blank; name the good, since the model has several"
        faults.unreadable(table, ~table.filled("good") & faults.readable(table), "good", message)
    if not (readable := faults.readable(table)).all():
        table = table.take(np.flatnonzero(readable))

    if kind == "links":
        table = _named(both_ways(table), names)
    if kind == "limits":
        table = _with_selections(table, faults)
    if table.has("good"):
        table, _ = _fill(table, "good", ~table.filled("good"), names.goods)
        table = _own_terms(table, faults)
    if table.has("period") and len(names.periods):
        table = _for_every_period(table, names.timeline)
    return table if len(names.periods) else table.assign({"period": None})


def _fill(table: Table, column: str, blank: Mask, names: pd.Index) -> tuple[Table, Mask]:
    """A copy of each blank row for every name, and which rows are such copies."""
    if not blank.any():
        return table, blank
    counts = np.where(blank, len(names), 1)
    table, copy = repeated(table, counts)
    copied = np.repeat(blank, counts)
    return table.assign({column: coded(np.where(copied, copy, table.codes(column)), names)}), copied


def _for_every_period(table: Table, timeline: Timeline) -> Table:
    blank = ~table.filled("period") & ~table.flags("across_periods")
    table, copied = _fill(table, "period", blank, timeline.periods)
    later = copied & ~timeline.is_first[table.codes("period")]
    once = [c.name for c in table.schema.columns if c.first_period_only and c.name in table]
    return table.assign({name: np.where(later, np.nan, table.columns[name]) for name in once})


def both_ways(links: Table) -> Table:
    """With the reverse of each two-way link after it."""
    both = links.flags("two_way")
    # Rows from a layer go on saying that they are one-way, or their tags would be read again.
    is_tagged = "geometry" in links and not DIRECTION_TAGS.isdisjoint(map(fold, links.columns))
    links = links.assign({"two_way": np.zeros(len(links), dtype=bool) if is_tagged else None})
    if not both.any():
        return links
    links, back = repeated(links, 1 + both)
    tail, head = links.text("from"), links.text("to")
    if tail.categories is head.categories:  # joining them would make the same names again, slowly
        ends = coded(np.append(tail.codes, head.codes), tail.categories)
    else:
        ends = joined([tail, head])
    rows = np.arange(len(links))
    from_end, to_end = rows + len(links) * back, rows + len(links) * (1 - back)
    return links.assign({"from": ends[from_end], "to": ends[to_end]})


def _named(links: Table, names: Names) -> Table:
    """Call an unnamed link `A-B`, or `A-B rail`."""
    blank = np.flatnonzero(~links.filled("link"))
    if not len(blank):
        return links.assign({"link": links.text("link")})
    tail, head, mode = (links.codes(column)[blank] for column in ("from", "to", "mode"))
    group = first_seen(tail, head, mode)
    first = np.unique(first_row(group))
    modes = (" " + links.text("mode").categories.astype(str)).append(pd.Index([""]))
    made = names.nodes[tail[first]] + "-" + names.nodes[head[first]] + modes[mode[first]]
    given = links.text("link").categories.astype(str)
    merged, all_names = pd.factorize(given.append(made))
    codes = links.codes("link").copy()
    codes[blank] = len(given) + group
    return links.assign({"link": coded(merged[codes], all_names)})


def _own_terms(table: Table, faults: Faults) -> Table:
    """Move a row's entry for its own good from NAME.GOOD to NAME, leaving only cross terms."""
    goods = table.text("good").categories
    good = table.codes("good")
    for stem in [column.name for column in table.schema.columns if column.by_good]:
        # A weight has no cross terms, and the one for a good overrides the general one.
        is_weight = stem == "capacity_weight"
        if not (keys := table.keys(stem)):
            continue
        codes = goods.get_indexer(keys)
        row, key_of, _ = table.entries(stem)
        with_own_term = np.unique(key_of[codes[key_of] == good[row]])
        for key in range(len(keys)) if is_weight else with_own_term:
            column = f"{stem}.{keys[key]}"
            values = table.columns[column]
            given = (good == codes[key]) & ~np.isnan(values)
            own = table.columns.get(stem, np.full(len(table), np.nan))
            clash = given & ~np.isnan(own) & (own != values) & (not is_weight)
            message = f"is the same entry as {stem} for {keys[key]}, but differs from it; keep one"
            faults.rows(table, clash, column, message)
            cross = None if is_weight else np.where(given, np.nan, values)
            table = table.assign({stem: np.where(given, values, own), column: cross})
    return table


def _with_selections(limits: Table, faults: Faults) -> Table:
    """Gather `where`, given as a table, as TOML text or as columns `where.KEY`, into one column."""
    keyed = limits.by_good("where")
    selections = np.empty(len(limits), dtype=object)
    wrong = {}
    for row in range(len(limits)):
        parts = {key: _toml(cells[row]) for key, cells in keyed.items() if cells[row] is not None}
        whole = limits.cell("where", row)
        try:
            if whole is None and not parts:
                raise BadWhere('is missing; say which links, as in {to = "CHN", good = "maize"}')
            selections[row] = normalised({} if whole is None else _toml(whole)) | normalised(parts)
        except BadWhere as error:
            wrong[row] = str(error)
    bad = np.isin(np.arange(len(limits)), list(wrong))
    faults.unreadable(limits, bad, "where", wrong.__getitem__)
    limits = limits.assign({"where": selections, **{f"where.{key}": None for key in keyed}})
    return limits.take(np.flatnonzero(~bad))


def _toml(cell: Any) -> Any:
    """A cell of a spreadsheet may hold a list or a table in TOML's notation."""
    if not isinstance(cell, str) or not cell.lstrip().startswith(("[", "{")):
        return cell
    try:
        return tomllib.loads(f"value = {cell}")["value"]
    except (tomllib.TOMLDecodeError, RecursionError):
        return cell
