"""Mehrotra's predictor-corrector method, for a mixed linear complementarity problem.

Each finite bound has a gap (the distance to it) and a dual, with M z + q = the duals of the lower
bounds less those of the upper ones. The products of gap and dual fall to zero together.
"""

from collections.abc import Iterator

import numpy as np

from netequil.arrays import Floats
from netequil.solvers.budget import Budget
from netequil.solvers.interior import pairs as loops
from netequil.solvers.interior.active_set import Ordered
from netequil.solvers.interior.system import System
from netequil.solvers.result import Guess

# Keeps the steps finite where the solution is not unique. It does not move the solution.
_REGULAR = 1e-10
_TYPICAL_DUAL = 0.03  # in a scaled problem: the cost of a link as a share of a price
_TO_BOUNDARY, _DIVERGED = 0.995, 1e12
_SPRING, _AMPLE, _LEAST_PRODUCT = 0.1, 3.0, 1e-4


class Barrier:
    """Follows the central path of the problem with M + damping I in place of M.

    One of the `start` methods must be called first.
    """

    def __init__(self, system: System, data: Ordered, damping: float = 0.0) -> None:
        self.system, self.damping = system, damping
        self.q, self.lower, self.upper = data
        self.fixed = self.lower == self.upper
        self.bounded = np.isfinite([self.lower, self.upper]) & ~self.fixed
        self.bounded = self.bounded[: 1 + self.bounded[1].any()]
        self.bounds = max(np.count_nonzero(self.bounded), 1)
        self.sign = np.array([[1.0], [-1.0]])[: len(self.bounded)]
        self.base = np.where(self.fixed, np.inf, _REGULAR + damping)
        # Where every activity has a rising cost, Newton steps on the active set converge from far
        # out. Where costs are flat, a single wrong link closes a cycle and throws them off.
        self.steep = np.count_nonzero(self.bounded & ~system.has_slope) < 0.01 * self.bounds
        self.apart = False  # whether the primal and the dual step may differ in length
        self.converged = False

    def start_at(self, guess: Floats, reach: float) -> "Barrier":
        """`reach` away from every bound. A start much nearer than the solution crawls."""
        gap = self._place(guess, np.full(self.bounded.shape, reach))
        # Start each dual no lower than its row asks for, or a prohibitive cost takes many steps.
        least = (_TYPICAL_DUAL if reach == 1 else reach**2) / np.maximum(gap, reach)
        self._begin(gap, np.maximum(-self.sign * self.lack, least), np.ones(len(guess)))
        self.remaining, self.typical = reach, _TYPICAL_DUAL
        return self

    def start_centred(self, guess: Floats, weight: Floats) -> "Barrier":
        """Where every product of gap and dual is worth the same, near a step without bounds.

        Each bound is replaced by a spring for that step. The product is then large enough to
        outweigh what the step left wrong, much as in Mehrotra's (1992) start.
        """
        self.system.factorise(self.base + 1e-6 + _SPRING * self.bounded.sum(axis=0))
        self.z = guess
        self.z = guess + self.system.solve(self._lack())
        gap, dual = self._gaps(), -self.sign * self._lack() * self.bounded
        mean = float(np.abs(gap * dual).sum(axis=0) @ weight) / self.bounds
        product = _AMPLE * max(mean, _LEAST_PRODUCT * weight.mean()) / weight
        # The gap and dual with that product, and with the same pull between them.
        pull = _SPRING * gap - dual
        root = np.abs(pull) + np.sqrt(pull * pull + 4 * _SPRING * product)
        margin = np.where(pull > 0, root / (2 * _SPRING), 2 * product / root)
        gap = self._place(self.z, margin)
        self._begin(gap, product / gap, weight)
        self.remaining, self.typical = 1.0, self.mean
        self.apart = not self.steep
        return self

    def _place(self, z: Floats, margin: Floats) -> Floats:
        """Move to z, but `margin` inside each bound. Returns the gaps."""
        margin = np.minimum(margin, (self.upper - self.lower) / 2)
        self.z = np.minimum(np.maximum(z, self.lower + margin[0]), self.upper - margin[-1])
        self.lack = self._lack()
        return np.where(self.bounded, np.maximum(self._gaps(), margin), 1.0)

    def _gaps(self) -> Floats:
        sides = [self.z - self.lower, self.upper - self.z][: len(self.bounded)]
        return np.where(self.bounded, sides, 1.0)

    def _begin(self, gap: Floats, dual: Floats, weight: Floats) -> None:
        dual = np.where(self.bounded, dual, 0.0)
        falling, holds = np.empty(gap.shape), np.zeros(gap.shape, dtype=bool)
        capped = len(weight) - int(self.bounded[-1, ::-1].argmax())
        self.pairs = loops.Pairs(self.system.count, capped, weight, gap, dual, falling, holds)
        self.mean = float((gap * dual).sum(axis=0) @ weight) / self.bounds

    def _lack(self) -> Floats:
        """Minus the value of the rows."""
        value = self.system.times(self.z)
        value += self.q + self.damping * self.z if self.damping else self.q
        return np.negative(value, out=value)

    def _lengths(self, reach: loops.Lengths, share: float) -> loops.Lengths:
        primal, dual = min(share * reach[0], 1.0), min(share * reach[1], 1.0)
        return (primal, dual) if self.apart else (min(primal, dual),) * 2

    def step(self) -> None:
        pairs, system, sums = self.pairs, self.system, np.empty(3)
        shift = self.base.copy()
        loops.add_shifts(pairs, shift)
        system.factorise(shift)
        change = system.solve(self.lack.copy())
        primal, dual = self._lengths(loops.directions(pairs, change, False, sums), 1.0)
        reached = self.mean + sums @ (primal, dual, primal * dual) / self.bounds
        centre = self.mean * min(max(reached / self.mean, 0.0), 1.0) ** 3 if self.mean else 0.0

        # The second-order term is trusted only as far as the predictor could go.
        loops.aim(pairs, change, centre, min(1.0, 3 * min(primal, dual)), self.lack)
        change = system.solve(self.lack)
        lengths = self._lengths(loops.directions(pairs, change, True, sums), _TO_BOUNDARY)
        total, self.flips = loops.advance(pairs, change, lengths, self.z)
        self.mean = total / self.bounds
        self.remaining *= 1 - min(lengths)
        self.lack = self._lack()

    def _steps(self, budget: Budget, most: float = np.inf) -> Iterator[float]:
        """Iterate while it helps, and say after each step how far the end still is."""
        history: list[float] = []
        while len(history) < most and not budget.spent():
            self.step()
            budget.iterations += 1
            left = max(self.remaining, self.mean / self.typical)
            history.append(left)
            if not np.isfinite(self.mean) or not self.z @ self.z < _DIVERGED**2:
                return
            done = min(max(-np.log10(left + 1e-300) / 10, 0), 0.9)
            budget.report(f"interior step {len(history)}", done)
            self.converged = left < 1e-3
            last = left < 1e-20 or (len(history) > 8 and left > history[-9] / 2)
            if self.converged:
                yield 0.0 if last else left
            if last:
                return

    def candidates(self, budget: Budget, most_steps: float) -> Iterator[Guess]:
        """Offer an active set whenever it has nearly stopped changing."""
        allowed = self.bounds // 1500 if self.steep else 2
        for left in self._steps(budget, most_steps):
            if left < 1e-15 or self.flips <= allowed:
                yield self.resting()
                allowed //= 8

    def milestones(self, budget: Budget) -> Iterator[Guess]:
        """Offer an active set at every third decade."""
        mark = np.inf
        for left in self._steps(budget):
            if left < mark:
                yield self.resting()
                mark = left / 1e3

    def resting(self) -> Guess:
        """The current point, with each variable on the bound that it is heading for."""
        z, held = self.z, self.fixed
        for holds, bound in zip(self.pairs.holds, (self.lower, self.upper), strict=False):
            z, held = np.where(holds, bound, z), held | holds
        return Guess(z, held)
