"""The ways to a verdict on one connected problem whose system has been analysed."""

from dataclasses import replace
from enum import IntEnum

import numpy as np
import scipy.sparse as sp

from netequil.arrays import Floats, Mask, max_by, min_by
from netequil.solvers.budget import Budget
from netequil.solvers.certificate import certificate_from
from netequil.solvers.interior.active_set import finish, hold, in_order
from netequil.solvers.interior.barrier import Barrier
from netequil.solvers.interior.homotopy import follow
from netequil.solvers.interior.system import System
from netequil.solvers.orders import permuted
from netequil.solvers.pivoting.engine import Start, outcome, pivot
from netequil.solvers.problem import LCP, narrow
from netequil.solvers.result import Guess, Result

TOLERANCE = 1e-10
_FAR, _SURVEY_STEPS, _FEW_STEPS = 1e4, 3, 80
# A round of the finish costs about a third of a step on the path, so many are worth a try.
_WARM_TRIES, _WARM_CHANGES = 6, 40
_DAMPINGS = (1e-5, 1e-7)


class Effort(IntEnum):
    """How far to go. Each includes the ones before."""

    NEARBY = 0  # Newton steps or pivots from the start
    BRIEF = 1  # the central path, from a start that suits a well-scaled problem
    PROOF = 2  # the whole path, and then a search for a proof of infeasibility
    PIVOTS = 3  # Lemke's method, which on a large problem may take very long


class Attempt:
    def __init__(
        self,
        problem: LCP,
        system: System,
        weight: Floats,
        guess: Floats,
        budget: Budget,
        effort: Effort,
    ) -> None:
        self.problem, self.system = problem, system
        self.weight, self.guess = weight, guess
        self.budget, self.effort = budget, effort
        self.data = in_order(problem, system)

    def from_point(self, z: Floats) -> Result | None:
        """Newton steps from the active set of a nearby solution; failing that, a homotopy."""
        z, (_, lower, upper) = permuted(z, self.system.order), self.data
        held = (z <= lower) | (z >= upper)
        if self.effort > Effort.NEARBY:
            return self._exact(Guess(z, held), tries=2)
        if result := self._exact(Guess(z.copy(), held.copy()), _WARM_TRIES, wary=True):
            return result
        guess = Guess(z, held)
        arrived = follow(self.system, self.data, guess, self.budget, _WARM_CHANGES)
        return self._exact(guess, tries=2) if arrived else None

    def along_path(self, reach: float = 1.0) -> Result | None:
        self.barrier = self._barrier(reach)
        most_steps = _FEW_STEPS if self.effort == Effort.BRIEF else np.inf
        for guess in self.barrier.candidates(self.budget, most_steps):
            if result := self._exact(guess, tries=1):
                return result
        return None

    def from_centre(self) -> Result:
        """The central path; failing that a proof of infeasibility; failing that, Lemke's method."""
        problem, budget = self.problem, self.budget
        if result := self.along_path():
            return result
        if self.effort >= Effort.PROOF and (proof := self._certificate()) is not None:
            result = outcome(problem, "infeasible", *self._last_point(), budget)
            return replace(result, certificate=proof)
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
        H, loss = self.system.blocks.H, -barrier.lack[: self.system.count]
        best = min_by(H.price, loss[H.activity], len(rank))
        loss = loss - max_by(H.activity, best[H.price], len(loss), -np.inf)
        optional = np.flatnonzero(self.problem.lower[self.system.order[: len(loss)]] == 0)
        keep = np.ones(len(rank), dtype=bool)
        if len(optional) > count:
            keep[optional[np.argpartition(loss[optional], count)[count:]]] = False
        return keep[rank]

    def _barrier(self, reach: float, damping: float = 0.0) -> Barrier:
        system, guess = self.system, permuted(self.guess, self.system.order)
        if self.effort > Effort.BRIEF:
            return Barrier(system, self.data, np.ones(len(guess)), damping).start_at(guess, reach)
        guess[: system.count] = 0.0
        barrier = Barrier(system, self.data, permuted(self.weight, system.order))
        return barrier.start_centred(np.minimum(np.maximum(guess, self.data[1]), self.data[2]))

    def _last_point(self) -> tuple[Floats, Mask]:
        last, rank = self.barrier.resting(), self.system.rank
        return self.problem.clip(np.nan_to_num(last.z[rank])), ~last.held[rank]

    def _exact(self, guess: Guess, tries: int, wary: bool = False) -> Result | None:
        budget, rank = self.budget, self.system.rank
        if not finish(self.system, self.data, guess, budget, tries, wary):
            return None
        z, w, basic = (permuted(own, rank) for own in (guess.z, guess.w, ~guess.held))
        return Result("solved", z, w, guess.error, budget.pivots, basic, budget.iterations)

    def _certificate(self) -> Floats | None:
        """A proof of infeasibility, from a path that did not converge."""
        proof = self._null_direction(self.barrier.resting())
        if proof is None and not self.system.symmetric:
            # Ad valorem duties bend the path away from the certificate. The balances of goods do
            # not contain them, so look for a shortage in a monotone problem that has only those.
            is_price = self.system.rank >= self.system.count
            balances = _balances(self.problem, is_price)
            alike = np.ones(balances.size)
            system = System(balances.M, is_price, alike)
            system.team = self.system.team
            plain = Attempt(balances, system, alike, self.guess, self.budget, self.effort)
            if (shortage := plain._when_damped()) is not None:
                proof = certificate_from(self.problem, np.where(is_price, shortage, 0.0))
        return self._when_damped() if proof is None else proof

    def _when_damped(self) -> Floats | None:
        """With a little damping a monotone problem always has a solution. If the undamped one has
        none, that solution runs off along a certificate, and its active set shows which."""
        for damping in _DAMPINGS:
            for candidate in self._barrier(1 / damping, damping).milestones(self.budget):
                if (proof := self._null_direction(candidate)) is not None:
                    return proof
        return None

    def _null_direction(self, guess: Guess) -> Floats | None:
        """Proximal steps on an active set that has no solution drift along a null vector."""
        if not np.isfinite(guess.z).all():
            return None
        system, held = self.system, guess.held
        q, lower, upper = self.data
        hold(system, held)
        drift = system.solve(-system.times(np.where(held, guess.z, 0.0)) - q)
        for _ in range(8):
            for _ in range(4):
                drift -= system.solve(system.times(drift))
            proof = certificate_from(self.problem, drift[system.rank])
            # Where many cycles gain, the drift may run some links backwards. Leave those out.
            backwards = np.isfinite(np.where(drift < 0, lower, upper))
            backwards &= np.abs(drift) > 1e-9 * np.abs(drift).max()
            if proof is not None or not backwards.any():
                break
            held, drift = held | backwards, np.where(backwards, 0.0, drift)
            hold(system, held)
        return proof


def _balances(problem: LCP, is_price: Mask) -> LCP:
    """The least activity that meets the rows of the prices."""
    prices, activities = (sp.diags_array(mask.astype(float)) for mask in (is_price, ~is_price))
    H = prices @ problem.M @ activities
    M = narrow(sp.csc_array(activities + H - H.T))
    M.eliminate_zeros()
    M.sort_indices()
    return LCP(M, np.where(is_price, problem.q, 0.0), problem.lower, problem.upper)
