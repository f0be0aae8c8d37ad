"""A network as an economy: money is a good, regions are households, and links are firms.

A region's utility is the money it keeps, plus what its consumers would pay for what they get, less
its producers' costs. As money is worth the same to all, income does not move prices: the auxiliary
program already has the prices of each approximation, and the path hands the surplus to its owners.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np
import scipy.sparse as sp

from netequil.arrays import Floats, membership
from netequil.core.labels import labelled
from netequil.links.columns import CURVE_TABLES
from netequil.network.labels import labels
from netequil.solvers.paths import newton_finish
from netequil.solvers.paths.approximation import cost_steps, rings
from netequil.solvers.paths.polyhedral import Point, Polyhedral
from netequil.solvers.paths.refinement import Refinement
from netequil.solving.loop import Attempt, Attempts
from netequil.solving.network_run import NetworkRun
from netequil.solving.paths.least_cost import LeastCost
from netequil.solving.paths.record import PathEquilibrium, Record, stopped

# Each household adds a dimension to the path and cannot change the prices, so regions are pooled.
_MOST_HOUSEHOLDS = 12
_REACH = 1e6  # of a staircase, in its own units of quantity and of cost


def network_by_path(method: str, run: NetworkRun) -> Attempts:
    unit = run.scaling.z
    piecewise = PiecewiseNetwork(LeastCost(run.spec, run.assembly, method), run.start)
    refinement = Refinement(piecewise, method, run.budget)
    markets = labelled(labels(run.spec, "prices"), {})
    record = Record(refinement.work, [], {name: cells.array for name, cells in markets.items()})
    run.make_result = partial(PathEquilibrium, _record=record)
    quoted = np.searchsorted(piecewise.program.prices, run.assembly.variables("prices", "price")[0])
    for point in refinement.points():
        record.legs.append((point.progress, point.path[:, quoted]))
        with np.errstate(all="ignore"):
            polished = newton_finish.on_smooth(run.conditions, piecewise.z / unit, refinement.work)
        if polished is not None:
            yield Attempt(method, polished * unit, "solved")
        yield Attempt(method, piecewise.z, "solved")
    yield stopped(method, refinement)


class PiecewiseNetwork:
    """A `refinement.Approximation`. `z` holds the assembly's variables at the centre."""

    def __init__(self, program: LeastCost, start: Floats | None) -> None:
        assembly, spec = program.assembly, program.spec
        self.program = program
        self.form = (form := program.surplus())
        self.z = assembly.guess.copy() if start is None else start * assembly.scaling.z
        self.centre, self.error = np.zeros((2, len(form.unit)))
        self.centre[: len(program.levels)] = self.z[program.levels]
        sums = form.delivery[len(program.prices) :]
        self.centre[len(program.levels) :] = -(sums @ self.centre)
        self.centre = np.clip(self.centre, form.lower, form.upper)
        self.sloped = form.slope > 0
        for levels, _ in form.curved:
            self.sloped[levels] = True
        self.exact = not self.sloped.any()
        self.near = start is not None

        nodes = np.concatenate([spec[table].codes("node") for table in CURVE_TABLES])
        region = np.unique(nodes, return_inverse=True)[1] % _MOST_HOUSEHOLDS
        self.households = int(region.max(initial=0)) + 1
        self.region = np.full(len(form.unit), -1)  # -1 for a firm, which the first region owns
        self.region[program.curve_levels] = region
        scaling = assembly.scaling
        self.money = float(np.median((scaling.z * scaling.w)[program.prices]))
        self.dearest = _REACH * float((scaling.z * scaling.w).max()) / form.unit

    def polyhedral(self, width: float) -> tuple[Polyhedral, Sequence[Floats]]:
        form = self.form
        m = self.households
        sloped = np.flatnonzero(self.sloped)
        flat = np.flatnonzero(~self.sloped)
        base = np.where(self.sloped, self.centre, 0.0)
        spacing = np.outer(self._size()[sloped], rings(width, _REACH))
        bounds = form.lower[sloped], form.upper[sloped]
        steps = cost_steps(self._marginal, base[sloped], spacing, *bounds)
        # Columns: the flat levels, the steps of the others, goods at a capped price, money kept.
        level = np.concatenate([flat, sloped[steps.of]])
        direction = np.concatenate([np.ones(len(flat)), steps.direction])
        self.moves = sp.csc_array(membership(level, len(base)) @ sp.diags_array(direction))
        cost = direction * np.concatenate([(form.constant - self.error)[flat], steps.slope])
        cap = self.program.assembly.affine.upper[self.program.prices]
        capped = np.flatnonzero(np.isfinite(cap))
        rationing = sp.eye_array(len(form.stock), format="csc")[:, capped]
        cost = np.concatenate([cost, cap[capped], -np.ones(m)])
        region = np.concatenate([self.region[level], np.full(len(capped), -1), np.arange(m)])
        columns = np.arange(len(cost))
        firm = region < 0

        no_goods = sp.csc_array((len(form.stock), m))
        goods = sp.hstack([-form.delivery @ self.moves, -rationing, no_goods])
        spent = np.where(firm, cost, 0.0)
        spent[-m:] = 1.0
        owner = np.maximum(region, 0)
        holdings = np.zeros((m, len(form.stock) + 1))
        held = sp.diags_array(base) @ membership(np.maximum(self.region, 0), m).T
        holdings[:, :-1] = (form.delivery @ held).toarray().T
        holdings[0, :-1] += form.stock
        lower = form.lower[flat], np.zeros(len(steps.of) + len(capped)), np.full(m, -np.inf)
        upper = form.upper[flat], steps.length, np.full(len(capped) + m, np.inf)
        economy = Polyhedral(
            use=sp.vstack([goods, sp.csr_array(spent[None, :])], format="csc"),
            holdings=holdings,
            utility=sp.csc_array((np.where(firm, 0.0, -cost), (owner, columns)), (m, len(cost))),
            shares=sp.csc_array(membership(owner, m)),
            lower=np.concatenate(lower),
            upper=np.concatenate(upper),
            exact=np.append(form.exact, True),
            export=np.append(np.zeros(len(form.stock)), 1.0),
            unit=np.append(form.row_unit, self.money),
        )
        self.base = base
        # A region may run into debt, so any starting utility below what it has to pay will do.
        return economy, [-10 * self.money * (1 + np.abs(holdings) @ (1 / economy.unit))]

    def recentre(self, point: Point) -> float:
        form = self.form
        program = self.program
        before = self.centre
        size = self._size()
        moved = self.base + self.moves @ point.levels[: self.moves.shape[1]]
        self.centre = np.clip(moved, form.lower, form.upper)
        self.z = np.empty(len(self.z))
        self.z[program.levels] = self.centre[: len(program.levels)]
        self.z[program.prices] = point.prices[: len(program.prices)]
        self.z = program.assembly.affine.clip(self.z)
        gaps = program.assembly.affine.slack(self.z)[program.levels]
        x = self.z[program.levels]
        stuck = np.where(gaps > 0, x <= form.lower[: len(x)], x >= form.upper[: len(x)])
        self.error[: len(x)] = form.spill @ (gaps * stuck)
        return float((np.abs(self.centre - before) / size)[self.sloped].max(initial=0.0))

    def _size(self) -> Floats:
        return np.abs(self.centre) + 0.05 * self.form.unit

    def _marginal(self, x: Floats) -> Floats:
        form = self.form
        row = np.cumsum(self.sloped) - 1
        cost = (form.constant - self.error)[self.sloped, None] + form.slope[self.sloped, None] * x
        with np.errstate(all="ignore"):
            for levels, curve in form.curved:
                cost[row[levels]] = curve(x[row[levels]])
        dearest = self.dearest[self.sloped, None]
        return np.clip(cost, -dearest, dearest)
