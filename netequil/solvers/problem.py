"""The mixed linear complementarity problem, and the check that every solver's answer passes.

Find z with lower <= z <= upper such that w = M z + q is >= 0 where z is at its lower bound,
<= 0 where it is at its upper bound, and 0 between. The standard LCP has bounds 0 and infinity.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from netequil.arrays import Floats, Ints, Mask, Sparse
from netequil.errors import InputError
from netequil.solvers.compiled import compiled

Matrix = ArrayLike | sp.sparray | sp.spmatrix
_TILE = 64
Compressed = tuple[Floats, Ints, Ints]  # a matrix's data, indices and indptr


@dataclass(frozen=True)
class LCP:
    """M is in compressed columns, with sorted indices and no duplicates."""

    M: Sparse
    q: Floats
    lower: Floats
    upper: Floats

    @classmethod
    def of(cls, M: Any, q: Any, lower: Any = 0.0, upper: Any = np.inf) -> "LCP":
        """Copy and validate a caller's arrays."""
        q = vector(q, "q")
        matrix = square_matrix(M, len(q), "M")
        if not (np.isfinite(q).all() and np.isfinite(matrix.data).all()):
            raise InputError("M and q must be finite; they hold NaN or infinity")
        return cls(matrix, q, *bounds(lower, upper, len(q)))

    @property
    def size(self) -> int:
        return len(self.q)

    def slack(self, z: Floats) -> Floats:
        return times(self.M, z) + self.q

    def clip(self, z: Floats) -> Floats:
        return np.minimum(np.maximum(z, self.lower), self.upper)

    def inside(self, z: Floats) -> Mask:
        return (z > self.lower) & (z < self.upper)

    def residual(self, z: Floats, w: Floats | None = None) -> float:
        """The worst sign violation of w, relative to the terms that make up its row.

        Meant for a scaled problem. The terms count for no more than 100, so that a huge z from
        a nearly singular basis cannot pass by drowning q in rounding error.
        """
        if not (np.isfinite(z) & (z >= self.lower) & (z <= self.upper)).all():
            return np.inf
        wrong = violation(z, self.slack(z) if w is None else w, self.lower, self.upper)
        terms = np.clip(times(self.M, z, absolute=True), 1e-3, 1e2) + np.abs(self.q)
        return float(np.max(wrong / terms, initial=0.0)) + 0.0

    def restricted(self, keep: Mask, z: Floats, M: Sparse | None = None) -> "LCP":
        """The problem in the variables `keep`, with the others held at their values in z.

        `M` is its matrix, if that is known.
        """
        others, kept = np.where(keep, 0.0, z), np.flatnonzero(keep)
        q = self.slack(others) if others.any() else self.q
        M = submatrix(self.M, keep) if M is None else M
        return LCP(M, q[kept], self.lower[kept], self.upper[kept])


def times(M: Sparse, z: Floats, absolute: bool = False) -> Floats:
    """M z, or |M| |z|. Unlike scipy's product it skips the many columns whose z is zero."""
    return _times(M.data, M.indices, M.indptr, z, M.shape[0], absolute)


def violation(z: Floats, w: Floats, lower: Floats, upper: Floats) -> Floats:
    """How far each w is from a sign that the position of z allows."""
    return np.maximum(np.where(z > lower, w, 0.0), np.where(z < upper, -w, 0.0))


