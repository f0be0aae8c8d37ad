"""The first columns of the factors, which are too short to pay for the set-up of a front.

They are eliminated one by one, by a list of where each product goes. What is left of the matrix
then goes to the fronts. The numbers are kept by side, as there: first every diagonal, and then
what is below it in each column.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy import uint64 as index

from netequil.arrays import Floats, Ints
from netequil.solvers.compiled import compiled, in_place

MOST_ROWS = 12  # below the diagonal of a thin column


class Columns(NamedTuple):
    """The pattern below the diagonal, in the order of elimination, with the thin columns' fill."""

    thin: int
    starts: Ints  # of each column's entries, which come after all the diagonals
    row: Any
    column: Any  # for thin columns only
    place: Any  # of each entry of the matrix as given, counting on through the second side
    target: Any  # for each thin column, and each pair of its rows


def columns_of(indices: Ints, indptr: Ints, rank: Ints, heights: Ints, halved: bool) -> Columns:
    """`heights` are the rows below each thin column's diagonal."""
    firsts, source, rows = _by_earlier(indices, indptr, rank)
    pairs = np.append(0, np.cumsum(heights * (heights + 1) // 2))
    starts, row, column, found, target = _fill(firsts, rows, pairs, heights.sum())
    del rows
    place = np.empty(len(source), np.uint32)
    place[source >> 1] = found if halved else found + (source & 1) * starts[-1]
    return Columns(len(heights), starts, row, column, place, target)


@compiled
def _by_earlier(indices: Any, indptr: Any, rank: Any) -> tuple[Ints, Ints, Ints]:
    """The entries by the earlier of their row and column: where each column's start, twice the
    entry's number plus 1 if it is above the diagonal, and the later of the two."""
    starts = np.zeros(len(rank) + 2, np.int64)
    for j in range(len(rank)):
        for i in indices[indptr[j] : indptr[j + 1]]:
            starts[min(rank[np.uint32(i)], rank[j]) + index(2)] += 1
    for j in range(len(rank)):
        starts[j + 2] += starts[j + 1]
    source, later = np.empty(len(indices), np.int64), np.empty(len(indices), np.uint32)
    for j in range(len(rank)):
        for k in range(indptr[j], indptr[j + 1]):
            i = rank[np.uint32(indices[index(k)])]
            earlier = min(i, rank[j]) + index(1)
            at = index(starts[earlier])
            source[at], later[at] = 2 * k + (i < rank[j]), max(i, rank[j])
            starts[earlier] += 1
    return starts[:-1], source, later


@compiled
def _fill(firsts: Ints, given: Any, pairs: Ints, thin_entries: int) -> Any:
    """Column by column, from its own entries and the thin columns that have an entry in its row."""
    size, thin = len(firsts) - 1, len(pairs) - 1
    starts, place = np.zeros(size + 1, np.int64), np.zeros(size, np.int64)
    row = np.empty(size + len(given) + pairs[-1], np.uint32)
    column = np.empty(size + thin_entries, np.uint32)
    found, target = np.empty(len(given), np.uint32), np.empty(pairs[-1], np.uint32)
    # The entries of thin columns are chained by row. Entry 0 is a diagonal, and so ends a chain.
    latest, before = np.zeros(size, np.int64), np.empty(size + thin_entries, np.int64)
    filled = pairs.copy()
    used = starts[0] = size
    for j in range(size):
        first = used
        for i in given[firsts[j] : firsts[j + 1]]:
            if place[i] < first and i != j:
                row[used], place[i] = i, used
                used += 1
        entry = latest[j]
        while entry:
            for i in row[entry + 1 : starts[column[entry] + 1]]:
                if place[i] < first:
                    row[used], place[i] = i, used
                    used += 1
            entry = before[entry]
        starts[j + 1] = used
        if j < thin:
            _sort(row[first:used])
            for k in range(first, used):
                place[row[k]], column[k] = k, j
                before[k], latest[row[k]] = latest[row[k]], k
        place[j] = j
        for k in range(index(firsts[j]), index(firsts[j + 1])):
            found[k] = place[given[k]]
        entry = latest[j]
        while entry:
            source = column[entry]
            for i in row[entry : starts[source + 1]]:
                target[index(filled[source])] = place[i]
                filled[source] += 1
            entry = before[entry]
    return starts, row[:used].copy(), column, found, target


@in_place
def _sort(rows: Any) -> None:
    for k in range(1, len(rows)):
        own, at = rows[k], k
        while at and rows[at - 1] > own:
            rows[at] = rows[at - 1]
            at -= 1
        rows[at] = own


@in_place
def eliminate(columns: Columns, values: Floats, least: Floats, numbers: Floats) -> None:
    """Fill `numbers` from the matrix's `values`, and turn the thin columns into factors.

    They become L and the transpose of U with unit diagonals, and the reciprocals of the pivots.
    """
    thin, starts, _, _, place, target = columns
    for k in range(len(numbers)):
        numbers[k] = 0.0
    for k in range(len(values)):
        numbers[place[k]] = values[k]
    upper, one = index(len(numbers) - starts[-1]), index(1)  # where the other side begins
    pair = index(0)
    for j in range(index(thin)):
        pivot = numbers[j]
        scale = 1 / max(abs(pivot), least[j])
        numbers[j] = scale = -scale if upper and pivot < -least[j] else scale
        k, end = index(starts[j]), index(starts[j + one])
        while k < end:
            left, above = numbers[k] * scale, numbers[upper + k] * scale
            i = k
            while i < end:
                numbers[target[pair]] -= numbers[i] * above
                if upper:
                    numbers[upper + target[pair]] -= numbers[upper + i] * left
                i, pair = i + one, pair + one
            numbers[k], numbers[upper + k] = left, above
            k += one


@in_place
def forward(columns: Columns, numbers: Floats, x: Floats) -> None:
    thin, starts, row, column, _, _ = columns
    for k in range(index(starts[0]), index(starts[thin])):
        x[row[k]] -= numbers[k] * x[column[k]]
    for j in range(thin):
        x[j] *= numbers[j]


@in_place
def backward(columns: Columns, numbers: Floats, x: Floats) -> None:
    thin, starts, row, column, _, _ = columns
    upper, k = index(len(numbers) - starts[-1]), index(starts[thin])
    while k > index(starts[0]):
        k -= index(1)
        x[column[k]] -= numbers[upper + k] * x[row[k]]
