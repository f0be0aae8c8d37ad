"""The marks of .xlsx sheets. Patterns find them many times faster than an XML parser would."""

import posixpath
import re
from functools import partial
from xml.etree import ElementTree
from zipfile import ZipFile

from netequil.files.workbooks.marks import Cell, Marks, Scans, address, span, telling_styles

_CELL = rb'<c r="([A-Z]+\d+)"'
_FORMULA = re.compile(_CELL + rb"([^>]*)>\s*<f\b[^>]*(?:/>|>[^<]*</f>)\s*(?:<v\b[^>/]*>([^<]*))?")
_ERROR = re.compile(_CELL + rb'[^>]* t="e"[^>]*(?<!/)>(?:(?!</c>).)*?<v>([^<]+)', re.DOTALL)
_HIDDEN = rb'(?=[^>]* hidden="(?:1|true)")'
_YES = ("1", "true")


def scans(archive: ZipFile) -> Scans:
    book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    parts = related_parts(archive, "xl/_rels/workbook.xml.rels")
    sheets = book.iterfind("{*}sheets/{*}sheet")
    keys = [key for sheet in sheets for name, key in sheet.items() if name.endswith("}id")]
    # A program that cannot calculate asks the next one to do so. Excel leaves a chain when it has.
    asks = any(own.get("fullCalcOnLoad") in _YES for own in book.iterfind("{*}calcPr"))
    is_calculated = not asks or "xl/calcChain.xml" in archive.namelist()
    styles = _styles(archive)
    return [partial(_marks, archive, parts[key], styles, is_calculated) for key in keys]


def related_parts(archive: ZipFile, listed_in: str) -> dict[str, str]:
    spelling = {name.lower(): name for name in archive.namelist()}
    parts = {}
    for relation in ElementTree.fromstring(archive.read(listed_in)):
        name = posixpath.normpath(posixpath.join("/xl", relation.attrib["Target"])).lstrip("/")
        parts[relation.attrib["Id"]] = spelling.get(name.lower(), name)
    return parts


def _styles(archive: ZipFile) -> dict[int, str]:
    if "xl/styles.xml" not in archive.namelist():
        return {}
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    formats = styles.iterfind("{*}numFmts/{*}numFmt")
    codes = {int(own.attrib["numFmtId"]): own.get("formatCode", "") for own in formats}
    numbers = [int(own.get("numFmtId", 0)) for own in styles.iterfind("{*}cellXfs/{*}xf")]
    return telling_styles(numbers, codes)


def _marks(archive: ZipFile, part: str, styles: dict[int, str], is_calculated: bool) -> Marks:
    xml = _regular(archive.read(part))
    marks = Marks()
    filled = b" ".join(re.findall(_CELL + rb"[^>]*(?<!/)>(?!</c>)", xml))
    marks.rows = {int(row) - 1 for row in set(filled.translate(None, bytes(range(65, 91))).split())}
    marks.columns = set(map(_column, set(filled.translate(None, b"0123456789").split())))
    if styles:
        styled = _CELL + rb'[^>]* s="(%s)"[^>]*(?<!/)>' % "|".join(map(str, styles)).encode()
        marks.formats = {_cell(name): styles[int(style)] for name, style in re.findall(styled, xml)}
    if b't="e"' in xml:
        marks.errors = {_cell(name): text.decode() for name, text in _ERROR.findall(xml)}
    if b"<f>" in xml or b"<f " in xml:
        _mark_formulas(xml, marks, is_calculated)
    for first, last in re.findall(rb'<mergeCell [^>]*ref="(\w+):(\w+)"', xml):
        (top, left), (bottom, right) = _cell(first), _cell(last)
        marks.merged.append((span(top, bottom), span(left, right)))
    if b"hidden=" in xml:
        rows = re.findall(rb"<row" + _HIDDEN + rb'[^>]* r="(\d+)"', xml)
        marks.hidden_rows = [range(int(row) - 1, int(row)) for row in rows]
        ends = re.findall(rb"<col" + _HIDDEN + rb'(?=[^>]* min="(\d+)")[^>]* max="(\d+)"', xml)
        marks.hidden_columns = [range(int(first) - 1, int(last)) for first, last in ends]
    return marks


def _mark_formulas(xml: bytes, marks: Marks, is_calculated: bool) -> None:
    formulas = _FORMULA.findall(xml)
    for name, attributes, value in formulas:
        if not value and not re.search(rb't="(str|inlineStr)"', attributes):
            marks.uncalculated.append(_cell(name))
    if not is_calculated:
        zeros = [_cell(name) for name, _, value in formulas if value in (b"0", b"0.0")]
        marks.add_placeholders(zeros, sum(bool(value) for _, _, value in formulas))


def _regular(xml: bytes) -> bytes:
    """As Excel writes it: without prefixes, and with each cell's address first."""
    if b"<sheetData" in xml and b"<c>" not in xml and xml.count(b"<c ") == xml.count(b'<c r="'):
        return xml
    sheet = ElementTree.fromstring(xml)
    for element in sheet.iter():
        element.tag = element.tag.rpartition("}")[2]
    number = 0
    for row in sheet.iter("row"):
        number = int(row.get("r", number + 1))
        row.set("r", str(number))
        column = -1
        for cell in row.iter("c"):
            column = _cell(cell.attrib["r"].encode())[1] if "r" in cell.attrib else column + 1
            cell.attrib = {"r": address(number - 1, column), **cell.attrib}
    return ElementTree.tostring(sheet)


def _cell(name: bytes) -> Cell:
    letters = name.rstrip(b"0123456789")
    return int(name[len(letters) :]) - 1, _column(letters)


def _column(letters: bytes) -> int:
    number = 0
    for letter in letters:
        number = number * 26 + letter - ord("A") + 1
    return number - 1
