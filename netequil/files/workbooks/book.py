"""A workbook of any format, and its sheets as rows of the values that a user sees."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any
from zipfile import ZipFile

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from netequil.errors import InputError
from netequil.files.archives import check_size
from netequil.files.error_values import UNCALCULATED
from netequil.files.paths import read_bytes, refusal
from netequil.files.workbooks import ods, xls, xlsb, xlsx
from netequil.files.workbooks.marks import PERCENT, Marks, Scans, address, column_letters
from netequil.tables.numbers import Percentage

# calamine makes room for every cell up to the last, and ends the process if there is none.
_FEW_CELLS, _MOST_CELLS = 3_000_000, 100_000_000
_LEAST_DENSITY = 0.05


class Workbook:
    def __init__(self, path: Path) -> None:
        self.path = path
        raw = read_bytes(path)
        with self._reading():
            scans, loads_whole = self._scans(raw)
            scans = [cache(scan) for scan in scans]
            for number, scan in enumerate(scans if loads_whole else (), 1):
                _check_extent(scan(), f"{path}, sheet number {number}")
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
            self._marks = dict(zip(self._book.sheet_names, scans, strict=True))
        sheets = [own for own in self._book.sheets_metadata if own.typ == SheetTypeEnum.WorkSheet]
        self.sheets = [own.name for own in sheets]
        self.hidden = [own.name for own in sheets if own.visible != SheetVisibleEnum.Visible]

    def label(self, sheet: str) -> str:
        return f"{self.path}, sheet {sheet}"

    def read(self, sheet: str) -> tuple[list[list[Any]], Marks]:
        """Rows of one length from cell A1 on, with "" for a blank."""
        with self._reading():
            marks = self._marks[sheet]()
            _check_extent(marks, self.label(sheet))
            rows = self._book.get_sheet_by_name(sheet).to_python(skip_empty_area=False)
        _restore(rows, marks)
        return rows, marks

    def _scans(self, raw: bytes) -> tuple[Scans, bool]:
        """By content, since names mislead. Also whether calamine loads all sheets on opening."""
        if raw.startswith(xls.SIGNATURE):
            return xls.scans(raw), True
        if not raw:
            raise refusal(self.path, "is empty; save or fetch it again")
        if not raw.startswith(b"PK"):
            raise ValueError("it may be text or a web page under a workbook's name")
        archive = ZipFile(io.BytesIO(raw))
        check_size(sum(part.file_size for part in archive.infolist()), self.path)
        if "content.xml" in archive.namelist():
            return ods.scans(archive), True
        return (xlsb if "xl/workbook.bin" in archive.namelist() else xlsx).scans(archive), False

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except (InputError, MemoryError, KeyboardInterrupt, SystemExit):
            raise
        except BaseException as error:  # a panic in calamine is no Exception
            mend = "open it in a spreadsheet and save it as .xlsx"
            raise refusal(self.path, f"is not a readable workbook ({error}); {mend}") from None


def _check_extent(marks: Marks, label: str) -> None:
    height, width = max(marks.rows, default=0) + 1, max(marks.columns, default=0) + 1
    cells = height * width
    is_stray = len(marks.rows) * len(marks.columns) < _LEAST_DENSITY * cells
    if cells > (_FEW_CELLS if is_stray else _MOST_CELLS):
        reach = f"has values as far as row {height} and column {column_letters(width - 1)}"
        mend = "clear the cells that lie outside the table" if is_stray else "save it as CSV"
        raise refusal(label, f"{reach}, which makes {cells:,} cells; {mend}")


def _restore(rows: list[list[Any]], marks: Marks) -> None:
    """calamine gives a blank for an error, and knows nothing of formats."""
    unusable = marks.errors | {own: f"{UNCALCULATED} {address(*own)}" for own in marks.uncalculated}
    if unusable:
        width = max(max(marks.columns) + 1, len(rows[0]) if rows else 0)
        rows.extend([] for _ in range(len(rows), max(marks.rows) + 1))
        for cells in rows:
            cells.extend([""] * (width - len(cells)))
    for (row, column), text in unusable.items():
        rows[row][column] = text
    for (row, column), shown_as in marks.formats.items():
        value = rows[row][column] if row < len(rows) and column < len(rows[row]) else None
        if value is None or type(value) not in (int, float):
            continue
        if shown_as == PERCENT:
            rows[row][column] = Percentage(value)
        elif value >= 0 and float(value).is_integer():  # a code such as 004
            rows[row][column] = str(int(value)).zfill(len(shown_as))


def plain(cell: Any) -> Any:
    """A workbook keeps 12 as 12.0."""
    return int(cell) if type(cell) is float and cell.is_integer() and abs(cell) < 2**53 else cell
