"""An economy's `Form` as a piecewise-linear economy, with its CES functions approximated.

A household that substitutes gets a staircase for each thing that it wants, or at first the planes
in the Appendix of Elken (1977), The Computation of Economic Equilibria by Path Methods. Every other
nest becomes a good, made by a choice of fixed techniques.
"""

from collections.abc import Sequence

import numpy as np
import scipy.sparse as sp

from netequil.arrays import Floats, Ints
from netequil.economy.form import Form
from netequil.economy.model.cells import Entries
from netequil.economy.units import Units
from netequil.solvers.paths.approximation import (
    Steps,
    tangent_planes,
    tangent_points,
    techniques,
    utility_steps,
)
from netequil.solvers.paths.polyhedral import Point, Polyhedral

# The Appendix takes 2n dense rows for n goods, which beyond this costs more than it brings.
_MOST_PLANE_GOODS = 16
# A price may fall to this share of the last centre's. The approximation knows little beyond it.
_FALL = 1e-3


class PiecewiseEconomy:
    """A `refinement.Approximation`. `prices` and `levels` are the last point's, as in the form."""

    def __init__(self, form: Form, units: Units, prices: Floats, near: bool) -> None:
        """`near` says that the prices are those of an equilibrium of a similar economy."""
        self.form = form
        self.units = units
        self.near = near
        self.homes = form.homes
        self.by_column = form.A.transposed()
        forest = form.forest
        self.nests = np.flatnonzero(forest.good < 0)
        self.children = {int(nest): np.flatnonzero(forest.parent == nest) for nest in self.nests}
        counts = np.bincount(forest.parent + 1, minlength=len(forest.parent) + 1)[1:]
        self.bends = (forest.elasticity > 0) & (counts > 1)
        self.exact = not self.bends.any()
        self.inner = self.nests[forest.parent[self.nests] >= 0]
        self.row = forest.good.copy()  # of each item but the roots
        self.row[self.inner] = form.goods + np.arange(len(self.inner))
        self.enjoyed = np.flatnonzero(form.is_utility)
        typical = units.price * np.mean((prices / units.price)[: form.markets])
        self.prices = prices
        self.centre = np.where(prices > 0, prices, typical)
        self.levels = np.zeros(len(form.cost))

    def polyhedral(self, width: float) -> tuple[Polyhedral, Sequence[Floats]]:
        form = self.form
        forest = self.form.forest
        cost, use = forest.evaluate(self.centre[forest.leaf_good])
        incomes = form.endowment @ self.centre
        incomes = np.maximum(incomes, 1e-9 * np.abs(incomes).max())
        build = _Builder(form, len(self.inner))
        self._outputs: list[tuple[Ints, int]] = []
        for nest, children in self.children.items():
            rows = self.row[children]
            amounts = use[children] / use[nest]
            shares = amounts * cost[children] / cost[nest]
            tree = int(forest.tree[nest])
            elasticity = forest.elasticity[nest] * self.bends[nest]
            if forest.parent[nest] >= 0 or tree >= self.homes:
                columns = build.bundles(rows, techniques(shares, elasticity, width) * amounts)
                self._deliver(build, nest, columns)
            elif rows[0] in self.enjoyed:
                build.enjoy_made(tree, rows[0])
            elif not elasticity:
                build.utilities.add(tree, build.bundles(rows, amounts[None, :]), 1.0)
            else:
                demand = amounts * incomes[tree] / cost[nest]
                if not self.near and len(rows) <= _MOST_PLANE_GOODS:
                    build.planes(tree, rows, demand, shares, elasticity)
                else:
                    steps = utility_steps(len(rows), elasticity, width)
                    build.staircases(tree, rows, demand, shares, steps)
        return build.finish(self.units.quantity), self._floors(incomes, cost, width)

    def _deliver(self, build: "_Builder", nest: int, columns: Ints) -> None:
        form = self.form
        if form.forest.parent[nest] >= 0:
            build.uses.add(self.row[nest], columns, -1.0)
            return
        sector = int(form.sectors[form.forest.tree[nest] - self.homes])
        made = self.by_column.take(np.array([sector]))
        build.uses.add(made.col, columns[:, None], -made.data)
        self._outputs.append((columns, sector))

    def _floors(self, incomes: Floats, cost: Floats, width: float) -> list[Floats]:
        """Just under the utilities at the centre. A staircase counts from there, in incomes."""
        roots = self.form.forest.roots[: self.homes]
        span = np.where(self.bends[roots], 1.0, incomes / cost[roots])
        level = np.where(self.bends[roots], 0.0, span)
        return [level - margin * span for margin in (width / 2, 4 * width) if self.near]

    def recentre(self, point: Point) -> float:
        form = self.form
        forest = self.form.forest
        self.prices = point.prices[: form.goods].copy()
        for household, root in enumerate(forest.roots[: self.homes]):
            if (good := self.row[self.children[root][0]]) in self.enjoyed:
                self.prices[good] = point.weights[household]
        self.levels = point.levels[: len(form.cost)].copy()
        for columns, sector in self._outputs:
            self.levels[sector] = point.levels[columns].sum()

        held = np.maximum(form.available, 0)
        before = self.centre * (self.prices @ held) / (self.centre @ held)
        self.centre = np.maximum(self.prices, _FALL * before)
        self.near = True
        self.centre = np.maximum(self.centre, 1e-60 * self.centre.max())
        # A price matters as far as a household, or a running sector, spends on it.
        goods = forest.leaf_good
        cost, use = forest.evaluate(self.centre[goods])
        running = np.append(np.ones(self.homes), np.sign(self.levels[form.sectors]))
        share = (cost * use * running[forest.tree] / cost[forest.roots[forest.tree]])[forest.leaves]
        moves = np.abs(np.log(self.centre / before))[goods] * np.minimum(1e3 * share, 1.0)
        return float(moves.max(initial=0.0))


