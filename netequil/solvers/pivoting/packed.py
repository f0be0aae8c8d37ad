"""Columns repacked for the one product that takes most of a pivot's time.

A column becomes runs of four neighbouring rows, each of which is one vector instruction. The goods
of a link are neighbours, and so are the links of a node. Its entries are also chained by row.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy import uint64 as index

from netequil.arrays import Floats
from netequil.solvers.compiled import in_place, inlined
from netequil.solvers.lanes import less, load_four, store

RUN = 4


def aligned(size: int) -> Floats:
    """Uninitialised, and placed so that no run straddles two lines of the cache."""
    room = np.empty(size + RUN)
    return room[-(room.ctypes.data // 8) % RUN :][:size]


class Packed(NamedTuple):
    used: Any  # one entry: how many runs there are
    span: Any  # by column: where its runs start and end, or zeros before it is packed
    row: Any  # by run: its first
    values: Floats
    latest: Any  # by row: the last of its entries in packed columns, or -1
    chain: Any  # by entry: the one before it in its row, and its column

    @classmethod
    def with_room(cls, rows: int, entries: int) -> "Packed":
        """For a matrix with one column more than it has rows."""
        runs = entries // 3 + rows
        return cls(
            used=np.zeros(1, np.int64),
            span=np.zeros((rows + 1, 2), np.uint32),
            row=np.empty(runs, np.uint32),
            values=aligned(RUN * runs),
            latest=np.full(rows, -1, np.int32),
            chain=np.empty((entries + rows, 2), np.int32),
        )


@in_place
def has_room(packed: Packed) -> bool:
    return packed.used[0] + len(packed.latest) <= len(packed.row)


@in_place
def pack(packed: Packed, data: Floats, indices: Any, indptr: Any, column: int) -> None:
    if packed.span[column, 1]:
        return
    packed.span[column, 0] = run = packed.used[0]
    first = -RUN
    for k in range(indptr[column], indptr[column + 1]):
        row = np.int64(indices[k])
        if not first <= row < first + RUN:
            packed.row[run] = first = row - row % RUN
            for place in range(RUN * run, RUN * (run + 1)):
                packed.values[place] = 0.0
            run += 1
        packed.values[RUN * (run - 1) + row - first] = data[k]
        packed.chain[k, 0], packed.chain[k, 1] = packed.latest[row], column
        packed.latest[row] = k
    packed.span[column, 1] = packed.used[0] = run


@inlined
def subtract(packed: Packed, column: int, multiple: float, x: Floats) -> None:
    """x -= multiple x the column. x needs room for a whole last run."""
    for run in range(index(packed.span[column, 0]), index(packed.span[column, 1])):
        row, values = packed.row[run], load_four(packed.values, index(RUN) * run)
        store(x, row, less(load_four(x, row), values, multiple))
