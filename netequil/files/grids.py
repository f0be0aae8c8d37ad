"""Delimited text and worksheets as a header and rows of cells, wherever the table starts."""

import csv
import io
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from itertools import islice, zip_longest
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv as arrow_csv

from netequil._quiet import quietly
from netequil.arrays import Ints, Mask
from netequil.errors import InputError
from netequil.files.encode import FORMULA
from netequil.files.paths import chosen_part, refusal
from netequil.tables.parse import name_of

# Says whether a cell is one of the headers that the caller expects.
Expected = Callable[[str], bool]
_DELIMITERS = (",", ";", "\t", "|")
_TITLE_ROWS = 50


@dataclass(frozen=True)
class Grid:
    label: str  # for messages
    headers: list[str]
    columns: list[pd.Series]
    rows: Ints  # as a spreadsheet would number them
    delimiter: str = ""


def delimited_grid(text: str, label: str, expected: Expected, delimiter: str | None) -> Grid:
    text = text.rstrip("\x1a")
    source = io.StringIO(text, newline="")
    try:
        marks = [delimiter] if delimiter else _DELIMITERS
        tops = {mark: _records(io.StringIO(text[:100_000], newline=""), mark) for mark in marks}
        found = {mark: _header([*islice(top, _TITLE_ROWS)], expected) for mark, top in tops.items()}
        delimiter = max(found, key=lambda mark: found[mark][1])
        at = found[delimiter][0]
        reader = _records(source, delimiter)
        header: list[str] = next(islice(reader, at, None), [])
        body = text[source.tell() :]
        columns = _even_columns(body, delimiter, len(header))
        if columns is None:
            rows = list(reader)
            _refuse_open_quote(rows, body, label, at + 2)
            columns = [pd.Series(cells, dtype=str) for cells in zip_longest(*rows, fillvalue="")]
    except csv.Error as error:
        problem = f"cannot be read as a table: {error}"
        raise refusal(label, f"{problem}; is a quotation mark left open?") from None
    header = _unescaped(pd.Series(header, dtype=str)).tolist()
    return replace(_tidy(header, [*map(_unescaped, columns)], at + 2, label), delimiter=delimiter)


def _records(source: io.StringIO, delimiter: str) -> Iterator[list[str]]:
    return csv.reader(source, delimiter=delimiter, skipinitialspace=delimiter != " ")


def _unescaped(cells: pd.Series) -> pd.Series:
    """Without the apostrophe that keeps a name such as =A1 from being a formula."""
    if not cells.str.startswith("'").any():
        return cells
    return cells.str.replace(f"^'({FORMULA[1:]})", r"\1", regex=True)


def _even_columns(body: str, delimiter: str, width: int) -> list[pd.Series] | None:
    """The quick way, for a file whose rows are all as long as its header."""
    if width < 2 or body.count('"') % 2 or f'{delimiter} "' in body:
        return None
    names = [str(number) for number in range(width)]
    layout = arrow_csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False)
    layout.newlines_in_values = '"' in body
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(body.encode()),
            arrow_csv.ReadOptions(column_names=names),
            layout,
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string())),
        )
    except (pa.ArrowInvalid, UnicodeError):
        return None
    return [pd.Series(column.combine_chunks(), dtype=str) for column in table.columns]


def _refuse_open_quote(rows: Sequence[Sequence[str]], body: str, label: str, first: int) -> None:
    """An open quotation mark swallows the rows after it into one cell."""
    if body.count('"') % 2:
        for number, row in enumerate(rows, first):
            if any("\n" in cell or "\r" in cell for cell in row):
                raise refusal(label, "a quotation mark is not closed; close it", row=number)


def sheet_names(path: Path) -> list[str]:
    with _workbook(path, values=True) as book:
        return list(book.sheetnames)


