"""The one way through: run a method, check its points, and stop at the first that passes."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from netequil.arrays import Floats
from netequil.core.conditions import Verdict
from netequil.core.result import Outcome
from netequil.errors import NoEquilibrium, NotConverged
from netequil.solvers.budget import Budget

_MOST_ROUNDS = 200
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
class Attempt:
    method: str
    z: Floats | None  # in the model's units; None if the method stopped without a point
    status: str = "stalled"
    certificate: Floats | None = None  # of infeasibility, for the run's scaled problem


Attempts = Iterator[Attempt]


@dataclass(frozen=True)
class Proof:
    """That there is no equilibrium, unless a `wider` problem has one."""

    words: str
    wider: "Run | None" = None


class _Failure(NamedTuple):
    method: str
    status: str
    verdict: Verdict
    numbers: Any


class Run(ABC):
    """One problem, its start and its check. A method is a function from a run to its attempts."""

    def __init__(self, tol: float, budget: Budget) -> None:
        self.tol = tol
        self.budget = budget
        self.methods: list[str] = []
        self._last: tuple[Floats, Any, Verdict] | None = None

    def begin(self, *methods: str) -> None:
        for method in methods:
            if self.methods[-1:] != [method]:
                self.methods.append(method)

    def checked(self, z: Floats) -> tuple[Any, Verdict]:
        """The numbers that a point gives, and the checker's verdict on them."""
        if self._last is None or not np.array_equal(z, self._last[0]):
            self._last = z, *self.check(z)
        return self._last[1:]

    @abstractmethod
    def check(self, z: Floats) -> tuple[Any, Verdict]: ...

    @abstractmethod
    def proof(self, certificate: Floats | None) -> Proof | None:
        """From this certificate, or else from one that the linear conditions alone may give."""

    @abstractmethod
    def likely_cause(self, attempts: Sequence[Any]) -> str | None:
        """From the numbers of every attempt, best first."""

    @abstractmethod
    def result(self, z: Floats, numbers: Any, **work: Any) -> Outcome[Any, Any]: ...

    def widened(self, numbers: Any) -> "Run | None":
        """The problem with the variables that it lacks, if these numbers show that it does."""
        return None


def find_equilibrium(run: Run, method: Callable[[Any], Attempts], name: str, began: float) -> Any:
    """Column generation: solve, add the ways that the tolls favour, and go on until none do."""
    for _ in range(_MOST_ROUNDS):
        found = _first_to_pass(run, method(run), began)
        if isinstance(found, Outcome):
            return found
        if spent := run.budget.spent():
            raise NotConverged(f"No equilibrium was found: the solve {STOPS[spent]}.")
        run = found
    words = f"the routes had not settled after {_MOST_ROUNDS} rounds"
    raise NotConverged(f"No equilibrium was found: {words}.", name)


def _first_to_pass(run: Run, attempts: Attempts, began: float) -> Outcome[Any, Any] | Run:
    """The result, or a wider problem to try. Raises if there is neither."""
    failures: list[_Failure] = []
    proof = None
    proof_sought = False
    for attempt in attempts:
        if attempt.certificate is not None:
            proof = run.proof(attempt.certificate)
            break
        if attempt.z is not None:
            numbers, verdict = run.checked(attempt.z)
            if verdict.residual <= run.tol:
                return run.result(
                    attempt.z,
                    numbers,
                    method=attempt.method,
                    residual=verdict.residual,
                    tol=run.tol,
                    seconds=time.perf_counter() - began,
                    pivots=run.budget.pivots,
                    iterations=run.budget.iterations,
                    _methods=tuple(run.methods),
                )
            if wider := run.widened(numbers):
                return wider
            failures.append(_Failure(attempt.method, attempt.status, verdict, numbers))
        if run.budget.spent():
            break
        if attempt.status != "solved" and not proof_sought:
            proof_sought = True
            if proof := run.proof(None):
                break
    if proof and proof.wider:
        return proof.wider
    if proof:
        raise NoEquilibrium(proof.words, attempt.method)
    if not failures:  # the method came to no point worth checking
        stop = STOPS[run.budget.spent() or attempt.status]
        raise NotConverged(f"No equilibrium was found: {attempt.method} {stop}.", attempt.method)
    raise _not_converged(run, failures)


def _not_converged(run: Run, failures: list[_Failure]) -> NotConverged:
    """It leads with the economic cause, or else with the condition furthest from holding."""
    ranked = sorted(failures, key=lambda failure: failure.verdict.distance)
    best = ranked[0]
    spent = run.budget.spent()
    methods = " and ".join(dict.fromkeys(failure.method for failure in failures))
    if spent:  # a solve that was cut short says nothing about the model
        lead = f"the solve {STOPS[spent]}"
    else:
        cause = run.likely_cause([failure.numbers for failure in ranked])
        lead = cause or f"at the nearest point, {best.verdict.failing(run.tol)[0][1]}"
    stop = "" if spent else f" The nearest attempt {STOPS[best.status]}."
    return NotConverged(
        f"No equilibrium was found: {lead}.\n"
        f"It was sought by {methods}, to a tolerance of {run.tol:g}.{stop} The worst conditions "
        f"are:{best.verdict.describe(run.tol)}",
        best.method,
        min(best.verdict.residual, 1.0),
    )
