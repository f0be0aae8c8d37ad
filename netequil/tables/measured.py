"""Number columns whose header or cells state a unit."""

import re

import numpy as np
import pandas as pd

from netequil.arrays import Floats, Mask
from netequil.tables.faults import Faults
from netequil.tables.headers import Measured, is_wanted, with_unit
from netequil.tables.numbers import is_percentage
from netequil.tables.schema import Column, Schema
from netequil.tables.source import Source
from netequil.tables.table import Table
from netequil.tables.text_search import run_together
from netequil.tables.units import Unit, parse_unit


def measured_headers(
    headers: list[str], schema: Schema, source: Source, faults: Faults
) -> dict[str, Measured]:
    """Those of the headers that are read as a column with a unit."""
    names = {header: schema.spelling(header) for header in headers}
    plain = {name for name in names.values() if schema.column(name)}
    options = {h: own for h in headers if names[h] not in plain and (own := with_unit(h, schema))}
    measured = {own.name for own in options.values()}
    found: dict[str, Measured] = {}
    first: dict[str, str] = {}
    for header, own in options.items():
        if not is_wanted(own.name, plain, measured, source.is_layer):
            continue
        mend = f'say which with the file option columns = {{{own.name} = "..."}}'
        if first.setdefault(own.name, header) != header:
            message = f"and {first[own.name]!r} could both be {own.name}; {mend}"
            faults.add(message, source.origin.label, column=header)
        else:
            found[header] = own
            column = schema.by_name[own.name]
            if own.unit.time and (column.is_money or column.is_rate):
                message = f"is read as for each period; if that is no {own.unit.time}, convert it"
                faults.notice("unit", header, message, source.origin.label, column=header)
    return found


def in_our_units(
    given: Table, column: Column, cells: pd.Series, values: Floats, own: Measured, faults: Faults
) -> Floats:
    if not own.unit.is_percent:
        return values * own.factor
    bare = ~_percentages(cells)
    if 0 < (largest := np.nan_to_num(np.abs(values[bare])).max(initial=0.0)) < 1:
        header = given.origin.headers[column.name]
        message = (
            f"its highest value could be {largest:g}% or {100 * largest:g}%; write % in each cell, "
            f"or call the column {column.name} and give fractions"
        )
        faults.add(message, given.origin.label, column=header)
    return np.where(bare, values / 100, values)


def percent_faults(
    schema: Schema, column: Column, cells: pd.Series, values: Floats
) -> dict[int, str]:
    """By row: percentages in a column of money."""
    if not column.is_money:
        return {}
    message = f"is a percentage, but {_money_advice(column.name, schema)}"
    return dict.fromkeys(np.flatnonzero(_percentages(cells) & (values != 0)).tolist(), message)


def _money_advice(name: str, schema: Schema) -> str:
    has_twin = f"{name}_rate" in schema.by_name
    mend = f"for a share of the value use {name}_rate" if has_twin else "write that"
    return f"{name} is money for each unit; {mend}"


def renamed_unit(given: Table, column: Column, cells: pd.Series, faults: Faults) -> Unit | None:
    """That of a header which the file option `columns` has renamed, and nothing has converted."""
    header = given.origin.headers.get(column.name, column.name)
    message = None
    if "%" in header and column.is_money:
        message = f"says %, but {_money_advice(column.name, given.schema)}"
    elif "%" in header and column.is_rate and not _percentages(cells).any():
        mend = f"if they are percent, add the file option scale = {{{column.name} = 0.01}}"
        message = f"says %, but its numbers are read as fractions; {mend}"
    if message:
        faults.notice("unit", header, message, given.origin.label, column=header)
    bracket = re.search(r"[(\[](.+)[)\]]$", header)
    return parse_unit(bracket[1]) if bracket else None


def _percentages(cells: pd.Series) -> Mask:
    is_text = isinstance(cells.dtype, pd.StringDtype)
    if cells.dtype == object or (is_text and _may_have_percent_sign(cells)):
        return np.array([is_percentage(cell) for cell in cells.tolist()], dtype=bool)
    return np.zeros(len(cells), dtype=bool)


def _may_have_percent_sign(text: pd.Series) -> bool:
    content = run_together(text)
    return b"%" in content or not content.isascii()
