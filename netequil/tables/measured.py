"""Number columns whose header or cells state a unit."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import pyarrow as pa

from netequil.arrays import Floats, Mask
from netequil.tables.audit import ColumnReading
from netequil.tables.faults import Faults
from netequil.tables.headers import Measured, is_wanted, with_unit
from netequil.tables.numbers import is_percentage
from netequil.tables.schema import Column, Schema
from netequil.tables.source import Source
from netequil.tables.table import Table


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
        elif own.unit.currency and schema.by_name[own.name].is_rate:
            message = "is a rate, but its header gives money; mend the name or the unit"
            faults.add(message, source.origin.label, column=header)
        else:
            found[header] = own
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
    given: Table, name: str, column: Column, cells: pd.Series, values: Floats, faults: Faults
) -> Mapping[int, str]:
    """By row: percentages in a column of money. A header's own % sign is only doubted."""
    twin = f"{column.name}_rate"
    mend = f"for a share of the value use {twin}" if twin in given.schema.by_name else "write that"
    header = given.origin.headers.get(name, name)
    if "%" in header and column.is_money:
        message = f"is read as {name}, which is money for each unit; {mend}"
        faults.notice("unit", header, message, given.origin.label, column=header)
    if not column.is_money:
        return {}
    wrong = np.flatnonzero(_percentages(cells) & (values != 0))
    return dict.fromkeys(
        wrong.tolist(), f"is a percentage, but {name} is money for each unit; {mend}"
    )


def _percentages(cells: pd.Series) -> Mask:
    is_text = isinstance(cells.dtype, pd.StringDtype)
    if cells.dtype == object or (is_text and _may_have_percent_sign(cells)):
        return np.array([is_percentage(cell) for cell in cells.tolist()], dtype=bool)
    return np.zeros(len(cells), dtype=bool)


def _may_have_percent_sign(text: pd.Series) -> bool:
    """Searching the column's bytes is many times quicker than searching each cell."""
    chunks = pa.table({"text": text}).column(0).chunks
    contents = [bytes(chunk.buffers()[-1] or b"") for chunk in chunks]
    return any(b"%" in own or not own.isascii() for own in contents)


def refuse_mixed_units(schemas: Mapping[str, Schema], currencies: bool, faults: Faults) -> None:
    """Nothing is converted, so the headers that state a unit must agree.

    With `currencies`, the model has exchange rates, and money may differ.
    """
    first: dict[str, tuple[str, str]] = {}
    for table in faults.tables:
        for column in table.columns:
            for part, word in _parts(column, schemas[table.table]).items():
                if not word or (currencies and part == "currency"):
                    continue
                theirs, other = first.setdefault(
                    part, (word, f"{column.header!r} in {table.label}")
                )
                if theirs != word:
                    renamed = f'columns = {{{column.name} = "{column.header}"}}'
                    mend = f"convert it, as with the file options {renamed} and scale"
                    message = f"is in another unit than {other}; {mend}"
                    faults.add(message, table.label, column=column.header)


def _parts(column: ColumnReading, schema: Schema) -> dict[str, str]:
    """What a column's unit must share with others of its kind."""
    if column.unit is None or column.name is None:
        return {}
    # Without a column `good`, a table counts in units of its own, such as those of an activity.
    measure = column.unit.measure if schema.column("good") else ""
    if schema.by_name[column.name].is_money:
        return {"currency": column.unit.currency, "priced by": measure}
    if column.unit.currency or not measure:
        return {}
    return {"counted in": measure, "time": column.unit.time}
