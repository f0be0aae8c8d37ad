"""A workbook's sheet of settings."""

import re
import tomllib
from typing import Any

from netequil._version import FORMAT
from netequil.files.error_values import is_error, problem_of
from netequil.files.paths import refusal
from netequil.files.text import check_format
from netequil.files.workbooks.book import Workbook, plain
from netequil.tables.audit import KINDS
from netequil.tables.numbers import Percentage
from netequil.tables.parse import name_of
from netequil.tables.schema import fold

# A subject may have commas of its own, so only one before a kind starts a new entry.
_BEFORE_KIND = re.compile(rf"\s*[,;\n]\s*(?=(?:{'|'.join(KINDS)})\b)")


def read_settings(book: Workbook, sheet: str) -> dict[str, Any]:
    """Rows of a name and a value. Lists and tables are written as in TOML."""
    settings: dict[str, Any] = {}
    header: list[str] | None = None
    for number, row in enumerate(book.read(sheet)[0], 1):
        key, value, *_ = [*(cell for cell in row if name_of(cell) is not None), None, None]
        if value is None:
            continue
        if header is None and "value" in (cells := [fold(str(key)), fold(str(value))]):
            header = cells
            continue
        if header and header[0] == "value":
            key, value = value, key
        if is_error(value):
            raise refusal(book.label(sheet), problem_of(str(value)), row=number)
        key = fold(str(key))
        value = plain(float(value) if isinstance(value, Percentage) else value)
        if isinstance(value, str) and key != "name":
            value = _as_toml(value)
        settings[key] = settings.get(key, []) + _entries(value) if key == "accept" else value
    check_format(settings.pop("format", FORMAT), book.path)
    return settings


def _entries(value: Any) -> list[Any]:
    """`accept` may have several rows, and several entries in a cell."""
    return value if isinstance(value, list) else _BEFORE_KIND.split(str(value))


def _as_toml(cell: str) -> Any:
    word = cell.strip().lower()
    if word in ("yes", "true", "no", "false"):
        return word in ("yes", "true")
    try:
        return tomllib.loads(f"value = {cell}")["value"]
    except (ValueError, RecursionError):
        return cell.strip()
