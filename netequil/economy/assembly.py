"""An economy as a complementarity problem.

It follows Mathiesen (1985), Computational Experience in Solving Equilibrium Models by a
Sequence of Linear Complementarity Problems. Features add their own variables after these:

| variable             | its row                                  |
|----------------------|------------------------------------------|
| level of a column    | its loss per unit                        |
| price                | excess supply                            |
| income, pot (free)   | itself, less what goes into it           |
| quantity on a line   | itself, less its curve's value           |
| gift of money (free) | money paid out, less money paid in       |

The last is there if an open economy has households. By Walras' law the gift is zero, but without
that row Newton's method is drawn to infinite prices, where money no longer matters.
"""

from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from netequil.arrays import Floats, Ints, Mask, Sparse, ratio, sum_by
from netequil.economy.feature import Builder, features_of
from netequil.economy.form import reduce
from netequil.economy.model.cells import Cells
from netequil.economy.model.curves import Curves, Isoelastic, curves_of
from netequil.economy.model.spec import Spec
from netequil.solvers.problem import LCP, narrow


class Assembly(Builder):
    """F(z) = M z + q + products of pairs of variables + CES terms + isoelastic curves."""

    def __init__(self, spec: Spec) -> None:
        self.form = form = reduce(spec)
        super().__init__(spec, len(form.cost), form.goods, form.pots.shape[0])
        self.leaf_price = self.prices[form.forest.leaf_good]
        self._add_markets()
        self._add_wedges()
        capacity = self._add_curves(curves_of(spec))
        self.added = [own for feature in features_of(spec) for own in feature.assemble(self)]

        rows, columns, values = self.linear.arrays()
        constant = columns < 0
        q = sum_by(rows[constant], values[constant], self.size)
        M = _matrix(rows[~constant], columns[~constant], values[~constant], self.size)
        lower = np.zeros(self.size)
        lower[self.incomes] = lower[self.pots] = lower[self.gift] = -np.inf
        upper = np.full(self.size, np.inf)
        upper[self.lines] = capacity
        self.pairs = self.products.arrays()
        # A market that nothing enters would leave its price adrift.
        touched = abs(M).sum(axis=0) + abs(M).sum(axis=1) + np.abs(q) > 0
        touched[self.leaf_price] = touched[self.curve_rows] = True
        upper[self.prices[~touched[self.prices] & ~self.positive]] = 0.0
        self.affine = LCP(M, q, lower, upper)

    def _add_markets(self) -> None:
        form = self.form
        valued, cost = form.valued()
        self.add_matrix(self.prices, self.levels, form.A)
        self.linear.add(self.prices, -1, form.available)
        self.linear.add(self.levels[valued.col], self.prices[valued.row], -valued.data)
        self.linear.add(self.levels, -1, cost)
        self.linear.add(self.incomes, self.incomes, 1.0)
        self.add_matrix(self.incomes, self.prices, form.endowment, -1.0)
        for gift in self.gift:
            self.linear.add(self.incomes, gift, -1 / len(self.incomes))
            self.linear.add(gift, self.levels, form.cost)

    def _add_wedges(self) -> None:
        self.linear.add(self.pots, self.pots, 1.0)
        if len(self.incomes):  # else the revenue leaves the model
            w = self.form.wedges
            real = w.good >= 0
            pot, level = self.pots[w.pot], self.levels[w.column]
            self.add_matrix(self.incomes, self.pots, self.form.pots.transposed(), -1.0)
            self.linear.add(pot[~real], level[~real], -w.amount[~real])
            self.products.add(pot[real], level[real], self.prices[w.good[real]], -w.amount[real])

    def _add_curves(self, curves: Curves) -> Floats:
        """A quantity is a variable, on a line, if it can meet a bound. Returns their capacities."""
        market = self.prices[curves.market]
        sign = 2.0 * curves.side - 1
        nothing = (curves.capacity == 0) | (curves.isoelastic & (curves.level == 0))
        fixed = ~curves.slopes.in_row | nothing
        amount = (sign * np.clip(curves.level, 0, curves.capacity))[fixed]
        self.linear.add(market[fixed], -1, amount)

        straight = ~fixed & ~curves.isoelastic
        bounded = straight | (~fixed & np.isfinite(curves.capacity))
        self.lines = self.new(bounded.sum())
        self.line_markets = market[bounded]
        row = market.copy()  # that each curve's value enters
        row[bounded] = self.lines
        self.linear.add(self.line_markets, self.lines, sign[bounded])
        self.linear.add(self.lines, self.lines, 1.0)
        self.linear.add(row[straight], -1, -curves.level[straight])
        self.add_matrix(row, self.prices, curves.slopes.where(straight[curves.slopes.row]), -1.0)
        for gift in self.gift:
            self.linear.add(gift, market[fixed], amount)
            self.products.add(gift, self.lines, self.line_markets, sign[bounded])

        # A curve on no line enters the gift's row too, in value: one more power of its price.
        curved = np.flatnonzero(~fixed & curves.isoelastic)
        valued = np.repeat(curved[~bounded[curved]], len(self.gift))
        terms = np.append(curved, valued)
        self.curve_rows = np.append(row[curved], np.repeat(self.gift, len(valued)))
        powers = curves.slopes.take(terms)
        once_more = np.arange(len(curved), len(terms)), curves.market[valued], 1.0
        self.isoelastic = Isoelastic(
            level=(np.where(bounded, -1.0, sign) * curves.level)[terms],
            shift=curves.shift[terms],
            powers=Cells.of(powers.shape, powers.entries, once_more).nonzero(),
            market=curves.market[terms],
            capacity=curves.capacity[terms],
        )
        return curves.capacity[bounded]

    @cached_property
    def positive(self) -> Mask:
        """The goods whose price cannot be zero."""
        forest = self.form.forest
        needed = self.form.is_utility.copy()
        needed[forest.leaf_good[forest.leaf_elasticity > 0]] = True
        needed[self.isoelastic.powers.col[~self.isoelastic.straightened]] = True
        return needed

    @cached_property
    def may_idle(self) -> Mask:
        """The goods among those that only sectors want. If these close, the price tends to zero."""
        forest = self.form.forest
        others = np.arange(self.form.goods) >= self.form.markets
        others[forest.leaf_good[forest.leaf_tree < len(self.incomes)]] = True
        others[self.isoelastic.powers.col] = True
        return self.positive & ~others

    @property
    def nonlinear_part(self) -> str | None:
        causes = {
            "households": len(self.incomes),
            "sectors": len(self.form.sectors),
            "isoelastic curves": len(self.curve_rows),
            **{feature.name: not feature.affine for feature in features_of(self.spec)},
        }
        return next((cause for cause, count in causes.items() if count), None)

    @cached_property
    def linear_rows(self) -> Mask:
        linear = np.ones(self.size, dtype=bool)
        for rows in (self.pairs[0], self.leaf_price, self.pots, self.curve_rows):
            linear[rows] = False
        linear[self.levels[self.form.sectors]] = False
        return linear

    @cached_property
    def nominal(self) -> Ints:
        """The variables that scale with the price level."""
        return np.concatenate([self.prices, self.incomes, self.pots])

    def technology(self, z: Floats) -> tuple[Floats, Floats, Floats]:
        """The forest's unit costs and uses, and each tree's level: a utility or an output."""
        forest = self.form.forest
        cost, use = forest.evaluate(z[self.leaf_price] * self.form.markup)
        utility = z[self.incomes] / cost[forest.roots[: len(self.incomes)]]
        return cost, use, np.concatenate([utility, z[self.levels[self.form.sectors]]])

    @np.errstate(all="ignore")
    def value(self, z: Floats) -> Floats:
        """Not finite outside the domain."""
        rows, first, second, factor = self.pairs
        value = self.affine.slack(z) + sum_by(rows, factor * z[first] * z[second], self.size)
        forest = self.form.forest
        if len(forest.roots):
            cost, use, level = self.technology(z)
            bought = (use * level[forest.tree])[forest.leaves]
            value -= sum_by(self.leaf_price, bought, self.size)
            value[self.levels[self.form.sectors]] += cost[forest.roots[len(self.incomes) :]]
            if len(self.form.leaf_rates.data):
                value[self.pots] -= self.form.leaf_rates @ (bought * z[self.leaf_price])
        if len(self.curve_rows):
            quantities, _ = self.isoelastic.evaluate(z[self.prices])
            value += sum_by(self.curve_rows, quantities, self.size)
        return value if (z[self.prices][self.positive] > 0).all() else value + np.nan

    @np.errstate(all="ignore")
    def jacobian(self, z: Floats) -> Sparse:
        rows, first, second, factor = self.pairs
        _, slopes = self.isoelastic.evaluate(z[self.prices])
        powers = self.isoelastic.powers
        parts = [
            [rows, first, factor * z[second]],
            [rows, second, factor * z[first]],
            [self.curve_rows[powers.row], self.prices[powers.col], slopes],
        ]
        if len(self.form.forest.roots):
            parts += self._substitution(z)
        rows, columns, values = map(np.concatenate, zip(*parts, strict=True))
        return narrow(sp.csc_array(self.affine.M + _matrix(rows, columns, values, self.size)))

    def _substitution(self, z: Floats) -> list[list[Any]]:
        """A nest adds (its elasticity - its parent's) x x' / spending to the slopes of demand x.

        Holding income fixed acts as a Cobb-Douglas parent above a household's tree.
        """
        forest = self.form.forest
        homes = len(self.incomes)
        tree = forest.leaf_tree
        leaves = np.arange(len(tree))
        price = z[self.leaf_price]
        cost, use, level = self.technology(z)
        above = np.where(forest.parent < 0, forest.tree < homes, forest.elasticity[forest.parent])
        strength = ratio((forest.elasticity - above) * level[forest.tree], cost * use)
        unit = use[forest.leaves]
        outlay = unit * self.form.markup
        pot, taxed, rate = self.form.leaf_rates.entries

        def by_leaf(*parts: tuple[Ints, Ints, Floats]) -> Sparse:
            leaf, variable, value = map(np.concatenate, zip(*parts, strict=True))
            return sp.csr_array((value, (leaf, variable)), shape=(len(leaves), self.size))

        # How the quantity bought at each leaf enters the rows, and the variables that move it.
        in_markets = leaves, self.leaf_price, -np.ones(len(leaves))
        enters = by_leaf(in_markets, (taxed, self.pots[pot], -rate * price[taxed])).T.tocsr()
        paid = by_leaf((leaves, self.leaf_price, outlay))
        driver = np.concatenate([self.incomes, self.levels[self.form.sectors]])[tree]
        by_driver = np.where(tree < homes, unit / cost[forest.roots[tree]], unit)
        own = -ratio(forest.leaf_elasticity * unit * level[tree], price)
        direct = by_leaf((leaves, driver, by_driver), (leaves, self.leaf_price, own))
        nests = enters @ sp.diags_array(unit) @ forest.holds.T @ sp.diags_array(strength)
        slopes = sp.coo_array(enters @ direct + nests @ (forest.holds @ paid))
        made = tree >= homes
        return [
            [slopes.row, slopes.col, slopes.data],
            [driver[made], self.leaf_price[made], outlay[made]],
            [self.pots[pot], self.leaf_price[taxed], -rate * (unit * level[tree])[taxed]],
        ]


def _matrix(rows: Ints, columns: Ints, values: Floats, size: int) -> Sparse:
    matrix = sp.csc_array((values, (rows, columns)), shape=(size, size))
    matrix.sum_duplicates()
    return narrow(matrix)
