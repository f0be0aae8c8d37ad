"""The ways in which a row of `supply` or `demand` can give a curve."""

from enum import IntEnum
from functools import cache

import numpy as np

from netequil.arrays import Ints, Mask, marked
from netequil.tables.table import Table


class Spelling(IntEnum):
    PRICE_LINE = 0
    QUANTITY_LINE = 1
    POINT = 2
    FIXED = 3
    FLAT = 4
    PRICE_FUNCTION = 5
    QUANTITY_FUNCTION = 6


COLUMNS = {
    Spelling.PRICE_LINE: ("price_intercept", "price_slope"),
    Spelling.QUANTITY_LINE: ("quantity_intercept", "quantity_slope"),
    Spelling.POINT: ("quantity", "price", "elasticity"),
    Spelling.FIXED: ("quantity",),
    Spelling.FLAT: ("price",),
    Spelling.PRICE_FUNCTION: ("price_function",),
    Spelling.QUANTITY_FUNCTION: ("quantity_function",),
}
CURVE_COLUMNS = tuple(dict.fromkeys(name for columns in COLUMNS.values() for name in columns))


def given(table: Table, column: str) -> Mask:
    """Whether the column, or any cross term of it, is filled."""
    rows = table.entries(column)[0]
    return table.filled(column) | marked(rows, len(table)) if len(rows) else table.filled(column)


def crossed(table: Table, *columns: str) -> Mask:
    """Whether a row has a cross term other than zero in any of the columns."""
    found = np.zeros(len(table), dtype=bool)
    for row, _, value in map(table.entries, columns):
        found[row[value != 0]] = True
    return found


def spellings(table: Table) -> Ints:
    """Each row's `Spelling`, or -1 if its filled columns match none."""
    filled = np.zeros(len(table), dtype=np.int64)
    for bit, column in enumerate(CURVE_COLUMNS):
        if column in table or table.keys(column):
            filled += given(table, column) * (1 << bit)
    return _spelling_by_bits()[filled]


@cache
def _spelling_by_bits() -> Ints:
    bit = {column: 1 << place for place, column in enumerate(CURVE_COLUMNS)}
    found = np.full(1 << len(bit), -1)
    for spelling, columns in COLUMNS.items():
        own = sum(bit[column] for column in columns)
        found[own] = spelling
        if spelling >= Spelling.PRICE_FUNCTION:  # `quantity` and `price` say where to start looking
            hints = np.array([bit["quantity"], bit["price"], bit["quantity"] + bit["price"]])
            found[own + hints] = spelling
    return found


def isoelastic(table: Table) -> Mask:
    return table.reads("form", "isoelastic")
