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
# Of the centred start: the stiffness of a bound's spring, and how many times the unmet products
# the products are. Goods travel far where costs are flat, and a start short of that crawls.
_STEEP_START, _FLAT_START = (0.1, 3.0), (0.01, 10.0)
_LEAST_SPRING, _LEAST_PRODUCT = 1e-6, 1e-4


class Barrier:
    """Follows the central path of the problem with M + damping I in place of M.

    On it every product of gap and dual is the same, once multiplied by its variable's `weight`.
    One of the `start` methods must be called first.
    """

    def __init__(self, system: System, data: Ordered, weight: Floats, damping: float = 0.0) -> None:
        self.system, self.damping = system, damping
        self.q, self.lower, self.upper = data
        self.fixed = self.lower == self.upper
        sides = [np.isfinite(level) & ~self.fixed for level in (self.lower, self.upper)]
        bounded = np.array(sides[: 1 + sides[1].any()])
        self.bounds = int(np.count_nonzero(bounded)) or 1
        self.pairs = loops.Pairs(
            activities=system.count,
            capped=len(weight) - int(bounded[-1, ::-1].argmax()),
            weight=weight,
            gap=np.ones(bounded.shape),
            dual=bounded.astype(float),
            falling=np.empty(bounded.shape),
            holds=np.zeros(bounded.shape, dtype=bool),
        )
        self.base = np.where(self.fixed, np.inf, _REGULAR + damping)
        # Where every activity has a rising cost, Newton steps on the active set converge from far
        # out. Where costs are flat, a single wrong link closes a cycle and throws them off.
        self.steep = np.count_nonzero(bounded & ~system.has_slope) < 0.01 * self.bounds
        self.apart = False  # whether the primal and the dual step may differ in length
        self.converged = False

    def start_at(self, guess: Floats, reach: float) -> "Barrier":
        """`reach` away from every bound. A start much nearer than the solution crawls."""
        margin = np.minimum((self.upper - self.lower) / 2, reach)
        self.z = np.clip(guess, self.lower + margin, self.upper - margin)
        self.lack = self._lack()
        sides = zip(
            self.pairs.gap, self.pairs.dual, (self.lower, self.upper), (1, -1), strict=False
        )
        for gap, dual, level, sign in sides:
            np.copyto(gap, sign * (self.z - level), where=dual > 0)
            # Start no lower than the row asks for, or a prohibitive cost takes many steps.
            least = (_TYPICAL_DUAL if reach == 1 else reach**2) / np.maximum(gap, reach)
            dual *= np.maximum(-sign * self.lack, least)
        products = (self.pairs.gap * self.pairs.dual).sum(axis=0)
        self.mean = float((products * self.pairs.weight).sum()) / self.bounds
        self.remaining = reach  # how much of the starting error in the equations is left
        self.typical = _TYPICAL_DUAL
        return self

    def start_centred(self, guess: Floats) -> "Barrier":
        """On the path's products, near a step in which a spring stands in for each bound.

        The products outweigh what that step left wrong, much as in Mehrotra's (1992) start.
        """
        pairs, levels = self.pairs, (self.lower, self.upper)
        spring, ample = _STEEP_START if self.steep else _FLAT_START
        self.system.factorise(spring * loops.shifted(pairs, (self.base + _LEAST_SPRING) / spring))
        self.z = guess
        self.z += self.system.solve(self._lack())
        lack = self._lack()
        unmet = loops.unmet(pairs, levels, self.z, lack) / self.bounds
        self.mean = self.typical = ample * max(unmet, _LEAST_PRODUCT * pairs.weight.mean())
        loops.centre(pairs, levels, self.z, lack, spring, self.mean)
        self.lack = self._lack()
        self.remaining = 1.0
        self.apart = not self.steep
        return self

    def _lack(self) -> Floats:
        """Minus the value of the rows."""
        value = self.system.times(self.z)
        if self.damping:
            value += self.damping * self.z
        value += self.q
        return np.negative(value, out=value)

    def _lengths(self, reach: loops.Lengths, share: float) -> loops.Lengths:
        primal, dual = min(share * reach[0], 1.0), min(share * reach[1], 1.0)
        return (primal, dual) if self.apart else (min(primal, dual),) * 2

    def step(self) -> None:
        pairs, system, sums = self.pairs, self.system, np.empty(3)
        system.shift = None  # every step changes all of it, so nothing is worth comparing
        system.factorise(loops.shifted(pairs, self.base))
        change = system.solve(self.lack)
        primal, dual = self._lengths(loops.directions(pairs, change, False, sums), 1.0)
        reached = self.mean + float(sums @ (primal, dual, primal * dual)) / self.bounds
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
            if (
                not np.isfinite(self.mean)
                or not -_DIVERGED < self.z.min() <= self.z.max() < _DIVERGED
            ):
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
