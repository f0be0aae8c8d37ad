"""From a table as given to a typed one, noting every header and cell that is wrong."""

import datetime
import unicodedata
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from netequil.arrays import Mask
from netequil.tables.attributes import check_attributes
from netequil.tables.audit import ColumnReading, TableReading
from netequil.tables.cells import Scattered
from netequil.tables.faults import Faults
from netequil.tables.headers import Measured
from netequil.tables.measured import in_our_units, measured_headers, percent_faults, renamed_unit
from netequil.tables.numbers import parse_numbers
from netequil.tables.schema import Column, Schema, fold
from netequil.tables.source import Source
from netequil.tables.spelling import listing, nearest, suggestion
from netequil.tables.table import Origin, Table, coded
from netequil.tables.units import Unit

FLAGS = dict.fromkeys(["true", "yes", "y", "t", "1", "1.0"], True)
FLAGS |= dict.fromkeys(["false", "no", "n", "f", "0", "0.0"], False)
_INVISIBLE = {0xA0: " ", 0x202F: " ", 0x200B: None, 0xFEFF: None}
# Squares and products of larger numbers overflow.
LARGEST = 1e100


def empty(schema: Schema) -> Table:
    return Table(schema, {}, Origin(f"table {schema.name}", np.zeros(0, dtype=np.int64)))


def parse(source: Source, schema: Schema, faults: Faults, whole: bool = True) -> Table:
    """Cells that cannot be read are left blank, and their rows are marked in `faults`.

    Unless `whole`, the source is only some of a table's columns, and none is required.
    """
    cells, measured, origin = _columns(source, schema, faults)
    given = Table(schema, {name: values.array for name, values in cells.items()}, origin)
    kinds = {name: schema.column(name) for name in cells}
    scattered = {name: _scattered(cells[name], kind) for name, kind in kinds.items() if kind}
    number_names = [name for name, kind in kinds.items() if kind and kind.kind == "number"]
    numeric = {name: cells[name] for name in number_names if not scattered[name]}
    numbers = parse_numbers(numeric, source.decimal, source.point_in_doubt)

    columns = {}
    units: dict[str, Unit | None] = {}
    for name, column in kinds.items():
        if column is None:
            columns[name] = _attribute(cells[name])
        elif scattered[name]:
            columns[name] = scattered[name]
        elif column.kind == "number":
            values, wrong = numbers[name]
            wrong = wrong | percent_faults(schema, column, cells[name], values)
            if name in measured:
                values = in_our_units(given, column, cells[name], values, measured[name], faults)
                units[name] = measured[name].unit
            elif name in source.origin.headers and name not in source.converted:
                units[name] = renamed_unit(given, column, cells[name], faults)
            columns[name] = checked_numbers(given, name, column, values, wrong, faults)
        elif column.kind == "flag":
            columns[name] = _flags(given, name, as_text(cells[name]), faults)
        elif column.kind == "object":
            columns[name] = _objects(cells[name])
        else:
            columns[name] = _checked_text(given, name, column, cells[name], faults)
    table = Table(schema, columns, origin)
    if whole:
        _check_required(table, faults)
        _record(table, units, source, faults)
    return table


def _record(table: Table, units: Mapping[str, Unit | None], source: Source, faults: Faults) -> None:
    """For the audit."""
    origin = table.origin
    columns = [
        ColumnReading(origin.headers[name], name, units.get(name), name in source.origin.headers)
        for name in filter(table.schema.column, table.columns)
    ]
    columns += check_attributes(table, source.is_layer, faults)
    faults.tables.append(TableReading(table.schema.name, origin.label, len(table), tuple(columns)))


def _scattered(cells: pd.Series, column: Column) -> Scattered | None:
    """A sparse column's filled cells, if they need none of the remarks of `checked_numbers`."""
    is_sparse = isinstance(cells.dtype, pd.SparseDtype) and cells.dtype == "Sparse[float]"
    if not (is_sparse and column.by_good and "." in str(cells.name)):
        return None
    values = cells.array.sp_values
    sound = (values >= column.minimum) & (values <= column.maximum) & (np.abs(values) <= LARGEST)
    is_plain = sound.all() and not (column.strict or column.is_rate)
    return Scattered(cells.array.sp_index.indices, values) if is_plain else None


def name_of(cell: Any) -> str | None:
    """A cell as an identifier: 4.0 is `4`, accents are composed, and a blank is None."""
    if cell is None or (pd.api.types.is_scalar(cell) and pd.isna(cell)):
        return None
    if isinstance(cell, float | np.floating) and float(cell).is_integer():
        cell = int(cell)
    elif isinstance(cell, datetime.datetime) and cell.time() == datetime.time():
        cell = cell.date()
    return unicodedata.normalize("NFC", str(cell)).translate(_INVISIBLE).strip() or None


def as_text(cells: pd.Series) -> Any:
    """Identifiers as categories, in order of first appearance."""
    if cells.dtype == object and pd.api.types.infer_dtype(cells) != "string":
        cells = pd.Series([name_of(cell) for cell in cells.tolist()], dtype=str)
    codes, distinct = pd.factorize(cells)
    if isinstance(distinct, pd.CategoricalIndex):
        distinct = distinct.categories.take(distinct.codes)
    if isinstance(distinct.dtype, pd.StringDtype) and _tidy(pa.array(distinct)):
        return coded(codes, distinct.astype(str))  # whose blank is NaN, and never pd.NA
    merged, names = pd.factorize(pd.Index([name_of(cell) for cell in distinct], dtype=str))
    return coded(np.append(merged, -1)[codes], names)


