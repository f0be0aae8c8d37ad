"""The central path of a nonlinear problem, whose parts may differ in size by any factor.

It is Mehrotra's method, with Newton steps on F itself. Four things let it come from far away:

- Each product of gap and dual is measured against a weight, which the start meets exactly.
- The starting error in the equations falls no faster than the products. Otherwise the flows that
  the barrier forces would have to be found at once, and inelastic prices would soar.
- A step may carry a gap or dual past zero by a part of its own unit, and then only shrinks it.
  Otherwise no price could more than double in a step.
- No product is pressed below rounding error in its own units while smaller markets settle.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from netequil.arrays import Floats, sum_by
from netequil.solvers.budget import Budget
from netequil.solvers.interior.bounds import Bounds, directions, shifted
from netequil.solvers.interior.newton import Systems
from netequil.solvers.local_units import LocalUnits
from netequil.solvers.result import Guess
from netequil.solvers.sequential import NCP

_REGULAR = 1e-10  # keeps the steps finite where the solution is not unique
_NEAR, _SETTLED = 1e-6, 1e-20
_TO_BOUNDARY, _TO_DOMAIN, _SHRUNK = 0.99, 0.9, 0.02
_MOST_STEPS = 400


@dataclass(frozen=True)
class Course:
    """Which path to follow, and how boldly. It is easiest if it starts beyond the solution."""

    start: Floats
    weight: Callable[[Floats], Floats]  # at a point: by variable, the product at its bounds
    room: Callable[[Floats, Floats], float]  # from a point, the longest step within F's domain
    overshoot: float  # how far past zero a step may go, in local units
    patience: int  # steps without halving the products, after which the path is given up


@dataclass(frozen=True)
class _Direction:
    change: Floats
    moves: Floats  # of the gaps, and of the duals
    length: float


class CentralPath:
    def __init__(self, problem: NCP, course: Course, units: LocalUnits, systems: Systems) -> None:
        self.problem = problem
        self.course = course
        self.units = units
        self.systems = systems
        self.bounds = Bounds.of(problem.lower, problem.upper)
        self.z = course.start
        self.value = problem.F(self.z)
        gap = self.bounds.gaps(self.z)
        self.pairs = np.array([gap, course.weight(self.z)[self.bounds.at] / gap])  # and the duals
        self.allowed = np.abs(self._error())
        # Shrinking a gap moves its variable, which would upset a second bound.
        self.only_zero = ((problem.lower == 0) & np.isinf(problem.upper))[self.bounds.at]

    def candidates(self, budget: Budget) -> Iterator[Guess]:
        """Offer an active set each time the worst error, in its own units, has fallen far."""
        mark, lowest, waited = _NEAR, np.inf, 0
        for step in range(_MOST_STEPS):
            J = self.problem.jacobian(self.z)
            if budget.spent() or not np.isfinite(J.data.sum() + self.value.sum()):
                return
            units = self.units.at(self.z, self.value, J)
            sizes = np.array([units.z[self.bounds.at], units.w[self.bounds.at]])
            gap, dual = self.pairs / sizes
            left = max((gap * dual).max(initial=0.0), np.abs(self._error() / units.w).max() / 100)
            lost = waited > self.course.patience
            if left < mark or lost:
                yield self.bounds.resting(self.z, gap < dual)
                mark = left / 100
            if lost or left < 1e3 * _SETTLED:
                return
            base = np.where(self.bounds.fixed, np.inf, _REGULAR * units.w / units.z)
            self.system = self.systems(J)
            self.system.factorise(shifted(base, self.bounds.at, *self.pairs)[self.system.order])
            leeway = self.course.overshoot * min(left, 1.0) * sizes
            leeway[0] *= self.only_zero
            mean = self._step(_SETTLED * sizes[0] * sizes[1], leeway)
            lowest, waited = (mean, 0) if mean < lowest / 2 else (lowest, waited + 1)
            budget.iterations += 1
            budget.report(f"interior step {step + 1}", np.clip(-np.log10(left) / 10, 0, 0.9))

    def _error(self) -> Floats:
        return np.where(self.bounds.fixed, 0.0, self.value - self._on_rows(self.pairs[1]))

    def _on_rows(self, by_bound: Floats) -> Floats:
        return sum_by(self.bounds.at, self.bounds.sign * by_bound, len(self.z))

    def _step(self, least: Floats, leeway: Floats) -> float:
        """Returns the mean product before the step, over those that are still above `least`."""
        weight = self.course.weight(self.z)[self.bounds.at]
        falling = self.pairs[0] * self.pairs[1] > 3 * least
        shares = falling / weight / max(falling.sum(), 1)
        mean = float(self.pairs[0] * self.pairs[1] @ shares)
        bold = self._towards(least, self.value, leeway)
        reached = self._after(bold, bold.length).prod(axis=0) @ shares
        kept = min(reached / mean, 1.0) ** 3 if mean else 0.0
        # The second-order term is trusted only as far as the predictor could go.
        target = np.maximum(kept * mean * weight, least) - bold.length * bold.moves.prod(axis=0)
        tolerated = kept * np.clip(self._error(), -self.allowed, self.allowed)
        length = self._advance(self._towards(target, self.value - tolerated, leeway))
        self.allowed *= 1 - length * (1 - kept)
        return mean

    def _towards(self, target: Floats, value: Floats, leeway: Floats) -> _Direction:
        """Newton's step to where the products are at `target`, and the rows' `value` is met."""
        gap, dual = self.pairs
        side = self._on_rows(target / gap) - value
        change = self.system.solve(side[self.system.order])[self.system.rank]
        moves = np.empty_like(self.pairs)
        directions(change, (self.bounds.at, self.bounds.sign, gap, dual), target, moves)
        fastest = -(moves / (self.pairs + leeway)).min(initial=-1e-3)
        length = min(1.0, _TO_BOUNDARY / fastest, _TO_DOMAIN * self.course.room(self.z, change))
        return _Direction(change, moves, length)

    def _after(self, direction: _Direction, length: float) -> Floats:
        moved = self.pairs + length * direction.moves
        past = moved < (1 - _TO_BOUNDARY) / 2 * self.pairs
        before = self.pairs[past]
        moved[past] = before * np.minimum(_SHRUNK, before / (2 * before - moved[past]))
        return moved

    def _advance(self, direction: _Direction) -> float:
        length = direction.length
        for _ in range(20):  # F may have a domain that the course does not know
            pairs = self._after(direction, length)
            z = self.bounds.placed(self.z + length * direction.change, pairs[0])
            self.value = self.problem.F(z)
            if np.isfinite(self.value).all():
                break
            length /= 2
        self.z, self.pairs = z, pairs
        return length
