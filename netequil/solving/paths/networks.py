"""A network as an economy: money is a good, regions are households, and links are firms.

A region's utility is the money it keeps, plus what its consumers would pay for what they get, less
its producers' costs. As money is worth the same to all, income does not move prices: the auxiliary
program already has the prices of each approximation, and the path hands the surplus to its owners.
"""

import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse as sp

from netequil.arrays import Floats
from netequil.errors import NoEquilibrium
from netequil.network.causes import likely_cause
from netequil.network.equilibrium import Equilibrium
from netequil.network.labels import labels
from netequil.network.model.schema import CURVE_TABLES
from netequil.network.network import Network
from netequil.solvers.budget import Budget
from netequil.solvers.paths import tail
from netequil.solvers.paths.approximation import cost_steps, rings
from netequil.solvers.paths.polyhedral import Point, Polyhedral
from netequil.solvers.paths.refinement import Refinement
from netequil.solving.failure import Failure, never_started, not_converged
from netequil.solving.network_run import Run
from netequil.solving.networks import choosing_ways
from netequil.solving.paths.record import Record, counts
from netequil.solving.paths.surplus import Caster
from netequil.tables.table import plain

# Each household adds a dimension to the path and cannot change the prices, so regions are pooled.
_MOST_HOUSEHOLDS = 12
_REACH = 1e6  # of a staircase, in its own units of quantity and of cost


@dataclass(frozen=True, repr=False, eq=False)
class PathEquilibrium(Equilibrium):
    """An `Equilibrium` that `bca` or `hra` found."""

    _record: Record = field(kw_only=True)

    @property
    def path(self) -> pd.DataFrame:
        """Prices wherever the path met a facet: see docs/methods.md."""
        return self._record.table()

    def summary(self) -> dict[str, Any]:
        summary = super().summary()
        return summary | {"counts": summary["counts"] | counts(self._record.work)}


@choosing_ways
def solve_network_by_path(
    model: Network, method: str, start: Equilibrium | None, tol: float, budget: Budget
) -> Equilibrium:
    began, run = time.perf_counter(), Run(model, start, tol, budget)
    assembly, unit = run.assembly, run.assembly.scaling.z
    cast = NetworkCast(Caster(model._spec, assembly, method), run.start)
    refinement, failures, legs = Refinement(cast, method, budget), [], []
    variables, _ = assembly.variables("prices", "price")
    quoted = np.searchsorted(cast.caster.prices, variables)
    for point in refinement.points():
        legs.append((point.progress, point.path[:, quoted]))
        with np.errstate(all="ignore"):
            polished = tail.on_smooth(run.conditions, cast.z / unit, refinement.work)
        for z in [cast.z] if polished is None else [polished * unit, cast.z]:
            numbers, verdict = run.checked(z)
            if verdict.residual <= tol:
                names = {k: plain(cells) for k, cells in labels(model._spec, "prices").items()}
                work = time.perf_counter() - began, budget.pivots, budget.iterations
                return PathEquilibrium(
                    *(method, verdict.residual, tol, *work, model, numbers, z),
                    _record=Record(refinement.work, legs, names),
                )
            failures.append(Failure(method, "solved", verdict, numbers))
    if not budget.spent() and (words := run.proof_of_none()):
        raise NoEquilibrium(words, method)
    if not failures:
        raise never_started(method, budget.spent() or refinement.status)
    raise not_converged(failures, partial(likely_cause, model._spec), tol, budget)


