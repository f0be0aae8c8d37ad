"""The inverse of a basis's kernel, held in full, for a path from the slack basis.

Where M has long columns, every update of the factors in `etas` is as long as the problem, and they
soon cost more than the factors do. The kernel of a young basis is far smaller than the problem.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy import uint64 as index

from netequil.arrays import Floats, Sparse
from netequil.solvers.compiled import in_place

_LONG_COLUMN, _MOST_ROWS = 16, 1000


class Inverse(NamedTuple):
    """The kernel's rows are the equations whose slack is not basic."""

    size: Any  # one entry
    numbers: Floats  # by row of the kernel, and then by its column
    equation: Any  # by row of the kernel
    column: Any  # by column of the kernel: the column of A, and its position in the basis
    position: Any
    row_of: Any  # by equation: its row of the kernel, or -1
    slack_at: Any  # by equation: its slack's position, or that of some column of the kernel
    solved: Floats  # by column of the kernel: the latest solution
    left: Floats  # by equation

    @classmethod
    def for_slacks(cls, M: Sparse) -> "Inverse | None":
        """None if M is so sparse that factors are quicker. Its room follows M's non-zeros."""
        n = M.shape[0]
        if M.nnz < _LONG_COLUMN * max(n, 1):
            return None
        room = min(n + 1, int(np.sqrt(4 * M.nnz)), _MOST_ROWS) + 1
        equation, column, position = np.empty((3, room), np.int64)
        return cls(
            size=np.zeros(1, np.int64),
            numbers=np.empty((room, room)),
            equation=equation,
            column=column,
            position=position,
            row_of=np.full(n, -1),
            slack_at=np.arange(n, dtype=np.uint32),
            solved=np.empty(room),
            left=np.empty(n),
        )


@in_place
def solve(inverse: Inverse, data: Floats, indices: Any, indptr: Any, x: Floats) -> float:
    """Turn x, by equation, into the values by position. Returns the worst error in the kernel."""
    size, solved, left, n = index(inverse.size[0]), inverse.solved, inverse.left, index(len(x))
    for c in range(size):
        solved[c] = 0.0
    for r in range(size):
        multiple = x[inverse.equation[r]]
        if multiple != 0:
            numbers = inverse.numbers[r]
            for c in range(size):
                solved[c] += multiple * numbers[c]
    for i in range(n):
        left[i] = x[i]
    for c in range(size):
        multiple = solved[c]
        k, end = index(indptr[inverse.column[c]]), index(indptr[inverse.column[c] + 1])
        if end - k == n:  # a full column needs no indices, and so vectorises
            for i in range(n):
                left[i] -= multiple * data[k + i]
        elif multiple != 0:
            for at in range(k, end):
                left[np.uint32(indices[at])] -= multiple * data[at]
    for i in range(n):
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
    n, size, numbers = len(inverse.left), inverse.size[0], inverse.numbers
    solved, rows, own = inverse.solved, size, size
    if leaving < n:
        # The slack's row of the basis's inverse follows from its equation's row of A.
        entries = inverse.left
        for c in range(size):
            entries[c] = _entry(data, indices, indptr, n, leaving, inverse.column[c])
        for c in range(size):
            numbers[size, c] = 0.0
        inverse.equation[size], inverse.row_of[leaving] = leaving, size
        rows += 1
    else:
        own = 0
        while inverse.position[own] != at:
            own += 1
    for r in range(rows):
        row = numbers[r]
        if leaving < n:
            multiple = 1.0 * (r == size)
            for c in range(index(size)):
                multiple -= row[c] * inverse.left[c]
        else:
            multiple = row[own]
        multiple /= pivot
        if multiple != 0:
            for c in range(index(size)):
                row[c] -= multiple * solved[c]
        row[own] = multiple
    inverse.column[own], inverse.position[own] = entering - n, at
    inverse.size[0] = rows
    if entering < n:
        _shrink(inverse, entering, own)
    for r in range(inverse.size[0]):
        inverse.slack_at[inverse.equation[r]] = inverse.position[0]


@in_place
def _entry(data: Floats, indices: Any, indptr: Any, n: int, row: int, column: int) -> float:
    low, length = index(indptr[column]), index(indptr[column + 1] - indptr[column])
    if length == n:
        return data[low + index(row)]
    while length > 1:
        half = length >> index(1)
        low += half if indices[low + half] <= row else index(0)
        length -= half
    return data[low] if length and indices[low] == row else 0.0


@in_place
def _shrink(inverse: Inverse, slack: int, own: int) -> None:
    """A slack that has come in as the column `own` takes that, and its row, out of the kernel."""
    numbers, last, row = inverse.numbers, inverse.size[0] - 1, inverse.row_of[slack]
    inverse.slack_at[slack] = inverse.position[own]
    for c in range(last + 1):
        numbers[row, c] = numbers[last, c]
    for r in range(last):
        numbers[r, own] = numbers[r, last]
    inverse.equation[row] = inverse.equation[last]
    inverse.row_of[inverse.equation[row]] = row
    inverse.row_of[slack] = -1
    inverse.column[own], inverse.position[own] = inverse.column[last], inverse.position[last]
    inverse.size[0] = last
