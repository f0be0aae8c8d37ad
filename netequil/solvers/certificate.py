"""Proofs that a complementarity problem has no solution.

At any solution, w is >= 0 where z has only a lower bound, <= 0 where it has only an upper bound,
and 0 where it is free. A certificate is a vector y with those same signs (any sign where z is free,
zero where z has both bounds), so that y.w >= 0 at a solution, and yet y.(M z + q) < 0 for every z
within the bounds. For the standard LCP that reads y >= 0, M'y <= 0, q.y < 0.
"""

import numpy as np
import scipy.sparse as sp

from netequil.arrays import Floats, Mask
from netequil.solvers.budget import Budget
from netequil.solvers.problem import LCP

# An entry of M'y counts as zero only if its terms cancel to rounding error.
_CANCELLED = 1e-12
_MARGIN = 1e-11


def _signs(problem: LCP) -> tuple[Mask, Mask]:
    """Where y may be negative, and where it may be positive."""
    return np.isinf(problem.lower), np.isinf(problem.upper)


def best_case(problem: LCP, y: Floats) -> Floats:
    """Terms that sum to the largest value of y.(M z + q) within the bounds."""
    gain = problem.M.T @ y
    live = np.abs(gain) > _CANCELLED * (abs(problem.M).T @ np.abs(y))
    best = np.where(gain > 0, problem.upper, problem.lower)[live] * gain[live]
    return np.concatenate([best, problem.q * y])


def proves_infeasible(problem: LCP, y: Floats) -> bool:
    negative, positive = _signs(problem)
    if not np.isfinite(y).all() or ((y < 0) & ~negative).any() or ((y > 0) & ~positive).any():
        return False
    terms = best_case(problem, y)
    return bool(terms.sum() < -_MARGIN * np.abs(terms).sum())


def certificate_from(problem: LCP, direction: Floats) -> Floats | None:
    """`direction`, rid of rounding noise, if that makes it a certificate."""
    largest = np.max(np.abs(direction), initial=0.0)
    if not 0 < largest < np.inf:
        return None
    negative, positive = _signs(problem)
    y = np.clip(direction / largest, np.where(negative, -1, 0), np.where(positive, 1, 0))
    for noise in (1e-13, 1e-10, 1e-7):
        y[np.abs(y) < noise] = 0.0
        if proves_infeasible(problem, y):
            return y
    return None


def search_certificate(problem: LCP, budget: Budget, rows: Mask | None = None) -> Floats | None:
    """Look for a certificate, on `rows` only if given, by a linear program.

    A ray of Lemke's method is one when M is copositive-plus; otherwise it need not be.
    """
    from scipy.optimize import linprog

    negative, positive = _signs(problem)
    if rows is not None:
        negative, positive = negative & rows, positive & rows
    has_lower, has_upper = np.isfinite(problem.lower), np.isfinite(problem.upper)
    identity = sp.eye_array(problem.size, format="csc")
    # M'y = above - below, where each part is allowed only if z is bounded on that side.
    equations = sp.hstack([problem.M.T, -identity[:, has_upper], identity[:, has_lower]])
    cost = np.concatenate([problem.q, problem.upper[has_upper], -problem.lower[has_lower]])
    limits = np.tile([0.0, np.inf], (len(cost), 1))
    limits[: problem.size] = np.column_stack([-1.0 * negative, 1.0 * positive])
    options = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}
    options["time_limit"] = max(budget.seconds_left, 0.0)
    y = linprog(cost, A_eq=equations, b_eq=np.zeros(problem.size), bounds=limits, options=options).x
    return None if y is None else certificate_from(problem, y[: problem.size])
