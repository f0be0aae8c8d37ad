"""One change of a scenario, and what it does to a table."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from netequil.arrays import Mask
from netequil.tables.faults import Faults
from netequil.tables.numbers import is_percentage, reading
from netequil.tables.parse import checked_numbers, parse
from netequil.tables.schema import Schema
from netequil.tables.source import as_source, flatten
from netequil.tables.spelling import suggestion
from netequil.tables.table import Table, blanks, joined, stacked
from netequil.tables.where import BadWhere, columns_in, normalised, select

EDITS = ("set", "scale", "add")
_CURVE_SHAPES = ("price_slope", "quantity_slope", "elasticity")
_KEYS = ("table", "where", *EDITS, "append", "remove")


@dataclass(frozen=True)
class Change:
    given: dict[str, Any]
    place: str  # for messages

    @property
    def table(self) -> str:
        return self.given["table"]


def parse_change(given: Any, place: str, faults: Faults) -> Change | None:
    """Check what can be checked without a model."""
    before = len(faults.found)
    if not isinstance(given, Mapping):
        faults.add("must be a table with keys such as table, where and set", place)
        return None
    for key in [key for key in given if key not in _KEYS]:
        faults.add(f"{key!r} is not a key of a change; {suggestion(str(key), _KEYS)}", place)
    if not isinstance(given.get("table"), str):
        faults.add('must name its table, as in table = "links"', place)
    for edit in EDITS:
        if edit in given and not (isinstance(given[edit], Mapping) and given[edit]):
            faults.add(f"{edit} must name columns, as in {edit} = {{cost = 2}}", place)
    if given.get("remove", True) is not True:
        faults.add("remove can only be true; to keep the rows, delete the change", place)
    kinds = any(edit in given for edit in EDITS) + ("append" in given) + ("remove" in given)
    if kinds != 1 and len(faults.found) == before:
        faults.add("must do one thing: set, scale or add; or append; or remove = true", place)
    if "append" in given and "where" in given:
        faults.add("append takes no `where`; give the new rows in full", place)
    try:
        normalised(given.get("where", {}))
    except BadWhere as error:
        faults.add(f"where {error}", place)
    return Change(copy.deepcopy(dict(given)), place) if len(faults.found) == before else None


def apply_change(change: Change, table: Table, nodes: Table | None, faults: Faults) -> Table:
    """The changed table. Where the change is at fault, that is noted and the table is unchanged."""
    given = change.given
    schema = table.schema
    if "append" in given:
        rows = given["append"]
        rows = [rows] if isinstance(rows, Mapping) else rows
        return stacked(table, parse(as_source(rows, schema, change.place), schema, faults))
    try:
        if not len(table):
            raise BadWhere(f"the model has no rows in {schema.name}; use append to add some")
        where = given.get("where", {})
        if_none = f"no row of {schema.name} matches all of {where}; widen it"
        chosen = select(table, where, nodes, if_none)
    except BadWhere as error:
        faults.add(str(error), change.place, column="where")
        return table
    faults.use_attributes(columns_in(where))
    if "remove" in given:
        return table.take(np.flatnonzero(~chosen))

    for edit in EDITS:
        for key, value in flatten(given.get(edit, {}), schema).items():
            name = schema.spelling(key)
            if not (schema.column(name) or name in table):
                hint = suggestion(key, [*schema.by_name, *table.columns])
                faults.add(f"{schema.name} has no such column; {hint}", change.place, column=key)
                continue
            if not schema.column(name) and faults.is_suspect(name):
                message = "is an attribute that nothing uses, so this changes no result"
                faults.notice("no_effect", key, message, change.place, column=key)
            for column, rows in _targets(table, name, chosen):
                if edit == "set":
                    table = _set(table, column, rows, value, change.place, faults)
                else:
                    table = _compute(table, column, rows, value, change.place, faults, edit=edit)
    return table


def _targets(table: Table, name: str, chosen: Mask) -> list[tuple[str, Mask]]:
    """In the rows of its own good, NAME.GOOD is kept as NAME."""
    stem, dot, good = name.partition(".")
    if not (dot and table.schema.column(name) and table.has("good")):
        return [(name, chosen)]
    goods = table.text("good")
    own = np.asarray(goods == good) if good in goods.categories else ~chosen
    return [(c, rows) for c, rows in ((stem, chosen & own), (name, chosen & ~own)) if rows.any()]


def _set(table: Table, name: str, rows: Mask, value: Any, place: str, faults: Faults) -> Table:
    before = len(faults.found)
    new = parse(as_source([{name: value}], table.schema, place), table.schema, faults, whole=False)
    column = table.schema.column(name)
    if column and column.required and not new.filled(name)[0] and len(faults.found) == before:
        faults.add("cannot be blank", place, column=name)
    if len(faults.found) > before:
        return table
    cell = new.columns[name]
    old = table.columns[name] if name in table else blanks(cell, len(table))
    source = np.where(rows, len(table), np.arange(len(table)))
    return table.assign({name: joined([old, cell])[source]})


def _compute(
    table: Table, name: str, rows: Mask, value: Any, place: str, faults: Faults, *, edit: str
) -> Table:
    column = table.schema.column(name)
    number: Any = reading(value, ".") if isinstance(value, str) else value
    if column is None or column.kind != "number":
        message = f"{edit} works only on the number columns of {table.schema.name}; use set"
        faults.add(message, place, column=name)
        return table
    if isinstance(number, bool) or not pd.api.types.is_number(number) or not abs(number) < 1e100:
        faults.add(f"{edit} needs a finite number", place, column=name, value=value)
        return table
    if edit == "add" and is_percentage(value) and column.is_money:
        faults.add(_percentage_advice(column.name, table.schema), place, column=name, value=value)
        return table
    # A blank that means 0 or 1 takes part as that number. One that means no limit, or that the row
    # gives its curve in another way, stays blank.
    has_default = np.isfinite(column.default) and name.partition(".")[0] not in _CURVE_SHAPES
    takes_part = table.filled(name) | (has_default and (edit == "add" or column.default != 0))
    rows = rows & takes_part
    if not rows.any():
        message = f"is blank in every row that matches, so {edit} would change nothing; use set"
        faults.add(message, place, column=name)
        return table
    values = np.full(len(table), np.nan)
    old = table.numbers(name)[rows]
    values[rows] = old * number if edit == "scale" else old + number
    origin = replace(table.origin, label=f"{place}, on {table.origin.label}")
    shown = Table(table.schema, {name: values.copy()}, origin)
    new = checked_numbers(shown, name, column, values, {}, faults)
    return table.assign({name: np.where(np.isnan(new), table.columns.get(name, np.nan), new)})


def _percentage_advice(name: str, schema: Schema) -> str:
    mend = f"to raise it by a quarter, use scale = {{{name} = 1.25}}"
    if schema.column(f"{name}_rate"):
        mend = f"for a share of the value, add to {name}_rate"
    return f"is an amount of money, not a percentage; {mend}"
