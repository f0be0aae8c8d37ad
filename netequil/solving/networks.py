"""The methods for networks, and the order in which `auto` tries them."""

import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property, partial, wraps
from itertools import groupby, islice
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

import numpy as np

from netequil.arrays import Floats, quietly
from netequil.conditions import Verdict
from netequil.errors import InputError, NoEquilibrium, NotConverged
from netequil.network.assembly import assemble, nonlinear_part
from netequil.network.causes import likely_cause
from netequil.network.check import Numbers, check
from netequil.network.diagnosis import explain, unreachable_demand
from netequil.network.equilibrium import Equilibrium
from netequil.network.model.spec import Spec
from netequil.network.network import Network
from netequil.network.tabulate import levels, tabulate
from netequil.network.warm_start import starting_point
from netequil.solvers.budget import Budget
from netequil.solvers.certificate import search_certificate
from netequil.solvers.pivoting.engine import FINAL, Start, other_starts, pivot
from netequil.solvers.result import Guess, Result, point_only, unscaled
from netequil.solvers.scaling import Scaling
from netequil.solvers.sequential import NCP, Subsolver, by_pivoting, sequential
from netequil.solving.failure import STOPS, Failure, not_converged

if TYPE_CHECKING:
    from netequil.solvers.interior import Interior
    from netequil.solving.interior import MarketByMarket

# Pivoting takes a few steps for each price, and each step costs in proportion to the variables.
# Past this product it takes over a tenth of a second, and the interior method is well ahead.
_LARGE = 2e6
_SMALL = 2e5  # likewise where every iteration of SLCP pivots again
# One unit for each good serves poorly past this ratio of large markets to small ones, or of the
# largest to the median.
_UNEQUAL, _DWARFING = 1e3, 1e2
_FEW_ITERATIONS, _MOST_ITERATIONS, _MOST_RESCALINGS = 25, 150, 3
_MOST_ROUNDS = 200
# It takes a model, perhaps a method, and then a start, a tolerance and a budget.
Solver = Callable[..., Equilibrium]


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

    failures: list[Failure] = []
    for result in getattr(run, method)():
        name = run.methods[-1]
        if result.certificate is not None:
            run.widen_past(result.certificate)
            raise NoEquilibrium(explain(model._spec, run.assembly, result.certificate), name)
        z = result.z * run.assembly.scaling.z
        numbers, verdict = run.checked(z)
        if verdict.residual <= tol:
            work = time.perf_counter() - began, budget.pivots, budget.iterations
            return Equilibrium(
                name, verdict.residual, tol, *work, model, numbers, z, run.workspace, run.ran
            )
        failures.append(Failure(name, result.status, verdict, numbers))
        if budget.spent():
            break
        if result.status != "solved" and (words := run.proof_of_none()):
            raise NoEquilibrium(words, name)
    raise not_converged(failures, partial(likely_cause, model._spec), tol, budget)


