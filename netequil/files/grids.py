"""Delimited text and worksheets as a header and rows of cells, wherever the table starts."""

import csv
import io
import itertools
import re
import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv as arrow_csv

from netequil.arrays import Ints
from netequil.errors import Fault, InputError
from netequil.files.encode import FORMULA
from netequil.tables.parse import name_of
from netequil.tables.spelling import suggestion

# Says whether a cell is one of the headers that the caller expects.
Expected = Callable[[str], bool]
_DELIMITERS = (",", ";", "\t", "|")
_TITLE_ROWS = 50


@dataclass(frozen=True)
class Grid:
    headers: list[str]
    columns: list[pd.Series]
    rows: Ints  # as a spreadsheet would number them
    delimiter: str = ""


def delimited_grid(text: str, label: str, expected: Expected, delimiter: str | None) -> Grid:
    def records(mark: str, source: io.StringIO) -> Any:
        return csv.reader(source, delimiter=mark, skipinitialspace=mark != " ")

    text = text.rstrip("\x1a")
    try:
        tops = {
            mark: list(
                itertools.islice(
                    records(mark, io.StringIO(text[:100_000], newline="")), _TITLE_ROWS
                )
            )
            for mark in ([delimiter] if delimiter else _DELIMITERS)
        }
        delimiter = max(tops, key=lambda mark: _header(tops[mark], expected)[1])
        at, source = _header(tops[delimiter], expected)[0], io.StringIO(text, newline="")
        reader = records(delimiter, source)
        header: list[str] = next(itertools.islice(reader, at, None), [])
        body = text[source.tell() :]
        columns = _even_columns(body, delimiter, len(header))
        if columns is None:
            strict = csv.reader(
                io.StringIO(body, newline=""),
                delimiter=delimiter,
                skipinitialspace=delimiter != " ",
            )
            rows = list(strict)
            _refuse_open_quote(rows, body, label, at + 2)
            columns = [
                pd.Series(cells, dtype=str) for cells in itertools.zip_longest(*rows, fillvalue="")
            ]
    except csv.Error as error:
        raise InputError(
            Fault(f"cannot be read as a table: {error}; is a quotation mark left open?", label)
        ) from None
    header = _unescaped(pd.Series(header, dtype=str)).tolist()
    return _tidy(header, [_unescaped(cells) for cells in columns], at + 2, label, delimiter)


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
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(body.encode()),
            arrow_csv.ReadOptions(column_names=names),
            arrow_csv.ParseOptions(
                delimiter=delimiter, newlines_in_values='"' in body, ignore_empty_lines=False
            ),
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
                raise InputError(Fault("a quotation mark is not closed; close it", label, number))


def sheet_names(path: Path) -> list[str]:
    book = _workbook(path, values=True)
    book.close()
    return list(book.sheetnames)


def sheet_rows(path: Path, sheet: str) -> list[list[Any]]:
    book, formulas = _workbook(path, values=True), _workbook(path, values=False)
    try:
        if sheet not in book.sheetnames:
            raise InputError(
                Fault(f"has no sheet {sheet!r}; {suggestion(sheet, book.sheetnames)}", str(path))
            )
        for own in (book, formulas):
            own[sheet].reset_dimensions()  # some programs record them wrongly
        with warnings.catch_warnings(action="ignore"):
            pairs = zip(book[sheet].iter_rows(), formulas[sheet].iter_rows(), strict=True)
            return [[_shown(*cells, path) for cells in zip(*pair, strict=True)] for pair in pairs]
    except InputError:
        raise
    except Exception as error:  # a damaged workbook fails in zipfile, in XML or in openpyxl
        raise InputError(
            Fault(f"the sheet {sheet!r} cannot be read ({error})", str(path))
        ) from None
    finally:
        book.close()
        formulas.close()


def sheet_grid(path: Path, sheet: str, label: str, expected: Expected) -> Grid:
    rows = sheet_rows(path, sheet)
    at = _header(rows[:_TITLE_ROWS], expected)[0]
    columns = [pd.Series(cells, dtype=object) for cells in itertools.zip_longest(*rows[at + 1 :])]
    return _tidy(rows[at] if rows else [], columns, at + 2, label)


def _workbook(path: Path, values: bool) -> Any:
    import openpyxl

    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions that it skips
            return openpyxl.load_workbook(
                io.BytesIO(path.read_bytes()), read_only=True, data_only=values
            )
    except Exception as error:
        raise InputError(Fault(f"is not a readable .xlsx workbook ({error})", str(path))) from None


def _shown(cell: Any, source: Any, path: Path) -> Any:
    if cell.value is None and source.data_type == "f" and cell.data_type == "n":
        message = (
            f"cell {source.coordinate} is a formula with no stored value; open the workbook and "
            "save it"
        )
        raise InputError(Fault(message, str(path), source.row))
    # A code such as 004 is often the number 4 with a format that shows its zeros.
    if (
        type(cell.value) is int
        and cell.value >= 0
        and re.fullmatch("00+", cell.number_format or "")
    ):
        return str(cell.value).zfill(len(cell.number_format))
    return cell.value


def _header(rows: Iterable[Sequence[Any]], expected: Expected) -> tuple[int, tuple[int, int]]:
    """The row with most expected headers or, failing any, the first of about full width."""
    names = [[name for cell in row if (name := name_of(cell))] for row in rows]
    known = [len({name for name in row if expected(name)}) for row in names]
    widths = [len(row) for row in names]
    if any(known):
        at = known.index(max(known))
        return at, (known[at], widths[at])
    widest = max(widths, default=0)
    # A matrix's corner may be blank, which makes its header one cell narrower than its rows.
    wide = (
        at
        for at, row in enumerate(rows)
        if widths[at] >= max(widest - 1, 1)
        and len(row) >= widest
        and (widths[at] > 1 or not name_of(row[0]))
    )
    at = next(wide, 0)
    return at, (0, widths[at] if widths else 0)


def _tidy(
    header: Sequence[Any], columns: list[pd.Series], first: int, label: str, delimiter: str = ""
) -> Grid:
    """Without blank rows, and without columns that have neither a header nor a value."""
    count = len(columns[0]) if columns else 0
    columns = columns + [pd.Series([None] * count, dtype=object)] * (len(header) - len(columns))
    headers = [name_of(cell) or "" for cell in header] + [""] * (len(columns) - len(header))
    if not any(headers):
        raise InputError(Fault("is empty; it needs a row of headers", label))
    filled = [_filled(cells) for cells in columns]
    used = np.logical_or.reduce(filled)
    keep = [k for k, name in enumerate(headers) if name or filled[k].any()]
    cells = [columns[k] if used.all() else columns[k][used].reset_index(drop=True) for k in keep]
    return Grid([headers[k] for k in keep], cells, first + np.flatnonzero(used), delimiter)


def _filled(cells: pd.Series) -> Any:
    if cells.dtype == object:
        return np.array([name_of(cell) is not None for cell in cells.tolist()], dtype=bool)
    return (cells.str.strip().str.len() > 0).to_numpy()
