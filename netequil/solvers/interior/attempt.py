"""The ways to a verdict on one connected problem whose system has been analysed."""

from dataclasses import replace
from enum import IntEnum

import numpy as np

from netequil.arrays import Floats, Mask, max_by, min_by
from netequil.solvers.budget import Budget
from netequil.solvers.interior.active_set import finish
from netequil.solvers.interior.barrier import Barrier
from netequil.solvers.interior.infeasibility import find_certificate
from netequil.solvers.interior.system import System
from netequil.solvers.pivoting.engine import Start, outcome, pivot
from netequil.solvers.problem import LCP
from netequil.solvers.result import Guess, Result

TOLERANCE = 1e-10
_FAR, _SURVEY_STEPS, _FEW_STEPS = 1e4, 3, 25


class Effort(IntEnum):
    """How far to go. Each includes the ones before."""

    BRIEF = 0  # the central path, for as many steps as a well-scaled problem needs
    PROOF = 1  # the whole path, and then a search for a proof of infeasibility
    PIVOTS = 2  # Lemke's method, which on a large problem may take very long


class Attempt:
    def __init__(
        self, problem: LCP, system: System, guess: Floats, budget: Budget, effort: Effort
    ) -> None:
        self.effort = effort
        self.problem, self.system, self.guess, self.budget = problem, system, guess, budget
        self.q, self.lower, self.upper = (
            v[system.order] for v in (problem.q, problem.lower, problem.upper)
        )

    def from_point(self, z: Floats) -> Result | None:
        """Newton steps from the active set of a nearby solution."""
        order = self.system.order
        return self._exact(Guess(z[order], ~self.problem.inside(z)[order]), patience=2)

    def along_path(self, reach: float = 1.0) -> Result | None:
        self.barrier = self._barrier(reach)
        most_steps = _FEW_STEPS if self.effort == Effort.BRIEF else np.inf
        for guess in self.barrier.candidates(self.budget, most_steps):
            if result := self._exact(guess, patience=1):
                return result
        return None

    def from_centre(self) -> Result:
        """The central path; failing that a proof of infeasibility; failing that, Lemke's method."""
        problem, budget = self.problem, self.budget
        if result := self.along_path():
            return result
        proof = None
        if self.effort >= Effort.PROOF:
            last = self.barrier.resting()
            proof = find_certificate(problem, self.system, last, self.guess, budget)
        if proof is not None:
            return replace(
                outcome(problem, "infeasible", *self._last_point(), budget), certificate=proof
            )
        if self.effort < Effort.PIVOTS:
            return outcome(problem, "stalled", *self._last_point(), budget)
        if not self.barrier.converged and (result := self.along_path(_FAR)):
            return result
        near = [Start.warm(problem, *self._last_point())] if self.barrier.converged else []
        return pivot(problem, [*near, Start.cold(problem)], TOLERANCE, budget, prove=False)

    def promising(self, count: int) -> Mask:
        """Everything but the activities beyond the `count` that look most gainful."""
        barrier, rank = self._barrier(1.0), self.system.rank
        for _ in range(_SURVEY_STEPS):
            barrier.step()
            self.budget.iterations += 1
        # Measure each loss from the best on offer at its prices, so that every market keeps some.
        H, loss = self.system.blocks.H, barrier.value[: self.system.count]
        best = min_by(H.price, loss[H.activity], len(rank))
        loss = loss - max_by(H.activity, best[H.price], len(loss), -np.inf)
        optional = np.flatnonzero(self.lower[: len(loss)] == 0)
        keep = np.ones(len(rank), dtype=bool)
        if len(optional) > count:
            keep[optional[np.argpartition(loss[optional], count)[count:]]] = False
        return keep[rank]

    def _barrier(self, reach: float) -> Barrier:
        return Barrier(
            self.system, self.q, self.lower, self.upper, self.guess[self.system.order], 0.0, reach
        )

    def _last_point(self) -> tuple[Floats, Mask]:
        last, rank = self.barrier.resting(), self.system.rank
        return self.problem.clip(np.nan_to_num(last.z[rank])), ~last.held[rank]

    def _exact(self, guess: Guess, patience: int) -> Result | None:
        budget, rank = self.budget, self.system.rank
        if not finish(self.system, self.q, self.lower, self.upper, guess, budget, patience):
            return None
        z, w, basic = guess.z[rank], guess.w[rank], ~guess.held[rank]
        return Result("solved", z, w, guess.error, budget.pivots, basic, budget.iterations)
