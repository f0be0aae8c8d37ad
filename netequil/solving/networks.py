"""The methods for networks, and the order in which `auto` tries them."""

import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property, wraps
from types import SimpleNamespace
from typing import Any

import numpy as np

from netequil.arrays import Floats
from netequil.conditions import Verdict
from netequil.errors import InputError, NoEquilibrium, NotConverged
from netequil.network.assembly import assemble, nonlinear_part
from netequil.network.check import Numbers, check
from netequil.network.diagnosis import explain, unreachable_demand
from netequil.network.equilibrium import Equilibrium
from netequil.network.model.spec import Spec
from netequil.network.network import Network
from netequil.network.tabulate import levels, tabulate
from netequil.network.warm_start import starting_point
from netequil.solvers.budget import Budget
from netequil.solvers.certificate import search_certificate
from netequil.solvers.pivoting.engine import Start, other_starts, pivot
from netequil.solvers.problem import LCP
from netequil.solvers.result import Result
from netequil.solvers.scaling import Scaling
from netequil.solvers.sequential import NCP, Subsolver, by_pivoting, sequential

METHODS = ("auto", "lemke", "interior", "slcp")
# Pivoting takes a few steps for each price, and each step costs in proportion to the variables.
# Past this product it takes over a tenth of a second, and the interior method is well ahead.
_LARGE = 2e6
_MOST_ITERATIONS = 150
_MOST_ROUNDS = 200
# It takes a model, perhaps a method, and then a start, a tolerance and a budget.
Solver = Callable[..., Equilibrium]
_STOPS = {
    "ray": "ended on a ray, which for this model proves nothing",
    "pivot_limit": "reached its limit on pivots",
    "time_limit": "reached its time limit",
    "iteration_limit": "reached its limit on iterations",
    "stalled": "stalled",
    "solved": "found a point that fails the check",
}


class _MoreWays(NotConverged):
    """The tolls so far make other ways worth while, so the solve must begin again with those."""

    def __init__(self, spec: Spec, numbers: Numbers | None) -> None:
        super().__init__("No equilibrium was found: the routes did not settle.")
        self.spec, self.numbers = spec, numbers


def choosing_ways(solve: Solver) -> Solver:
    """Column generation: solve, add the ways that the tolls favour, and go on until none do."""

    @wraps(solve)
    def with_ways(model: Network, *arguments: Any) -> Equilibrium:
        *method, start, tol, budget = arguments
        began = time.perf_counter()
        for _ in range(_MOST_ROUNDS):
            try:
                result = solve(model, *method, start, tol, budget)
                return replace(result, seconds=time.perf_counter() - began)
            except _MoreWays as more:
                if more.numbers is not None:
                    start = SimpleNamespace(model=model, _numbers=more.numbers, _workspace=None)
                model = Network._of(more.spec)
        raise NotConverged(
            f"No equilibrium was found: the routes had not settled after {_MOST_ROUNDS} rounds.",
            *method,
        )

    return with_ways


@choosing_ways
def solve_network(
    model: Network, method: str, start: Equilibrium | None, tol: float, budget: Budget
) -> Equilibrium:
    began, run = time.perf_counter(), Run(model, start, tol, budget)
    if method == "lemke" and run.assembly.terms:
        cause = nonlinear_part(model._spec)
        raise InputError(
            f"lemke solves affine models, and this is not one because of {cause}; use slcp or auto"
        )

    failures: list[tuple[Verdict, str, str]] = []
    for name in run.plan() if method == "auto" else [method]:
        for result in getattr(run, name)():
            if result.certificate is not None:
                run.widen_past(result.certificate)
                raise NoEquilibrium(explain(model._spec, run.assembly, result.certificate), name)
            z = result.z * run.assembly.scaling.z
            numbers, verdict = run.checked(z)
            if verdict.residual <= tol:
                work = time.perf_counter() - began, budget.pivots, budget.iterations
                return Equilibrium(
                    name, verdict.residual, tol, *work, model, numbers, z, run.workspace
                )
            failures.append((verdict, name, budget.spent() or result.status))
            if budget.spent():
                break
            if len(failures) == 1 and (words := run.proof_of_none()):
                raise NoEquilibrium(words, name)
        if budget.spent():
            break
    verdict, name, status = min(failures, key=lambda failure: failure[0].residual)
    raise NotConverged(
        f"No equilibrium was found: {name} {_STOPS[budget.spent() or status]}. Its best point has "
        "residual "
        f"{verdict.residual:.1e}, against a tolerance of {tol:g}. The worst conditions "
        f"are:{verdict.describe(tol)}",
        name,
        verdict.residual,
    )


