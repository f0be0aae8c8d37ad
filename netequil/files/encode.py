"""Tables and documents as the bytes of a file, at full precision."""

import csv
import io
import json
from collections.abc import Mapping
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as arrow_csv
import tomli_w

from netequil.errors import InputError

FORMULA = r"^'*[=+\-@]"


def csv_bytes(frame: pd.DataFrame) -> bytes:
    """UTF-8 with commas. Each number has the fewest digits that read back as the same float."""
    header = io.StringIO()
    headers = _as_text(pa.array([str(name) for name in frame.columns], pa.string())).to_pylist()
    csv.writer(header, lineterminator="\n").writerow(headers)
    columns = [_as_text(pa.array(cells, from_pandas=True)) for _, cells in frame.items()]
    table = pa.table(columns, names=headers)
    try:
        return header.getvalue().encode() + _rows(table, "none")
    except pa.ArrowInvalid:  # some name holds a comma, a quotation mark or a line end
        return header.getvalue().encode() + _rows(table, "needed")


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


def workbook_bytes(sheets: Mapping[str, pd.DataFrame]) -> bytes:
    import openpyxl
    from openpyxl.cell import WriteOnlyCell

    book = openpyxl.Workbook(write_only=True)
    for name, frame in sheets.items():
        sheet = book.create_sheet(name[:31])
        sheet.freeze_panes = "A2"

        def cell(value: object, sheet: object = sheet) -> object:
            if value is None or value != value:
                return None
            # openpyxl would round a float to 16 digits, and take text after `=` for a formula.
            made = WriteOnlyCell(sheet, repr(value) if isinstance(value, float) else value)
            if isinstance(value, str | float):
                made.data_type = "s" if isinstance(value, str) else "n"
            return made

        for row in (frame.columns, *frame.astype(object).to_numpy()):
            sheet.append([cell(value) for value in row])
    sink = io.BytesIO()
    book.save(sink)
    return sink.getvalue()


def json_bytes(summary: Mapping[str, Any]) -> bytes:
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
