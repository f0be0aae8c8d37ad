"""An economy as Mathiesen's (1985) complementarity problem.

| variable             | its row                                  |
|----------------------|------------------------------------------|
| level of a column    | its loss per unit                        |
| price                | excess supply                            |
| income, pot (free)   | itself, less what goes into it           |
| quantity on a line   | itself, less its curve's value           |
| surplus, shortage    | how far the price is from its bound      |
| premium on a balance | the allowance that is left               |
| gift of money (free) | money paid out, less money paid in       |

The last is there if an open economy has households. By Walras' law the gift is zero, but without
that row Newton's method is drawn to infinite prices, where money no longer matters.
"""

from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from netequil.arrays import Floats, Ints, Mask, Sparse, ratio, sum_by
from netequil.economy.entries import Entries
from netequil.economy.form import reduce
from netequil.economy.isoelastic import Isoelastic
from netequil.economy.model.curves import Curves, curves_of
from netequil.economy.model.spec import Spec
from netequil.solvers.problem import LCP, narrow


class Assembly:
    """F(z) = M z + q + products of pairs of variables + CES terms + isoelastic curves."""

    def __init__(self, spec: Spec) -> None:
        self.spec, self.form, self.size = spec, reduce(spec), 0
        self._linear, self._products = Entries(2), Entries(3)  # column -1 is the constant
        form = self.form
        self.levels, self.prices = self._new(len(form.cost)), self._new(form.goods)
        self.incomes, self.pots = self._new(len(form.wants)), self._new(len(form.pots))
        self.gift = self._new(1 if spec.opening and len(form.wants) else 0)
        self._add_markets()
        self._add_wedges()
        self._add_curves()
        self._add_bounds()
        self._add_balances()

        rows, columns, values = self._linear.arrays()
        q = sum_by(rows[columns < 0], values[columns < 0], self.size)
        M = _matrix(rows[columns >= 0], columns[columns >= 0], values[columns >= 0], self.size)
        lower, upper = np.zeros(self.size), np.full(self.size, np.inf)
        lower[self.incomes] = lower[self.pots] = lower[self.gift] = -np.inf
        upper[self.lines] = self._line_capacity
        self.pairs = self._products.arrays()
        self.leaf_price = self.prices[form.forest.good[form.forest.leaves]]
        self.markup = form.markup
        # A market that nothing enters would leave its price adrift.
        touched = abs(M).sum(axis=0) + abs(M).sum(axis=1) + np.abs(q) > 0
        touched[self.leaf_price] = touched[self.curve_rows] = True
        upper[self.prices[~touched[self.prices] & ~self.positive]] = 0.0
        self.affine = LCP(M, q, lower, upper)

    def _new(self, count: int) -> Ints:
        self.size += count
        return np.arange(self.size - count, self.size)

    def _add_matrix(self, rows: Ints, columns: Ints, matrix: Any) -> None:
        entries = sp.coo_array(matrix)
        self._linear.add(rows[entries.row], columns[entries.col], entries.data)

    def _add_markets(self) -> None:
        form, (valued, cost) = self.form, self.form.valued()
        self._add_matrix(self.prices, self.levels, form.A)
        self._linear.add(self.prices, -1, form.endowment.sum(axis=0) + form.unowned)
        self._add_matrix(self.levels, self.prices, -valued.T)
        self._linear.add(self.levels, -1, cost)
        self._linear.add(self.incomes, self.incomes, 1.0)
        self._add_matrix(self.incomes, self.prices, -form.endowment)
        for gift in self.gift:
            self._linear.add(self.incomes, gift, -1 / len(self.incomes))
            self._linear.add(gift, self.levels, form.cost)

    def _add_wedges(self) -> None:
        self._linear.add(self.pots, self.pots, 1.0)
        if len(self.incomes):  # else the revenue leaves the model
            w, real = self.form.wedges, self.form.wedges.good >= 0
            pot, level = self.pots[w.pot], self.levels[w.column]
            self._add_matrix(self.incomes, self.pots, -self.form.pots.T)
            self._linear.add(pot[~real], level[~real], -w.amount[~real])
            self._products.add(pot[real], level[real], self.prices[w.good[real]], -w.amount[real])

    def _add_curves(self) -> None:
        """A quantity is a variable, on a line, if it can meet a bound: zero or its capacity."""
        self.lines = self._new(0)
        self._line_capacity = np.zeros(0)
        parts = []
        for side, sign in (("demand", -1.0), ("supply", 1.0)):
            parts += self._add_side(curves_of(self.spec, side), sign)
        self.curve_rows, level, shift, powers, market, capacity = map(
            np.concatenate, zip(*parts, strict=True)
        )
        self.powers = sp.coo_array(powers)
        self.isoelastic = Isoelastic(level, shift, self.powers, market, capacity)

    def _add_side(self, curves: Curves, sign: float) -> list[tuple[Any, ...]]:
        """Returns the isoelastic terms, in groups: their rows, and the fields of `Isoelastic`."""
        market = self.prices[curves.market]
        slopes = curves.slopes
        nothing = (curves.capacity == 0) | (curves.isoelastic & (curves.level == 0))
        fixed = ~slopes.any(axis=1) | nothing
        amount = sign * np.clip(curves.level, 0, curves.capacity)[fixed]
        self._linear.add(market[fixed], -1, amount)

        straight = ~fixed & ~curves.isoelastic
        capped = ~fixed & curves.isoelastic & np.isfinite(curves.capacity)
        uncapped = ~fixed & curves.isoelastic & ~capped
        bounded = straight | capped
        line = np.full(len(market), -1)
        line[bounded] = self._new(bounded.sum())
        self.lines = np.append(self.lines, line[bounded])
        self._line_capacity = np.append(self._line_capacity, curves.capacity[bounded])
        self._linear.add(market[bounded], line[bounded], sign)
        self._linear.add(line[bounded], line[bounded], 1.0)
        self._linear.add(line[straight], -1, -curves.level[straight])
        self._add_matrix(line[straight], self.prices, -slopes[straight])

        shift = np.where(slopes != 0, slopes * np.log(curves.reference), 0.0).sum(axis=1)

        def terms(chosen: Mask, rows: Ints, factor: float, powers: Floats) -> tuple[Any, ...]:
            fields = rows, factor * curves.level, shift, powers, curves.market, curves.capacity
            return tuple(field[chosen] for field in fields)

        parts = [terms(uncapped, market, sign, slopes), terms(capped, line, -1.0, slopes)]
        for gift in self.gift:
            self._linear.add(gift, market[fixed], amount)
            self._products.add(gift, line[bounded], market[bounded], sign)
            in_value = slopes + np.eye(self.spec.size)[curves.market]
            parts.append(terms(uncapped, np.full(len(market), gift), sign, in_value))
        return parts

    def _add_bounds(self) -> None:
        spec, table = self.spec, self.spec["price_bounds"]
        market, index = spec.markets_of("price_bounds"), spec.amounts("price_bounds", "index")
        self.bounds: dict[str, tuple[Ints, Ints]] = {}
        for side, sign in (("floor", 1.0), ("ceiling", -1.0)):
            rows = np.flatnonzero(table.filled(side))
            gaps, price = self._new(len(rows)), self.prices[market[rows]]
            bound = spec.price_bound(side)[rows]
            self._linear.add(price, gaps, -sign)
            self._linear.add(gaps, price, sign)
            self._linear.add(gaps, -1, -sign * bound * ~index[rows].any(axis=1))
            self._add_matrix(gaps, self.prices, -sign * bound[:, None] * index[rows])
            self.bounds[side] = rows, gaps
            for gift in self.gift:
                self._products.add(gift, gaps, price, -sign * table.flags("outside")[rows])
        for row, surplus in zip(*self.bounds["floor"], strict=True):
            if len(self.incomes) and not table.flags("outside")[row]:
                owned, benefit = (
                    spec.amounts("households", "endowment")[:, market[row]],
                    table.numbers("benefit")[row],
                )
                borne = (1 - benefit) * owned / owned.sum() + benefit * spec.shares()
                self._products.add(self.incomes, surplus, self.prices[market[row]], borne)

    def _add_balances(self) -> None:
        spec = self.spec
        self.premiums, allowance = (
            self._new(len(spec["balances"])),
            spec.amounts("balances", "allowance"),
        )
        self._add_matrix(self.premiums, self.prices, allowance)
        for k, premium in enumerate(self.premiums):
            signs = spec.amounts("balances", "spending")[k][:, None]
            net = spec.amounts("activities", "net_output")
            spent = sp.coo_array(signs * np.maximum(-np.sign(signs) * net, 0))
            level, price = self.levels[spent.row], self.prices[spent.col]
            self._products.add(premium, level, price, -spent.data)
            self._products.add(level, premium, price, spent.data)
            paid = sp.coo_array(
                np.outer(spec.shares(spec.names("balances", "recipient")[k]), allowance[k])
            )
            self._products.add(self.incomes[paid.row], premium, self.prices[paid.col], -paid.data)

    @cached_property
    def positive(self) -> Mask:
        """The goods whose price cannot be zero."""
        forest, needed = self.form.forest, np.zeros(self.form.goods, dtype=bool)
        needed[forest.good[forest.leaves][forest.leaf_elasticity > 0]] = True
        needed[self.powers.col[~self.isoelastic.straightened]] = True
        needed[[kind == "utility" for kind in self.form.kind]] = True
        return needed

    @cached_property
    def may_idle(self) -> Mask:
        """The goods among those that only sectors want. If these close, the price tends to zero."""
        forest, others = self.form.forest, np.array([kind != "market" for kind in self.form.kind])
        others[forest.good[forest.leaves][forest.tree[forest.leaves] < len(self.incomes)]] = True
        others[self.powers.col] = True
        return self.positive & ~others

    @property
    def nonlinear_part(self) -> str | None:
        causes = {
            "households": len(self.incomes),
            "sectors": len(self.form.sectors),
            "isoelastic curves": len(self.curve_rows),
            "balances": len(self.premiums),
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
        forest, homes = self.form.forest, len(self.incomes)
        cost, use = forest.evaluate(z[self.leaf_price] * self.markup)
        utility = z[self.incomes] / cost[forest.roots[:homes]]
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
            if self.form.leaf_rates.nnz:
                value[self.pots] -= self.form.leaf_rates @ (bought * z[self.leaf_price])
        if len(self.curve_rows):
            quantities, _ = self.isoelastic.evaluate(z[self.prices])
            value += sum_by(self.curve_rows, quantities, self.size)
        return value if (z[self.prices][self.positive] > 0).all() else value + np.nan

    @np.errstate(all="ignore")
    def jacobian(self, z: Floats) -> Sparse:
        rows, first, second, factor = self.pairs
        _, slopes = self.isoelastic.evaluate(z[self.prices])
        parts = [
            [rows, first, factor * z[second]],
            [rows, second, factor * z[first]],
            [self.curve_rows[self.powers.row], self.prices[self.powers.col], slopes],
        ]
        if len(self.form.forest.roots):
            parts += self._substitution(z)
        entries = [np.concatenate(column) for column in zip(*parts, strict=True)]
        return narrow(
            sp.csc_array(self.affine.M + _matrix(entries[0], entries[1], entries[2], self.size))
        )

    def _substitution(self, z: Floats) -> list[list[Any]]:
        """A nest adds (its elasticity - its parent's) x x' / spending to the slopes of demand x.

        Holding income fixed acts as a Cobb-Douglas parent above a household's tree.
        """
        forest, homes, count = self.form.forest, len(self.incomes), len(self.leaf_price)
        cost, use, level = self.technology(z)
        leaves, tree, price = np.arange(count), forest.tree[forest.leaves], z[self.leaf_price]
        above = np.where(
            forest.parent < 0, 1.0 * (forest.tree < homes), forest.elasticity[forest.parent]
        )
        strength = ratio((forest.elasticity - above) * level[forest.tree], cost * use)
        unit, shape = use[forest.leaves], (count, self.size)
        taxes = sp.coo_array(self.form.leaf_rates)
        # How the quantity bought at each leaf enters the rows, and the variables that move it.
        enters = sp.csr_array(
            (
                np.concatenate([-np.ones(count), -taxes.data * price[taxes.col]]),
                (np.append(self.leaf_price, self.pots[taxes.row]), np.append(leaves, taxes.col)),
            ),
            shape=shape[::-1],
        )
        paid = sp.csr_array((unit * self.markup, (leaves, self.leaf_price)), shape=shape)
        driver = np.concatenate([self.incomes, self.levels[self.form.sectors]])[tree]
        by_driver = np.where(tree < homes, unit / cost[forest.roots[tree]], unit)
        own = -ratio(forest.leaf_elasticity * unit * level[tree], price)
        direct = sp.csr_array(
            (np.append(by_driver, own), (np.tile(leaves, 2), np.append(driver, self.leaf_price))),
            shape=shape,
        )
        nests = enters @ sp.diags_array(unit) @ forest.holds.T @ sp.diags_array(strength)
        slopes = sp.coo_array(enters @ direct + nests @ (forest.holds @ paid))
        made = tree >= homes
        return [
            [slopes.row, slopes.col, slopes.data],
            [driver[made], self.leaf_price[made], (unit * self.markup)[made]],
            [
                self.pots[taxes.row],
                self.leaf_price[taxes.col],
                -taxes.data * (unit * level[tree])[taxes.col],
            ],
        ]


def _matrix(rows: Ints, columns: Ints, values: Floats, size: int) -> Sparse:
    matrix = sp.csc_array((values, (rows, columns)), shape=(size, size))
    matrix.sum_duplicates()
    return narrow(matrix)