def vector(values: Any, name: str, size: int | None = None) -> Floats:
    """A fresh one-dimensional float array; with `size`, a single number is repeated."""
    try:
        array = np.array(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be an array of numbers") from None
    if array.ndim == 0 and size is not None:
        return np.full(size, array)
    if array.ndim == 2 and array.shape[1] == 1:
        array = array[:, 0]
    if array.ndim != 1 or (size is not None and len(array) != size):
        wanted = "be one-dimensional" if size is None else f"have {size} entries"
        raise InputError(f"{name} must {wanted}; its shape is {array.shape}")
    if np.isnan(array).any():
        raise InputError(f"{name} holds NaN at index {np.flatnonzero(np.isnan(array))[0]}")
    return array


def tolerance(tol: Any) -> float:
    if not isinstance(tol, int | float | np.floating) or not 0 < tol < 1:
        raise InputError(f"tol must be a number above 0 and below 1, not {tol!r}")
    return float(tol)


def bounds(lower: Any, upper: Any, size: int) -> tuple[Floats, Floats]:
    lower, upper = vector(lower, "lower", size), vector(upper, "upper", size)
    empty = np.flatnonzero((lower > upper) | (lower == np.inf) | (upper == -np.inf))
    if len(empty):
        i = empty[0]
        raise InputError(f"no number lies between the bounds {lower[i]} and {upper[i]} (index {i})")
    return lower, upper


def square_matrix(M: Any, size: int, name: str) -> Sparse:
    """A fresh compressed-column copy of a dense or sparse matrix of order `size`."""
    if not sp.issparse(M):
        try:
            M = np.asarray(M, dtype=float)
        except (TypeError, ValueError):
            raise InputError(f"{name} must be a matrix of numbers") from None
        if M.size == 0 and size == 0:
            M = M.reshape(0, 0)
    if M.shape != (size, size):
        raise InputError(f"{name} must have shape {(size, size)}; its shape is {M.shape}")
    if not sp.issparse(M):
        parts = _in_full(M) if M.all() else _compress(np.ascontiguousarray(M))
        return sp.csc_array(parts, shape=M.shape)
    matrix = sp.csc_array(M, dtype=float, copy=True)
    matrix.sum_duplicates()
    if not matrix.data.all():
        matrix.eliminate_zeros()
    return narrow(matrix)


def _in_full(dense: Floats) -> Compressed:
    places = np.arange(len(dense) + 1, dtype=np.int32)
    return dense.flatten("F"), np.tile(places[:-1], len(dense)), places * np.int32(len(dense))


def narrow(matrix: Sparse) -> Sparse:
    """Give a matrix 32-bit indices, so that each loop is compiled for one type only."""
    if not matrix.indices.dtype == matrix.indptr.dtype == np.int32:
        matrix.indices, matrix.indptr = sp.safely_cast_index_arrays(matrix)
    return matrix


def same_pattern(one: Sparse, other: Sparse) -> bool:
    pairs = (one.indptr, other.indptr), (one.indices, other.indices)
    return one is other or all(np.array_equal(ours, theirs) for ours, theirs in pairs)


def submatrix(M: Sparse, keep: Mask) -> Sparse:
    """The principal submatrix on `keep`."""
    size = int(keep.sum())
    return sp.csc_array(_select(M.data, M.indices, M.indptr, keep), shape=(size, size))


@compiled
def _times(data: Floats, indices: Any, indptr: Any, z: Floats, rows: int, absolute: bool) -> Floats:
    product = np.zeros(rows)
    for j in range(len(z)):
        factor = z[j]
        if factor == 0.0:
            continue
        begin, end = np.uint64(indptr[j]), np.uint64(indptr[j + 1])
        if end - begin == rows:  # a full column needs no indices, and so vectorises
            for i in range(end - begin):
                term = data[begin + i] * factor
                product[i] += abs(term) if absolute else term
        else:
            for k in range(begin, end):
                term = data[k] * factor
                product[np.uint32(indices[k])] += abs(term) if absolute else term
    return product


@compiled
def _compress(dense: Floats) -> Compressed:
    size = len(dense)
    filled = np.zeros(size, np.int32)
    for i in range(size):
        for j in range(size):
            filled[j] += dense[i, j] != 0
    indptr = np.zeros(size + 1, np.int32)
    for j in range(size):
        indptr[j + 1] = indptr[j] + filled[j]
        filled[j] = indptr[j]
    data, indices = np.empty(indptr[size]), np.empty(indptr[size], np.int32)
    for first in range(0, size, _TILE):  # so that both reading and writing stay in the cache
        rows = dense[first : first + _TILE]
        for j in range(np.uint64(size)):
            at = np.uint64(filled[j])
            for i in range(np.uint64(len(rows))):
                if rows[i, j] != 0:
                    data[at], indices[at] = rows[i, j], np.uint64(first) + i
                    at += np.uint64(1)
            filled[j] = at
    return data, indices, indptr


@compiled
def _select(data: Floats, indices: Any, indptr: Any, keep: Mask) -> Compressed:
    renamed = np.empty(len(keep), np.int32)
    size, room = 0, 0
    for j in range(len(keep)):
        renamed[j] = size if keep[j] else -1
        if keep[j]:
            size += 1
            room += indptr[j + 1] - indptr[j]
    new_data, new_indices = np.empty(room + 1), np.empty(room + 1, np.int32)
    new_indptr = np.zeros(size + 1, np.int32)
    count = 0
    for j in range(len(keep)):
        if keep[j]:
            for k in range(indptr[j], indptr[j + 1]):
                row = renamed[indices[k]]
                new_data[count], new_indices[count] = data[k], row
                count += row >= 0
            new_indptr[renamed[j] + 1] = count
    return new_data[:count], new_indices[:count], new_indptr
