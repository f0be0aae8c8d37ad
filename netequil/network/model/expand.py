"""Spelling out what a table abbreviates: blank goods and periods, and two-way links."""

import tomllib
from typing import Any

import numpy as np
import pandas as pd

from netequil.arrays import Ints, Mask
from netequil.errors import Fault, InputError
from netequil.network.model.names import Names, recode
from netequil.network.model.schema import CURVE_TABLES
from netequil.tables.faults import Faults
from netequil.tables.table import Table, coded, first_row, first_seen
from netequil.tables.where import BadWhere, normalised

MOST_ROWS = 50_000_000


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
        table = _named(_both_ways(table, names), names)
    if kind == "limits":
        table = _with_selections(table, faults)
    if table.has("good"):
        table = _own_terms(_fill(table, "good", ~table.filled("good"), names.goods), faults)
    if table.has("period") and len(names.periods):
        every = ~table.filled("period") & ~table.flags("across_periods")
        table = _fill(table, "period", every, names.periods)
    return table if len(names.periods) else table.assign({"period": None})


def _repeat(table: Table, counts: Ints) -> tuple[Table, Ints]:
    """Each row `counts` times, and the number of each copy."""
    total = int(counts.sum())
    if total > MOST_ROWS:
        message = (
            f"expands to {total:,} rows; the most is {MOST_ROWS:,}. Use fewer periods or goods"
        )
        raise InputError(Fault(message, table.origin.label))
    rows = np.repeat(np.arange(len(table)), counts)
    return table.take(rows), np.arange(total) - (np.cumsum(counts) - counts)[rows]


def _fill(table: Table, column: str, blank: Mask, names: pd.Index) -> Table:
    if not blank.any():
        return table
    counts = np.where(blank, len(names), 1)
    table, copy = _repeat(table, counts)
    filled = {column: coded(np.where(np.repeat(blank, counts), copy, table.codes(column)), names)}
    if column == "period" and table.has("opening_stock"):
        filled["opening_stock"] = np.where(copy > 0, np.nan, table.columns["opening_stock"])
    return table.assign(filled)


def _both_ways(links: Table, names: Names) -> Table:
    both = links.flags("two_way")
    links = links.assign({"two_way": None})
    if not both.any():
        return links
    links, back = _repeat(links, 1 + both)
    tail, head = links.codes("from"), links.codes("to")
    ends = {"from": np.where(back, head, tail), "to": np.where(back, tail, head)}
    return links.assign({end: coded(codes, names.nodes) for end, codes in ends.items()})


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
    goods, good = table.text("good").categories, table.codes("good")
    for stem in [column.name for column in table.schema.columns if column.by_good]:
        for name, values in table.by_good(stem).items():
            column, mine = f"{stem}.{name}", good == goods.get_loc(name)
            given = mine & ~np.isnan(values)
            # A weight has no cross terms, and the one for a good overrides the general one.
            is_weight = stem == "capacity_weight"
            if not (given.any() or is_weight):
                continue
            own = table.columns.get(stem, np.full(len(table), np.nan))
            clash = given & ~np.isnan(own) & (own != values) & (not is_weight)
            message = f"is the same entry as {stem} for {name}, but differs from it; keep one"
            faults.rows(table, clash, column, message)
            cross = None if is_weight else np.where(mine, np.nan, values)
            table = table.assign({stem: np.where(given, values, own), column: cross})
    return table


def _with_selections(limits: Table, faults: Faults) -> Table:
    """Gather `where`, given as a table, as TOML text or as columns `where.KEY`, into one column."""
    keyed = limits.by_good("where")
    selections, wrong = np.empty(len(limits), dtype=object), {}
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
