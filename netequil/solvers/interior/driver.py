"""Splitting a problem into independent parts, and taking each from a start to a verdict."""

from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np

from netequil.arrays import Floats, Mask, marked
from netequil.solvers import threads
from netequil.solvers.budget import Budget
from netequil.solvers.interior.attempt import TOLERANCE, Attempt, Effort
from netequil.solvers.interior.system import System
from netequil.solvers.interior.workspace import Workspace
from netequil.solvers.pivoting.engine import pivot_on_working_set
from netequil.solvers.problem import LCP
from netequil.solvers.result import Result, point_only
from netequil.solvers.threads import Team

# With this many variables for each price few can be in use, and this many a price are kept.
_CROWDED, _KEPT = 40, 16
_NEAR = 2  # idle activities for each price that a warm start keeps in view
_FEW = 20  # gainful activities outside the working set that pivots can bring in quickly


@dataclass(frozen=True)
class Interior:
    """A solver of scaled LCPs whose variables are activities and prices.

    `weight` is the product of each variable's unit and its row's, and `guess` a rough solution.
    """

    is_price: Mask
    weight: Floats
    guess: Floats
    workspace: Workspace
    effort: Effort = Effort.PIVOTS

    def __call__(
        self, problem: LCP, start: Floats | None, basic: Mask | None, budget: Budget
    ) -> Result:
        if not self.workspace.lock.acquire(blocking=False):
            return replace(self, workspace=Workspace())(problem, start, basic, budget)
        try:
            with threads.team(threads.cores()) as team:
                return self._by_parts(problem, start, budget, team)
        finally:
            self.workspace.lock.release()

    def _by_parts(self, problem: LCP, start: Floats | None, budget: Budget, team: Team) -> Result:
        parts = self.workspace.parts(problem.M)
        if len(parts) <= 1:
            return self._part(0, problem, start, budget, team)

        found: dict[int, Result] = {}
        todo, nowhere = enumerate(parts), np.zeros(problem.size)

        def take_parts(_: int) -> None:
            try:
                for k, keep in todo:
                    part = self.workspace.restricted(problem, keep, nowhere, ("part", k))
                    near = None if start is None else start[keep]
                    found[k] = self._on(keep)._part(k + 1, part, near, budget, Team())
            except BaseException:
                budget.cancel()  # or Ctrl-C would wait for the other threads to finish
                raise

        team.hold_blas()
        team.each(take_parts, min(team.size, len(parts)))
        return _joined(problem, parts, [found[k] for k in range(len(parts))], budget)

    def _on(self, keep: Mask) -> "Interior":
        weight, guess = self.weight[keep], self.guess[keep]
        return replace(self, is_price=self.is_price[keep], weight=weight, guess=guess)

    def _part(
        self, key: int, problem: LCP, start: Floats | None, budget: Budget, team: Team
    ) -> Result:
        crowded = is_crowded(self.is_price)
        with np.errstate(all="ignore"):  # a diverging path is noticed by its values
            if start is not None:
                start = problem.clip(start)
                if crowded:
                    result = self._near_on_working_set(key, problem, start, budget, team)
                else:
                    result = self._attempt(key, problem, budget, team).from_point(start)
                if result or self.effort == Effort.NEARBY:
                    return result or point_only(start, "stalled")
            attempt = self._attempt(key, problem, budget, team)
            if crowded and (result := self._on_working_set(key, attempt, team)):
                return result
            return attempt.from_centre()

    def _attempt(self, key: Hashable, problem: LCP, budget: Budget, team: Team) -> Attempt:
        system = self.workspace.systems.get(key)
        terms = problem.M, self.is_price, self.weight, (problem.lower, problem.upper)
        if system is None or not system.reuse_for(*terms):
            system = self.workspace.systems[key] = System(*terms)
        system.team = team
        return Attempt(problem, system, self.weight, self.guess, budget, self.effort)

    def _near_on_working_set(
        self, key: int, problem: LCP, z: Floats, budget: Budget, team: Team
    ) -> Result | None:
        """By Newton steps on the activities that are in use or nearly gain, and then by pivots."""
        basic = problem.inside(z)
        if self.effort == Effort.NEARBY:
            keep = self.workspace.working_sets.get(key)
            if keep is None or len(keep) != len(z) or (z[~keep] != problem.lower[~keep]).any():
                keep = self.workspace.working_sets[key] = _nearly_in_use(problem, z, self.is_price)
            part = self.workspace.restricted(problem, keep, z, key)
            attempt = self._on(keep)._attempt((key, "near"), part, budget, team)
            if found := attempt.from_point(z[keep]):
                z[keep], basic[keep] = found.z, found.basis
                w = problem.slack(z)
                if not ((w < 0) & ~keep & (problem.lower < problem.upper)).any():
                    return replace(found, z=z, w=w, basis=basic)
        return pivot_on_working_set(problem, z, basic, TOLERANCE, budget)

    def _on_working_set(self, key: int, attempt: Attempt, team: Team) -> Result | None:
        """A few steps on the whole problem show which activities are worth keeping."""
        problem, budget = attempt.problem, attempt.budget
        batch = _KEPT * int(self.is_price.sum())
        keep, z = attempt.promising(batch), np.zeros(problem.size)
        for _ in range(4):
            part = problem.restricted(keep, z)
            found = self._on(keep)._attempt((key, "cold"), part, budget, team).along_path()
            if found is None:
                return None
            basic = np.zeros(problem.size, dtype=bool)
            z[keep], basic[keep] = found.z, found.basis
            loss = np.where(keep, np.inf, problem.slack(z))
            if np.count_nonzero(loss < 0) <= _FEW:
                break
            keep[np.argpartition(loss, batch // 4)[: batch // 4]] = True
        return pivot_on_working_set(problem, z, basic, TOLERANCE, budget)


def _nearly_in_use(problem: LCP, z: Floats, is_price: Mask) -> Mask:
    loss = np.where(is_price | (z != problem.lower), -np.inf, problem.slack(z))
    count = min(int(_NEAR * is_price.sum() + (loss < 0).sum()), len(z) - 1)
    return marked(np.argpartition(loss, count)[:count], len(z)) | (loss < 0)


def _joined(problem: LCP, parts: list[Mask], results: list[Result], budget: Budget) -> Result:
    z, basic, proof = np.zeros(problem.size), np.zeros(problem.size, dtype=bool), None
    for keep, result in zip(parts, results, strict=True):
        z[keep], basic[keep] = result.z, result.basis
        if proof is None and result.certificate is not None:
            proof = np.zeros(problem.size)
            proof[keep] = result.certificate
    failures = [result.status for result in results if result.status != "solved"]
    status = "infeasible" if proof is not None else failures[0] if failures else "solved"
    w, residual = problem.slack(z), max(result.residual for result in results)
    return Result(status, z, w, residual, budget.pivots, basic, budget.iterations, proof)


def is_crowded(is_price: Mask) -> bool:
    return len(is_price) > _CROWDED * is_price.sum()
