"""The marks of .xls sheets, from the records of [MS-XLS] in the container of [MS-CFB]."""

from collections.abc import Iterator
from functools import partial
from struct import iter_unpack, unpack_from

import numpy as np

from netequil.files.workbooks.marks import ERROR_CODES, Marks, Scans, span, telling_styles

SIGNATURE = b"\xd0\xcf\x11\xe0"
_FORMULA, _END, _PASSWORD, _COLUMNS, _SHEET, _NUMBERS = 0x06, 0x0A, 0x2F, 0x7D, 0x85, 0xBD
_STYLE, _MERGES, _ENGINE, _FLAG_OR_ERROR, _ROW, _FORMAT = 0xE0, 0xE5, 0x1C1, 0x205, 0x208, 0x41E
_VALUES = (_FORMULA, _FLAG_OR_ERROR, 0xFD, 0x203, 0x204, 0x27E)
# What programs that cannot calculate store for a formula: zero, or empty text.
_PLACEHOLDERS = (bytes(8), b"\x03\0\0\0\0\0\xff\xff")
_LOCKED = "it has a password"


def scans(raw: bytes) -> Scans:
    stream = _workbook_stream(raw)
    records = list(_records(stream, 0))
    kinds = {kind for kind, _ in records}
    if _PASSWORD in kinds:
        raise ValueError(_LOCKED)
    is_unicode = unpack_from("<H", stream, 4)[0] >= 0x600  # from Excel 97 on
    codes = dict(_format(data, is_unicode) for kind, data in records if kind == _FORMAT)
    numbers = [unpack_from("<H", data, 2)[0] for kind, data in records if kind == _STYLE]
    styles = telling_styles(numbers, codes)
    is_calculated = _ENGINE in kinds or not is_unicode
    starts = [unpack_from("<I", data)[0] for kind, data in records if kind == _SHEET]
    return [partial(_marks, stream, start, styles, is_calculated) for start in starts]


def _format(data: bytes, is_unicode: bool) -> tuple[int, str]:
    (number,) = unpack_from("<H", data)
    if not is_unicode:
        return number, data[3:].decode("latin-1")
    return number, data[5:].decode("utf-16-le" if data[4] & 1 else "latin-1", errors="replace")


def _marks(stream: bytes, start: int, styles: dict[int, str], is_calculated: bool) -> Marks:
    marks = Marks()
    results = {}
    for kind, data in _records(stream, start):
        if kind in _VALUES:
            row, column, style = unpack_from("<3H", data)
            marks.add_cell(row, column, styles.get(style))
            if (code := _error_code(kind, data)) is not None:
                marks.errors[row, column] = ERROR_CODES.get(code, "#N/A")
            if kind == _FORMULA:
                results[row, column] = data[6:14]
        elif kind == _NUMBERS:
            row, first = unpack_from("<HH", data)
            for column, (style, _) in enumerate(iter_unpack("<HI", data[4:-2]), first):
                marks.add_cell(row, column, styles.get(style))
        elif kind == _ROW and data[12] & 0x20:
            (row,) = unpack_from("<H", data)
            marks.hidden_rows.append(span(row, row))
        elif kind == _COLUMNS and data[8] & 1:
            marks.hidden_columns.append(span(*unpack_from("<HH", data)))
        elif kind == _MERGES:
            for top, bottom, left, right in iter_unpack("<4H", data[2:]):
                marks.merged.append((span(top, bottom), span(left, right)))
    if not is_calculated:
        empty = [cell for cell, result in results.items() if result in _PLACEHOLDERS]
        marks.add_placeholders(empty, len(results))
    return marks


def _error_code(kind: int, data: bytes) -> int | None:
    if kind == _FLAG_OR_ERROR and data[7]:
        return data[6]
    if kind == _FORMULA and data[6] == 2 and data[12:14] == b"\xff\xff":
        return data[8]
    return None


def _records(stream: bytes, at: int) -> Iterator[tuple[int, bytes]]:
    while at + 4 <= len(stream):
        kind, size = unpack_from("<HH", stream, at)
        if kind == _END:
            return
        yield kind, stream[at + 4 : at + 4 + size]
        at += 4 + size


def _workbook_stream(raw: bytes) -> bytes:
    """The container is a small file system, whose table gives the sector after each sector."""
    size = 1 << unpack_from("<H", raw, 30)[0]
    directory, _, least_size, small_table, _, more = unpack_from("<iiIiii", raw, 48)
    sectors = _cut(raw, size)[1:]
    table_sectors = _numbers(raw[76:512])
    while more >= 0 and len(table_sectors) < len(sectors):
        *listed, more = _numbers(sectors[more])
        table_sectors += listed
    table = _numbers(b"".join(sectors[k] for k in table_sectors if k >= 0))
    entries = _cut(_chain(sectors, table, directory), 128)
    names = [entry[:64].decode("utf-16-le", "replace").partition("\0")[0] for entry in entries]
    found = [entries[names.index(name)] for name in ("Workbook", "Book") if name in names]
    if not found:
        raise ValueError(_LOCKED if "EncryptedPackage" in names else "it holds no sheets")
    start, length = unpack_from("<iI", found[0], 116)
    if length < least_size:  # short streams share the root's, in sectors of their own
        root = _chain(sectors, table, unpack_from("<i", entries[0], 116)[0])
        table = _numbers(_chain(sectors, table, small_table))
        sectors = _cut(root, 64)
    return _chain(sectors, table, start)[:length]


def _chain(sectors: list[bytes], table: list[int], sector: int) -> bytes:
    parts: list[bytes] = []
    while sector >= 0 and len(parts) < len(sectors):
        parts.append(sectors[sector])
        sector = table[sector]
    return b"".join(parts)


def _cut(raw: bytes, size: int) -> list[bytes]:
    return [raw[at : at + size] for at in range(0, len(raw), size)]


def _numbers(raw: bytes) -> list[int]:
    return np.frombuffer(raw, "<i4").tolist()
