"""Findings in the tables as given, for models of either kind: costs, mixed rows and names."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from netequil.arrays import Ints, Mask
from netequil.links.transport import is_routed
from netequil.tables.faults import Faults
from netequil.tables.parse import as_text
from netequil.tables.schema import fold
from netequil.tables.spelling import listing, nearly
from netequil.tables.table import Table, Tables, first_row, first_seen
from netequil.tables.text_search import run_together
from netequil.tables.units import parse_unit

_MARKS = " _.,'-"
_COSTS = ("cost", "cost_per_km")
_OTHER_COSTS = ("cost_per_km", "route_cost", "cost_slope", "congestion", "loss")
_ADDED_UP = ("supply", "demand", "observed")
_KEYS = ("node", "from", "to", "link", "good", "period")
# Attributes in which rows may differ only if they are not parts of one whole.
_UNIT = re.compile(r"units?|uom|currency|unité|unidad|einheit")
_DIMENSION = re.compile(
    rf"{_UNIT.pattern}|years?|yr|date|time|period|month|quarter|season|week|année|año|jahr"
    "|element|attribute|variable|indicator|measure|flow|item|commodity|product|crop|good|scenario"
    "|my|produkt|producto|produit"
)
_TOTAL_STEMS = ("total", "sum", "gesamt")  # every match of the pattern below holds one
_TOTAL = (
    r"(?i)^\W*((grand|sub|world|row|column)[ _-]?)?(totals?|sum|summe|gesamt|totale)"
    r"([ _-]+(all|world|exports?|imports?|supply|demand|production|general)\b.*|[ _]*[^\pL ].*)?$"
)


def doubt_cells(tables: Tables, faults: Faults) -> None:
    """Before blank goods and periods are filled in."""
    _blank_costs(tables["links"], faults)
    for name, table in tables.items():
        if not len(table):
            continue
        doubt_negative_costs(table, faults)
        _totals(table, filter(table.has, ("node", "from", "to", "good", "name")), faults)
        if name in _ADDED_UP:
            _mixed_rows(table, faults)
            _parts_and_wholes(table, faults)
    _units_between([tables[name] for name in _ADDED_UP if name in tables], faults)


def _blank_costs(links: Table, faults: Faults) -> None:
    is_priced = any(name in links for name in ("cost", *_OTHER_COSTS))
    if "length_km" in links and not (is_priced or "geometry" in links or is_routed(links).any()):
        header = links.origin.headers.get("length_km", "length_km")
        message = "has no cost to go with it, so every link is free; add cost_per_km"
        faults.notice("blank_cost", header, message, links.origin.label, column=header)
    for name in [name for name in _COSTS if name in links][:1]:
        if not (blank := ~links.filled(name)).any():
            return
        for other in _OTHER_COSTS:
            blank &= ~links.filled(other)
        # The links that join markets to a layer are ours, and may well be free.
        is_ours = is_routed(links) | np.asarray(links.text("mode") == "access")
        blank &= (links.numbers("capacity") > 0) & ~is_ours
        message = "is blank, so this link is free; write 0 if it is, or delete the row"
        faults.doubt("blank_cost", links, blank & faults.readable(links), name, message)


def doubt_negative_costs(table: Table, faults: Faults) -> None:
    for name in filter(table.has, _COSTS):
        message = "is negative, so each unit earns money; if it marks a gap, delete the row"
        faults.doubt("negative_cost", table, table.columns[name] < 0, name, message)


def _totals(table: Table, columns: Iterable[str], faults: Faults) -> None:
    for column in columns:
        names = pa.array(table.text(column).categories, pa.large_string())
        if not _present(_TOTAL_STEMS, pc.ascii_lower(names)):
            continue
        is_total = pc.match_substring_regex(names, _TOTAL).to_numpy(zero_copy_only=False)
        if is_total.any():
            rows = np.append(is_total, False)[table.codes(column)]
            message = "looks like a total, but counts like any other row; leave it out"
            faults.doubt_names("total_row", table, rows, column, message)


def _mixed_rows(table: Table, faults: Faults) -> None:
    """Rows of one market add up, which two years or two units must not."""
    attributes = [name for name in table.columns if not table.schema.column(name)]
    words = {name: re.findall(r"[^\W\d_]+", name.casefold()) for name in attributes}
    named = [name for name in attributes if any(map(_DIMENSION.fullmatch, words[name]))]
    codes = {name: as_text(pd.Series(table.columns[name])).codes for name in named}
    if not (suspects := [name for name in named if np.ptp(codes[name])]):
        return
    market = first_seen(*(table.codes(key) for key in _KEYS if table.schema.column(key)))
    reported = np.zeros(len(table), dtype=bool)
    for name in suspects:
        is_unit = any(map(_UNIT.fullmatch, words[name]))
        group = first_seen(table.codes("good")) if is_unit else market
        differs = differ_within(group, codes[name])
        if (differs & ~reported).any():  # `Year Code` would repeat what `Year` says
            doubt_mixed(table, name, differs, "good" if is_unit else "market", faults)
        reported |= differs


def _parts_and_wholes(table: Table, faults: Faults) -> None:
    """Where a market has several rows: one that repeats another, or is called their total."""
    market = first_seen(*(table.codes(key) for key in _KEYS if table.schema.column(key)))
    if market.max() + 1 == len(table) or table.schema.name == "observed":
        return
    codes = [pd.factorize(cells)[0] for cells in table.columns.values() if cells.dtype != object]
    again = first_row(first_seen(market, *codes)) != np.arange(len(table))
    again &= ~table.filled("price_function") & ~table.filled("quantity_function")
    message = "repeats an earlier row, and the two add up; delete it, or name each in a column"
    faults.doubt("repeated_rows", table, again, None, message)
    texts = [name for name, cells in table.columns.items() if isinstance(cells, pd.Categorical)]
    _totals(table, [name for name in texts if not table.schema.column(name)], faults)


def _units_between(tables: list[Table], faults: Faults) -> None:
    """Tables that each name one unit throughout, in a column, must name the same."""
    first = None
    for table in tables:
        for name in [name for name in table.columns if fold(name) in ("unit", "units")]:
            texts = as_text(pd.Series(table.columns[name])).categories
            unit = parse_unit(texts[0]) if len(texts) == 1 else None
            if unit and unit.measure and not unit.currency:
                first = first or (unit, table.origin.label)
                if unit.measure != first[0].measure:
                    message = f"is {unit.text!r}, but {first[0].text!r} in {first[1]}; use `scale`"
                    faults.notice("unit", name, message, table.origin.label, column=name)


def differ_within(group: Ints, codes: Ints) -> Mask:
    return codes != codes[first_row(group)]


def doubt_mixed(table: Table, name: str, differs: Mask, whole: str, faults: Faults) -> None:
    header = table.origin.headers.get(name, name)
    values = listing(as_text(pd.Series(table.columns[name])).categories, 4)
    mend = f'keep some with the file option where = {{"{header}" = ...}}'
    if fold(header) == "currency":
        mend = "give each node its exchange_rate in `nodes`"
    message = f"rows of one {whole} differ in it ({values}), yet they count alike; {mend}"
    row = int(table.origin.rows[differs.argmax()])
    faults.notice("mixed_rows", header, message, table.origin.label, row=row, column=header)


def doubt_like_codes(names: pd.Index, what: str, file: str | None, faults: Faults) -> None:
    """Names that differ only in accents, spaces, punctuation or leading zeros: `004` and `4`."""
    bare = pc.utf8_lower(pa.array(names, pa.large_string()))
    if not pc.all(pc.string_is_ascii(bare)).as_py():
        bare = pc.replace_substring_regex(pc.utf8_normalize(bare, "NFD"), r"[\x{300}-\x{36f}]", "")
    # A mark between two digits stays, since n1_12 is not n11_2.
    marks = _present(_MARKS, bare)
    if "." in marks:
        bare = _replaced(bare, r"\.0$", "")
    for _ in range(2):  # matches cannot overlap
        before, bare = bare, _replaced(bare, rf"(^|\d)[{_MARKS}]+(\d)", r"\1|\2")
        if bare is before:
            break
    for mark in marks:
        bare = pc.replace_substring(bare, mark, "")
    bare = _replaced(bare, r"(^|\pL)0+(\d)", r"\1\2")
    first = first_row(pd.factorize(pd.arrays.ArrowStringArray(bare))[0])
    if len(again := np.flatnonzero(first != np.arange(len(names)))):
        pairs = listing(f"{names[first[k]]!r} and {names[k]!r}" for k in again)
        message = f"these are different {what}s, though nearly the same: {pairs}; spell them alike"
        faults.notice("similar_names", names[again], message, file)


def _present(parts: Iterable[str], names: pa.Array) -> list[str]:
    """Those that may occur in some name."""
    content = run_together(names)
    return [part for part in parts if part.encode() in content]


def _replaced(names: pa.Array, pattern: str, kept: str) -> pa.Array:
    """Looking is much quicker than replacing."""
    is_needed = pc.any(pc.match_substring_regex(names, pattern)).as_py()
    return pc.replace_substring_regex(names, pattern, kept) if is_needed else names


def near_name(name: str, others: pd.Index) -> str | None:
    """One that it may be a slip for. Numbered names such as g12 and g13 are close by design."""
    letters = re.sub(r"\d", "", name.casefold())
    for other in others:
        is_numbered = re.sub(r"\d", "", other.casefold()) == letters
        if not is_numbered and nearly(name.casefold(), other.casefold()):
            return other
    return None


def doubt_changed_costs(before: Tables, after: Tables, faults: Faults) -> None:
    """Costs that a scenario has made negative, in a table that had none."""
    for name, table in after.items():
        if table.columns is before[name].columns:
            continue
        earlier = [before[name].columns[own] for own in _COSTS if before[name].has(own)]
        if any(map(table.has, _COSTS)) and not any((costs < 0).any() for costs in earlier):
            doubt_negative_costs(table, faults)
