"""A factorised basis of the equations A x + s = b, whose slacks s have unit columns.

Variable i < n is the slack of row i, and variable n + j has column j of A. Only the kernel (the
basic columns of A, on the rows whose slack is not basic) needs an LU factorisation.
"""

import numpy as np
import scipy.linalg
import scipy.sparse as sp
from scipy.sparse.csgraph import maximum_bipartite_matching
from scipy.sparse.linalg import splu

from netequil.arrays import Floats, Ints, Mask, Sparse
from netequil.solvers.compiled import compiled
from netequil.solvers.orders import inverse
from netequil.solvers.pivoting import etas as eta
from netequil.solvers.problem import Compressed, narrow, submatrix

MAX_UPDATES = 400
_SINGULAR = 1e-13
# A shift this small leaves sound pivots alone, and turns each zero pivot into a visibly tiny one.
_SHIFT, _DEPENDENT = 1e-13, 1e-9


class SingularBasis(Exception):
    """The columns are linearly dependent."""


class Basis:
    """`members[p]` is the variable at position p, and row i of the equations is at `place[i]`."""

    def __init__(self, A: Sparse, members: Ints) -> None:
        n = A.shape[0]
        structural = np.sort(members[members >= n]) - n
        in_kernel = np.ones(n, dtype=bool)
        in_kernel[members[members < n]] = False
        rows, slacks = np.flatnonzero(in_kernel), np.flatnonzero(~in_kernel)
        size = len(rows)
        self.place = np.empty(n, np.int64)
        self.place[slacks] = np.arange(size, n)
        entries = 0
        if size:
            kernel = _block(
                A.data, A.indices, A.indptr, structural, np.cumsum(in_kernel) * in_kernel
            )
            L, U, row_place, column_place = _lu(sp.csc_array(kernel, shape=(size, size)))
            self.place[rows] = row_place
            structural = structural[inverse(column_place)]
            entries = L.nnz + U.nnz + int((A.indptr[structural + 1] - A.indptr[structural]).sum())
        self.members = np.concatenate([structural + n, slacks])

        # Updates may cost about as much memory, and so as much time, as the factors do.
        room = min(MAX_UPDATES * n, max(20 * n, 2 * entries, 250_000))
        self.etas = eta.Etas.with_room(3 * size + MAX_UPDATES, eta.RUN_RATIO * entries + room + n)
        if size:
            forward, same = np.arange(size), np.arange(n)
            backward = forward[::-1].copy()
            self._append(L, forward, forward, same, 0)
            self._append(U, backward, backward, same, 0)
            self._append(A, structural, forward, self.place, size)
        self.factor_count = int(self.etas.count[0])
        self.entry_limit = int(self.etas.start[self.factor_count]) + room

    def _append(self, A: Sparse, columns: Ints, pivots: Ints, place: Ints, skip: int) -> None:
        A = narrow(A)
        eta.append_columns(self.etas, A.data, A.indices, A.indptr, columns, pivots, place, skip)

    def solve(self, b: Floats) -> Floats:
        """The values of the members that make the right-hand side b."""
        x = np.empty(len(b))
        x[self.place] = b
        eta.solve(self.etas, x)
        return x

    def solve_transposed(self, c: Floats) -> Floats:
        """The prices of the rows at which the member at each position p is worth c[p]."""
        y = np.array(c, dtype=float)
        eta.solve_transposed(self.etas, y)
        return y[self.place]

    @property
    def full(self) -> bool:
        """Whether the basis must be factorised afresh before another `replace`."""
        count = self.etas.count[0]
        return count - self.factor_count >= MAX_UPDATES or self.etas.start[count] > self.entry_limit

    def replace(self, position: int, variable: int, solved: Floats) -> None:
        """Put `variable` at `position`. `solved` is what `solve` gives for its column."""
        if self.full:
            raise OverflowError("the basis has no room for another update")
        if not abs(solved[position]) > _SINGULAR:
            raise SingularBasis
        rows = np.flatnonzero(solved)
        rows = rows[rows != position]
        eta.append(self.etas, position, solved[position], rows, solved[rows], len(rows))
        self.members[position] = variable


def independent(M: Sparse, wanted: Mask) -> Mask:
    """A subset of `wanted` on which M is not singular; a largest one if M is semidefinite."""
    kept = wanted.copy()
    for _ in range(20):
        if not kept.any():
            break
        kernel = submatrix(M, kept)
        try:
            factors = splu(kernel + _SHIFT * sp.eye_array(kernel.shape[0], format="csc"))
        except RuntimeError:
            break
        dependent = np.abs(factors.U.diagonal())[factors.perm_c] < _DEPENDENT
        if not dependent.any():
            return kept
        kept[np.flatnonzero(kept)[dependent]] = False
    return np.zeros_like(wanted)


@compiled
def _block(data: Floats, indices: Ints, indptr: Ints, columns: Ints, rows: Ints) -> Compressed:
    """These columns, on the rows that `rows` numbers from 1."""
    room = 1
    for j in columns:
        room += indptr[j + 1] - indptr[j]
    values, kept = np.empty(room), np.empty(room, np.int32)
    starts, count = np.zeros(len(columns) + 1, np.int32), 0
    for c in range(len(columns)):
        for k in range(indptr[columns[c]], indptr[columns[c] + 1]):
            values[count], kept[count] = data[k], rows[indices[k]] - 1
            count += rows[indices[k]] > 0
        starts[c + 1] = count
    return values[:count], kept[:count], starts


def _lu(kernel: Sparse) -> tuple[Sparse, Sparse, Ints, Ints]:
    """L, U, and the place in them of each row and each column of the kernel."""
    size = kernel.shape[0]
    if kernel.nnz > 0.3 * size**2:
        packed, swaps, _ = scipy.linalg.lapack.dgetrf(kernel.toarray(order="F"), overwrite_a=True)
        order = scipy.linalg.lapack.dlaswp(np.arange(size, dtype=float)[:, None], swaps)
        L, U = _triangles(packed)
        places = np.argsort(order[:, 0]), np.arange(size)
    else:
        # SuperLU crashes the process on a matrix that is singular by its pattern alone.
        if (maximum_bipartite_matching(kernel.T) < 0).any():
            raise SingularBasis
        try:
            factors = splu(kernel, diag_pivot_thresh=0.3, relax=1, panel_size=4)
        except RuntimeError:
            raise SingularBasis from None
        L, U, places = factors.L, factors.U, (factors.perm_r, factors.perm_c)
    if not np.abs(U.diagonal()).min() > _SINGULAR:
        raise SingularBasis
    return L, U, *places


def _triangles(packed: Floats) -> tuple[Sparse, Sparse]:
    """LAPACK's packed factors as sparse matrices; the unit diagonal of L is left out."""
    size = len(packed)
    upper = np.tri(size, dtype=bool)  # by columns, since `packed.T` is read row by row
    rows = np.broadcast_to(np.arange(size, dtype=np.int32), (size, size))

    def part(mask: Mask) -> Sparse:
        indptr = np.concatenate([[0], np.cumsum(mask.sum(axis=1))]).astype(np.int32)
        return sp.csc_array((packed.T[mask], rows[mask], indptr), shape=(size, size))

    return part(~upper), part(upper)
