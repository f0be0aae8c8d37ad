"""Sources and notes under a table. A row goes only if it reads as prose and is unlike the data."""

import re
from dataclasses import replace

import numpy as np

from netequil.files.grids import Grid, Note
from netequil.tables.numbers import is_number
from netequil.tables.parse import name_of

_TAIL = 60  # rows that are looked at
_WORDS = (
    r"(data )?sources?|(foot)?notes?|n\.?b\.?|remarks?|units?|key|legend|last updated?"
    r"|quellen?|anmerkung(en)?|hinweis|fuentes?|font[ei]s?|notas?|bron|źródło|zdroj|источник"
)
_OPENING = re.compile(
    rf"({_WORDS})\s*(\(s\))?\s*:|[*†‡©¹²³]|(#|\(?\w\)|\[\w\]|\d/)\s+\S+\s|资料来源|出典",
    re.IGNORECASE,
)
_PARTICLES = {"of", "the", "and", "de", "del", "do", "da", "la", "le", "am", "an", "der", "es"}
_HEADING = re.compile(_WORDS, re.IGNORECASE)


def without_footnotes(grid: Grid, name_is_enough: bool) -> Grid:
    """`name_is_enough`: a row of this table may be a name and nothing else."""
    start = max(len(grid.rows) - _TAIL, 0)
    tail = zip(*(cells.iloc[start:].tolist() for cells in grid.columns), strict=True)
    rows = [[name for cell in row if (name := name_of(cell))] for row in tail]
    first = _first_note(grid, rows, start, name_is_enough)
    if first is None:
        return grid
    row = int(grid.rows[start + first])
    more = f" and the {len(rows) - first - 1} after it" * (first + 1 < len(rows))
    words = f"this row{more} is left out as a note under the table: {', '.join(rows[first])!r}"
    grid = _without_spill(grid.take(np.arange(start + first)))
    # What is said of a note's own cells no longer matters.
    grid = replace(grid, notes=tuple(own for own in grid.notes if (own.row or 0) < row))
    return grid.noting(Note(f"{words}; delete it", "footnote", row))


def _first_note(grid: Grid, rows: list[list[str]], start: int, name_is_enough: bool) -> int | None:
    """The first of the notes that the rows end with."""
    first = None
    is_apart = False  # a blank row stands between this one and the data
    fewest = len(rows[0]) if rows else 0  # cells in a row of data
    for k in range(1, len(rows)):
        cells = rows[k]
        is_apart |= grid.rows[start + k] > grid.rows[start + k - 1] + 1
        is_short = len(cells) < fewest
        has_numbers = any(map(is_number, cells[1:]))
        names = cells[:2]  # a row of data has one that other rows have too
        if opening := _OPENING.match(cells[0]):
            is_labelled = opening[0].endswith(":") and (is_apart or opening[0] == cells[0])
            is_note = is_short or not has_numbers or is_labelled
            names = cells[:1] if is_labelled and (is_short or not has_numbers) else names
        elif name_is_enough:
            is_note = len(cells[0].split()) >= 8 and not has_numbers
        elif first is not None:
            is_note = is_short or not has_numbers
        else:
            is_note = is_short and _is_prose(cells, is_apart, has_numbers)
        if is_note and not _recurs(names, grid, start + (k if first is None else first)):
            first = k if first is None else first
        else:
            first = None
            is_apart = False
            fewest = min(fewest, len(cells))
    return first


def _is_prose(cells: list[str], is_apart: bool, has_numbers: bool) -> bool:
    if _HEADING.fullmatch(cells[0]):
        return not has_numbers and (is_apart or len(cells) == 1)
    words = cells[0].split()
    if _is_proper_name(words):
        return False
    if len(cells) == 1:
        return len(words) >= (2 if is_apart else 4)
    return is_apart and len(words) >= (4 if has_numbers else 3)


def _is_proper_name(words: list[str]) -> bool:
    """As is Democratic Republic of the Congo."""
    return all((word[0].isupper() and word[-1] != ":") or word in _PARTICLES for word in words)


def _recurs(cells: list[str], grid: Grid, above: int) -> bool:
    """Whether the data above have a name with which this row begins, or others that begin so."""
    names = [name for name in cells if not is_number(name)]
    if opening := _OPENING.match(cells[0]):
        firsts = (name_of(cell) or "" for cell in grid.columns[0].iloc[: min(above, _TAIL)])
        if any(name.startswith(opening[0]) for name in firsts):
            return True
    texts = [own.iloc[:above] for own in grid.columns if own.dtype != float]
    return cells[0] in grid.headers[1:] or any(own.isin(names).any() for own in texts)


def _without_spill(grid: Grid) -> Grid:
    """Commas in a note may have made columns of their own."""
    columns = enumerate(zip(grid.headers, grid.columns, strict=True))
    keep = [k for k, (header, cells) in columns if header or any(map(name_of, cells))]
    headers = [grid.headers[k] for k in keep]
    return replace(grid, headers=headers, columns=[grid.columns[k] for k in keep])
