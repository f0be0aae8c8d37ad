"""A table's columns. With thousands of goods, most cells of the columns NAME.GOOD are blank."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from netequil.arrays import Floats, Ints


class Scattered(NamedTuple):
    """A number column, as its filled cells alone."""

    rows: Ints
    values: Floats

    @classmethod
    def of(cls, column: "Floats | Scattered") -> "Scattered":
        if isinstance(column, Scattered):
            return column
        rows = np.flatnonzero(~np.isnan(column))
        return cls(rows, column[rows])


@dataclass(frozen=True)
class Cells(Mapping[str, Any]):
    """Arrays by name. A `Scattered` column is spelt out only when it is asked for."""

    stored: Mapping[str, Any]
    size: int

    def __getitem__(self, name: str) -> Any:
        column = self.stored[name]
        if not isinstance(column, Scattered):
            return column
        values = np.full(self.size, np.nan)
        values[column.rows] = column.values
        return values

    def __contains__(self, name: object) -> bool:
        return name in self.stored

    def __iter__(self) -> Iterator[str]:
        return iter(self.stored)

    def __len__(self) -> int:
        return len(self.stored)

    def take(self, rows: Ints) -> dict[str, Any]:
        @cache
        def copies() -> list[Ints]:
            """For each of our rows, its places among those taken."""
            ends = np.cumsum(np.bincount(rows, minlength=self.size))
            return np.split(np.argsort(rows, kind="stable"), ends)

        def taken(column: Any) -> Any:
            if not isinstance(column, Scattered):
                return column[rows]
            places = [copies()[row] for row in column.rows]
            values = np.repeat(column.values, [len(own) for own in places])
            return Scattered(np.concatenate([column.rows[:0], *places]), values)

        return {name: taken(column) for name, column in self.stored.items()}
