"""The inverse of a basis's kernel, held in full, for a path from the slack basis.

Where M has long columns, every update of the factors in `etas` is as long as the problem, and they
soon cost more than the factors do. The kernel of a young basis is far smaller than the problem.
Its inverse is updated a batch of pivots at a time, so that most pivots read only a little of it.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy import uint64 as index

from netequil.arrays import Floats, Sparse
from netequil.solvers.compiled import in_place, inlined
from netequil.solvers.pivoting import packed
from netequil.solvers.tiles import PADDING, TILE, subtract_tile

_LONG_COLUMN, _MOST_ROWS, _BATCH = 16, 1000, 24
_STRIP = 32  # rows of the kernel that are read across together


class Inverse(NamedTuple):
    """The kernel's rows are the equations whose slack is not basic."""

    size: Any  # of the kernel, and then the number of updates that wait
    numbers: Floats  # by row of the kernel, and then by its column; zero beyond it
    by_row: Floats  # the updates that wait: each subtracts the product of these two vectors
    by_column: Floats
    equation: Any  # by row of the kernel
    column: Any  # by column of the kernel: the column of A, and its position in the basis
    position: Any
    row_of: Any  # by equation: its row of the kernel, or -1
    column_of: Any  # likewise by column of A
    slack_at: Any  # by equation: its slack's position, or that of some column of the kernel
    solved: Floats  # by column of the kernel: the latest solution
    left: Floats  # by equation
    found: Any  # room for places in the kernel
    columns: packed.Packed  # of A, as far as they have been basic

    @classmethod
    def for_slacks(cls, M: Sparse) -> "Inverse | None":
        """None if M is so sparse, or so full, that factors are quicker."""
        n = M.shape[0]
        if not _LONG_COLUMN * n < M.nnz < n * n / 4:
            return None
        left = packed.aligned(n + packed.RUN)
        left.fill(0.0)
        room = min(n + 1, int(np.sqrt(2.5 * M.nnz)), _MOST_ROWS) + 1
        equation, column, position, found = np.empty((4, room), np.uint32)
        by_row, by_column = np.zeros((2, _BATCH, room + PADDING))
        return cls(
            size=np.zeros(2, np.int64),
            numbers=np.zeros((room, room + PADDING)),
            by_row=by_row,
            by_column=by_column,
            equation=equation,
            column=column,
            position=position,
            row_of=np.full(n, -1),
            column_of=np.full(n + 1, -1),
            slack_at=np.arange(n, dtype=np.uint32),
            solved=np.empty(room),
            left=left,
            found=found,
            columns=packed.Packed.with_room(n, M.nnz),
        )


@inlined
def _add(multiple: float, vector: Floats, size: Any, total: Floats) -> None:
    for k in range(index(size)):
        total[k] += multiple * vector[k]


@inlined
def _sparse_product(vector: Floats, places: Any, values: Floats, count: Any) -> float:
    total, k = 0.0, index(0)
    while k < count:
        total += vector[places[k]] * values[k]
        k += index(1)
    return total


@in_place
def has_room(inverse: Inverse) -> bool:
    return inverse.size[0] + 1 < len(inverse.solved) and packed.has_room(inverse.columns)


@in_place
def solve(inverse: Inverse, x: Floats) -> float:
    """Turn x, by equation, into the values by position. Returns the worst error in the kernel."""
    size, solved, left, found = index(inverse.size[0]), inverse.solved, inverse.left, inverse.found
    count = index(0)
    for r in range(size):
        solved[r] = 0.0
        found[count], left[count] = r, x[inverse.equation[r]]
        count += index(left[count] != 0)
    for k in range(count):
        _add(left[k], inverse.numbers[found[k]], size, solved)
    for update in range(inverse.size[1]):
        multiple = _sparse_product(inverse.by_row[update], found, left, count)
        _add(-multiple, inverse.by_column[update], size, solved)

    for i in range(index(len(x))):
        left[i] = x[i]
    for c in range(size):
        packed.subtract(inverse.columns, inverse.column[c], solved[c], left)
    for i in range(index(len(x))):
        x[inverse.slack_at[i]] = left[i]
    error = 0.0
    for c in range(size):
        x[inverse.position[c]] = solved[c]
        error = max(error, abs(left[inverse.equation[c]]))
    return error