class _Builder:
    """Collects rows and columns after the form's own. A sector's own column is closed."""

    def __init__(self, form: Form, nests: int) -> None:
        self.form = form
        self.rows = form.goods + nests
        self.columns = 0
        self.upper: list[Floats] = []
        self.owners = Entries(2)
        self.new(np.where(np.isin(np.arange(len(form.cost)), form.sectors), 0.0, np.inf))
        self.holdings = np.pad(form.endowment.toarray(), ((0, 0), (0, nests)))
        self.uses = Entries(2)
        self.utilities = Entries(2)
        real = form.A.where(~form.is_utility[form.A.row])
        self.uses.add(real.row, real.col, -real.data)

    def new(self, upper: Floats, owner: int = 0) -> Ints:
        self.upper.append(upper)
        columns = self.columns + np.arange(len(upper))
        self.columns += len(upper)
        self.owners.add(owner, columns, 1.0)
        return columns

    def enjoy_made(self, household: int, good: int) -> None:
        """The form counts a piecewise-linear household's utility as a good that it makes."""
        made = self.form.A.take(np.array([good]))
        self.utilities.add(household, made.col, made.data)

    def bundles(self, rows: Ints, amounts: Floats) -> Ints:
        columns = self.new(np.full(len(amounts), np.inf))
        self.uses.add(rows, columns[:, None], amounts)
        return columns

    def planes(
        self, household: int, rows: Ints, demand: Floats, shares: Floats, elasticity: float
    ) -> None:
        """Utility lies under each tangent plane. Goods are counted in what they cost."""
        shares = np.maximum(shares, 1e-12)
        slopes = tangent_planes(shares, elasticity, tangent_points(shares) / shares)
        bought, utility = np.split(self.new(np.full(len(rows) + 1, np.inf)), [len(rows)])
        planes = self.rows + np.arange(len(slopes))
        self.rows += len(planes)
        self.uses.add(rows, bought, demand)
        self.uses.add(planes[:, None], bought, -np.clip(slopes, 1e-4 * shares, 1e4 * shares))
        self.uses.add(planes, utility, 1.0)
        self.utilities.add(household, utility, 1.0)

    def staircases(
        self, household: int, rows: Ints, demand: Floats, shares: Floats, steps: Steps
    ) -> None:
        """The household starts from its demand at the centre, and steps up or down from there."""
        columns = self.new(steps.length, household)
        self.uses.add(rows[steps.of], columns, steps.direction * demand[steps.of])
        self.utilities.add(household, columns, steps.direction * steps.slope * shares[steps.of])
        np.subtract.at(self.holdings[household], rows, demand)

    def finish(self, quantity: Floats) -> Polyhedral:
        extra = self.rows - self.form.goods

        def matrix(entries: Entries, rows: int) -> sp.csc_array:
            row, column, value = entries.arrays()
            return sp.csc_array((value, (row, column)), shape=(rows, self.columns))

        return Polyhedral(
            use=matrix(self.uses, self.rows),
            holdings=np.pad(self.holdings, ((0, 0), (0, self.rows - self.holdings.shape[1]))),
            utility=matrix(self.utilities, self.form.homes),
            shares=matrix(self.owners, self.form.homes),
            lower=np.zeros(self.columns),
            upper=np.concatenate(self.upper),
            exact=np.zeros(self.rows, dtype=bool),
            # Debreu's choice. A good that nobody owns might not be available for export at all.
            export=np.pad(np.maximum(self.form.available, 0), (0, extra)),
            unit=np.pad(quantity, (0, extra)),
        )
