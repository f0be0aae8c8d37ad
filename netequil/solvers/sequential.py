"""Mathiesen's (1985) sequence of linear complementarity problems, with safeguards.

Each step solves the problem linearised at the current point, from the previous basis. A line
search keeps the iterates in the function's domain and stops them from running away. When a
subproblem has no solution, or its step leads nowhere, the function is replaced by F(x) + damping
(x - z), a proximal step, and the damping is eased off again as steps succeed.
"""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from netequil.arrays import Floats, Mask, Sparse
from netequil.solvers.budget import Budget
from netequil.solvers.certificate import certificate_from
from netequil.solvers.pivoting.engine import Start, pivot
from netequil.solvers.problem import LCP, narrow, times, violation
from netequil.solvers.result import Iteration, Result
from netequil.solvers.scaling import Scaling

# Solves a scaled LCP, given a point near its solution and perhaps that point's basis.
Subsolver = Callable[[LCP, Floats | None, Mask | None, Budget], Result]

_LEAST_DAMPING, _MOST_DAMPING = 1e-3, 1e9
_MEMORY = 5


@dataclass(frozen=True)
class NCP:
    """A scaled nonlinear problem. F is not finite outside its domain."""

    F: Callable[[Floats], Floats]
    jacobian: Callable[[Floats], Sparse]
    lower: Floats
    upper: Floats
    linear_rows: Mask | None = None  # a proof of infeasibility may rest on these alone
    least_terms: Floats | float = 1e-3  # no row's error is measured against less than this

    def scaled(self, scaling: Scaling) -> "NCP":
        return replace(
            self,
            F=lambda z: self.F(z * scaling.z) / scaling.w,
            jacobian=lambda z: scaling.matrix(self.jacobian(z * scaling.z)),
            lower=self.lower / scaling.z,
            upper=self.upper / scaling.z,
        )

    def merit(self, z: Floats, value: Floats) -> float:
        """The length of the natural residual, which is zero exactly at a solution."""
        with np.errstate(all="ignore"):
            size = np.linalg.norm(np.clip(value, z - self.upper, z - self.lower))
        return float(size) if np.isfinite(value).all() else np.inf

    def residual(self, z: Floats, value: Floats, J: Sparse) -> float:
        terms = np.maximum(np.minimum(times(J, z, absolute=True), 1e4), self.least_terms)
        return float(np.max(violation(z, value, self.lower, self.upper) / terms, initial=0.0)) + 0.0

    def is_near_root(self, z: Floats, value: Floats, J: Sparse) -> bool:
        """A small F whose slope is just as small is fading away towards infinity, as 1 / z does."""
        reach = times(J, np.abs(z) + 1, absolute=True)
        return bool((violation(z, value, self.lower, self.upper) <= 1e-4 * reach).all())


def by_pivoting(problem: LCP, z: Floats | None, basic: Mask | None, budget: Budget) -> Result:
    warm = [] if z is None else [Start.warm(problem, z, basic)]
    return pivot(problem, [*warm, Start.cold(problem)], 1e-10, budget, prove=False)


def sequential(
    problem: NCP,
    z: Floats,
    tol: float,
    budget: Budget,
    max_iterations: int,
    subsolver: Subsolver = by_pivoting,
    warm: bool = False,
    accept: Callable[[Floats], bool] = lambda z: True,
    patient: bool = True,
) -> Result:
    """Iterate from z, which must be in the domain. `accept` can veto a point that meets `tol`.

    Unless `patient`, it stops where a step would need damping.
    """
    value, damping = problem.F(z), 0.0
    guide, basic = (z if warm else None), None
    recent = deque([problem.merit(z, value)], maxlen=_MEMORY)
    log: list[Iteration] = []
    best = Result("stalled", z, value, np.inf, 0, np.zeros(len(z), dtype=bool))
    status, previous = "iteration_limit", np.inf

    for count in range(max_iterations + 1):
        J = problem.jacobian(z)
        if not np.isfinite(J.data).all():
            status = "stalled"
            break
        residual = problem.residual(z, value, J)
        done = np.log(np.clip(residual, tol, 1)) / np.log(tol)
        budget.report(f"iteration {count}, residual {residual:.0e}", done)
        settled = residual <= tol and problem.is_near_root(z, value, J) and accept(z)
        if (not settled, residual) < (best.status != "solved", best.residual):
            basis = (z > problem.lower) & (z < problem.upper) if basic is None else basic
            best = Result("solved" if settled else "stalled", z, value, residual, 0, basis)
        # One more step after reaching `tol` usually brings the last digits.
        if best.status == "solved" and (residual <= 1e-4 * tol or previous <= tol):
            break
        previous = residual if settled else np.inf
        if count == max_iterations:
            break

        pivots, step, trial = budget.pivots, 0.0, None
        while step == 0 and damping <= _MOST_DAMPING * patient and not budget.spent():
            linear = linearised(problem, z, value, J, damping)
            trial = subsolver(linear, guide, basic, budget)
            if trial.status == "solved":
                guide, basic = trial.z, trial.basis
                step, point, new_value = _search(problem, z, value, trial.z, damping, max(recent))
            elif (proof := _proof(problem, linear, trial, damping)) is not None:
                return replace(best, status="infeasible", certificate=proof, pivots=budget.pivots)
            if step == 0:
                damping = max(_LEAST_DAMPING, 5 * damping)
        if step == 0:
            status = budget.spent() or "stalled"
            break

        z, value = point, new_value
        log.append(Iteration(residual, step, damping, budget.pivots - pivots))
        budget.iterations += 1
        if damping > 0:
            recent.clear()  # a proximal step may go uphill, and the search must go on from there
        recent.append(problem.merit(z, value))
        if step == 1:
            damping = damping / 10 if damping >= _LEAST_DAMPING else 0.0
    status = "solved" if best.status == "solved" else status
    return replace(best, status=status, pivots=budget.pivots, iterations=len(log), log=tuple(log))


def linearised(problem: NCP, z: Floats, value: Floats, J: Sparse, damping: float = 0.0) -> LCP:
    if damping > 0:
        J = narrow(sp.csc_array(J + damping * sp.eye_array(len(z), format="csc")))
    return LCP(J, value - times(J, z), problem.lower, problem.upper)


def _proof(problem: NCP, linear: LCP, trial: Result, damping: float) -> Floats | None:
    """A subproblem's certificate holds for the problem too if it uses only exact rows."""
    if trial.certificate is None or problem.linear_rows is None or damping > 0:
        return None
    return certificate_from(linear, np.where(problem.linear_rows, trial.certificate, 0.0))


def _search(
    problem: NCP, z: Floats, value: Floats, target: Floats, damping: float, reference: float
) -> tuple[float, Floats, Floats]:
    """Back off from `target` until the merit is below `reference`. A step of 0 means failure."""
    step, point = 1.0, target
    while step > 1e-3:
        new_value = problem.F(point)
        merit = problem.merit(point, new_value + damping * (point - z))
        if merit <= (1 - 1e-4 * step) * reference or merit < 1e-13:
            return step, point, new_value
        # A point outside the domain usually lies just on its edge, at a price of zero.
        step = 0.9 if step == 1 and merit == np.inf else step / 2
        point = np.clip(z + step * (target - z), problem.lower, problem.upper)
    return 0.0, z, value
