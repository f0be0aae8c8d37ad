"""The methods for networks, and the order in which `auto` tries them."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from netequil.arrays import Floats
from netequil.errors import InputError
from netequil.network.assemble import nonlinear_part
from netequil.solvers.interior import Effort, Interior, Workspace, is_crowded
from netequil.solvers.pivoting.engine import FINAL, Start, other_starts, pivot
from netequil.solvers.problem import LCP
from netequil.solvers.result import Guess, Result, point_only, unscaled
from netequil.solvers.scaling import Scaling
from netequil.solvers.sequential import Subsolver, by_pivoting, sequential
from netequil.solvers.threads import quietly
from netequil.solving.loop import Attempt, Attempts
from netequil.solving.network_interior import MarketByMarket
from netequil.solving.network_run import NetworkRun

# Pivoting takes a few steps for each price, and each step costs in proportion to the variables.
# Past this product it takes over a tenth of a second, and the interior method is well ahead.
_LARGE = 2e6
_SMALL = 2e5  # likewise where most variables are in use, or every iteration of SLCP pivots again
_IDLE = 10  # variables for each price
# One unit for each good may serve poorly past this ratio of large markets to small ones, or of
# the largest to the median.
_UNEQUAL, _DWARFING = 1e3, 1e2
_FEW_ITERATIONS = 25
_MOST_ITERATIONS = 150
_MOST_RESCALINGS = 3

Results = Iterator[Result]


def on_network(method: Callable[["NetworkMethods"], Results], run: NetworkRun) -> Attempts:
    for result in method(NetworkMethods(run)):
        run.basis = result.basis if run.methods[-1] == "lemke" else None
        yield Attempt(run.methods[-1], result.z * run.scaling.z, result.status, result.certificate)


class NetworkMethods:
    """Each yields its attempts, in scaled units, so that a later one is made only if needed."""

    def __init__(self, run: NetworkRun) -> None:
        self.run = run
        self.assembly = run.assembly
        self.budget = run.budget
        self.work = run.assembly.affine.size * np.count_nonzero(run.assembly.is_price)

    @property
    def problem(self) -> LCP:
        return self.run.problem

    @cached_property
    def guess(self) -> Floats:
        return self.assembly.guess / self.run.scaling.z

    @property
    def starts(self) -> list[Floats]:
        return [start for start in (self.run.start, self.guess) if start is not None]

    def auto(self) -> Results:
        if not self.assembly.terms:
            if self.work <= (_LARGE if self._is_mostly_idle else _SMALL):
                yield from self.lemke()
            yield from self.interior()
        else:
            if self.work <= _SMALL:
                self.run.begin("slcp")
                yield from self._brief_sequence(by_pivoting)
            yield from self._nonlinear_interior()
        yield from self.slcp()

    def lemke(self) -> Results:
        if self.assembly.terms:
            cause = nonlinear_part(self.run.spec)
            words = f"lemke solves affine models, and this is not one because of {cause}"
            raise InputError(f"{words}; use slcp or auto")
        self.run.begin("lemke")
        if self.run.start is not None:
            yield from self._pivoted(Start.warm(self.problem, self.run.start, self.run.first_basis))
        yield from self._pivoted(Start.cold(self.problem))
        # The units taken from the curves can mislead, as when one market dwarfs the rest.
        yield self._pivoted_in(Scaling.automatic(self.problem), None)
        for start in other_starts(self.problem, 3):
            yield from self._pivoted(start)

    def _pivot(self, problem: LCP, start: Start) -> Result:
        return pivot(problem, [start], min(self.run.tol, 1e-10), self.budget, prove=False)

    def _pivoted(self, start: Start) -> Results:
        yield (result := self._pivot(self.problem, start))
        if result.status == "solved":  # but not to the last digits of a small market
            yield self._pivoted_in(self.assembly.units_at(result.z), result)

    def _pivoted_in(self, scaling: Scaling, near: Result | None) -> Result:
        scaled = scaling.problem(self.problem)
        start = Start.warm(scaled, near.z / scaling.z, near.basis) if near else Start.cold(scaled)
        return unscaled(self._pivot(scaled, start), scaling)

    def slcp(self) -> Results:
        if self.work > _LARGE:
            yield from self._sequences_by_interior()
            return
        self.run.begin("slcp")
        for start in self.starts:
            yield (result := self._sequence(start, by_pivoting, _MOST_ITERATIONS))
            for _ in range(_MOST_RESCALINGS):
                yield (result := self._sequence_in_units_of(result.z))

    def _sequence(self, z: Floats, subsolver: Subsolver, most: int, patient: bool = True) -> Result:
        warm = z is self.run.start
        sequence = partial(sequential, subsolver=subsolver, warm=warm, patient=patient)
        return self._tidied(sequence(self.run.conditions, z, self.run.tol, self.budget, most))

    def _brief_sequence(self, subsolver: Subsolver) -> Results:
        """SLCP is quick or hopeless. A failure here is no reason to look for a proof yet."""
        result = self._sequence(self.starts[0], subsolver, _FEW_ITERATIONS, patient=False)
        if result.status in FINAL:
            yield result
            if subsolver is by_pivoting:
                yield self._sequence_in_units_of(result.z)
            else:
                yield from self._finished(Guess(result.z, ~result.basis))

    def _sequence_in_units_of(self, z: Floats) -> Result:
        scaling = self.assembly.units_at(z)
        problem = self.run.conditions.scaled(scaling)
        tol = self.run.tol / 100
        found = sequential(problem, z / scaling.z, tol, self.budget, _FEW_ITERATIONS, warm=True)
        return self._tidied(unscaled(found, scaling))

    def _tidied(self, result: Result) -> Result:
        """Where sellers are idle, SLCP's steps leave traces such as 1e-30 on their links."""
        assembly = self.assembly
        trace = np.abs(result.z) < 1e-10 * assembly.local_units.least
        idle = trace & ~assembly.is_price & (assembly.affine.lower == 0) & ~assembly.is_curve
        if result.status != "solved" or not result.z[idle].any():
            return result
        tidy = np.where(idle, 0.0, result.z)
        _, verdict = self.run.checked(tidy * self.run.scaling.z)
        return replace(result, z=tidy) if verdict.residual <= self.run.tol else result

    def interior(self) -> Results:
        if self.assembly.terms:
            yield from self._nonlinear_interior()
            yield from self._sequences_by_interior()
            return
        self.run.begin("interior")
        if self.run.start is not None:
            yield from self._in_units_of_curves(Effort.NEARBY)
        yield from self._in_units_of_curves(Effort.BRIEF)
        if self._unequal:
            yield from self._in_units_of_markets(bold=True)
        yield from self._in_units_of_goods(Effort.PROOF)
        yield from self._in_units_of_markets(bold=not self._unequal)
        self.run.begin("lemke")
        yield from self._pivoted(Start.warm(self.problem, self._last_on_path))
        yield from self._pivoted(Start.cold(self.problem))

    def _nonlinear_interior(self) -> Results:
        # Where most links are idle, SLCP's problems are solved on a few of them.
        straight_links = (self.assembly.linear_rows | self.assembly.is_curve).all()
        if is_crowded(self.assembly.is_price) and straight_links and not self._unequal:
            self.run.begin("slcp", "interior")
            yield from self._brief_sequence(self._linear_interior(Effort.BRIEF))
        self.run.begin("interior")
        yield from self._in_units_of_markets(bold=True)
        yield from self._in_units_of_markets(bold=False)

    def _sequences_by_interior(self) -> Results:
        self.run.begin("slcp", "interior")
        for start in self.starts:
            result = self._sequence(start, self._linear_interior(Effort.PIVOTS), _MOST_ITERATIONS)
            yield result
            yield from self._finished(Guess(result.z, ~result.basis))

    def _in_units_of_curves(self, effort: Effort) -> Results:
        run, assembly = self.run, self.assembly
        run.workspace = run.workspace or Workspace()
        warm = effort == Effort.NEARBY
        terms = assembly.affine, assembly.is_price, run.scaling
        problem, scaling = run.workspace.in_market_units(*terms, afresh=not warm)
        weight, guess = scaling.z * scaling.w, assembly.guess / scaling.z
        solver = Interior(assembly.is_price, weight, guess, run.workspace, effort)
        start = run.start * run.scaling.z / scaling.z if warm and run.start is not None else None
        result = solver(problem, start, None, self.budget)
        if result.status in FINAL:
            within = Scaling(scaling.z / run.scaling.z, scaling.w / run.scaling.w)
            yield (result := unscaled(result, within))
            yield from self._finished(Guess(result.z, ~result.basis))

    def _in_units_of_goods(self, effort: Effort) -> Results:
        result = self._linear_interior(effort)(self.problem, self.run.start, None, self.budget)
        if result.status in FINAL:
            yield result
            yield from self._finished(Guess(result.z, ~result.basis))

    def _in_units_of_markets(self, bold: bool) -> Results:
        if bold and (start := self.run.start) is not None:
            yield from self._finished(Guess(start, ~self.problem.inside(start)))
        self._last_on_path = self.guess
        for guess in quietly(self._markets.candidates(self.budget, bold)):
            self._last_on_path = self.problem.clip(guess.z)
            yield from self._finished(guess)
        yield point_only(self._last_on_path, "stalled")

    def _finished(self, guess: Guess) -> Results:
        for z in quietly(self._markets.finished(guess, self.budget)):
            yield point_only(z, "solved")

    @property
    def _is_mostly_idle(self) -> bool:
        """Then few of the variables ever enter the basis, and their columns are short."""
        is_price = self.assembly.is_price
        return len(is_price) >= _IDLE * int(is_price.sum())

    @cached_property
    def _unequal(self) -> bool:
        small, large, largest = np.quantile(self.assembly.market_sizes, [0.05, 0.95, 1])
        return bool(large > _UNEQUAL * small or largest > _DWARFING)

    @cached_property
    def _markets(self) -> MarketByMarket:
        return MarketByMarket(self.run)

    def _linear_interior(self, effort: Effort) -> Subsolver:
        run = self.run
        run.workspace = run.workspace or Workspace()
        weight = run.scaling.z * run.scaling.w
        return Interior(self.assembly.is_price, weight, self.guess, run.workspace, effort)
