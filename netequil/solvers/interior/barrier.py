"""Mehrotra's predictor-corrector method, for a mixed linear complementarity problem.

Each finite bound has a gap (the distance to it) and a dual, with M z + q = the duals of the lower
bounds less those of the upper ones. The products of gap and dual fall to zero together.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from netequil.arrays import Floats, Ints, Mask
from netequil.solvers.budget import Budget
from netequil.solvers.compiled import compiled, in_place
from netequil.solvers.interior.active_set import Ordered
from netequil.solvers.interior.system import System
from netequil.solvers.result import Guess

# Keeps the steps finite where the solution is not unique. It does not move the solution.
_REGULAR = 1e-10
_TYPICAL_DUAL = 0.03  # in a scaled problem: the cost of a link as a share of a price
_TO_BOUNDARY, _DIVERGED = 0.995, 1e12
Pairs = tuple[Ints, Floats, Floats, Floats]  # by bound: its variable, sign, gap and dual


@dataclass(frozen=True)
class Bounds:
    """The finite bounds of the variables that are not `fixed`: the lower ones, then the upper."""

    at: Ints  # each bound's variable
    sign: Floats
    level: Floats
    fixed: Mask

    @classmethod
    def of(cls, lower: Floats, upper: Floats) -> "Bounds":
        fixed = lower == upper
        low, high = (np.flatnonzero(np.isfinite(bound) & ~fixed) for bound in (lower, upper))
        return cls(
            at=np.concatenate([low, high]).astype(np.uint32),
            sign=np.repeat([1.0, -1.0], [len(low), len(high)]),
            level=np.concatenate([lower[low], upper[high]]),
            fixed=fixed,
        )

    def gaps(self, z: Floats) -> Floats:
        return self.sign * (z[self.at] - self.level)

    def placed(self, z: Floats, gap: Floats) -> Floats:
        """z with each variable above a bound of zero at its gap, which keeps every digit."""
        from_zero = (self.level == 0) & (self.sign > 0)
        z[self.at[from_zero]] = gap[from_zero]
        return z

    def resting(self, z: Floats, holds: Mask) -> Guess:
        """z, with each variable on the bound that holds."""
        z, held = z.copy(), self.fixed.copy()
        z[self.at[holds]] = self.level[holds]
        held[self.at[holds]] = True
        return Guess(z, held)


class Barrier:
    """Follows the central path of the problem with M + damping I in place of M.

    It starts `reach` away from every bound. A start much nearer than the solution crawls.
    """

    def __init__(
        self, system: System, data: Ordered, guess: Floats, reach: float, damping: float = 0.0
    ) -> None:
        self.system, self.damping = system, damping
        self.q, lower, upper = data
        self.bounds = Bounds.of(lower, upper)
        self.at, self.sign = self.bounds.at, self.bounds.sign
        margin = np.minimum((upper - lower) / 2, reach)
        self.z = np.clip(guess, lower + margin, upper - margin)
        self.gap = self.bounds.gaps(self.z)
        self.value = self._value()
        # Start each dual no lower than its row asks for, or a prohibitive cost takes many steps.
        least = (_TYPICAL_DUAL if reach == 1 else reach**2) / np.maximum(self.gap, reach)
        self.dual = np.maximum(self.sign * self.value[self.at], least)
        self.base = np.where(self.bounds.fixed, np.inf, _REGULAR + damping)
        self.mean = float(self.gap @ self.dual) / max(len(self.at), 1)
        self.remaining = reach  # how much of the starting error in the equations is left
        self.converged = False
        self.shrinks = np.zeros(len(self.at), dtype=bool)

    def _value(self) -> Floats:
        value = self.system.times(self.z)
        value += self.q + self.damping * self.z if self.damping else self.q
        return value

    def step(self) -> None:
        pairs = self.at, self.sign, self.gap, self.dual
        self.system.factorise(shifted(self.base, self.at, self.gap, self.dual))
        target, moves = np.zeros(len(self.at)), np.empty((2, len(self.at)))
        length = min(directions(self.system.solve(-self.value), pairs, target, moves), 1.0)
        reached = _mean_after(self.gap, self.dual, moves, length)
        centre = self.mean * min(reached / self.mean, 1.0) ** 3 if self.mean else 0.0

        # The second-order term is trusted only as far as the predictor could go.
        trust = min(1.0, 3 * length)
        change = self.system.solve(_corrector(-self.value, pairs, moves, centre, trust, target))
        length = min(1.0, _TO_BOUNDARY * directions(change, pairs, target, moves))
        self.z += length * change
        self.mean = _advance(self.gap, self.dual, moves, length, self.shrinks)
        self.remaining *= 1 - length
        self.value = self._value()

    def _steps(self, budget: Budget, most: float = np.inf) -> Iterator[float]:
        """Iterate while it helps, and say after each step how far the end still is."""
        history: list[float] = []
        while len(history) < most and not budget.spent():
            self.step()
            budget.iterations += 1
            left = max(self.remaining, self.mean / _TYPICAL_DUAL)
            history.append(left)
            if not np.isfinite(self.mean) or not np.abs(self.z).max(initial=0.0) < _DIVERGED:
                return
            done = np.clip(-np.log10(left + 1e-300) / 10, 0, 0.9)
            budget.report(f"interior step {len(history)}", done)
            self.converged = left < 1e-3
            last = left < 1e-17 or (len(history) > 8 and left > history[-9] / 2)
            if self.converged:
                yield 0.0 if last else left
            if last:
                return

    def candidates(self, budget: Budget, most_steps: float) -> Iterator[Guess]:
        """Offer an active set whenever it has nearly stopped changing."""
        # Where every activity has a rising cost, Newton steps on the active set converge from far
        # out. Where costs are flat, a single wrong link closes a cycle and throws them off.
        steep = len(self.at) and self.system.has_slope[self.at].mean() > 0.99
        allowed, before = len(self.at) // 1500 if steep else 0, self.shrinks.copy()
        for left in self._steps(budget, most_steps):
            if left < 1e-12 or np.count_nonzero(before != self.shrinks) <= allowed:
                yield self.resting()
                allowed //= 8
            before = self.shrinks.copy()

    def milestones(self, budget: Budget) -> Iterator[Guess]:
        """Offer an active set at every third decade."""
        mark = np.inf
        for left in self._steps(budget):
            if left < mark:
                yield self.resting()
                mark = left / 1e3

    def resting(self) -> Guess:
        """The current point, with each variable on the bound that it is heading for."""
        return self.bounds.resting(self.z, self.shrinks)


@compiled
def shifted(base: Floats, at: Ints, gap: Floats, dual: Floats) -> Floats:
    shift = base.copy()
    for k in range(len(at)):
        shift[at[k]] += dual[k] / gap[k]
    return shift


@in_place
def directions(change: Floats, pairs: Pairs, target: Floats, moves: Floats) -> float:
    """Fill `moves` with the changes in gaps and duals; return the step that zeroes one."""
    at, sign, gap, dual = pairs
    closing, falling, fastest = moves[0], moves[1], 1e-3
    for k in range(len(at)):
        closing[k] = sign[k] * change[at[k]]
    for k in range(len(at)):
        falling[k] = (target[k] - dual[k] * closing[k]) / gap[k] - dual[k]
    for k in range(len(at)):
        if -closing[k] > fastest * gap[k] or -falling[k] > fastest * dual[k]:
            fastest = max(-closing[k] / gap[k], -falling[k] / dual[k])
    return 1 / fastest


@in_place
def _mean_after(gap: Floats, dual: Floats, moves: Floats, length: float) -> float:
    total = 0.0
    for k in range(len(gap)):
        total += (gap[k] + length * moves[0, k]) * (dual[k] + length * moves[1, k])
    return total / max(len(gap), 1)


@compiled
def _corrector(
    side: Floats, pairs: Pairs, moves: Floats, centre: float, trust: float, target: Floats
) -> Floats:
    """Fill `target` with the products to aim for; turn `side` to the one that aims there."""
    at, sign, gap, _ = pairs
    for k in range(len(at)):
        target[k] = centre - trust * moves[0, k] * moves[1, k]
        side[at[k]] += sign[k] * target[k] / gap[k]
    return side


@in_place
def _advance(gap: Floats, dual: Floats, moves: Floats, length: float, shrinks: Mask) -> float:
    """Take the step. A bound is likely to hold if its gap shrinks faster than its dual (Tapia)."""
    total = 0.0
    for k in range(len(gap)):
        shrinks[k] = moves[0, k] * dual[k] < moves[1, k] * gap[k]
        gap[k] += length * moves[0, k]
        dual[k] += length * moves[1, k]
        total += gap[k] * dual[k]
    return total / max(len(gap), 1)