@in_place
def exchange(
    inverse: Inverse,
    data: Floats,
    indices: Any,
    indptr: Any,
    entering: int,
    leaving: int,
    at: int,
    pivot: float,
) -> None:
    """Put `entering`, whose column was solved last, at the position of `leaving`."""
    n, size, waiting = len(inverse.row_of), inverse.size[0], inverse.size[1]
    found, entries, count, own = inverse.found, inverse.left, index(0), size
    # The leaving variable's row of the basis's inverse combines some columns of the kernel's.
    if leaving < n:
        k = inverse.columns.latest[leaving]
        while k >= 0:
            c = inverse.column_of[inverse.columns.chain[k, 1]]
            found[count], entries[count] = c, -data[k]
            count += index(c >= 0)
            k = inverse.columns.chain[k, 0]
    else:
        own, inverse.column_of[leaving - n] = inverse.column_of[leaving - n], -1
        found[0], entries[0], count = own, 1.0, index(1)
    by_row, by_column = inverse.by_row[waiting], inverse.by_column[waiting]
    for r in range(index(size)):
        by_row[r], by_column[r] = 0.0, inverse.solved[r]
    for first in range(index(0), index(size), index(_STRIP)):
        for k in range(count):
            r, end, multiple = first, min(first + index(_STRIP), index(size)), entries[k] / pivot
            while r < end:
                by_row[r] += multiple * inverse.numbers[r, found[k]]
                r += index(1)
    for update in range(waiting):
        multiple = _sparse_product(inverse.by_column[update], found, entries, count)
        _add(-multiple / pivot, inverse.by_row[update], size, by_row)
    if leaving < n:
        _grow(inverse, leaving)
        by_row[own], by_column[own] = 1 / pivot, 0.0
    by_column[own] -= 1
    inverse.size[1] += 1
    inverse.position[own] = at
    if entering < n:
        _shrink(inverse, entering, own)
    else:
        inverse.column[own], inverse.column_of[entering - n] = entering - n, own
        packed.pack(inverse.columns, data, indices, indptr, entering - n)
    for r in range(inverse.size[0]):
        inverse.slack_at[inverse.equation[r]] = inverse.position[0]
    if inverse.size[1] == _BATCH:
        _catch_up(inverse)


@in_place
def _grow(inverse: Inverse, equation: int) -> None:
    """By a row and a column of zeros."""
    last = inverse.size[0]
    for update in range(inverse.size[1]):
        inverse.by_row[update, last] = inverse.by_column[update, last] = 0.0
    inverse.equation[last], inverse.row_of[equation] = equation, last
    inverse.size[0] += 1


@in_place
def _catch_up(inverse: Inverse) -> None:
    size, updates = inverse.size[0], inverse.size[1]
    lead, by_column = inverse.numbers.shape[1], inverse.by_column[0]
    for r in range(0, size, TILE):
        rows, by_row = inverse.numbers[r], inverse.by_row[0, r:]
        subtract_tile(by_column, by_row, lead, updates, rows, lead, size, size - r, updates > 0)
    inverse.size[1] = 0


@in_place
def _shrink(inverse: Inverse, slack: int, own: int) -> None:
    """A slack that has come in as the column `own` takes that, and its row, out of the kernel."""
    numbers, last, row = inverse.numbers, inverse.size[0] - 1, inverse.row_of[slack]
    inverse.slack_at[slack] = inverse.position[own]
    for c in range(last + 1):
        numbers[row, c], numbers[last, c] = numbers[last, c], 0.0
    for r in range(last):
        numbers[r, own], numbers[r, last] = numbers[r, last], 0.0
    for update in range(inverse.size[1]):
        inverse.by_row[update, row] = inverse.by_row[update, last]
        inverse.by_column[update, own] = inverse.by_column[update, last]
    inverse.equation[row] = inverse.equation[last]
    inverse.row_of[inverse.equation[row]] = row
    inverse.row_of[slack] = -1
    if own != last:
        inverse.column[own], inverse.position[own] = inverse.column[last], inverse.position[last]
        inverse.column_of[inverse.column[own]] = own
    inverse.size[0] = last
