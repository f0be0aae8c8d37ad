"""The exact finish: hold some variables on their bounds, solve for the rest, and revise."""

from typing import Protocol

import numpy as np

from netequil.arrays import Floats, Ints, Mask
from netequil.solvers.budget import Budget
from netequil.solvers.compiled import compiled, in_place
from netequil.solvers.lanes import bits, from_bits
from netequil.solvers.orders import permuted
from netequil.solvers.problem import LCP
from netequil.solvers.result import Guess

# The system is singular wherever the solution is not unique, so each solve is a proximal step and
# is repeated. Activities need the larger term: its reciprocal is added to S, and costs digits.
_ACTIVITY_SHIFT, _PRICE_SHIFT = 1e-7, 1e-9
_EXACT, _SIGN, _GOOD = 1e-14, 1e-12, 1e-11
_SLOW = 1e-3  # a regular step leaves less than this share of the error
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
    q, lower, upper = (
        permuted(own, system.order) for own in (problem.q, problem.lower, problem.upper)
    )
    return q, lower, upper


def proximal_shift(system: LinearSystem) -> Floats:
    return _shift(np.zeros(len(system.order), dtype=bool), system.count)


def hold(system: LinearSystem, held: Mask) -> None:
    system.factorise(_shift(held, system.count))


def finish(
    system: LinearSystem,
    data: Ordered,
    guess: Guess,
    budget: Budget,
    tries: int,
    wary: bool = False,
) -> bool:
    """Revise `guess` until it is a solution. Gives up after `tries` rounds that do not help.

    Where costs are flat, the free variables may hold a cycle that gains, and a step along it throws
    many off their bounds. If `wary`, it gives up at the first such step.
    """
    z, held, fewest = guess.z, guess.held, np.inf
    lack = np.empty(len(z))
    while tries >= 0 and not budget.spent():
        hold(system, held)
        budget.iterations += 1
        value = system.times(z)
        first, _ = _errors(z, value, data, held, lack)
        error = np.inf
        for _ in range(30):
            z += system.solve(lack)
            value = system.times(z)
            previous = error
            error, wrong = _errors(z, value, data, held, lack)
            if wary and error > max(_SLOW * first, _GOOD):
                return False
            # Signs are judged only against the error that is left, which each repeat cuts.
            settled = error <= _EXACT or not error < previous / 2
            if settled or wrong > 1e3 * error:
                break
        flips = _revise(z, value, *data[1:], held, _SIGN if settled else max(_SIGN, 10 * error))
        budget.report(f"finishing, {flips:,} routes to open or close", 0.95)
        if flips == 0:
            guess.w, guess.error = value, error
            _snap(z, *data[1:])
            return bool(error <= _GOOD)
        tries -= flips > 0.7 * fewest
        fewest = min(fewest, flips)
    return False


@compiled
def _shift(held: Mask, count: int) -> Floats:
    shift = np.empty(len(held))
    for i in range(len(held)):
        shift[i] = np.inf if held[i] else _ACTIVITY_SHIFT if i < count else _PRICE_SHIFT
    return shift


@in_place
def _errors(
    z: Floats, value: Floats, data: Ordered, held: Mask, lack: Floats
) -> tuple[float, float]:
    """Add q to `value`, and put its negative in `lack`.

    Returns the worst error in an equation, and the worst wrong sign.
    """
    q, lower, upper = data
    error = wrong = 0
    for i in range(len(z)):
        value[i] = own = value[i] + q[i]
        lack[i] = -own
        under, over, size = lower[i] - z[i], z[i] - upper[i], abs(own) / (1 + abs(q[i]))
        pressing = (-own if under == 0 else own) if lower[i] < upper[i] else 0.0
        error = max(error, 0 if held[i] else bits(abs(size)))
        wrong = max(wrong, bits(pressing if held[i] else under if under > over else over))
    return from_bits(error), from_bits(wrong)


@in_place
def _revise(z: Floats, value: Floats, lower: Floats, upper: Floats, held: Mask, tol: float) -> int:
    """Hold what has crossed a bound, and release what presses away from its own."""
    flips = 0
    for i in range(len(z)):
        own, low, high, was_held = z[i], lower[i], upper[i], held[i]
        crossed = (not was_held) & ((own < low - tol) | (own > high + tol))
        presses = was_held & (low < high) & ((-value[i] if own == low else value[i]) > tol)
        z[i] = (low if own < low else high) if crossed else own
        held[i] = was_held ^ (crossed | presses)
        flips += crossed | presses
    return flips


@in_place
def _snap(z: Floats, lower: Floats, upper: Floats) -> None:
    """A link that ties but carries nothing is left with rounding error, which must read 0."""
    for i in range(len(z)):
        own, low, high = z[i], lower[i], upper[i]
        own = 0.0 if abs(own) <= _EXACT else own
        own = high if own >= high - _SIGN else own
        z[i] = low if own <= low + _SIGN else own
