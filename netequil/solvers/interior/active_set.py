"""The exact finish: hold some variables on their bounds, solve for the rest, and revise."""

from typing import Any, Protocol

import numpy as np

from netequil.arrays import Floats, Mask
from netequil.solvers.budget import Budget
from netequil.solvers.compiled import in_place
from netequil.solvers.result import Guess

# The system is singular wherever the solution is not unique, so each solve is a proximal step and
# is repeated. Activities need the larger term: its reciprocal is added to S, and costs digits.
_ACTIVITY_SHIFT, _PRICE_SHIFT = 1e-7, 1e-9
_EXACT, _SIGN = 1e-14, 1e-12


class LinearSystem(Protocol):
    """Equations in M. Vectors are in the order `order`, with `count` activities first."""

    order: Any
    rank: Any  # undoes the order
    count: int

    def times(self, z: Floats) -> Floats: ...

    def factorise(self, shift: Floats) -> None:
        """Of M + diag(shift). An infinite shift holds its variable still."""

    def solve(self, b: Floats) -> Floats: ...


def proximal_shift(system: LinearSystem) -> Floats:
    return np.repeat(
        [_ACTIVITY_SHIFT, _PRICE_SHIFT], [system.count, len(system.order) - system.count]
    )


def hold(system: LinearSystem, held: Mask) -> None:
    system.factorise(np.where(held, np.inf, proximal_shift(system)))


def finish(
    system: LinearSystem,
    q: Floats,
    lower: Floats,
    upper: Floats,
    guess: Guess,
    budget: Budget,
    patience: int,
) -> bool:
    """Revise `guess` until it is a solution. Gives up after `patience` rounds that do not help."""
    z, held, fewest = guess.z, guess.held, np.inf
    value = system.times(z) + q
    while patience >= 0 and not budget.spent():
        hold(system, held)
        budget.iterations += 1
        error = np.inf
        for _ in range(30):
            z += system.solve(-value)
            value = system.times(z)
            previous, (error, wrong) = error, _errors(z, value, q, lower, upper, held)
            # Signs are judged only against the error that is left, which each repeat cuts.
            settled = error <= _EXACT or not error < previous / 2
            if settled or wrong > 1e3 * error:
                break
        flips = _revise(z, value, lower, upper, held, _SIGN if settled else max(_SIGN, 10 * error))
        budget.report(f"finishing, {flips:,} routes to open or close", 0.95)
        if flips == 0:
            guess.w, guess.error = value, error
            _snap(z, lower, upper)
            return bool(error <= 1e-11)
        patience -= flips > 0.7 * fewest
        fewest = min(fewest, flips)
        value = system.times(z) + q
    return False


@in_place
def _errors(
    z: Floats, value: Floats, q: Floats, lower: Floats, upper: Floats, held: Any
) -> tuple[float, float]:
    """Add q to `value`. Returns the worst error in an equation, and the worst wrong sign."""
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
def _revise(z: Floats, value: Floats, lower: Floats, upper: Floats, held: Any, slack: float) -> int:
    """Hold what has crossed a bound, and release what presses away from its own."""
    flips = 0
    for i in range(len(z)):
        if not held[i]:
            if z[i] < lower[i] - slack or z[i] > upper[i] + slack:
                z[i], held[i] = min(max(z[i], lower[i]), upper[i]), True
                flips += 1
        elif lower[i] < upper[i] and (-value[i] if z[i] == lower[i] else value[i]) > slack:
            held[i] = False
            flips += 1
    return flips


@in_place
def _snap(z: Floats, lower: Floats, upper: Floats) -> None:
    """A link that ties but carries nothing is left with rounding error, which must read as 0."""
    for i in range(len(z)):
        if z[i] <= lower[i] + _SIGN:
            z[i] = lower[i]
        elif z[i] >= upper[i] - _SIGN:
            z[i] = upper[i]
        elif abs(z[i]) <= _EXACT:
            z[i] = 0.0
