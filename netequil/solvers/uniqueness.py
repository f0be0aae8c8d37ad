"""Whether a solution of a complementarity problem has other solutions next to it.

Near a solution the others lie along a cone of directions d. A variable pressed against a bound
stays there; one between its bounds keeps (J d)_i = 0; and one on a bound with w = 0 may do either.
Projecting a random vector, and its opposite, on that cone gives zero only if the cone is a point.
For a monotone problem the solutions are convex, so that settles uniqueness altogether.
"""

import numpy as np

from netequil.arrays import Floats, Mask, Sparse
from netequil.solvers.equations import LARGE, Equations, equations_of
from netequil.solvers.problem import LCP, submatrix

_TIE, _MOVES = 1e-10, 1e-6


def other_solutions(
    J: Sparse, z: Floats, w: Floats, problem: LCP, is_price: Mask, weight: Floats
) -> list[Floats] | None:
    """Directions to other solutions of a scaled problem: none if z is unique, None if undecided."""
    inward = 1.0 * (z - problem.lower <= _TIE) - 1.0 * (problem.upper - z <= _TIE)
    loose = (problem.upper - problem.lower > 2 * _TIE) & ((inward == 0) | (np.abs(w) <= _TIE))
    if not loose.any():
        return []
    J, inward = submatrix(J, loose), inward[loose]
    equations = equations_of(J, is_price[loose], weight[loose])
    found: list[Floats] = []
    for probe in range(6):
        target = (-1) ** probe * np.random.default_rng(probe // 2).normal(size=len(inward))
        step = _project(J, equations, inward, target)
        if step is None:
            return found or None
        if step.any():
            found.append(np.zeros(len(z)))
            found[-1][loose] = step
        # Further probes only lengthen the list of what moves, and without a tie on a bound the
        # cone is a subspace, which one probe shows in full.
        if not inward.any() or (probe % 2 and not found):
            break
    return found


def _project(J: Sparse, equations: Equations, inward: Floats, target: Floats) -> Floats | None:
    held, fewest, patience = inward != 0, np.inf, 3
    pull = equations.shift * target
    for _ in range(40 if len(target) > LARGE else 400):
        try:
            equations.hold(held)
        except RuntimeError:
            return None
        step = equations.solve(pull)
        step += equations.solve(pull - J @ step - equations.shift * step)
        pulled_off = inward * (J @ step - pull) < -1e-3 * equations.shift
        wrong = np.flatnonzero(np.where(held, pulled_off, inward * step < -1e-8))
        if not len(wrong):
            break
        # Flipping all at once can cycle; flipping the last alone cannot (Judice and Pires 1994).
        patience = 3 if len(wrong) < fewest else patience - 1
        fewest = min(fewest, len(wrong))
        held[wrong if patience >= 0 else wrong[-1:]] ^= True
    for _ in range(4):
        step -= equations.solve(J @ step)
    if np.abs(step).max() < 1e-4:
        return None if len(wrong) else 0 * step
    change = J @ step
    stays = np.where(held, inward * change > -1e-7, np.abs(change) < 1e-10)
    stays &= inward * step > -_MOVES
    return np.where(np.abs(step) > _MOVES, step, 0.0) if stays.all() else None
