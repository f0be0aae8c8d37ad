"""The words for a solve that ends with neither an equilibrium nor a proof that there is none."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from netequil.core.conditions import Verdict
from netequil.errors import NotConverged
from netequil.solvers.budget import Budget

STOPS = {
    "ray": "ended on a ray, which for this model proves nothing",
    "no_start": "found no optimum of its auxiliary linear program",
    "floor": "found no starting utilities that every household can afford",
    "turned_back": "followed a path that turned back",
    "pivot_limit": "reached its limit on pivots",
    "time_limit": "reached its time limit",
    "iteration_limit": "reached its limit on iterations",
    "stalled": "stalled",
    "solved": "found a point that fails the check",
}


@dataclass(frozen=True)
class Failure:
    method: str
    status: str
    verdict: Verdict
    numbers: Any


def never_started(method: str, status: str) -> NotConverged:
    """For a method that came to no point worth checking."""
    return NotConverged(f"No equilibrium was found: {method} {STOPS[status]}.", method)


def not_converged(
    failures: Sequence[Failure],
    cause_of: Callable[[Sequence[Any]], str | None],
    tol: float,
    budget: Budget,
) -> NotConverged:
    """It leads with the economic cause, and ends with how the search stopped.

    `cause_of` sees the numbers of every attempt, best first. If it can name no cause, the
    condition that is furthest from holding stands in.
    """
    ranked = sorted(failures, key=lambda failure: failure.verdict.distance)
    best = ranked[0]
    spent = budget.spent()
    methods = " and ".join(dict.fromkeys(failure.method for failure in failures))
    if spent:  # a solve that was cut short says nothing about the model
        lead = f"the solve {STOPS[spent]}"
    else:
        cause = cause_of([failure.numbers for failure in ranked])
        lead = cause or f"at the nearest point, {best.verdict.failing(tol)[0][1]}"
    stop = "" if spent else f" The nearest attempt {STOPS[best.status]}."
    return NotConverged(
        f"No equilibrium was found: {lead}.\n"
        f"It was sought by {methods}, to a tolerance of {tol:g}.{stop} The worst conditions "
        f"are:{best.verdict.describe(tol)}",
        best.method,
        min(best.verdict.residual, 1.0),
    )
