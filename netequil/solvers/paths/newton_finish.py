"""The Newton tails: in the path's last cell, and on the smooth conditions that it approximates."""

import numpy as np
import scipy.linalg
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from netequil.arrays import Floats, Sparse
from netequil.solvers.paths.cell import Cell, at
from netequil.solvers.paths.kernel import LOWER, PRICED, UPPER
from netequil.solvers.paths.polyhedral import Work
from netequil.solvers.sequential import NCP

_EXACT = 1e-14


def in_cell(cell: Cell) -> tuple[Floats, float]:
    """Drop the perturbation and balance every budget; returns the point and its worst violation.

    In a degenerate economy the budgets alone leave the point loose, so steps are of least length,
    and a facet that the point crosses becomes one more equation.
    """
    cell.refresh()
    cell.restore()
    cell.lower[: cell.m] = -np.inf
    cell.reduce(range(cell.m))
    z, held = np.zeros(cell.m), np.zeros((0, 1 + cell.m))
    size = 1 + np.abs(cell.holdings) @ np.abs(cell.Y[0])
    best, least, idle = z, np.inf, 0
    while least > _EXACT and idle < 4:
        change, jacobian = cell.changes(z)
        surplus = cell.surplus + change
        cell.count(cell.m, cell.m)
        depth, facet = _worst_facet(cell, z)
        imbalance = float(np.abs(surplus / size).max())
        idle = 0 if max(depth, imbalance) < 0.7 * least else idle + 1
        if max(depth, imbalance) < least:
            best, least = z, max(depth, imbalance)
        if depth > max(10 * imbalance, 10 * _EXACT) and len(held) < 2 * cell.m + 10:
            held, idle = np.vstack([held, cell.facet(facet)]), 0
        matrix = np.vstack([jacobian / size[:, None], held[:, 1:]])
        values = np.concatenate([surplus / size, at(held.T, z)])
        z = z - np.linalg.lstsq(matrix, values, rcond=1e-11)[0]
    return best, least


def _worst_facet(cell: Cell, z: Floats) -> tuple[float, int]:
    x, depth = cell.levels(z), np.empty((len(cell.cost), 3))
    depth[:, LOWER], depth[:, UPPER] = cell.lower - x, x - cell.upper
    depth[:, PRICED] = -cell.sign * cell.reduced_costs(at(cell.Y, z))
    return max(float(depth.max()), 0.0), int(depth.argmax())


def on_smooth(problem: NCP, z: Floats, work: Work) -> Floats | None:
    """Newton's method on scaled complementarity conditions, from a point where a path ended.

    Variables that the path left on a bound stay there, unless their condition pulls them off.
    There is no line search and no pivoting: None means that the approximation is still too rough.
    """
    best, least, idle = z, np.inf, 0
    for _ in range(30):
        F = problem.F(z)
        if not np.isfinite(F).all():
            break
        # Counting F for little trusts the path's choice of active variables over a rough F.
        aim = z - 1e-3 * F
        inside = (aim > problem.lower + _EXACT) & (aim < problem.upper - _EXACT)
        bound = np.where(aim > problem.lower + _EXACT, problem.upper, problem.lower)
        step = np.where(inside, 0.0, bound - z)
        error = float(np.abs(np.where(inside, F, step)).max(initial=0.0))
        idle = 0 if error < 0.5 * least else idle + 1
        if error < least:
            best, least = np.clip(np.where(inside, z, bound), problem.lower, problem.upper), error
        if idle > (3 if least > 1e-11 else 0) or least < 1e-15:
            break
        J = sp.csr_array(problem.jacobian(z))[inside]
        if not np.isfinite(J.data).all():
            break
        work.tail_steps += 1
        z = np.where(inside, z, bound)
        z[inside] += _least_step(J[:, inside], -F[inside] - J @ step)
    return best if least < 1e-6 else None


def _least_step(J: Sparse, side: Floats) -> Floats:
    """The shortest step that solves J step = side as nearly as possible."""
    size = len(side)
    if size == 0:
        return side
    scale = 1 / np.maximum(abs(J).max(axis=1).toarray(), 1e-3)
    J, side = sp.diags_array(scale) @ J, side * scale
    if size <= 200 or (size <= 1500 and J.nnz > 0.05 * size**2):
        return scipy.linalg.lstsq(J.toarray(), side, cond=1e-11, lapack_driver="gelsy")[0]
    small = 1e-9 * sp.eye_array(size)
    factors = splu(sp.block_array([[small, J], [J.T, -small]], format="csc"))
    return factors.solve(np.concatenate([side, np.zeros(size)]))[size:]
