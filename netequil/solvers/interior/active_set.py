"""The exact finish: hold some variables on their bounds, solve for the rest, and revise."""

from typing import Protocol

import numpy as np

from netequil.arrays import Floats, Ints, Mask
from netequil.solvers.budget import Budget
from netequil.solvers.compiled import in_place
from netequil.solvers.problem import LCP
from netequil.solvers.result import Guess

# The system is singular wherever the solution is not unique, so each solve is a proximal step and
# is repeated. Activities need the larger term: its reciprocal is added to S, and costs digits.
_ACTIVITY_SHIFT, _PRICE_SHIFT = 1e-7, 1e-9
_EXACT, _SIGN = 1e-14, 1e-12
Ordered = tuple[Floats, Floats, Floats]  # a problem's q, lower and upper, in a system's order


class LinearSystem(Protocol):
    """Equations in M. Vectors are in the order `order`, with `count` activities first."""

    order: Ints
    rank: Ints  # undoes the order
    count: int

    def times(self, z: Floats) -> Floats: ...

    def factorise(self, shift: Floats) -> None:
        """Of M + diag(shift). An infinite shift holds its variable still."""

    def solve(self, b: Floats) -> Floats: ...


def in_order(problem: LCP, system: LinearSystem) -> Ordered:
    return problem.q[system.order], problem.lower[system.order], problem.upper[system.order]


def proximal_shift(system: LinearSystem) -> Floats:
    prices = len(system.order) - system.count
    return np.repeat([_ACTIVITY_SHIFT, _PRICE_SHIFT], [system.count, prices])


def hold(system: LinearSystem, held: Mask) -> None:
    system.factorise(np.where(held, np.inf, proximal_shift(system)))


def finish(system: LinearSystem, data: Ordered, guess: Guess, budget: Budget, tries: int) -> bool:
    """Revise `guess` until it is a solution. Gives up after `tries` rounds that do not help."""
    q, lower, upper = data
    z, held, fewest = guess.z, guess.held, np.inf
    value = system.times(z) + q
    while tries >= 0 and not budget.spent():
        hold(system, held)
        budget.iterations += 1
        error = np.inf
        for _ in range(30):
            z += system.solve(-value)
            value = system.times(z)
            previous = error
            error, wrong = _errors(z, value, data, held)
            # Signs are judged only against the error that is left, which each repeat cuts.
            settled = error <= _EXACT or not error < previous / 2
            if settled or wrong > 1e3 * error:
                break
        flips = _revise(z, value, lower, upper, held, _SIGN if settled else max(_SIGN, 10 * error))
        budget.report(f"finishing, {flips:,} routes to open or close", 0.95)
        if flips == 0:
            guess.w, guess.error = value, error
            # A link that ties but carries nothing is left with rounding error, which must read 0.
            np.copyto(z, 0.0, where=np.abs(z) <= _EXACT)
            np.copyto(z, upper, where=z >= upper - _SIGN)
            np.copyto(z, lower, where=z <= lower + _SIGN)
            return bool(error <= 1e-11)
        tries -= flips > 0.7 * fewest
        fewest = min(fewest, flips)
        value = system.times(z) + q
    return False


@in_place
def _errors(z: Floats, value: Floats, data: Ordered, held: Mask) -> tuple[float, float]:
    """Add q to `value`. Returns the worst error in an equation, and the worst wrong sign."""
    q, lower, upper = data
    error, wrong = 0.0, 0.0
    for i in range(len(z)):
        value[i] += q[i]
        if not held[i]:
            size = abs(value[i]) / (1 + abs(q[i]))
            error = size if not size <= error else error
            wrong = max(wrong, lower[i] - z[i], z[i] - upper[i])
        elif lower[i] < upper[i]:
            wrong = max(wrong, -value[i] if z[i] == lower[i] else value[i])
    return error, wrong


@in_place
def _revise(z: Floats, value: Floats, lower: Floats, upper: Floats, held: Mask, tol: float) -> int:
    """Hold what has crossed a bound, and release what presses away from its own."""
    flips = 0
    for i in range(len(z)):
        if not held[i]:
            if z[i] < lower[i] - tol or z[i] > upper[i] + tol:
                z[i], held[i] = min(max(z[i], lower[i]), upper[i]), True
                flips += 1
        elif lower[i] < upper[i] and (-value[i] if z[i] == lower[i] else value[i]) > tol:
            held[i] = False
            flips += 1
    return flips
