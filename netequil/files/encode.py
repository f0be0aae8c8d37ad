"""Tables and documents as the bytes of a file, at full precision."""

import codecs
import csv
import io
import json
import math
import tempfile
from collections.abc import Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as arrow_csv
import tomli_w

from netequil.errors import InputError
from netequil.files import excel_limits
from netequil.files.failures import saving

FORMULA = r"^'*[=+\-@]"


def csv_bytes(frame: pd.DataFrame) -> bytes:
    """UTF-8 with commas. Each number has the fewest digits that read back as the same float."""
    header = io.StringIO()
    headers = _as_text(pa.array([str(name) for name in frame.columns], pa.string())).to_pylist()
    csv.writer(header).writerow(headers)  # with its own line end, it quotes both \r and \n
    columns = [_as_text(pa.array(cells, from_pandas=True)) for _, cells in frame.items()]
    table = pa.table(columns, names=headers)
    try:
        rows = _rows(table, "none")
    except pa.ArrowInvalid:  # some name holds a comma, a quotation mark or a line end
        rows = _rows(table, "needed")
    content = header.getvalue().removesuffix("\r\n").encode() + b"\n" + rows
    # Without the mark Excel garbles accents. Some readers trip on it, so plain files have none.
    return content if content.isascii() else codecs.BOM_UTF8 + content


def csv_files(tables: Mapping[str, pd.DataFrame], prefix: str = "") -> dict[str, bytes]:
    return {f"{prefix}{name}.csv": csv_bytes(table) for name, table in tables.items()}


def _as_text(cells: Any) -> Any:
    """A spreadsheet would run a name such as =A1 as a formula, but not after an apostrophe.

    The reader takes that apostrophe off again, so a name that has its own gets one more.
    """
    if not (pa.types.is_string(cells.type) or pa.types.is_large_string(cells.type)):
        return cells
    if not pc.any(pc.match_substring_regex(pc.unique(cells), FORMULA)).as_py():
        return cells
    return pc.replace_substring_regex(cells, f"({FORMULA})", r"'\1", max_replacements=1)


def _rows(table: pa.Table, quoting: str) -> bytes:
    # Arrow writes out stale memory for a chunk without rows.
    if not table.num_rows:
        return b""
    sink = pa.BufferOutputStream()
    options = arrow_csv.WriteOptions(include_header=False, batch_size=16384, quoting_style=quoting)
    arrow_csv.write_csv(table.combine_chunks(), sink, options)
    return sink.getvalue().to_pybytes()


def workbook_bytes(sheets: Mapping[str, pd.DataFrame], beside_csv: bool = False) -> bytes:
    """Text too long for a cell is cut short if the table is also in a CSV file, or else refused."""
    import openpyxl

    fitted = [_fitted(name, frame, beside_csv) for name, frame in sheets.items()]
    book = openpyxl.Workbook(write_only=True)
    sink = io.BytesIO()
    # openpyxl gathers each sheet in a temporary file.
    with saving(Path(tempfile.gettempdir(), "results.xlsx" if beside_csv else "model.xlsx")):
        for title, rows in zip(excel_limits.sheet_titles(sheets), fitted, strict=True):
            _fill(book.create_sheet(title), rows)
        book.save(sink)
    return sink.getvalue()


def _fill(sheet: Any, rows: Any) -> None:
    sheet.freeze_panes = "A2"
    # Left open after an error, it would print tracebacks of its own later.
    with closing(sheet):
        for row in rows:
            sheet.append([_cell(sheet, value) for value in row])


def _fitted(name: str, frame: pd.DataFrame, beside_csv: bool) -> Any:
    """The header and the rows, as an array in which a blank is None."""
    mend = "leave out the workbook" if beside_csv else "write to a folder instead"
    if len(frame) > excel_limits.MOST_ROWS or frame.shape[1] > excel_limits.MOST_COLUMNS:
        raise InputError(f"{name} has too many rows or columns for a worksheet; {mend}")
    cells = np.vstack([frame.columns.to_numpy(object), frame.astype(object).to_numpy()])
    cells[pd.isna(cells)] = None
    for (row, column), value in np.ndenumerate(cells):
        if not (isinstance(value, str) and excel_limits.is_too_long(value)):
            continue
        if not beside_csv:
            place = f"{name}, row {row + 1}, column {frame.columns[column]:.40}"
            raise InputError(f"{place}: the text is too long for a worksheet's cell; {mend}")
        cells[row, column] = excel_limits.cut_short(value, f"{name}.csv")
    return cells


def _cell(sheet: Any, value: object) -> object:
    """openpyxl would round a float to 16 digits, and take text after `=` for a formula."""
    from openpyxl.cell import WriteOnlyCell

    if isinstance(value, float):
        cell = WriteOnlyCell(sheet, repr(float(value)))
        cell.data_type = "n" if math.isfinite(value) else "s"  # Excel has no infinite number
    elif isinstance(value, str):
        cell = WriteOnlyCell(sheet, excel_limits.escaped(value))
        cell.data_type = "s"
    else:
        return value
    return cell


def json_bytes(summary: Mapping[str, Any]) -> bytes:
    """In ASCII, with escapes, so that it reads and prints alike in every locale."""
    return (json.dumps(summary, indent=2, allow_nan=False) + "\n").encode()


def toml_bytes(document: Mapping[str, Any]) -> bytes:
    try:
        return tomli_w.dumps(_for_toml(document)).encode()
    except TypeError as error:
        raise InputError(f"cannot be written as TOML: {error}") from None


def _for_toml(value: Any) -> Any:
    if isinstance(value, pd.DataFrame):
        value = [{k: v for k, v in row.items() if v == v} for row in value.to_dict("records")]
    if isinstance(value, Mapping):
        return {str(key): _for_toml(inner) for key, inner in value.items()}
    if pd.api.types.is_list_like(value):
        return [_for_toml(inner) for inner in value]
    return "" if value is None else value.item() if hasattr(value, "item") else value


def inline_toml(value: Any) -> str:
    """TOML on one line, for a cell."""
    if isinstance(value, Mapping):
        pairs = (f"{inline_toml(key)} = {inline_toml(inner)}" for key, inner in value.items())
        return "{" + ", ".join(pairs) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(inline_toml, value)) + "]"
    return tomli_w.dumps({"v": _for_toml(value)}).removeprefix("v = ").strip()
