"""Row and column scales that take the units out of a problem."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp

from netequil.arrays import Floats, Sparse
from netequil.solvers.compiled import compiled, inlined
from netequil.solvers.problem import LCP

# q and the bounds settle what M leaves open (the unit of price in a linear program, say), but
# count for less than an entry of M, so that one prohibitive cost does not distort its row.
_SIDE_WEIGHT = 0.1


@dataclass(frozen=True)
class Scaling:
    """Units of z and of w. Both are powers of two, so scaling loses no digits."""

    z: Floats
    w: Floats

    @classmethod
    def near(cls, z: Floats, w: Floats) -> "Scaling":
        return cls(_power_of_two(z), _power_of_two(w))

    @classmethod
    def automatic(cls, problem: LCP) -> "Scaling":
        """Bring the logarithms of all entries near zero, in the least-squares sense.

        This is the scaling of Curtis and Reid (1972). Unlike equilibration of the largest
        entries, its result does not depend on the units in which the problem arrives.
        """
        M = problem.M
        sides = np.abs([problem.lower, problem.upper])
        reach = np.where(np.isfinite(sides), sides, 0.0).max(axis=0)
        logs = _least_squares_logs(M.data, M.indices, M.indptr, np.abs(problem.q), reach)
        units = np.exp2(np.rint(np.clip(logs, -480, 480)))
        return cls(1 / units[problem.size :], units[: problem.size])

    def matrix(self, M: Sparse) -> Sparse:
        data = _scale_entries(M.data, M.indices, M.indptr, 1 / self.w, self.z)
        return sp.csc_array((data, M.indices, M.indptr), shape=M.shape)

    def problem(self, problem: LCP, matrix: Sparse | None = None) -> LCP:
        """`matrix` is its M, if that has been scaled already."""
        lower, upper = problem.lower / self.z, problem.upper / self.z
        return LCP(
            self.matrix(problem.M) if matrix is None else matrix, problem.q / self.w, lower, upper
        )


def _power_of_two(values: Floats) -> Floats:
    """The nearest one to each positive value, by clearing the bits after the leading one."""
    return ((values * 2**0.5).view(np.int64) >> 52 << 52).view(np.float64)


@compiled
def _scale_entries(data: Floats, indices: Any, indptr: Any, row: Floats, column: Floats) -> Floats:
    scaled = np.empty(len(data))
    for j in range(len(column)):
        unit, begin, end = column[j], np.uint64(indptr[j]), np.uint64(indptr[j + 1])
        if end - begin == len(row):  # a full column needs no indices
            for k in range(end - begin):
                scaled[begin + k] = data[begin + k] * row[k] * unit
        else:
            for k in range(begin, end):
                scaled[k] = data[k] * row[np.uint32(indices[k])] * unit
    return scaled


@inlined
def _exponent(bits: int) -> int:
    """log2 to within one, which is close enough."""
    return ((bits >> 52) & 2047) - 1023


@compiled
def _least_squares_logs(data: Floats, indices: Any, indptr: Any, q: Floats, reach: Floats) -> Any:
    """Minimise the sum of (log2 |M_ij| - x_i - x_{n+j})^2 by conjugate gradients."""
    n = len(q)
    degree, residual = np.zeros(2 * n), np.zeros(2 * n)
    bits = data.view(np.int64)
    repeats = np.zeros(n + 1, np.bool_)  # whether a column has the pattern of the one before
    for j in range(n):
        begin, length = np.uint64(indptr[j]), np.uint64(indptr[j + 1] - indptr[j])
        if j and indptr[j + 1] - indptr[j] == indptr[j] - indptr[j - 1]:
            unlike = 0
            for k in range(begin, begin + length):
                unlike += indices[k] != indices[k - length]
            repeats[j] = unlike == 0
        logs = 0
        if length == n:  # a full column needs no indices, and so vectorises
            for k in range(length):
                residual[k] += _exponent(bits[begin + k])
                degree[k] += 1
                logs += _exponent(bits[begin + k])
        else:
            for k in range(begin, begin + length):
                residual[np.uint32(indices[k])] += _exponent(bits[k])
                degree[np.uint32(indices[k])] += 1
                logs += _exponent(bits[k])
        residual[n + j] = logs
        degree[n + j] = indptr[j + 1] - indptr[j]
    for i in range(n):
        if q[i] > 0:
            degree[i] += _SIDE_WEIGHT
            residual[i] += _SIDE_WEIGHT * np.log2(q[i])
        if reach[i] > 0:
            degree[n + i] += _SIDE_WEIGHT
            residual[n + i] -= _SIDE_WEIGHT * np.log2(reach[i])

    x, step, image = np.zeros(2 * n), np.zeros(2 * n), np.zeros(2 * n)
    previous = np.inf
    for _ in range(200):
        energy = 0.0
        for i in range(2 * n):
            if degree[i] > 0:
                energy += residual[i] ** 2 / degree[i]
        if energy <= 1e-4 * n:
            break
        for i in range(2 * n):
            if degree[i] > 0:
                step[i] = residual[i] / degree[i] + energy / previous * step[i]
            image[i] = degree[i] * step[i]
        own = 0.0
        for j in range(n):
            own += step[n + j]
            if not repeats[j + 1]:  # the last of some columns with one pattern does for them all
                total = 0.0
                for k in range(np.uint64(indptr[j]), np.uint64(indptr[j + 1])):
                    row = np.uint32(indices[k])
                    total += step[row]
                    image[row] += own
                own, alike = 0.0, j
                image[n + j] += total
                while repeats[alike]:
                    alike -= 1
                    image[n + alike] += total
        curvature = 0.0
        for i in range(2 * n):
            curvature += step[i] * image[i]
        if curvature <= 0:
            break
        for i in range(2 * n):
            x[i] += energy / curvature * step[i]
            residual[i] -= energy / curvature * image[i]
        previous = energy
    return x
