"""Sparse matrices as plain coordinates. SciPy's take longer to make than a small model to check."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from netequil.arrays import Floats, Index, Ints, Mask, sum_by

NO_ROWS = np.zeros(0, dtype=int)


class Entries:
    """Collects entries, each of some indices and last a value. Parts are broadcast together."""

    def __init__(self, indices: int) -> None:
        self._columns: list[list[Any]] = [[NO_ROWS] for _ in range(indices + 1)]

    def add(self, *parts: Any) -> None:
        shape = np.broadcast(*parts).shape
        for column, part in zip(self._columns, parts, strict=True):
            column.append(np.full(shape, part).ravel())

    def arrays(self) -> list[Any]:
        """Without the entries whose value is zero."""
        columns = [np.concatenate(column) for column in self._columns]
        return [column[columns[-1] != 0] for column in columns]


@dataclass(frozen=True, eq=False)
class Cells:
    """Each cell comes once, by row and then by column. `@` takes a vector on either side."""

    row: Ints
    col: Ints
    data: Floats
    shape: tuple[int, int]

    __array_ufunc__ = None  # so that NumPy leaves `vector @ cells` to this class

    @classmethod
    def of(cls, shape: tuple[int, int], *parts: Any) -> "Cells":
        """The sum of parts, each of rows, columns and values. Cells of zero are kept."""
        width = max(shape[1], 1)
        keys = [row * width + col for row, col, _ in parts]
        values = [np.full(len(key), part[2]) for key, part in zip(keys, parts, strict=True)]
        if not any(map(len, keys)):
            return cls(NO_ROWS, NO_ROWS, np.zeros(0), shape)
        distinct, place = np.unique(np.concatenate(keys), return_inverse=True)
        data = sum_by(place, np.concatenate(values), len(distinct))
        return cls(distinct // width, distinct % width, data, shape)

    @property
    def entries(self) -> tuple[Ints, Ints, Floats]:
        return self.row, self.col, self.data

    def __matmul__(self, vector: Floats) -> Floats:
        return self.row_sums(self.data * vector[self.col])

    def __rmatmul__(self, vector: Floats) -> Floats:
        return self.column_sums(self.data * vector[self.row])

    def __abs__(self) -> "Cells":
        return self.holding(np.abs(self.data))

    def row_sums(self, values: Any = None) -> Floats:
        """Of a value for each cell; by default its own."""
        return sum_by(self.row, self.data if values is None else values, self.shape[0])

    def column_sums(self, values: Any = None) -> Floats:
        return sum_by(self.col, self.data if values is None else values, self.shape[1])

    @property
    def in_row(self) -> Mask:
        """Whether each row has a cell."""
        return np.bincount(self.row, minlength=self.shape[0]) > 0

    @property
    def in_column(self) -> Mask:
        return np.bincount(self.col, minlength=self.shape[1]) > 0

    def holding(self, data: Floats) -> "Cells":
        return Cells(self.row, self.col, data, self.shape)

    def where(self, kept: Mask) -> "Cells":
        return Cells(self.row[kept], self.col[kept], self.data[kept], self.shape)

    def nonzero(self) -> "Cells":
        return self.where(self.data != 0)

    def transposed(self) -> "Cells":
        return Cells.of(self.shape[::-1], (self.col, self.row, self.data))

    @cached_property
    def _starts(self) -> Ints:
        return np.searchsorted(self.row, np.arange(self.shape[0] + 1))

    def span(self, row: Index) -> slice:
        """Where the cells of a row are."""
        return slice(self._starts[row], self._starts[row + 1])

    def columns(self, row: Index) -> Ints:
        return self.col[self.span(row)]

    def take(self, rows: Ints) -> "Cells":
        """These rows, in this order. They may repeat, and -1 is the last."""
        first = self._starts[:-1][rows]
        counts = self._starts[1:][rows] - first
        row = np.repeat(np.arange(len(rows)), counts)
        place = np.arange(len(row)) + (first + counts - np.cumsum(counts))[row]
        return Cells(row, self.col[place], self.data[place], (len(rows), self.shape[1]))

    def at(self, row: Ints, col: Ints) -> Floats:
        """The values in these places, and zero where there is no cell."""
        height, width = self.shape
        keys = np.append(self.row * width + self.col, height * width)
        place = np.searchsorted(keys, row * width + col)
        return np.where(keys[place] == row * width + col, np.append(self.data, 0.0)[place], 0.0)

    def block(self, rows: Ints, columns: Ints) -> Floats:
        return self.take(rows).at(np.arange(len(rows))[:, None], columns)

    def toarray(self) -> Floats:
        return self.block(*map(np.arange, self.shape))