class NetworkCast:
    """A `refinement.Approximation`. `z` holds the assembly's variables at the centre."""

    def __init__(self, caster: Caster, start: Floats | None) -> None:
        assembly, spec = caster.assembly, caster.spec
        self.caster, self.form = caster, (form := caster.surplus())
        self.z = assembly.guess.copy() if start is None else start * assembly.scaling.z
        self.centre, self.error = np.zeros((2, len(form.unit)))
        self.centre[: len(caster.levels)] = self.z[caster.levels]
        sums = form.delivery[len(caster.prices) :]
        self.centre[len(caster.levels) :] = -(sums @ self.centre)
        self.centre = np.clip(self.centre, form.lower, form.upper)
        self.sloped = form.slope > 0
        for levels, _ in form.curved:
            self.sloped[levels] = True
        self.exact, self.near = not self.sloped.any(), start is not None

        nodes = np.concatenate([spec[table].codes("node") for table in CURVE_TABLES])
        region = np.unique(nodes, return_inverse=True)[1] % _MOST_HOUSEHOLDS
        self.households = int(region.max(initial=0)) + 1
        self.region = np.full(len(form.unit), -1)  # -1 for a firm, which the first region owns
        self.region[caster.curve_levels] = region
        scaling = assembly.scaling
        self.money = float(np.median((scaling.z * scaling.w)[caster.prices]))
        self.dearest = _REACH * float((scaling.z * scaling.w).max()) / form.unit

    def polyhedral(self, width: float) -> tuple[Polyhedral, Sequence[Floats]]:
        form, m, sloped = self.form, self.households, np.flatnonzero(self.sloped)
        flat, base = np.flatnonzero(~self.sloped), np.where(self.sloped, self.centre, 0.0)
        spacing = np.outer(self._size()[sloped], rings(width, _REACH))
        bounds = form.lower[sloped], form.upper[sloped]
        steps = cost_steps(self._marginal, base[sloped], spacing, *bounds)
        # Columns: the flat levels, the steps of the others, goods at a ceiling, and money kept.
        level = np.concatenate([flat, sloped[steps.of]])
        direction = np.concatenate([np.ones(len(flat)), steps.direction])
        self.moves = sp.csc_array(
            (direction, (level, np.arange(len(level)))), (len(base), len(level))
        )
        cost = direction * np.concatenate([(form.constant - self.error)[flat], steps.slope])
        ceiling = self.caster.assembly.affine.upper[self.caster.prices]
        capped = np.flatnonzero(np.isfinite(ceiling))
        rationing = sp.eye_array(len(form.stock), format="csc")[:, capped]
        cost = np.concatenate([cost, ceiling[capped], -np.ones(m)])
        region = np.concatenate([self.region[level], np.full(len(capped), -1), np.arange(m)])
        columns, firm = np.arange(len(cost)), region < 0

        goods = sp.hstack(
            [-form.delivery @ self.moves, -rationing, sp.csc_array((len(form.stock), m))]
        )
        spent = np.where(firm, cost, 0.0)
        spent[-m:] = 1.0
        owner = np.maximum(region, 0)
        holdings = np.zeros((m, len(form.stock) + 1))
        held = sp.csc_array(
            (base, (np.arange(len(base)), np.maximum(self.region, 0))), (len(base), m)
        )
        holdings[:, :-1] = (form.delivery @ held).toarray().T
        holdings[0, :-1] += form.stock
        economy = Polyhedral(
            sp.vstack([goods, sp.csr_array(spent[None, :])], format="csc"),
            holdings,
            sp.csc_array((np.where(firm, 0.0, -cost), (owner, columns)), (m, len(cost))),
            sp.csc_array((np.ones(len(cost)), (owner, columns)), (m, len(cost))),
            np.concatenate(
                [form.lower[flat], np.zeros(len(steps.of) + len(capped)), np.full(m, -np.inf)]
            ),
            np.concatenate([form.upper[flat], steps.length, np.full(len(capped) + m, np.inf)]),
            np.append(form.exact, True),
            np.append(np.zeros(len(form.stock)), 1.0),
            np.append(form.row_unit, self.money),
        )
        self.base = base
        # A region may run into debt, so any floor will do that is below what it has to pay.
        return economy, [-10 * self.money * (1 + np.abs(holdings) @ (1 / economy.unit))]

    def recentre(self, point: Point) -> float:
        form, caster, before, size = self.form, self.caster, self.centre, self._size()
        moved = self.base + self.moves @ point.levels[: self.moves.shape[1]]
        self.centre = np.clip(moved, form.lower, form.upper)
        self.z = np.empty(len(self.z))
        self.z[caster.levels] = self.centre[: len(caster.levels)]
        self.z[caster.prices] = point.prices[: len(caster.prices)]
        self.z = caster.assembly.affine.clip(self.z)
        gaps, x = caster.assembly.affine.slack(self.z)[caster.levels], self.z[caster.levels]
        stuck = np.where(gaps > 0, x <= form.lower[: len(x)], x >= form.upper[: len(x)])
        self.error[: len(x)] = form.spill @ (gaps * stuck)
        return float((np.abs(self.centre - before) / size)[self.sloped].max(initial=0.0))

    def _size(self) -> Floats:
        return np.abs(self.centre) + 0.05 * self.form.unit

    def _marginal(self, x: Floats) -> Floats:
        form, row = self.form, np.cumsum(self.sloped) - 1
        cost = (form.constant - self.error)[self.sloped, None] + form.slope[self.sloped, None] * x
        with np.errstate(all="ignore"):
            for levels, curve in form.curved:
                cost[row[levels]] = curve(x[row[levels]])
        dearest = self.dearest[self.sloped, None]
        return np.clip(cost, -dearest, dearest)
