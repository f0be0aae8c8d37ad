"""The one way through: run a method, check its points, and stop at the first that passes."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from netequil.arrays import Floats
from netequil.core.conditions import Verdict
from netequil.core.result import Outcome
from netequil.errors import NoEquilibrium, NotConverged
from netequil.solvers.budget import Budget
from netequil.solving.failure import STOPS, Failure, never_started, not_converged

_MOST_ROUNDS = 200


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
    def likely_cause(self, attempts: Sequence[Any]) -> str | None: ...

    @abstractmethod
    def result(self, z: Floats, numbers: Any, **work: Any) -> Outcome[Any, Any]: ...

    def widened(self, numbers: Any) -> "Run | None":
        """The problem with the variables that it lacks, if these numbers show that it does."""
        return None


def find_equilibrium(
    run: Run, method: Callable[[Any], Attempts], began: float
) -> Outcome[Any, Any]:
    """Column generation: solve, add the ways that the tolls favour, and go on until none do."""
    for _ in range(_MOST_ROUNDS):
        found = _first_to_pass(run, method(run), began)
        if isinstance(found, Outcome):
            return found
        if spent := run.budget.spent():
            raise NotConverged(f"No equilibrium was found: the solve {STOPS[spent]}.")
        run = found
    words = f"the routes had not settled after {_MOST_ROUNDS} rounds"
    raise NotConverged(f"No equilibrium was found: {words}.")


def _first_to_pass(run: Run, attempts: Attempts, began: float) -> Outcome[Any, Any] | Run:
    """The result, or a wider problem to try. Raises if there is neither."""
    failures: list[Failure] = []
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
            failures.append(Failure(attempt.method, attempt.status, verdict, numbers))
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
    if not failures:
        raise never_started(attempt.method, run.budget.spent() or attempt.status)
    raise not_converged(failures, run.likely_cause, run.tol, run.budget)