class Run:
    """One solve. Each method yields its attempts, so that a later one is made only if needed."""

    def __init__(
        self, model: Network, start: Equilibrium | None, tol: float, budget: Budget
    ) -> None:
        self.spec, self.tol, self.budget = model._spec, tol, budget
        self.assembly = assemble(self.spec)
        self.scaling = self.assembly.scaling
        self.problem = self.scaling.problem(self.assembly.affine)
        self.large = self.problem.size * self.assembly.is_price.sum() > _LARGE
        self.start, self.workspace = None, None
        self._last: tuple[Floats, Numbers, Verdict] | None = None
        if start is not None:
            z = starting_point(self.spec, self.assembly, start.model._spec, start._numbers)
            if not self.assembly.terms or np.isfinite(self.assembly.value(z)).all():
                self.start = z / self.scaling.z
            self.workspace = start._workspace

    @cached_property
    def conditions(self) -> NCP:
        """The scaled problem, with its nonlinear terms."""
        assembly, affine = self.assembly, self.assembly.affine
        return NCP(
            assembly.value, assembly.jacobian, affine.lower, affine.upper, assembly.linear_rows
        ).scaled(self.scaling)

    def plan(self) -> list[str]:
        if self.assembly.terms:
            return ["slcp", "interior"]
        return ["interior", "slcp"] if self.large else ["lemke", "slcp", "interior"]

    def checked(self, z: Floats) -> tuple[Numbers, Verdict]:
        if self._last is None or not np.array_equal(z, self._last[0]):
            with np.errstate(all="ignore"):  # a failed attempt may overflow, and the check says so
                numbers = tabulate(self.spec, self.assembly, z)
            self._last = z, numbers, check(self.spec, numbers)
            if self._last[2].residual > self.tol:
                self._widen(numbers["limits"]["rent"], numbers)
        return self._last[1:]

    def widen_past(self, certificate: Floats) -> None:
        """A proof holds only for the ways known, unless none avoids the passages that it blames."""
        if self.spec.has_passages:
            rents = levels(self.spec, self.assembly, certificate / self.scaling.w)["limits"]["rent"]
            rents = np.abs(rents) * (np.arange(len(rents)) >= self.spec.limits.first_passage)
            if rents.any():
                self._widen(
                    rents / rents.max() * 1e9 * (np.abs(self.spec.freight).max() or 1), None
                )

    def _widen(self, rents: Floats, numbers: Numbers | None) -> None:
        if self.spec.has_passages and np.isfinite(rents).all():
            from netequil.network.model.ways import wider_ways

            if (ways := wider_ways(self.spec, rents)) is None:
                return
            if spent := self.budget.spent():
                raise NotConverged(f"No equilibrium was found: the solve {_STOPS[spent]}.")
            raise _MoreWays(replace(self.spec, found_ways=ways), numbers)

    def proof_of_none(self) -> str | None:
        """After a failure, ask whether the linear conditions alone already rule out a solution."""
        proof = search_certificate(self.problem, self.budget, self.assembly.linear_rows)
        if proof is not None:
            self.widen_past(proof)
            return explain(self.spec, self.assembly, proof)
        return unreachable_demand(self.spec, self.assembly, self.budget)

    def lemke(self) -> Iterator[Result]:
        problem, tol = self.problem, min(self.tol, 1e-10)
        warm = [] if self.start is None else [Start.warm(problem, self.start)]
        for start in (*warm, Start.cold(problem)):
            yield pivot(problem, [start], tol, self.budget, prove=False)
        yield self._rescaled(problem, tol)
        for start in other_starts(problem, 3):
            yield pivot(problem, [start], tol, self.budget, prove=False)

    def _rescaled(self, problem: LCP, tol: float) -> Result:
        """The units taken from the curves can mislead, as when one market dwarfs the rest."""
        scaling = Scaling.automatic(problem)
        scaled = scaling.problem(problem)
        result = pivot(scaled, [Start.cold(scaled)], tol, self.budget, prove=False)
        proof = None if result.certificate is None else result.certificate / scaling.w
        return replace(result, z=result.z * scaling.z, certificate=proof)

    def interior(self) -> Iterator[Result]:
        if self.assembly.terms:
            yield from self._sequences(self._interior)
            return
        result = self._interior(self.problem, self.start, None, self.budget)
        yield result
        yield pivot(
            self.problem,
            [Start.warm(self.problem, result.z, result.basis)],
            1e-13,
            self.budget,
            prove=False,
        )

    def slcp(self) -> Iterator[Result]:
        return self._sequences(self._interior if self.large else by_pivoting)

    def _sequences(self, subsolver: Subsolver) -> Iterator[Result]:
        def accept(z: Floats) -> bool:
            return self.checked(z * self.scaling.z)[1].residual <= self.tol

        for z in (self.start, self.assembly.guess / self.scaling.z):
            if z is not None:
                yield sequential(
                    self.conditions,
                    z,
                    self.tol,
                    self.budget,
                    _MOST_ITERATIONS,
                    subsolver,
                    z is self.start,
                    accept,
                )

    @cached_property
    def _interior(self) -> Subsolver:
        from netequil.solvers.interior import Interior, Workspace

        self.workspace = self.workspace or Workspace()
        weight, guess = self.scaling.z * self.scaling.w, self.assembly.guess / self.scaling.z
        return Interior(self.assembly.is_price, weight, guess, self.workspace)
