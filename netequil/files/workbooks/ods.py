"""The marks of OpenDocument sheets."""

from collections.abc import Iterator
from functools import partial
from itertools import product
from xml.etree.ElementTree import Element, fromstring
from zipfile import ZipFile

from netequil.files.workbooks.marks import PERCENT, Marks, Scans

_OFFICE, _TABLE, _STYLE, _NUMBER = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}"
    for name in ("office", "table", "style", "datastyle")
)
_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"
_MOST_REPEATS = 20_000_000


def scans(archive: ZipFile) -> Scans:
    content = fromstring(archive.read("content.xml"))
    shared = [fromstring(archive.read(name)) for name in archive.namelist() if name == "styles.xml"]
    styles = _padding_styles([*shared, content])
    sheets = content.iterfind(f"{_OFFICE}body/{_OFFICE}spreadsheet/{_TABLE}table")
    return [partial(_marks, sheet, styles) for sheet in sheets]


def _padding_styles(documents: list[Element]) -> dict[str | None, str]:
    """The styles of cells that show a number with leading zeros."""
    formats = {}
    styles = {}
    for document in documents:
        for own in document.iter(f"{_NUMBER}number-style"):
            digits = int(own[0].get(f"{_NUMBER}min-integer-digits", 1)) if len(own) == 1 else 1
            if 1 < digits < 100 and own[0].get(f"{_NUMBER}decimal-places", "0") == "0":
                formats[own.get(f"{_STYLE}name")] = "0" * digits
        for own in document.iter(f"{_STYLE}style"):
            zeros = formats.get(own.get(f"{_STYLE}data-style-name", ""))
            if zeros:
                styles[own.get(f"{_STYLE}name")] = zeros
    return styles


def _marks(sheet: Element, styles: dict[str | None, str]) -> Marks:
    marks = Marks()
    column_styles = []
    for columns, column in _repeated(sheet.iter(f"{_TABLE}table-column"), "columns"):
        column_styles.append((columns, column.get(f"{_TABLE}default-cell-style-name")))
        if _is_hidden(column):
            marks.hidden_columns.append(columns)
    for rows, row in _repeated(sheet.iter(f"{_TABLE}table-row"), "rows"):
        if _is_hidden(row):
            marks.hidden_rows.append(rows)
        for columns, cell in _repeated(iter(row), "columns"):
            if len(cell) or cell.get(f"{_OFFICE}value-type") or cell.get(f"{_TABLE}formula"):
                inherited = (name for own, name in column_styles if columns[0] in own)
                style = cell.get(f"{_TABLE}style-name") or next(inherited, None)
                _mark_cell(cell, rows, columns, styles.get(style), marks)
    return marks


def _mark_cell(cell: Element, rows: range, columns: range, zeros: str | None, marks: Marks) -> None:
    if len(rows) * len(columns) > _MOST_REPEATS:
        raise ValueError(f"one value is repeated in {len(rows) * len(columns):,} cells")
    kind = cell.get(f"{_OFFICE}value-type")
    for place in product(rows, columns):
        marks.add_cell(*place, PERCENT if kind == "percentage" else zeros)
        if cell.get(f"{_CALC}value-type") == "error":
            marks.errors[place] = "".join(cell.itertext()).strip()
        elif kind is None and not len(cell):
            marks.uncalculated.append(place)
    height = int(cell.get(f"{_TABLE}number-rows-spanned", 1))
    width = int(cell.get(f"{_TABLE}number-columns-spanned", 1))
    if height * width > 1:
        for top, left in product(rows, columns):
            marks.merged.append((range(top, top + height), range(left, left + width)))


def _repeated(elements: Iterator[Element], what: str) -> Iterator[tuple[range, Element]]:
    """One element stands for a run of like rows, columns or cells."""
    start = 0
    key = f"{_TABLE}number-{what}-repeated"
    for element in elements:
        stop = start + int(element.get(key, 1))
        yield range(start, stop), element
        start = stop


def _is_hidden(element: Element) -> bool:
    return element.get(f"{_TABLE}visibility", "visible") != "visible"
