"""The methods for economies, and the order in which `auto` tries them."""

from collections.abc import Iterator, Sequence
from itertools import chain, product
from typing import Any

import numpy as np

from netequil.arrays import Floats
from netequil.core.conditions import Verdict
from netequil.core.model import spec_of
from netequil.economy.assembly import Assembly
from netequil.economy.check.reading import Numbers
from netequil.economy.economy import Economy
from netequil.economy.equilibrium import EconomyEquilibrium
from netequil.economy.model.curves import departures
from netequil.economy.model.spec import Spec
from netequil.economy.readout import checked, price_level
from netequil.economy.solution import EconomySolution
from netequil.economy.starts import settled, start_prices, starting_point, with_fitted_levels
from netequil.economy.units import units_of
from netequil.errors import InputError
from netequil.solvers.budget import Budget
from netequil.solvers.certificate import search_certificate
from netequil.solvers.paths.exchange import linear_exchange
from netequil.solvers.pivoting.engine import Start, other_starts, pivot
from netequil.solvers.scaling import Scaling
from netequil.solvers.sequential import sequential
from netequil.solvers.simplicial.box import Box
from netequil.solvers.simplicial.restarts import Chart, restarts
from netequil.solving.economy_interior import interior_points
from netequil.solving.loop import Attempt, Attempts, Proof, Run
from netequil.solving.numeraire import NumeraireSequence, scaling_at
from netequil.solving.simplicial import MOST_GOODS, chart_of, refuse_large
from netequil.tables.spelling import listing

_MOST_ITERATIONS, _MOST_POLISHING = 60, 15
_MANY_LINKS = 50
_MOST_FALLBACK_PIVOTS, _MOST_POLISHES = 100_000, 40


def _is_linear_exchange(spec: Spec) -> bool:
    """As in Eaves (1975), A Finite Algorithm for the Linear Exchange Model."""
    return (
        [name for name, table in spec.tables.items() if len(table)] == ["households"]
        and set(spec.names("households", "form")) == {"linear"}
        and all(spec.amounts("households", "endowment").in_column)
    )


def _worthless_endowments(spec: Spec, prices: Floats) -> str | None:
    """If making a good takes more of it than comes out, its price outruns every wage and rent."""
    owned = spec.amounts("households", "endowment").in_column
    if not (len(spec["sectors"]) and owned.any() and prices[owned].max() < 1e-8 * prices.max()):
        return None
    return (
        f"{spec.market_names[prices.argmax()]} grows ever dearer beside all that households own, "
        "as it does when sectors use up more of a good than they make. Raise their productivity, "
        "or let them substitute away from it"
    )


