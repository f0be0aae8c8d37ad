"""A worksheet as a grid, with notes on what is merged or hidden."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from netequil.files.grids import TEXT, TITLE_ROWS, Expected, Grid, Note, find_header, tidy
from netequil.files.workbooks.book import Workbook, plain
from netequil.files.workbooks.marks import Marks, address, column_letters
from netequil.tables.numbers import is_number
from netequil.tables.parse import name_of
from netequil.tables.spelling import listing

Rows = list[list[Any]]
_DEEPEST_HEADER = 3


def sheet_grid(book: Workbook, sheet: str, expected: Expected) -> Grid:
    rows, marks = book.read(sheet)
    header, first = _header(rows, marks, expected)
    merged_down = _fill_down(rows, marks, first)
    body = zip(header, zip(*rows[first:], strict=True), strict=False)
    grid = tidy(header, [_column(*own) for own in body], first + 1, book.label(sheet))
    notes = [*_merged_across(rows, marks, grid), *_hidden(header, marks, grid)]
    if sheet in book.hidden:
        notes.append(Note("the sheet is hidden, but is read; show it, or delete it", "hidden"))
    if marks.doubtful_zeros:
        cells = listing(address(*cell) for cell in marks.doubtful_zeros)
        words = f"the formulas in {cells} are stored as 0, and may never have been calculated"
        notes.append(Note(f"{words}; recalculate the workbook and save it", "error_value"))
    return replace(
        grid,
        subject=sheet if len(book.sheets) > 1 else book.path.name,
        notes=(*grid.notes, *notes),
        merged={name_of(header[column]) or "": cells for column, cells in merged_down.items()},
    )


def _header(rows: Rows, marks: Marks, expected: Expected) -> tuple[list[Any], int]:
    """The headers, and the first row under them. Merged cells may make them two rows deep."""
    top = [list(row) for row in rows[:TITLE_ROWS]]
    if not top:
        return [], 0
    tall = [(down, across[0]) for down, across in marks.merged if across[0] < len(top[0])]
    for down, column in tall:
        for row in range(down.start + 1, min(down.stop, len(top))):
            top[row][column] = top[down.start][column]
    at = find_header(top, expected)[0]
    header = top[at]
    ends = [down.stop for down, k in tall if at in down and name_of(header[k])]
    first = min(max(ends, default=at + 1), len(top))
    below = [name for cells in rows[at + 1 : first] for name in map(name_of, cells) if name]
    if first > at + _DEEPEST_HEADER or any(map(is_number, below)):  # a caption beside the data
        return header, at + 1
    for cells in rows[at + 1 : first]:  # what stands under a header, within its depth, is its unit
        for column, unit in enumerate(map(name_of, cells)):
            if unit and unit != name_of(header[column]):
                above = name_of(header[column])
                header[column] = f"{above} ({unit.strip('()[]')})" if above else unit
    return header, first


def _fill_down(rows: Rows, marks: Marks, first: int) -> dict[int, list[str]]:
    """A cell merged down a column holds for each of its rows. Returns the ranges, by column."""
    filled: dict[int, list[str]] = {}
    for down, across in marks.merged:
        column = across[0]
        if not (first <= down.start < len(rows) and column < len(rows[0])):
            continue
        value = rows[down.start][column]
        # A row with nothing of its own is only the lower half of a tall one.
        lower = [row for row in rows[down.start + 1 : down.stop] if any(map(name_of, row))]
        if name_of(value) and lower:
            for row in lower:
                row[column] = value
            filled.setdefault(column, []).append(_range_name(down, across))
    return filled


def _merged_across(rows: Rows, marks: Marks, grid: Grid) -> Iterator[Note]:
    for down, across in marks.merged:
        covered = [k for k, column in enumerate(grid.places) if column in across]
        if len(covered) > 1 and down.start + 1 in grid.rows and rows[down.start][across[0]] != "":
            own, *others = (grid.headers[k] for k in covered)
            words = f"{_range_name(down, across)} is merged across columns, and is read as blank"
            mend = "unmerge it and fill each cell"
            yield Note(f"{words} for {listing(others)}; {mend}", "merged_cells", down[0] + 1, own)


def _hidden(header: list[Any], marks: Marks, grid: Grid) -> Iterator[Note]:
    is_hidden = np.zeros(grid.rows.max(initial=0), dtype=bool)
    for rows in marks.hidden_rows:
        is_hidden[rows.start : rows.stop] = True
    if len(hidden := grid.rows[is_hidden[grid.rows - 1]]):
        words = f"rows that are hidden or filtered out are read like the rest: {listing(hidden)}"
        yield Note(f"{words}; delete them, or pick rows with the file option `where`", "hidden")
    columns = [k for k in grid.places if any(k in own for own in marks.hidden_columns)]
    if names := [name_of(header[k]) or column_letters(k) for k in columns]:
        words = f"hidden columns are read like the rest: {listing(names)}"
        yield Note(f"{words}; show them, or delete them", "hidden")


def _range_name(down: range, across: range) -> str:
    return f"{address(down[0], across[0])}:{address(down[-1], across[-1])}"


def _column(header: Any, cells: Sequence[Any]) -> pd.Series:
    """Text or numbers alone get their own type, which is much quicker to parse."""
    kinds = {type(cell) for cell in cells if cell != ""}
    # The values of a limit's `where` are kept as they are, so 2020 must not become 2020.0.
    is_selection = str(header).strip().lower().startswith("where")
    if kinds <= {str}:
        return pd.Series(cells, dtype=TEXT)
    if kinds == {float} and not is_selection:
        return pd.Series([np.nan if cell == "" else cell for cell in cells], dtype=float)
    return pd.Series([None if cell == "" else plain(cell) for cell in cells], dtype=object)