def sheet_rows(path: Path, sheet: str) -> list[list[Any]]:
    with _workbook(path, values=True) as book, _workbook(path, values=False) as formulas:
        chosen_part("sheet", book.sheetnames, sheet, sheet, path)
        try:
            for own in (book, formulas):
                own[sheet].reset_dimensions()  # some programs record them wrongly
            pairs = zip(book[sheet].iter_rows(), formulas[sheet].iter_rows(), strict=True)
            return [[_shown(*cells, path) for cells in zip(*pair, strict=True)] for pair in pairs]
        except InputError:
            raise
        except Exception as error:  # a damaged workbook fails in zipfile, in XML or in openpyxl
            raise refusal(path, f"the sheet {sheet!r} cannot be read ({error})") from None


def sheet_grid(path: Path, wanted: str | None, table: str, expected: Expected) -> Grid:
    sheet = wanted or chosen_part("sheet", sheet_names(path), None, table, path)
    rows = sheet_rows(path, sheet)
    at = _header(rows[:_TITLE_ROWS], expected)[0]
    columns = [pd.Series(cells, dtype=object) for cells in zip_longest(*rows[at + 1 :])]
    return _tidy(rows[at] if rows else [], columns, at + 2, f"{path}, sheet {sheet}")


@contextmanager
def _workbook(path: Path, values: bool) -> Iterator[Any]:
    from openpyxl import load_workbook

    with quietly():  # about styles and extensions that it skips
        try:
            book = load_workbook(io.BytesIO(path.read_bytes()), read_only=True, data_only=values)
        except Exception as error:
            raise refusal(path, f"is not a readable .xlsx workbook ({error})") from None
        with closing(book):
            yield book


def _shown(cell: Any, source: Any, path: Path) -> Any:
    value = cell.value
    if value is None and source.data_type == "f" and cell.data_type == "n":
        problem = f"cell {source.coordinate} is a formula with no stored value"
        raise refusal(path, f"{problem}; open the workbook and save it", row=source.row)
    # A code such as 004 is often the number 4 with a format that shows its zeros.
    if type(value) is int and value >= 0 and re.fullmatch("00+", cell.number_format or ""):
        return str(value).zfill(len(cell.number_format))
    return value


def _header(rows: Sequence[Sequence[Any]], expected: Expected) -> tuple[int, tuple[int, int]]:
    """The row with most expected headers or, failing any, the first of about full width."""
    names = [[name for cell in row if (name := name_of(cell))] for row in rows]
    known = [len({name for name in row if expected(name)}) for row in names]
    widths = [len(row) for row in names]
    if any(known):
        at = known.index(max(known))
        return at, (known[at], widths[at])
    widest = max(widths, default=0)
    for at, (row, width) in enumerate(zip(rows, widths, strict=True)):
        # A matrix's corner may be blank, which makes its header one cell narrower than its rows.
        is_wide = width >= max(widest - 1, 1) and len(row) >= widest
        if is_wide and (width > 1 or not name_of(row[0])):
            return at, (0, width)
    return 0, (0, widths[0] if widths else 0)


def _tidy(header: Sequence[Any], columns: list[pd.Series], first: int, label: str) -> Grid:
    """Without blank rows, and without columns that have neither a header nor a value."""
    count = len(columns[0]) if columns else 0
    columns = columns + [pd.Series([None] * count, dtype=object)] * (len(header) - len(columns))
    headers = [name_of(cell) or "" for cell in header] + [""] * (len(columns) - len(header))
    if not any(headers):
        raise refusal(label, "is empty; it needs a row of headers")
    filled = [_filled(cells) for cells in columns]
    used = np.logical_or.reduce(filled)
    keep = [k for k, name in enumerate(headers) if name or filled[k].any()]
    cells = [columns[k] if used.all() else columns[k][used].reset_index(drop=True) for k in keep]
    return Grid(label, [headers[k] for k in keep], cells, first + np.flatnonzero(used))


def _filled(cells: pd.Series) -> Mask:
    if cells.dtype == object:
        return np.array([name_of(cell) is not None for cell in cells.tolist()], dtype=bool)
    return (cells.str.strip().str.len() > 0).to_numpy()
