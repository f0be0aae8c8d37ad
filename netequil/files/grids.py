"""A header and columns of cells, wherever in its file the table starts, and delimited text so."""

import csv
import io
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice, zip_longest
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv as arrow_csv

from netequil.arrays import Ints, Mask
from netequil.files.encode import FORMULA
from netequil.files.paths import refusal
from netequil.tables.numbers import is_number
from netequil.tables.parse import name_of

# Says whether a cell is one of the headers that the caller expects.
Expected = Callable[[str], bool]
DELIMITERS = (",", ";", "\t", "|")
TITLE_ROWS = 50
try:  # the `str` of pandas 3, which earlier versions would keep as slow Python objects
    TEXT = pd.StringDtype("pyarrow", na_value=np.nan)
except TypeError:
    TEXT = pd.StringDtype("pyarrow_numpy")


class Note(NamedTuple):
    """For the audit: a finding of this kind or, without one, a remark."""

    words: str
    kind: str = ""
    row: int | None = None
    column: str | None = None


@dataclass(frozen=True)
class Grid:
    label: str  # for messages
    headers: list[str]
    columns: list[pd.Series]
    rows: Ints  # as a spreadsheet would number them
    delimiter: str = ""
    places: Sequence[int] = ()  # of the columns in the file
    subject: str = ""  # what `accept` calls it, if not by its file's name
    notes: tuple[Note, ...] = ()
    merged: Mapping[str, list[str]] = field(default_factory=dict)  # ranges filled down, by header
    may_hold_errors: bool = True
    has_short_header: bool = False  # its line ends before those of the rows do

    def take(self, rows: Ints) -> "Grid":
        columns = [cells.iloc[rows].reset_index(drop=True) for cells in self.columns]
        return replace(self, columns=columns, rows=self.rows[rows])

    def noting(self, *notes: Note) -> "Grid":
        return replace(self, notes=self.notes + notes)


def delimited_grid(text: str, label: str, expected: Expected, delimiter: str | None) -> Grid:
    text = text.rstrip("\x1a")
    source = io.StringIO(text, newline="")
    try:
        marks = [delimiter] if delimiter else [*DELIMITERS]
        if not delimiter and re.match(r'"[^"\n]*"( "[^"\n]*")+\r?\n', text):  # as R writes them
            marks = [" "]
        tops = {mark: _records(io.StringIO(text[:100_000], newline=""), mark) for mark in marks}
        found = {
            mark: find_header([*islice(top, TITLE_ROWS)], expected) for mark, top in tops.items()
        }
        delimiter = max(found, key=lambda mark: found[mark][1])
        at = found[delimiter][0]
        reader = _records(source, delimiter)
        header: list[str] = next(islice(reader, at, None), [])
        body = text[source.tell() :]
        columns = _even_columns(body, delimiter, len(header))
        if columns is None:
            rows = list(reader)
            _refuse_open_quote(rows, body, label, at + 2)
            columns = [pd.Series(cells, dtype=TEXT) for cells in zip_longest(*rows, fillvalue="")]
    except csv.Error as error:
        problem = f"cannot be read as a table: {error}"
        raise refusal(label, f"{problem}; is a quotation mark left open?") from None
    header = _unescaped(pd.Series(header, dtype=TEXT)).tolist()
    grid = tidy(header, [*map(_unescaped, columns)] if "'" in body else columns, at + 2, label)
    grid = replace(grid, delimiter=delimiter, has_short_header=len(header) < len(columns))
    return replace(grid, may_hold_errors=_may_hold_errors(body))


def _may_hold_errors(body: str) -> bool:
    """A single character is found fastest, and most tables have neither."""
    return ("#" in body and bool(re.search(r"#[^\s\d]", body))) or (":" in body and "Err:" in body)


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
    return [pd.Series(column.combine_chunks(), dtype=TEXT) for column in table.columns]


def _refuse_open_quote(rows: Sequence[Sequence[str]], body: str, label: str, first: int) -> None:
    """An open quotation mark swallows the rows after it into one cell."""
    if body.count('"') % 2:
        for number, row in enumerate(rows, first):
            if any("\n" in cell or "\r" in cell for cell in row):
                raise refusal(label, "a quotation mark is not closed; close it", row=number)


def find_header(rows: Sequence[Sequence[Any]], expected: Expected) -> tuple[int, tuple[int, int]]:
    """The row with most expected headers or, failing any, the first of about full width."""
    names = [[name for cell in row if (name := name_of(cell))] for row in rows]
    known = [len({name for name in row if expected(name)}) for row in names]
    widths = [len(row) for row in names]
    if any(known):
        at = known.index(max(known))
        return at, (known[at], widths[at])
    widest = max(widths, default=0)
    for at, (row, width) in enumerate(zip(rows, widths, strict=True)):
        # A matrix's corner may be blank or absent, which makes its header one cell narrower.
        is_wide = width >= max(widest - 1, 1) and (len(row) >= widest or _tops_rows(names, at))
        if is_wide and (width > 1 or not name_of(row[0])):
            return at, (0, width)
    return 0, (0, widths[0] if widths else 0)


def _tops_rows(names: list[list[str]], at: int) -> bool:
    """Whether a row is a matrix's header without a corner, and not a title above the header."""
    below = [row for row in names[at + 1 :] if row]
    if not below:
        return False
    origins = {row[0] for row in below}
    if len(origins.intersection(names[at])) > 1:
        return True
    return any(map(is_number, below[0][1:])) and not any(map(is_number, names[at]))


def tidy(header: Sequence[Any], columns: list[pd.Series], first: int, label: str) -> Grid:
    """Without blank rows, and without columns that have neither a header nor a value."""
    count = len(columns[0]) if columns else 0
    if len(columns) < len(header):
        columns = columns + [pd.Series([None] * count, dtype=object)] * (len(header) - len(columns))
    headers = [name_of(cell) or "" for cell in header] + [""] * (len(columns) - len(header))
    if not any(headers):
        raise refusal(label, "is empty; it needs a row of headers")
    used = np.zeros(count, dtype=bool)
    for cells in columns:
        if not used.all():
            used |= _filled(cells)
    keep = [k for k, name in enumerate(headers) if name or _filled(columns[k]).any()]
    cells = [columns[k] if used.all() else columns[k][used].reset_index(drop=True) for k in keep]
    notes = (Note(f"the headers are in row {first - 1}"),) if first > 2 else ()
    rows = first + np.flatnonzero(used)
    return Grid(label, [headers[k] for k in keep], cells, rows, places=keep, notes=notes)


def _filled(cells: pd.Series) -> Mask:
    if cells.dtype == object:
        return np.array([name_of(cell) is not None for cell in cells.tolist()], dtype=bool)
    if cells.dtype == float:
        return cells.notna().to_numpy()
    return (cells.str.strip().str.len() > 0).to_numpy(dtype=bool)