def _tidy(names: Any) -> bool:
    """Whether `name_of` would change nothing, which saves calling it on every name."""
    return pc.all(pc.match_substring_regex(names, r"^[!-~]([ -~]*[!-~])?$")).as_py() is not False


def _columns(
    source: Source, schema: Schema, faults: Faults
) -> tuple[dict[str, pd.Series], dict[str, Measured], Origin]:
    """Under our names: the cells, and the units that headers state."""
    cells: dict[str, pd.Series] = {}
    headers = dict(source.origin.headers)
    given = [name_of(header) or "" for header in source.frame.columns]
    measured = measured_headers(given, schema, source, faults)
    for theirs, (_, values) in zip(given, source.frame.items(), strict=True):
        name = measured[theirs].name if theirs in measured else schema.spelling(theirs)
        if name in cells:
            faults.add("appears twice; keep one", source.origin.label, column=theirs)
            continue
        headers[name] = headers.get(theirs, theirs)
        cells[name] = values
    return (
        cells,
        {own.name: own for own in measured.values()},
        replace(source.origin, headers=headers),
    )


def _attribute(cells: pd.Series) -> Any:
    cells = cells.infer_objects()
    if cells.dtype.kind in "iuf":
        return cells.to_numpy(dtype=float, na_value=np.nan, copy=True)
    return as_text(cells)


def _objects(cells: pd.Series) -> Any:
    values = np.empty(len(cells), dtype=object)
    for row, cell in enumerate(cells.tolist()):
        blank = pd.api.types.is_scalar(cell) and name_of(cell) is None
        values[row] = None if blank else cell
    return values


def checked_numbers(
    given: Table, name: str, column: Column, values: Any, wrong: Mapping[int, str], faults: Faults
) -> Any:
    def refuse(bad: Mask, message: Any) -> None:
        if bad.any():
            faults.unreadable(given, bad, name, message)
            values[bad] = np.nan

    unreadable = np.zeros(len(values), dtype=bool)
    unreadable[list(wrong)] = True
    refuse(unreadable, wrong.__getitem__)
    if np.isinf(column.default):
        values[values == column.default] = np.nan  # `inf` and a blank both mean no limit
    refuse(np.abs(values) > LARGEST, f"must be a finite number, below {LARGEST:g} in size")
    if allowed := column.allowed_range():
        advice = "; rates are fractions, so 25% is 0.25" if column.is_rate else ""
        outside = (values < column.minimum) | (values > column.maximum)
        refuse(outside | np.isin(values, column.strict), f"must be {allowed}{advice}")
    if column.is_rate:
        words = "rates are fractions, so this is {0:,.0%}; for {0:g}% write {1:g}"
        large = values >= 5
        faults.doubt(
            "large_rate", given, large, name, lambda r: words.format(values[r], values[r] / 100)
        )
    values.flags.writeable = False
    return values


def _flags(given: Table, name: str, text: Any, faults: Faults) -> Mask:
    meanings = [FLAGS.get(word.casefold()) for word in text.categories] + [False]
    unknown = np.array([meaning is None for meaning in meanings])[text.codes]
    faults.rows(given, unknown, name, "must be true or false (or yes, no, 1, 0)")
    return np.array([bool(meaning) for meaning in meanings])[text.codes]


def _checked_text(given: Table, name: str, column: Column, cells: pd.Series, faults: Faults) -> Any:
    if cells.dtype == object:
        nested = np.array([isinstance(cell, list | dict) for cell in cells.tolist()], dtype=bool)
        faults.unreadable(given, nested, name, "must be one name; use a row for each")
        cells = cells.mask(nested)
    text = as_text(cells)
    if (has_zero := text.categories.str.contains("\0", regex=False)).any():
        broken = np.append(has_zero, False)[text.codes]
        faults.unreadable(given, broken, name, "holds a zero byte, which no file of results can")
    if not column.choices:
        return text
    choices = pd.Index(column.choices)
    by_word = choices.get_indexer([fold(word) for word in text.categories])
    chosen = np.append(by_word, -1)[text.codes]
    bad = (chosen < 0) & (text.codes >= 0)
    faults.unreadable(given, bad, name, lambda r: f"not known; {suggestion(text[r], choices)}")
    return coded(chosen, choices)


def _check_required(table: Table, faults: Faults) -> None:
    for name in [column.name for column in table.schema.columns if column.required]:
        if name in table:
            blank = ~table.filled(name) & faults.readable(table)
            faults.unreadable(table, blank, name, "is blank; fill it in, or delete the row")
        elif len(table):
            theirs = nearest(name, [n for n in table.columns if not table.schema.column(n)])
            mend = f"rename {theirs!r}, or use" if theirs else "add it, or use"
            mend += f' the file option columns = {{{name} = "{theirs or "..."}"}}'
            message = f"is missing (the table has {listing(table.columns, 12)}); {mend}"
            faults.add(message, table.origin.label, column=name)
            faults.set_aside(table, np.ones(len(table), dtype=bool))
