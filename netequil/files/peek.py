"""The first rows of files that the model does not read, at little cost and without complaint."""

import csv
import json
import re
import sqlite3
from contextlib import closing
from pathlib import Path

import pandas as pd
from pyarrow.parquet import read_schema

from netequil._quiet import quietly
from netequil.files import archives
from netequil.files.formats import TEXT_SUFFIXES, WORKBOOK_SUFFIXES
from netequil.files.grids import DELIMITERS
from netequil.files.workbooks.book import Workbook
from netequil.tables.parse import name_of

Top = list[list[str]]  # the filled cells of the first rows; none if they cannot be had
_BYTES, _ROWS, _COLUMNS = 16_384, 15, 60
_SMALL_FILE = 300_000  # a sheet or a Stata file can only be read whole


def tops(path: Path) -> dict[str, Top]:
    """By sheet or layer, or under "" for a file without parts."""
    try:
        with quietly():
            return _tops(path) if path.is_file() else {"": []}
    except Exception:  # nothing that is wrong with such a file may stop the model
        return {"": []}


def sheet_top(book: Workbook, sheet: str) -> Top:
    try:
        rows = book.read(sheet)[0] if book.path.stat().st_size < _SMALL_FILE else []
    except Exception:
        return []
    return [[name for cell in row[:_COLUMNS] if (name := name_of(cell))] for row in rows[:_ROWS]]


def _tops(path: Path) -> dict[str, Top]:
    suffix = path.suffix.lower()
    is_small = path.stat().st_size < _SMALL_FILE
    if suffix in WORKBOOK_SUFFIXES and (is_small or suffix not in (".xls", ".ods")):
        book = Workbook(path)
        return {sheet: sheet_top(book, sheet) for sheet in book.sheets}
    if suffix == ".gpkg":
        return _layer_tops(path)
    if suffix == ".zip":
        return {n: _text_top(archives.unpacked(path, n, _BYTES)) for n in _few_members(path)}
    if suffix == ".gz":
        return {"": _text_top(archives.unpacked(path, None, _BYTES))}
    if suffix in (".parquet", ".geoparquet"):
        return {"": [read_schema(path).names]}
    if suffix == ".dta" and is_small:
        with pd.read_stata(path, iterator=True) as reader:
            return {"": [list(reader.variable_labels())]}
    with path.open("rb") as stream:
        if suffix in (".geojson", ".json"):
            return {"": _properties(stream.read(_BYTES).decode(errors="replace"))}
        return {"": _text_top(stream.read(_BYTES)) if suffix in TEXT_SUFFIXES else []}


def _few_members(path: Path) -> list[str]:
    return archives.text_members(path)[:_ROWS]


def _text_top(raw: bytes) -> Top:
    is_wide = raw.startswith((b"\xff\xfe", b"\xfe\xff"))
    lines = raw.decode("utf-16" if is_wide else "utf-8-sig", errors="replace").splitlines()[:_ROWS]
    delimiter = max(DELIMITERS, key=lambda mark: sum(line.count(mark) for line in lines))
    rows = csv.reader(lines, delimiter=delimiter)
    return [[name for cell in row[:_COLUMNS] if (name := name_of(cell))] for row in rows]


def _properties(text: str) -> Top:
    """Those of the first feature."""
    found = re.search(r'"Feature".*?"properties"\s*:\s*', text, re.DOTALL)
    return [list(json.JSONDecoder().raw_decode(text, found.end())[0])] if found else []


def _layer_tops(path: Path) -> dict[str, Top]:
    # As immutable, SQLite takes no lock and leaves no file behind.
    address = f"{path.resolve().as_uri()}?immutable=1"
    with closing(sqlite3.connect(address, uri=True)) as base:
        layers = [name for (name,) in base.execute("SELECT table_name FROM gpkg_contents")]
        query = "SELECT name FROM pragma_table_info(?)"
        found = {layer: [[name for (name,) in base.execute(query, [layer])]] for layer in layers}
    return {layer: top for layer, top in found.items() if layer != "layer_styles"}