class EconomyRun(Run):
    """One solve. Each method yields its attempts, so that a later one is made only if needed."""

    def __init__(self, model: Economy, start: Any, tol: float, budget: Budget) -> None:
        super().__init__(tol, budget)
        self.model = model
        self.spec = spec_of(model)
        self.assembly = Assembly(self.spec)
        self.warm = start is not None
        self.from_result = isinstance(start, EconomySolution)
        self.start = starting_point(self.assembly, start_prices(self.spec, start), start)
        if self.warm and not self.from_result:
            self.start = with_fitted_levels(self.assembly, self.start)
        self.path: list[Floats] = []
        self.log: list[tuple[Any, ...]] = []
        self.counts: dict[str, int] = {}

    def check(self, z: Floats) -> tuple[Numbers, Verdict]:
        return checked(self.assembly, z, self.tol)

    def result(self, z: Floats, numbers: Numbers, **work: Any) -> EconomyEquilibrium:
        z = z.copy()
        z[self.assembly.nominal] /= price_level(self.spec, z[self.assembly.prices])
        solution = EconomySolution(self.spec, numbers, self.path, self.counts, self.log, z)
        return EconomyEquilibrium(model=self.model, _solution=solution, **work)

    @np.errstate(all="ignore")
    def likely_cause(self, attempts: Sequence[Numbers]) -> str | None:
        """`attempts` are the points at which the methods gave up, best first."""
        runaways = (departures(self.spec, numbers.prices).runaway() for numbers in attempts)
        collapses = (_worthless_endowments(self.spec, numbers.prices) for numbers in attempts)
        return next(filter(None, chain(runaways, collapses)), None)

    def proof(self, certificate: Floats | None) -> Proof | None:
        assembly = self.assembly
        problem = scaling_at(assembly, self.start).problem(assembly.affine)
        proof = search_certificate(problem, self.budget, assembly.linear_rows)
        if proof is None:
            return None
        markets = np.array(self.spec.market_names)[proof[assembly.prices[: self.spec.size]] != 0]
        names = self.spec.names("activities")
        profitable = listing(names[proof[: len(names)] != 0]) or "some trade"
        words = f"at any prices allowed, {profitable} can earn without limit"
        if len(markets):
            words = f"supply cannot meet demand for {listing(markets)}"
        return Proof(f"No equilibrium exists: {words}.")

    def auto(self) -> Attempts:
        if not self.assembly.nonlinear_part or _is_linear_exchange(self.spec):
            yield from self.lemke()
        # An earlier result, or given prices, should lead to the equilibrium nearest them. Without
        # one, pivoting through many links takes longer than the whole central path.
        if self.warm:
            yield next(self.slcp())
        elif len(self.assembly.form.links) <= _MANY_LINKS:
            yield next(self.slcp(patient=not len(self.assembly.form.sectors)))
        yield from self.interior()
        yield from self.slcp()
        chart, unit = chart_of(self.assembly, self.start)
        if isinstance(chart, Box) and chart.size > MOST_GOODS:
            return
        for z in self._restarts(chart, unit, _MOST_FALLBACK_PIVOTS):
            defined = np.isfinite(self.assembly.value(z)).all()
            if defined and self.counts["restarts"] < _MOST_POLISHES:
                yield Attempt("simplicial", self._sequence(z, warm=True, most=_MOST_POLISHING))
            yield Attempt("simplicial", z)

    def interior(self) -> Attempts:
        self.begin("interior")
        starts = [self._plain_start(1.0) if self.from_result else self.start]
        if self.spec.opening and len(self.assembly.incomes):
            # The level of money prices is hard to guess, and the path comes more easily from above.
            typical = units_of(self.spec).price[: self.spec.size]
            starts.append(starting_point(self.assembly, 4 * typical))
        for start, margin in product(starts, (0.1, 1.0)):
            for z in interior_points(self.assembly, start, margin, self.budget, self.path):
                yield Attempt("interior", z)

    def simplicial(self) -> Attempts:
        chart, unit = chart_of(self.assembly, self.start)
        if isinstance(chart, Box):
            refuse_large(chart.size)
        yield from (Attempt("simplicial", z) for z in self._restarts(chart, unit))
        yield Attempt("simplicial", None)

    def _restarts(self, chart: Chart, unit: Floats, most: int | None = None) -> Iterator[Floats]:
        self.path.append(self.start[self.assembly.prices])
        for number, found in enumerate(restarts(chart, self.budget, most)):
            self.begin("simplicial")
            self.counts["restarts"] = number
            self.path += [(z * unit)[self.assembly.prices] for z in (*found.trail, found.state)]
            yield settled(self.assembly, found.state * unit)

    def lemke(self) -> Attempts:
        cause = self.assembly.nonlinear_part
        if cause and not _is_linear_exchange(self.spec):
            raise InputError(
                "lemke solves affine models and linear exchange, and this is neither because of "
                f"its {cause}; use slcp or auto"
            )
        self.begin("lemke")
        if cause:
            yield Attempt("lemke", self._linear_exchange())
            return
        affine = self.assembly.affine
        for scaling in (scaling_at(self.assembly, self.start), Scaling.automatic(affine)):
            problem = scaling.problem(affine)
            warm = [Start.warm(problem, self.start / scaling.z)] if self.warm else []
            for start in (*warm, Start.cold(problem), *other_starts(problem, 2)):
                result = pivot(problem, [start], min(self.tol, 1e-10), self.budget, prove=False)
                yield Attempt("lemke", result.z * scaling.z)

    def _linear_exchange(self) -> Floats:
        weights = self.spec.amounts("households", "weights")
        owned = self.spec.amounts("households", "endowment")
        found = linear_exchange(weights.toarray(), owned.toarray())
        self.budget.pivots += found.steps
        z = starting_point(self.assembly, found.prices)
        z[self.assembly.levels] = np.asarray(found.allocation)[weights.row, weights.col]
        return z

    def slcp(self, patient: bool = True) -> Attempts:
        yield Attempt("slcp", self._sequence(self.start, self.warm, patient=patient))
        # An earlier result may be of a very different model. And with households the level of
        # money prices is hard to guess: from the wrong one, they drift off to infinity.
        factors = [1.0] if self.from_result else []
        factors += [0.25, 0.05, 4.0] if self.spec.opening and len(self.assembly.incomes) else []
        for factor in factors:
            yield Attempt("slcp", self._sequence(self._plain_start(factor), warm=False))

    def _plain_start(self, factor: float) -> Floats:
        return starting_point(self.assembly, factor * start_prices(self.spec, None))

    def _sequence(self, z: Floats, warm: bool, most: int = 0, patient: bool = True) -> Floats:
        self.begin("slcp")
        sequence = NumeraireSequence(self.assembly, z)
        unit = sequence.scaling.z
        result = sequential(
            sequence.problem(),
            z / unit,
            self.tol,
            self.budget,
            most or _MOST_ITERATIONS,
            subsolver=sequence.subproblem,
            warm=warm,
            accept=lambda z: self.checked(z * unit)[1].residual <= self.tol,
            patient=patient,
        )
        self.path += [z[self.assembly.prices] for z in sequence.iterates]
        names = [*self.spec.market_names, "money"]
        self.log += [
            (*vars(entry).values(), names[sequence.numeraires.get(k, -1)])
            for k, entry in enumerate(result.log)
        ]
        return result.z * unit