class Run:
    """One solve. Each method yields its attempts, so that a later one is made only if needed."""

    def __init__(
        self, model: Network, start: Equilibrium | None, tol: float, budget: Budget
    ) -> None:
        self.spec, self.tol, self.budget = model._spec, tol, budget
        self.assembly = assemble(self.spec)
        self.scaling = self.assembly.scaling
        self.problem = self.scaling.problem(self.assembly.affine)
        self.work = self.problem.size * self.assembly.is_price.sum()
        self.large = self.work > _LARGE
        self.methods: list[str] = []  # each as it begins
        self._sought_proof = False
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

    @property
    def ran(self) -> tuple[str, ...]:
        return tuple(name for name, _ in groupby(self.methods))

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
                raise NotConverged(f"No equilibrium was found: the solve {STOPS[spent]}.")
            raise _MoreWays(replace(self.spec, found_ways=ways), numbers)

    def proof_of_none(self) -> str | None:
        """After a failure, ask whether the linear conditions alone already rule out a solution."""
        if self._sought_proof:
            return None
        self._sought_proof = True
        proof = search_certificate(self.problem, self.budget, self.assembly.linear_rows)
        if proof is not None:
            self.widen_past(proof)
            return explain(self.spec, self.assembly, proof)
        return unreachable_demand(self.spec, self.assembly, self.budget)

    def auto(self) -> Iterator[Result]:
        if not self.assembly.terms:
            if not self.large:
                yield from self.lemke()
            yield from self.interior()
        else:
            if self.work <= _SMALL:
                yield from islice(self._sequences(by_pivoting, _FEW_ITERATIONS, patient=False), 2)
            yield from self._by_markets(bold=True)
            yield from self._by_markets(bold=False)
        yield from self.slcp()

    def lemke(self) -> Iterator[Result]:
        self.methods.append("lemke")
        problem = self.problem
        warm = [] if self.start is None else [Start.warm(problem, self.start)]
        for start in (*warm, Start.cold(problem)):
            yield from self._pivoted(start)
        # The units taken from the curves can mislead, as when one market dwarfs the rest.
        yield self._pivoted_in(Scaling.automatic(problem), None)
        for start in other_starts(problem, 3):
            yield from self._pivoted(start)

    def _pivoted(self, start: Start) -> Iterator[Result]:
        result = pivot(self.problem, [start], min(self.tol, 1e-10), self.budget, prove=False)
        yield result
        if result.status == "solved":  # but not to the last digits of a small market
            yield self._pivoted_in(self._units_at(result.z), result)

    def _pivoted_in(self, scaling: Scaling, near: Result | None) -> Result:
        scaled = scaling.problem(self.problem)
        start = Start.warm(scaled, near.z / scaling.z, near.basis) if near else Start.cold(scaled)
        result = pivot(scaled, [start], min(self.tol, 1e-10), self.budget, prove=False)
        return unscaled(result, scaling)

    @np.errstate(all="ignore")
    def _units_at(self, z: Floats) -> Scaling:
        return self.assembly.local_units.at(z, self.conditions.F(z), self.conditions.jacobian(z))

    def interior(self) -> Iterator[Result]:
        if self.assembly.terms:
            yield from self._by_markets(bold=True)
            yield from self._by_markets(bold=False)
            yield from self._sequences(self._interior, _MOST_ITERATIONS)
            return
        small, large, largest = np.quantile(self.assembly.market_sizes, [0.05, 0.95, 1])
        if unequal := large > _UNEQUAL * small or largest > _DWARFING:
            yield from self._by_markets(bold=True)
        self.methods.append("interior")
        result = replace(self._interior, may_pivot=False)(
            self.problem, self.start, None, self.budget
        )
        if result.status in FINAL:
            yield result
            yield from self._finished(Guess(result.z, ~result.basis))
        yield from self._by_markets(bold=not unequal)
        self.methods.append("lemke")
        yield from self._pivoted(Start.warm(self.problem, result.z, result.basis))
        yield from self._pivoted(Start.cold(self.problem))

    def _by_markets(self, bold: bool) -> Iterator[Result]:
        self.methods.append("interior")
        if bold and self.start is not None:
            yield from self._finished(Guess(self.start, ~self.problem.inside(self.start)))
        last = self.assembly.guess / self.scaling.z
        for guess in quietly(self._markets.candidates(self.budget, bold)):
            last = self.problem.clip(guess.z)
            yield from self._finished(guess)
        yield point_only(last, "stalled")

    def _finished(self, guess: Guess) -> Iterator[Result]:
        for z in quietly(self._markets.finished(guess, self.budget)):
            yield point_only(z, "solved")

    def slcp(self) -> Iterator[Result]:
        return self._sequences(self._interior if self.large else by_pivoting, _MOST_ITERATIONS)

    def _sequences(self, subsolver: Subsolver, most: int, patient: bool = True) -> Iterator[Result]:
        """From each start, and then again in the units of the point that it came to."""
        self.methods += ["slcp"] if subsolver is by_pivoting else ["slcp", "interior"]
        for start in (self.start, self.assembly.guess / self.scaling.z):
            if start is None:
                continue
            result = sequential(
                self.conditions,
                start,
                self.tol,
                self.budget,
                most,
                subsolver,
                warm=start is self.start,
                patient=patient,
            )
            yield self._tidied(result)
            if subsolver is not by_pivoting:
                yield from self._finished(Guess(result.z, ~result.basis))
            elif patient or result.status == "solved":
                for _ in range(_MOST_RESCALINGS):
                    yield (result := self._sequence_in_units_of(result.z))

    def _sequence_in_units_of(self, z: Floats) -> Result:
        scaling = self._units_at(z)
        problem = self.conditions.scaled(scaling)
        found = sequential(
            problem, z / scaling.z, self.tol / 100, self.budget, _FEW_ITERATIONS, warm=True
        )
        return self._tidied(unscaled(found, scaling))

    def _tidied(self, result: Result) -> Result:
        """Where sellers are idle, SLCP's steps leave traces such as 1e-30 on their links."""
        assembly = self.assembly
        trace = np.abs(result.z) < 1e-10 * assembly.local_units.least
        idle = trace & ~assembly.is_price & (assembly.affine.lower == 0) & ~assembly.is_curve
        if not result.z[idle].any():
            return result
        tidy = np.where(idle, 0.0, result.z)
        fits = self.checked(tidy * self.scaling.z)[1].residual <= self.tol
        return replace(result, z=tidy) if fits else result

    @cached_property
    def _markets(self) -> "MarketByMarket":
        from netequil.solving.interior import MarketByMarket

        return MarketByMarket(self.spec, self.assembly)

    @cached_property
    def _interior(self) -> "Interior":
        from netequil.solvers.interior import Interior, Workspace

        self.workspace = self.workspace or Workspace()
        weight, guess = self.scaling.z * self.scaling.w, self.assembly.guess / self.scaling.z
        return Interior(self.assembly.is_price, weight, guess, self.workspace)
