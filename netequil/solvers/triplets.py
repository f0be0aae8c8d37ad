"""Square matrices from rows, columns and values, of which the values may change."""

from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from netequil.arrays import Floats, Ints, Sparse, sum_by
from netequil.solvers.compiled import compiled
from netequil.solvers.problem import narrow


class Pattern:
    """Of entries given in parts, each a pair of rows and columns. Those in one cell add up."""

    def __init__(self, places: list[tuple[Ints, Ints]], size: int) -> None:
        self._places = places
        self._shape = size, size
        self._cells: tuple[Ints, Ints] | None = None

    def matrix(self, values: list[Any]) -> Sparse:
        """In compressed columns, without zeros. A part's value may be one number."""
        data = self._joined(values, float)
        if self._cells is None:
            M = narrow(sp.csc_array((data, self._coordinates()), self._shape))
            self._cells = M.indices, M.indptr
        else:
            summed = sum_by(self._slots, data, len(self._cells[0]))
            M = sp.csc_array((summed, *self._cells), self._shape)
        if not M.data.all():
            M = M.copy()
            M.eliminate_zeros()
        return M

    def _joined(self, parts: list[Any], kind: type) -> Any:
        ends = np.cumsum([0, *(len(rows) for rows, _ in self._places)]).tolist()
        whole: Floats = np.empty(ends[-1], kind)
        for start, end, part in zip(ends, ends[1:], parts, strict=False):
            whole[start:end] = part
        return whole

    def _coordinates(self) -> tuple[Ints, ...]:
        return tuple(self._joined([own[k] for own in self._places], np.int32) for k in (0, 1))

    @cached_property
    def _slots(self) -> Ints:
        assert self._cells is not None
        return _find(*self._cells, *self._coordinates())


@compiled
def _find(indices: Ints, indptr: Ints, rows: Ints, columns: Ints) -> Ints:
    slots = np.empty(len(rows), np.int64)
    for k in range(len(rows)):
        low = np.int64(indptr[columns[k]])
        length = indptr[columns[k] + 1] - low
        while length > 1:
            half = length >> 1
            low += half * (indices[low + half] <= rows[k])
            length -= half
        slots[k] = low
    return slots
