"""Names for the array types used throughout, and small helpers on them."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]
# A row or code, as Python or numpy hands it over.
Index = int | np.integer[Any]
# A scipy sparse array, in whichever format the function states.
Sparse = Any


def sum_by(group: Ints, values: Floats, size: int) -> Floats:
    """Add `values` up within each of `size` groups."""
    return np.bincount(group, values, minlength=size).astype(float, copy=False)


def max_by(group: Ints, values: Floats, size: int, empty: float = 0.0) -> Floats:
    """The largest of `values` and `empty` within each of `size` groups."""
    largest = np.full(size, empty)
    np.maximum.at(largest, group, values)
    return largest


def min_by(group: Ints, values: Floats, size: int, empty: float = np.inf) -> Floats:
    """The smallest of `values` and `empty` within each of `size` groups."""
    return -max_by(group, -values, size, -empty)


def ratio(top: Floats | float, bottom: Floats, otherwise: float = 0.0) -> Floats:
    """`top / bottom`, and `otherwise` where `bottom` is zero."""
    shape = np.broadcast(top, bottom).shape
    return np.divide(top, bottom, out=np.full(shape, otherwise), where=bottom != 0)


def mean_by(group: Ints, values: Floats, size: int, empty: float = 0.0) -> Floats:
    return ratio(sum_by(group, values, size), sum_by(group, np.ones(len(group)), size), empty)


def rank_within(group: Ints) -> Ints:
    """For each entry, how many earlier entries share its group."""
    order = np.argsort(group, kind="stable")
    ranks = np.empty(len(group), dtype=np.int64)
    ranks[order] = np.arange(len(group)) - np.searchsorted(group[order], group[order])
    return ranks


def difference(old: Floats, new: Floats) -> Floats:
    """new - old, except that what differs only by rounding has not changed."""
    return np.where(np.abs(new - old) <= 1e-12 * np.abs(old), 0.0, new - old)


def medians_by(group: Ints, values: Floats, size: int) -> Floats:
    """The median of `values` within each of `size` groups; NaN in an empty one."""
    counts = np.bincount(group, minlength=size)
    first = np.cumsum(counts) - counts
    # Short integers are put in order in linear time, and `sort` is far quicker than `argsort`.
    ranked = np.append(
        values[np.argsort(group.astype(np.min_scalar_type(size)), kind="stable")], np.nan
    )
    for start, count in zip(first[counts > 1].tolist(), counts[counts > 1].tolist(), strict=True):
        ranked[start : start + count].sort()
    middle = (ranked[first + (counts - 1) // 2] + ranked[first + counts // 2]) / 2
    return np.where(counts > 0, middle, np.nan)


def membership(group: Ints, size: int) -> Sparse:
    """The matrix that sums entries into their `size` groups."""
    return sp.csr_array((np.ones(len(group)), (group, np.arange(len(group)))), (size, len(group)))


def column_entries(matrix: Sparse, columns: Ints) -> tuple[Ints, Ints, Floats]:
    """The row, place among `columns` and value of their entries, from compressed columns."""
    first = matrix.indptr[columns]
    counts = matrix.indptr[columns + 1] - first
    at = np.arange(counts.sum()) + np.repeat(first - np.cumsum(counts) + counts, counts)
    return matrix.indices[at], np.repeat(np.arange(len(columns)), counts), matrix.data[at]


def diagonal_blocks(matrix: Sparse) -> Iterator[tuple[Ints, Floats]]:
    """The diagonal blocks of a matrix, stacked by size, each stack with its blocks' indices."""
    from scipy.sparse.csgraph import connected_components

    matrix = sp.csr_array(matrix)
    matrix.eliminate_zeros()
    _, label = connected_components(matrix, directed=False)
    order = np.argsort(label, kind="stable")
    size = np.bincount(label)[label]
    for n in np.unique(size):
        members = order[size[order] == n].reshape(-1, n)
        rows, columns = np.broadcast_arrays(members[:, :, None], members[:, None, :])
        yield members, np.reshape(matrix[rows.ravel(), columns.ravel()], rows.shape)


def marked(places: Ints, size: int) -> Mask:
    """True at these places. Quicker than `np.isin`, but a blank's code of -1 marks the last."""
    marks = np.zeros(size, dtype=bool)
    marks[places] = True
    return marks
