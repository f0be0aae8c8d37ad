"""A table as it was given, before its cells have types."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from netequil.arrays import Ints
from netequil.errors import Fault, InputError
from netequil.tables.schema import Schema
from netequil.tables.table import Origin

_MANY_COLUMNS = 64  # from which it pays to keep only the filled cells of those for each good


@dataclass(frozen=True)
class Source:
    frame: pd.DataFrame
    origin: Origin
    decimal: str | None = None
    point_in_doubt: bool = False  # files with semicolons often write a thousand as 1.000
    is_layer: bool = False  # its rows came with geometry
    converted: frozenset[str] = frozenset()  # the columns that the file option `scale` has changed

    def take(self, rows: Ints) -> "Source":
        frame = self.frame.iloc[rows].reset_index(drop=True)
        return replace(self, frame=frame, origin=self.origin.take(rows))


def as_source(given: Any, schema: Schema, label: str | None = None) -> Source:
    """Take a DataFrame, a mapping of columns, or rows as mappings. Rows count from 1."""
    if isinstance(given, Source):
        return given
    label = label or f"table {schema.name}"
    if isinstance(given, Mapping) and all(pd.api.types.is_list_like(v) for v in given.values()):
        try:
            given = pd.DataFrame(given)
        except ValueError:
            raise InputError(Fault("its columns must have the same length", label)) from None
    if isinstance(given, pd.DataFrame):
        # An index such as `node` is a column that the caller happened to set aside.
        named = [n for n in given.index.names if n and schema.column(schema.spelling(str(n)))]
        frame = given.reset_index([n for n in named if n not in given.columns])
    elif isinstance(given, list | tuple) and all(isinstance(row, Mapping) for row in given):
        frame = _rows_frame(given, schema)
    else:
        message = f"must be a DataFrame or a list of rows, not a {type(given).__name__}"
        raise InputError(Fault(message, label))
    return Source(frame, Origin(label, np.arange(1, len(frame) + 1)))


def flatten(row: Mapping[Any, Any], schema: Schema) -> dict[str, Any]:
    """Spell `price_slope = {wheat = 1}` as the column `price_slope.wheat`."""
    flat = {}
    for key, value in row.items():
        column = schema.column(schema.spelling(str(key)))
        if isinstance(value, Mapping) and column and column.by_good:
            flat.update({f"{key}.{good}": number for good, number in value.items()})
        else:
            flat[str(key)] = value
    return flat


def nan_as_text(value: Any) -> Any:
    """In a DataFrame NaN is a blank, but in a file it is a fault, which as text it remains."""
    if isinstance(value, Mapping):
        return {key: nan_as_text(inner) for key, inner in value.items()}
    if isinstance(value, list):
        return [nan_as_text(inner) for inner in value]
    return "nan" if isinstance(value, float) and math.isnan(value) else value


def _rows_frame(rows: Iterable[Mapping[Any, Any]], schema: Schema) -> pd.DataFrame:
    flat = [flatten(row, schema) for row in rows]
    filled: dict[str, dict[int, Any]] = {}
    for number, row in enumerate(flat):
        for name, cell in row.items():
            filled.setdefault(name, {})[number] = cell

    def column(name: str, cells: dict[int, Any]) -> Any:
        given = cells.values()
        exact = (isinstance(x, float) or (type(x) is int and abs(x) < 2**53) for x in given)
        if len(filled) < _MANY_COLUMNS or not ("." in name and schema.column(name) and all(exact)):
            return pd.Series([row.get(name) for row in flat], dtype=object)
        values = np.full(len(flat), np.nan)
        values[list(cells)] = list(given)
        return pd.arrays.SparseArray(values)

    columns = {name: column(name, cells) for name, cells in filled.items()}
    return pd.DataFrame(columns, index=pd.RangeIndex(len(flat)))
