"""The options that say how a table's file is to be read."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from netequil.errors import Fault, InputError
from netequil.tables.spelling import suggestion

_TABLES = ("columns", "where", "defaults", "scale")
_LISTS = {"missing": (str, int, float), "sum": (str,)}  # with the types of their members


@dataclass(frozen=True)
class FileOptions:
    file: str
    sheet: str | None = None
    layer: str | None = None
    member: str | None = None
    crs: str | None = None
    number_rows: str | None = None
    scale: Mapping[str, Any] = field(default_factory=dict)
    columns: Mapping[str, Any] = field(default_factory=dict)
    where: Mapping[str, Any] = field(default_factory=dict)
    defaults: Mapping[str, Any] = field(default_factory=dict)
    missing: tuple[str | float, ...] = ()
    sum: tuple[str, ...] = ()
    matrix: str | None = None
    decimal: str | None = None
    delimiter: str | None = None
    encoding: str | None = None

    @classmethod
    def of(cls, given: Mapping[str, Any], place: str) -> "FileOptions":
        if faults := [Fault(problem, place) for problem in _problems(given)]:
            raise InputError(faults)
        lists: dict[str, Any] = {key: _listed(given[key]) for key in _LISTS if key in given}
        return cls(**{**given, **lists})


def _problems(options: Mapping[str, Any]) -> Iterator[str]:
    known = [option.name for option in fields(FileOptions)]
    for key, value in options.items():
        wanted = Mapping if key in _TABLES else str
        if key not in known:
            yield f"{key!r} is not a file option; {suggestion(key, known)}"
        elif key in _LISTS:
            if not all(type(own) in _LISTS[key] for own in _listed(value)):
                what = "a column's name" if key == "sum" else "text or a number"
                yield f"{key} must be {what}, or a list of them"
        elif not isinstance(value, wanted):
            yield f"{key} must be {'text' if wanted is str else 'a table, in braces'}"
    if "file" not in options:
        yield 'must be a file name, {file = "...", ...}, or a list of rows in square brackets'
    if options.get("decimal", ".") not in (".", ","):
        yield 'decimal must be "." or ","'
    mark = options.get("delimiter", ",")
    if isinstance(mark, str) and (len(mark) != 1 or mark in '"\r\n' or not mark.isascii()):
        yield "delimiter must be one plain character"


def _listed(value: Any) -> tuple[Any, ...]:
    return tuple(value) if isinstance(value, list) else (value,)
