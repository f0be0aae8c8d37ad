"""Holding every cell of stored tables to the tables that their checked figures give."""

from collections.abc import Mapping
from functools import partial

import numpy as np
import pandas as pd

from netequil.arrays import Floats, Ints
from netequil.core.conditions import Conditions, Verdict
from netequil.core.labels import matching
from netequil.errors import Fault, InputError
from netequil.tables.parse import as_text

Frames = Mapping[str, pd.DataFrame]
# By table and column: the size, in each row, of the terms that the figure is the balance of.
Sizes = Mapping[str, Mapping[str, Floats]]

# No row counts as smaller than this part of the largest, whose rounding errors may reach it.
_LEAST_SHARE = 1e-5
OTHER_ROWS = "has other rows than this model; if it is of a scenario, apply that too"


def require_columns(stored: Frames, columns: Mapping[str, list[str]], folder: str) -> None:
    """The named tables must be there, and hold numbers in these columns."""
    for name, wanted in columns.items():
        file = f"{folder}/{name}.csv"
        if name not in stored:
            raise InputError(Fault("is missing, or is not listed in summary.json", file))
        figures = stored[name].select_dtypes("number")
        for column in wanted:
            if column not in figures:
                raise InputError(Fault("is missing, or does not hold numbers", file, column=column))


def agreement(stored: Frames, expected: Frames, sizes: Sizes, folder: str) -> Verdict:
    """Raises `InputError` unless tables, columns and rows are the same. Their order is free."""
    figures = {name: list(table.select_dtypes("number")) for name, table in expected.items()}
    require_columns(stored, figures, folder)
    conditions = Conditions()
    for name, theirs in stored.items():
        file = f"{folder}/{name}.csv"
        if name not in expected:
            raise InputError(Fault("is not among this model's results", file))
        ours = expected[name]
        for column in sorted(set(ours) ^ set(theirs)):
            words = "is missing" if column in ours else "is not among this model's results"
            raise InputError(Fault(words, file, column=column))
        rows = _paired_rows(ours, theirs, file)
        for column in figures[name]:
            found = theirs[column].to_numpy(float)[rows]
            wanted = ours[column].to_numpy(float)
            same = (found == wanted) | (np.isnan(found) & np.isnan(wanted))
            gap = np.subtract(found, wanted, out=np.zeros(len(rows)), where=~same)
            size = np.maximum(_finite(wanted), _finite(sizes.get(name, {}).get(column, 0.0)))
            size = np.maximum(size, _LEAST_SHARE * size.max(initial=0.0))
            with np.errstate(over="ignore"):
                conditions.zero(gap, size, partial(_misreported, name, column, rows))
    return conditions.verdict()


def _finite(values: Floats | float) -> Floats:
    return np.where(np.isfinite(values), np.abs(values), 0.0)


def _paired_rows(ours: pd.DataFrame, theirs: pd.DataFrame, file: str) -> Ints:
    """For each of our rows, theirs with the same labels."""
    keys = list(ours.select_dtypes(exclude="number"))
    rows: Ints = np.arange(len(ours))
    if keys and len(ours):
        rows = matching(*({key: as_text(table[key]) for key in keys} for table in (ours, theirs)))
    if len(ours) != len(theirs) or (rows < 0).any():
        raise InputError(Fault(OTHER_ROWS, file))
    return rows


def _misreported(table: str, column: str, rows: Ints, index: int) -> str:
    return f"{table}.csv, column {column}, row {rows[index] + 2}: is misreported"
