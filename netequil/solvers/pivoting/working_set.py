"""Pivoting from a point near the solution, on only the variables that may matter.

Where all pairs of markets are linked, under one flow in a hundred is used. A pivot then costs far
less on a working set, and the rest need only be priced between rounds.
"""

import numpy as np

from netequil.arrays import Floats, Mask
from netequil.solvers.budget import Budget
from netequil.solvers.pivoting.basis import SingularBasis
from netequil.solvers.pivoting.engine import outcome, snapped
from netequil.solvers.pivoting.path import Path
from netequil.solvers.problem import LCP, violation
from netequil.solvers.result import Result

_ROUNDS, _WRONG = 8, 1e-12


def pivot_on_working_set(
    problem: LCP, z: Floats, basic: Mask, tol: float, budget: Budget
) -> Result | None:
    """A solution, or None if it lies more than a few pivots for each basic variable away."""
    z, basic, working = problem.clip(z), basic.copy(), basic.copy()
    batch, movable = 2 * int(basic.sum()) + 10, problem.lower < problem.upper
    for turn in range(_ROUNDS):
        w = problem.slack(z)
        wrong = violation(z, w, problem.lower, problem.upper)
        if (wrong[~working] if turn else wrong).max(initial=0) <= _WRONG:
            result = outcome(problem, "solved", z, basic, budget)
            return result if result.residual <= tol else None
        outside = np.flatnonzero(~working & movable)
        margin = np.where(z == problem.upper, -w, w)[outside]
        working[
            outside[np.argpartition(margin, batch)[:batch]] if len(outside) > batch else outside
        ] = True
        part = problem.restricted(working, z)
        try:
            end = Path(part, z[working], basic[working], np.ones(part.size), turn + 1).follow(
                budget, batch
            )
        except SingularBasis:
            return None
        if end.reason != "arrived":
            return None
        z[working], basic[working] = snapped(part, end.z), end.basic
    return None
