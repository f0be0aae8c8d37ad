"""The marks of .xlsb sheets, from the records that [MS-XLSB] describes."""

from collections.abc import Iterator
from functools import partial
from struct import unpack_from
from zipfile import ZipFile

from netequil.files.workbooks.marks import ERROR_CODES, Marks, Scans, span, telling_styles
from netequil.files.workbooks.xlsx import related_parts

_ROW, _FORMAT, _STYLE, _COLUMNS, _SHEET, _MERGE, _CELL_STYLES = 0, 44, 47, 60, 156, 176, 617
_VALUES, _ERRORS = range(2, 12), (3, 11)


def scans(archive: ZipFile) -> Scans:
    parts = related_parts(archive, "xl/_rels/workbook.bin.rels")
    book = _records(archive.read("xl/workbook.bin"))
    keys = [_text(data, 8) for kind, data in book if kind == _SHEET]
    styles = _styles(archive)
    return [partial(_marks, archive, parts[key], styles) for key in keys]


def _styles(archive: ZipFile) -> dict[int, str]:
    if "xl/styles.bin" not in archive.namelist():
        return {}
    codes = {}
    numbers: list[int] = []
    for kind, data in _records(archive.read("xl/styles.bin")):
        if kind == _FORMAT:
            codes[unpack_from("<H", data)[0]] = _text(data, 2)
        elif kind == _CELL_STYLES:  # those before were named styles
            numbers = []
        elif kind == _STYLE:
            numbers.append(unpack_from("<H", data, 2)[0])
    return telling_styles(numbers, codes)


def _marks(archive: ZipFile, part: str, styles: dict[int, str]) -> Marks:
    marks = Marks()
    row = 0
    for kind, data in _records(archive.read(part)):
        if kind in _VALUES:
            column, style = unpack_from("<IH", data)
            marks.add_cell(row, column, styles.get(style))
            if kind in _ERRORS:
                marks.errors[row, column] = ERROR_CODES.get(data[8], "#N/A")
        elif kind == _ROW:
            (row,) = unpack_from("<I", data)
            if data[11] & 0x10:
                marks.hidden_rows.append(span(row, row))
        elif kind == _COLUMNS and data[16] & 1:
            marks.hidden_columns.append(span(*unpack_from("<II", data)))
        elif kind == _MERGE:
            top, bottom, left, right = unpack_from("<4I", data)
            marks.merged.append((span(top, bottom), span(left, right)))
    return marks


def _records(part: bytes) -> Iterator[tuple[int, bytes]]:
    at = 0
    while at < len(part):
        kind, at = _number(part, at)
        size, at = _number(part, at)
        yield kind, part[at : at + size]
        at += size


def _number(part: bytes, at: int) -> tuple[int, int]:
    """Seven bits to a byte, the lowest first. Returns the place after it too."""
    number = 0
    for shift in (0, 7, 14, 21):
        number |= (part[at] & 0x7F) << shift
        at += 1
        if part[at - 1] < 0x80:
            break
    return number, at


def _text(data: bytes, at: int) -> str:
    (length,) = unpack_from("<I", data, at)
    return data[at + 4 : at + 4 + 2 * length].decode("utf-16-le")
