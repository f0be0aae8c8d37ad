"""From paths to verdicts: check where a path ends, polish it, or try another path."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from netequil.arrays import Floats, Mask
from netequil.solvers.budget import Budget
from netequil.solvers.certificate import certificate_from, search_certificate
from netequil.solvers.pivoting.basis import SingularBasis
from netequil.solvers.pivoting.path import Path
from netequil.solvers.problem import LCP, violation
from netequil.solvers.result import Result

FINAL = ("solved", "infeasible", "pivot_limit", "time_limit")
_EXACT = 1e-13
_ROUNDS, _WRONG = 8, 1e-12  # of pricing outside a working set, and the least sign that counts


@dataclass(frozen=True)
class Start:
    """The arguments of one `Path`."""

    z: Floats
    basic: Mask
    cover: Floats
    seed: int = 0

    @classmethod
    def cold(cls, problem: LCP, cover: Floats | None = None, seed: int = 0) -> "Start":
        """Lemke's own start: every z at a bound, and only the free ones basic."""
        z = np.where(np.isfinite(problem.upper), problem.upper, 0.0)
        z = np.where(np.isfinite(problem.lower), problem.lower, z)
        cover = np.ones(problem.size) if cover is None else cover
        return cls(z, problem.inside(z), cover, seed)

    @classmethod
    def warm(cls, problem: LCP, z: Floats, basic: Mask | None = None) -> "Start":
        z = problem.clip(z)
        return cls(z, problem.inside(z) if basic is None else basic, np.ones(problem.size))


def other_starts(problem: LCP, count: int) -> Iterator[Start]:
    """Outside the classes with a guarantee, another covering vector often finds a solution."""
    for seed in range(1, count + 1):
        cover = np.exp(np.random.default_rng(seed).normal(size=problem.size))
        yield Start.cold(problem, cover, seed)


def pivot(
    problem: LCP, starts: Sequence[Start], tol: float, budget: Budget, prove: bool = True
) -> Result:
    """Follow a path from each start in turn until one gives a verdict on the scaled problem.

    With `prove`, a failure is followed by a search for a certificate of infeasibility.
    """
    for start in starts:
        result = _follow(problem, start, tol, budget)
        if result.status in FINAL:
            return result
    if prove and (certificate := search_certificate(problem, budget)) is not None:
        return replace(result, status="infeasible", certificate=certificate)
    return result


def _follow(problem: LCP, start: Start, tol: float, budget: Budget) -> Result:
    """One path, and short ones from its end to remove rounding error or to repair its basis."""
    best = None
    for attempt in range(4):
        # Lemke's own path is finite. One from another basis may wander, so it gets an allowance.
        own = attempt == 0 and not (start.basic & np.isfinite(problem.lower)).any()
        try:
            path = Path(problem, start.z, start.basic, start.cover, start.seed + attempt)
        except SingularBasis:
            break
        end = path.follow(budget, np.inf if own else 1000 + 10 * problem.size)
        if end.ray is not None and (proof := certificate_from(problem, end.ray)) is not None:
            result = outcome(problem, "infeasible", end.z, end.basic, budget)
            return replace(result, certificate=proof)
        status = "stalled" if end.reason in ("arrived", "singular") else end.reason
        result = outcome(problem, status, snapped(problem, end.z), end.basic, budget)
        if best is None or result.residual < best.residual:
            best = result
        if best.residual <= min(_EXACT, tol) or end.reason not in ("arrived", "singular"):
            break
        start = Start.warm(problem, end.z, end.basic)
    best = best or outcome(problem, "stalled", start.z, start.basic, budget)
    status = "solved" if best.residual <= tol else budget.spent() or best.status
    return replace(best, status=status, pivots=budget.pivots)


def pivot_on_working_set(
    problem: LCP, z: Floats, basic: Mask, tol: float, budget: Budget
) -> Result | None:
    """A solution, or None if it lies more than a few pivots for each basic variable away.

    Where all pairs of markets are linked, under one flow in a hundred is used. A pivot then costs
    far less on a working set, and the rest need only be priced between rounds.
    """
    z, basic, working = problem.clip(z), basic.copy(), basic.copy()
    batch, movable = 2 * int(basic.sum()) + 10, problem.lower < problem.upper
    for turn in range(_ROUNDS):
        w = problem.slack(z)
        wrong = violation(z, w, problem.lower, problem.upper)
        if (wrong[~working] if turn else wrong).max(initial=0) <= _WRONG:
            result = outcome(problem, "solved", z, basic, budget)
            return result if result.residual <= tol else None
        outside = np.flatnonzero(~working & movable)
        margin = np.where(z == problem.upper, -w, w)[outside]
        best = np.argpartition(margin, batch)[:batch] if len(outside) > batch else slice(None)
        working[outside[best]] = True
        part = problem.restricted(working, z)
        try:
            path = Path(part, z[working], basic[working], np.ones(part.size), seed=turn + 1)
        except SingularBasis:
            return None
        if (end := path.follow(budget, batch)).reason != "arrived":
            return None
        z[working], basic[working] = snapped(part, end.z), end.basic
    return None


def snapped(problem: LCP, z: Floats) -> Floats:
    """z with rounding error at zero and at its bounds removed, unless those small values matter."""
    noise = min(1e-13 * np.max(np.abs(z), initial=0.0), 1e-11)
    tidy = problem.clip(np.where(np.abs(z) <= noise, 0.0, z))
    tidy = np.where(tidy - problem.lower <= noise, problem.lower, tidy)
    tidy = np.where(problem.upper - tidy <= noise, problem.upper, tidy)
    if (tidy == z).all() or problem.residual(tidy) <= max(problem.residual(z), 1e-11):
        return tidy
    return z


def outcome(problem: LCP, status: str, z: Floats, basic: Mask, budget: Budget) -> Result:
    w = problem.slack(z)
    residual = problem.residual(z, w)
    return Result(status, z, w, residual, budget.pivots, basic, budget.iterations)
