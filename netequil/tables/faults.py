"""Collecting every fault in the input, so that one message lists them all."""

import inspect
import warnings
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from netequil.arrays import Ints, Mask
from netequil.errors import Fault, InputError, InputWarning
from netequil.tables.table import Table, first_row, first_seen

# A whole column can be wrong in one way; past this many rows the rest are only counted.
_MOST_ROWS = 50
Message = str | Callable[[int], str]


class Faults:
    def __init__(self, found: Iterable[Fault] = ()) -> None:
        self.found = list(found)
        self.table_lost = False
        self.doubts: list[Fault] = []
        self._set_aside: dict[tuple[str, str], list[int]] = {}

    def add(self, message: str, file: str | None = None, **place: object) -> None:
        self.found.append(Fault(message, file, **place))  # type: ignore[arg-type]

    def lose_table(self, error: InputError) -> None:
        """A whole table could not be read."""
        self.found += error.faults
        self.table_lost = True

    def rows(self, table: Table, wrong: Mask, column: str | None, message: Message) -> None:
        """A fault in each row that is `wrong`."""
        self.found += self._describe(table, wrong, column, message, _MOST_ROWS)

    def doubt(self, table: Table, odd: Mask, column: str | None, message: Message) -> None:
        """A warning about rows that are legal but unlikely."""
        self.doubts += self._describe(table, odd, column, message, 3)

    def repeats(self, table: Table, keys: Sequence[Ints], column: str, mend: str) -> None:
        """A fault in each row whose keys an earlier row has."""
        group = first_seen(*keys)
        if len(table) and group.max() + 1 < len(table):
            first = table.origin.rows[first_row(group)]
            again = first_row(group) != np.arange(len(table))
            self.rows(table, again, column, lambda row: f"repeats row {first[row]}; {mend}")

    def unreadable(self, table: Table, wrong: Mask, column: str, message: Message) -> None:
        """Like `rows`, for cells that are then left blank and would set off other checks."""
        self.rows(table, wrong, column, message)
        self.set_aside(table, wrong)

    def set_aside(self, table: Table, rows: Mask) -> None:
        key = table.origin.label, table.schema.name
        self._set_aside.setdefault(key, []).extend(table.origin.rows[rows].tolist())

    def readable(self, table: Table) -> Mask:
        """The rows that have not been set aside."""
        bad = self._set_aside.get((table.origin.label, table.schema.name))
        return ~np.isin(table.origin.rows, bad) if bad else np.ones(len(table), dtype=bool)

    @property
    def any_set_aside(self) -> bool:
        return any(self._set_aside.values())

    def raise_any(self) -> None:
        if self.found:
            files = list(dict.fromkeys(fault.file for fault in self.found))
            raise InputError(sorted(self.found, key=lambda f: (files.index(f.file), f.row or 0)))

    def warn(self) -> None:
        for doubt in dict.fromkeys(self.doubts):
            warnings.warn(str(doubt), InputWarning, stacklevel=_callers_level())

    def _describe(
        self, table: Table, wrong: Mask, column: str | None, message: Message, most: int
    ) -> list[Fault]:
        if not wrong.any():
            return []
        origin = table.origin
        rows = np.flatnonzero(wrong)
        # One row of a file may stand for several goods, directions and periods.
        above = origin.cell_headers
        places = origin.rows[rows]
        if above is not None:
            places = first_seen(places, pd.factorize(above[rows])[0])
        rows = rows[np.sort(np.unique(places, return_index=True)[1])]
        header = origin.headers.get(column, column) if column else None
        faults = []
        for row in rows[:most].tolist():
            words = message if isinstance(message, str) else message(row)
            heading = header if above is None else above[row]
            value = table.cell(column, row) if column else None
            faults.append(Fault(words, origin.label, int(origin.rows[row]), heading, value))
        if len(rows) > most:
            rest = f"{len(rows) - most:,} more rows are like this one"
            faults.append(Fault(rest, origin.label, faults[-1].row, header))
        return faults


def _callers_level() -> int:
    """The stack level of the nearest frame outside this package."""
    package = str(Path(__file__).parents[1])
    frame = inspect.currentframe()
    level = 0
    while frame and frame.f_code.co_filename.startswith(package):
        frame = frame.f_back
        level += 1
    return level
