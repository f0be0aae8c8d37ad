"""The ways in which a row of `supply` or `demand` can give a curve."""

from enum import IntEnum

import numpy as np

from netequil.arrays import Ints, Mask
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
    filled = table.filled(column)
    filled[table.entries(column)[0]] = True
    return filled


def crossed(table: Table, *columns: str) -> Mask:
    """Whether a row has a cross term other than zero in any of the columns."""
    found = np.zeros(len(table), dtype=bool)
    for row, _, value in map(table.entries, columns):
        found[row[value != 0]] = True
    return found


def spellings(table: Table) -> Ints:
    """Each row's `Spelling`, or -1 if its filled columns match none."""
    filled = {column: given(table, column) for column in CURVE_COLUMNS}
    # Beside a function, `quantity` and `price` only say where to start looking.
    function = filled["price_function"] | filled["quantity_function"]
    for hint in ("quantity", "price"):
        filled[hint] = filled[hint] & ~function
    found = np.full(len(table), -1)
    for spelling, columns in COLUMNS.items():
        matches = [mask if name in columns else ~mask for name, mask in filled.items()]
        found[np.logical_and.reduce(matches)] = spelling
    return found


def isoelastic(table: Table) -> Mask:
    if "form" not in table:
        return np.zeros(len(table), dtype=bool)
    return np.asarray(table.text("form") == "isoelastic")
