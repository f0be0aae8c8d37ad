"""SLCP on an economy, whose linear subproblems each need a numeraire.

See Section 2.1 of Mathiesen (1985), Computational Experience in Solving Equilibrium Models by a
Sequence of Linear Complementarity Problems.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from netequil.arrays import Floats, Mask, Sparse
from netequil.economy.assembly import Assembly
from netequil.economy.units import units_of
from netequil.solvers.budget import Budget
from netequil.solvers.pivoting.engine import Start, pivot
from netequil.solvers.problem import LCP, times
from netequil.solvers.result import Result
from netequil.solvers.scaling import Scaling
from netequil.solvers.sequential import NCP

_MOST_NUMERAIRES = 4


@dataclass(frozen=True)
class _Problem(NCP):
    """F is undefined where an idle factor is free, so steps stop short and only near zeros."""

    may_vanish: Any = ()

    def residual(self, z: Floats, value: Floats, J: Sparse) -> float:
        gone = self.may_vanish & (z < 1e-12) & (value > 1e-6)
        return super().residual(np.where(gone, 0.0, z), value, J)


class NumeraireSequence:
    """One run from z. The line search sees every market; a subproblem drops the numeraire's."""

    def __init__(self, assembly: Assembly, z: Floats) -> None:
        self.assembly = assembly
        self.scaling = scaling_at(assembly, z)
        self.iterates: list[Floats] = []
        self.numeraires: dict[int, int] = {}  # by iteration
        self.numeraire = -1

    def problem(self) -> NCP:
        assembly = self.assembly

        def jacobian(z: Floats) -> Sparse:
            self.iterates.append(z)
            return assembly.jacobian(z)

        lower, upper = assembly.affine.lower, assembly.affine.upper
        may_vanish = lower == 0
        may_vanish[assembly.prices] = assembly.may_idle | ~assembly.positive
        problem = _Problem(assembly.value, jacobian, lower, upper, may_vanish=may_vanish)
        return problem.scaled(self.scaling)

    def subproblem(
        self, linear: LCP, guide: Floats | None, basic: Mask | None, budget: Budget
    ) -> Result:
        assembly = self.assembly
        z = self.iterates[-1] / self.scaling.z
        if assembly.spec.opening:
            return _solved(linear, guide, basic, budget)
        markets = assembly.prices[: assembly.spec.size]
        worth = self.scaling.z[markets] * self.scaling.w[markets]
        share = z[markets] * worth
        merit = numeraire_merit(assembly, self.iterates[-1], self.scaling)
        ranked = np.argsort(-merit, kind="stable")
        if self.numeraire >= 0 and merit[self.numeraire] > 0.1 * merit.max():
            ranked = np.append(self.numeraire, ranked[ranked != self.numeraire])
        for good in ranked[share[ranked] > 0][:_MOST_NUMERAIRES]:
            keep = np.arange(len(z)) != markets[good]
            near, was_basic = (None if part is None else part[keep] for part in (guide, basic))
            result = _solved(linear.restricted(keep, z), near, was_basic, budget)
            if result.status == "solved":
                self.numeraire = self.numeraires[len(self.iterates) - 1] = int(good)
                point = z.copy()
                basis = ~keep
                point[keep], basis[keep] = result.z, result.basis
                point[assembly.nominal] *= share.sum() / (point[markets] @ worth)
                return replace(result, z=point, basis=basis)
        return result


def numeraire_merit(assembly: Assembly, z: Floats, scaling: Scaling) -> Floats:
    """By market. Best is a valuable one, whose price cannot be zero.

    Where sectors make most goods, it should be an endowment on which much is spent. Incomes then
    stay in step with it, whereas the price of a made good, or of idle land, may collapse.
    """
    markets = assembly.prices[: assembly.spec.size]
    quantity = scaling.w[markets]
    owned = assembly.form.available[: len(markets)]
    if len(assembly.form.sectors) and len(assembly.incomes):
        excess = assembly.value(z)[markets]
        for own in assembly.added:
            if own.markets is not None and own.sign > 0:  # what is unsold is not in use
                excess[own.markets] += z[own.numbers]
        used = np.fmax(owned - excess, 1e-3 * owned)
        quantity = np.where(owned > 0, used, 1e-3 * quantity)
    return z[markets] * quantity * (1 + assembly.positive[: len(markets)])


def _solved(linear: LCP, guide: Floats | None, basic: Mask | None, budget: Budget) -> Result:
    """In units of its own, since prices may have moved by many orders of magnitude.

    Rounding error where terms cancel can distort those units, so the given ones get a turn too.
    """
    for scaling in (Scaling.automatic(linear), Scaling(*np.ones((2, linear.size)))):
        problem = scaling.problem(linear)
        warm = [] if guide is None else [Start.warm(problem, guide / scaling.z, basic)]
        result = pivot(problem, [*warm, Start.cold(problem)], 1e-10, budget, prove=False)
        if result.status != "stalled":
            break
    return replace(result, z=result.z * scaling.z, certificate=None)


def scaling_at(assembly: Assembly, z: Floats) -> Scaling:
    spec, form = assembly.spec, assembly.form
    units = units_of(spec)
    unit, row = np.ones((2, assembly.size))
    relative = (z[assembly.prices] / units.price)[: spec.size]
    price = units.price * (1.0 if spec.opening else relative.mean())
    unit[assembly.levels] = units.level
    unit[assembly.prices] = price
    row[assembly.prices] = units.quantity
    money = np.concatenate([assembly.incomes, assembly.pots, assembly.gift])
    unit[money] = row[money] = value = (price * units.quantity).mean()
    owned = form.endowment @ price  # a small household's income is measured by its own wealth
    own = assembly.incomes[owned > 0]
    unit[own] = row[own] = owned[owned > 0]
    unit[assembly.lines] = row[assembly.lines] = row[assembly.line_markets]
    for added in assembly.added:
        row[added.numbers] = value if added.markets is None else price[added.markets]
        unit[added.numbers] = 1.0 if added.markets is None else units.quantity[added.markets]
    gross = times(assembly.affine.M, unit, absolute=True)[assembly.levels] + np.abs(form.cost)
    row[assembly.levels] = np.where(gross > 0, gross, 1.0)
    return Scaling.near(unit, row)
