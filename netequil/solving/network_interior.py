"""A network's conditions, laid out for the interior method in the units of each market."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from netequil.arrays import Floats
from netequil.core.terms import Logarithms
from netequil.network.assemble import assemble
from netequil.network.assembly.problem import Assembly
from netequil.solvers.budget import Budget
from netequil.solvers.interior.central_path import CentralPath, Course
from netequil.solvers.interior.newton import ByPrices, exact_points
from netequil.solvers.problem import times
from netequil.solvers.result import Guess
from netequil.solvers.sequential import NCP
from netequil.solving.network_run import NetworkRun


class MarketByMarket:
    """Points are in the assembly's scaled units, in which a good's median market is about 1."""

    def __init__(self, run: NetworkRun) -> None:
        self.spec = run.spec
        self.assembly = assembly = run.assembly
        self.systems = ByPrices(assembly.is_price)
        self._affine = run.problem
        self._bent_curves = assembly.is_curve & ~assembly.linear_rows

    def finished(self, guess: Guess, budget: Budget) -> Iterator[Floats]:
        problem = _conditions(self.assembly)
        return exact_points(problem, guess, self.assembly.local_units, self.systems, budget)

    def candidates(self, budget: Budget, bold: bool) -> Iterator[Guess]:
        """A bold course lets prices rise quickly. A careful one keeps them from running away."""
        assembly = self._in_logarithms
        logged = np.zeros(assembly.affine.size, dtype=bool)
        for term in assembly.terms:
            logged[term.rows] |= isinstance(term, Logarithms)
        # A logarithm keeps its quantity above zero by itself.
        problem = _conditions(assembly)
        problem = replace(problem, lower=np.where(logged, -np.inf, problem.lower))
        bought = assembly.affine.M.T @ assembly.is_price < 0
        units = replace(self.assembly.local_units, exact=logged & bought & np.isinf(problem.upper))
        course = Course(
            start=self._start(problem),
            weight=self._weights(follow_prices=bold),
            room=_room(assembly),
            overshoot=0.5 if bold else 0.01,
            patience=25 if bold else 80,
        )
        return CentralPath(problem, course, units, self.systems).candidates(budget)

    @cached_property
    def _in_logarithms(self) -> Assembly:
        if not self.assembly.terms:
            return self.assembly
        return replace(assemble(self.spec, in_logarithms=True), scaling=self.assembly.scaling)

    def _start(self, problem: NCP) -> Floats:
        """Bent curves at their reference points, and all else as large as the largest market."""
        assembly, affine = self.assembly, self._affine
        guess = assembly.guess / assembly.scaling.z
        own = assembly.is_price | self._bent_curves
        margin = np.where(own, np.where(guess > 0, guess, 1.0) / 10, assembly.market_sizes.max())
        margin = np.minimum(margin, (affine.upper - affine.lower) / 2)
        z = np.clip(guess, affine.lower + margin, affine.upper - margin)
        # Newton's method comes down a steep power slowly, so do not start far up one.
        congested = ~assembly.linear_rows & ~own
        steep = 1e3 * self._turnover(assembly.is_price.astype(float))
        for _ in range(60):
            if not (jammed := congested & (problem.F(z) > steep)).any():
                break
            z = np.where(jammed, z / 2, z)
        return z

    def _turnover(self, prices: Floats) -> Floats:
        """The money that a unit of each activity handles."""
        return np.maximum(times(self._affine.M, prices, True) + np.abs(self._affine.q), 1e-3)

    def _weights(self, follow_prices: bool) -> Callable[[Floats], Floats]:
        """What the largest market's quantity is worth at each variable."""
        is_price = self.assembly.is_price
        largest = self.assembly.market_sizes.max()
        on_curves = is_price & (times(self._affine.M, self._bent_curves.astype(float), True) > 0)

        def weight(z: Floats) -> Floats:
            # Only a curve vouches for a high price: that of an idle hub could feed on its weight.
            highest = np.abs(z[on_curves]).max(initial=1.0) if follow_prices else 1.0
            prices = is_price * np.clip(np.abs(z), 1.0, highest)
            return largest * np.where(is_price, prices, self._turnover(prices))

        return weight


def _conditions(assembly: Assembly) -> NCP:
    bounds = assembly.affine.lower, assembly.affine.upper
    return NCP(assembly.value, assembly.patterned_jacobian, *bounds).scaled(assembly.scaling)


def _room(assembly: Assembly) -> Callable[[Floats, Floats], float]:
    """Whatever a logarithm is taken of must stay above zero."""
    terms = [term for term in assembly.terms if isinstance(term, Logarithms)]
    factors = [factor for term in terms for factor in term.factors if len(factor.term)]
    unit = assembly.scaling.z

    def room(z: Floats, change: Floats) -> float:
        z, change = z * unit, change * unit
        falls = [np.max(-factor.rise(change) / factor.base(z)) for factor in factors]
        return 1 / max([1e-3, *falls])

    return room
