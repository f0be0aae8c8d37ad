"""The inverse of a basis as a product of elementary column operations ("etas").

The columns of L, those of U and each later update all have one form, so a single loop solves with
them: divide x[pivot] by `diagonal`, then subtract that multiple of a column from x. A column that
fills much of its span is stored without indices, which gives dense problems vector speed.
"""

from typing import Any, NamedTuple

import numpy as np

from netequil.arrays import Floats
from netequil.solvers.compiled import compiled, in_place

# A column is stored as a run if its span is at most this many times its non-zeros.
RUN_RATIO = 4


class Etas(NamedTuple):
    count: Any  # one entry: how many etas are in use
    pivot: Any
    diagonal: Floats
    first: Any  # where a run begins in x, or -1 for a column with indices
    start: Any  # eta e owns value[start[e]:start[e + 1]], and the same stretch of index
    indices: Any
    value: Floats

    @classmethod
    def with_room(cls, etas: int, entries: int) -> "Etas":
        return cls(
            count=np.zeros(1, np.int64),
            pivot=np.empty(etas, np.uint32),
            diagonal=np.empty(etas),
            first=np.empty(etas, np.int64),
            start=np.zeros(etas + 1, np.int64),
            indices=np.empty(entries, np.uint32),
            value=np.empty(entries),
        )


@in_place
def append(etas: Etas, pivot: int, diagonal: float, rows: Any, values: Floats, count: int) -> None:
    """Add the eta whose column holds the first `count` of `rows` and `values`."""
    if count == 0 and diagonal == 1.0:
        return
    e = etas.count[0]
    at = etas.start[e]
    low, high = 1 << 40, -1
    for k in range(count):
        low, high = min(low, rows[k]), max(high, rows[k])
    value = etas.value[at:]
    if count >= 8 and high - low < RUN_RATIO * count:
        length = high - low + 1
        for k in range(length):
            value[k] = 0.0
        for k in range(count):
            value[rows[k] - low] = values[k]
    else:
        length, low = count, -1
        for k in range(count):
            etas.indices[at + k], value[k] = rows[k], values[k]
    etas.pivot[e], etas.diagonal[e], etas.first[e] = pivot, diagonal, low
    etas.start[e + 1] = at + length
    etas.count[0] = e + 1


@in_place
def append_full(etas: Etas, pivot: int, column: Floats) -> None:
    e = etas.count[0]
    value = etas.value[etas.start[e] :]
    for k in range(len(column)):
        value[k] = column[k]
    value[pivot] = 0.0
    etas.pivot[e], etas.diagonal[e], etas.first[e] = pivot, column[pivot], 0
    etas.start[e + 1] = etas.start[e] + len(column)
    etas.count[0] = e + 1


@compiled
def append_columns(
    etas: Etas,
    data: Floats,
    indices: Any,
    indptr: Any,
    columns: Any,
    pivots: Any,
    place: Any,
    skip: int,
) -> None:
    """Add these columns of a sparse matrix, each with its pivot at a position of `pivots`.

    Row i goes to position place[i], and positions before `skip` are left out.
    """
    rows, values = np.empty(len(place), np.int64), np.empty(len(place))
    for c in range(len(columns)):
        j, pivot = columns[c], pivots[c]
        count, diagonal = 0, 1.0
        for k in range(indptr[j], indptr[j + 1]):
            row = place[indices[k]]
            if row < skip:
                continue
            if row == pivot:
                diagonal = data[k]
            else:
                rows[count], values[count] = row, data[k]
                count += 1
        append(etas, pivot, diagonal, rows, values, count)


@in_place
def solve(etas: Etas, x: Floats) -> None:
    """Overwrite x with the inverse of the basis times x."""
    _, pivot, diagonal, first, start, index, value = etas
    done = 0
    for e in range(etas.count[0]):
        multiple = x[pivot[e]]
        if multiple == 0.0 or e < done:
            continue
        if start[e + 1] - start[e] == len(x) and e + 4 <= etas.count[0] and _four(etas, e, x):
            done = e + 4
            continue
        multiple /= diagonal[e]
        # Unsigned indices spare numba the test for negative ones, which blocks vectorisation.
        begin, end = np.uint64(start[e]), np.uint64(start[e + 1])
        if first[e] >= 0:
            at = np.uint64(first[e])
            for k in range(end - begin):
                x[at + k] -= multiple * value[begin + k]
        else:
            for k in range(begin, end):
                x[index[k]] -= multiple * value[k]
        x[pivot[e]] = multiple


@in_place
def _four(etas: Etas, e: int, x: Floats) -> bool:
    """Apply four etas in one pass, if they are full and have different pivots."""
    _, pivot, diagonal, _, start, _, value = etas
    n = len(x)
    p, q, r, s = pivot[e], pivot[e + 1], pivot[e + 2], pivot[e + 3]
    if start[e + 4] - start[e] != 4 * n or p in (q, r, s) or q in (r, s) or r == s:
        return False
    P, Q, R, S = (
        value[start[e] :],
        value[start[e + 1] :],
        value[start[e + 2] :],
        value[start[e + 3] :],
    )
    a = x[p] / diagonal[e]
    b = (x[q] - a * P[q]) / diagonal[e + 1]
    c = (x[r] - a * P[r] - b * Q[r]) / diagonal[e + 2]
    d = (x[s] - a * P[s] - b * Q[s] - c * R[s]) / diagonal[e + 3]
    for k in range(np.uint64(n)):
        x[k] -= a * P[k] + b * Q[k] + c * R[k] + d * S[k]
    x[p], x[q] = a - b * Q[p] - c * R[p] - d * S[p], b - c * R[q] - d * S[q]
    x[r], x[s] = c - d * S[r], d
    return True


@in_place
def solve_transposed(etas: Etas, x: Floats) -> None:
    """Overwrite x with the transposed inverse of the basis times x."""
    _, pivot, diagonal, first, start, index, value = etas
    for e in range(etas.count[0] - 1, -1, -1):
        total = 0.0
        begin, end = np.uint64(start[e]), np.uint64(start[e + 1])
        if first[e] >= 0:
            at = np.uint64(first[e])
            for k in range(end - begin):
                total += x[at + k] * value[begin + k]
        else:
            for k in range(begin, end):
                total += x[index[k]] * value[k]
        x[pivot[e]] = (x[pivot[e]] - total) / diagonal[e]
