"""A closed economy's excess demand, as the simplicial method needs it.

Each column runs at its bound if it makes a profit, and not at all otherwise: one choice from a
set-valued supply. That profit goes to the households, so Walras' law holds at every price. A bound
that is in the way is widened, so at the end none binds and the profit is zero. This is Section 2 of
Talman (1990), General Equilibrium Programming.
"""

import numpy as np

from netequil.arrays import Floats, Mask, sum_by
from netequil.economy.assembly import Assembly
from netequil.economy.units import units_of
from netequil.solvers.simplicial.path import End, Vertex
from netequil.solvers.simplicial.reach import Reach


class Excess:
    """A chart of the price simplex. Its states are the assembly's variables."""

    def __init__(self, assembly: Assembly, start: Floats) -> None:
        self.assembly = assembly
        self.form = assembly.form
        self.units = units_of(assembly.spec)
        self.goods = np.flatnonzero(assembly.affine.upper[assembly.prices] > 0)
        self.size = len(self.goods)
        self.positive = assembly.positive[self.goods]
        self.valued, _ = self.form.valued()
        self.shares = self.form.pots.toarray()
        self.reach = Reach(self.units.level, start[assembly.levels])
        self._place(start[assembly.prices], np.zeros(self.size, dtype=bool))

    def _place(self, prices: Floats, idle: Mask) -> None:
        """Prices that cannot be zero move in proportion. The others need room to leave zero."""
        unit = self.units.price[self.goods]
        prices = prices[self.goods] / np.mean(prices[self.goods] / unit)
        self.centre = np.where(self.positive, np.maximum(prices, 1e-100 * unit), prices)
        self.width = np.where(self.positive & ~idle, self.centre, np.maximum(prices, 0.1 * unit))
        self.least = self.positive * np.where(idle, 1e-30 * unit, 1e-2 * self.width)
        # Excesses are values, except that of a good so cheap that it would be lost in rounding.
        value = self.width * self.units.quantity[self.goods]
        self.worth = np.maximum(value / value.max(), 1e-2) / self.units.quantity[self.goods]

    def label(self, offset: Floats) -> Vertex:
        form = self.form
        forest = form.forest
        wanted = self.centre + self.width * offset
        prices = np.zeros(form.goods)
        prices[self.goods] = np.maximum(wanted, self.least)
        homes = form.homes
        cost, use = forest.evaluate(prices[forest.leaf_good] * form.markup)
        # A Leontief bundle may be free, and is then wanted beyond anything attainable.
        cost = np.maximum(cost[forest.roots], 1e-200)
        use = use[forest.leaves]
        profit = prices @ self.valued
        profit[form.sectors] -= cost[homes:]
        levels = np.where(profit > 0, self.reach.most, 0.0)
        incomes = form.endowment @ prices + levels @ profit / homes
        if len(self.shares):
            incomes = self._with_revenue(incomes, prices, levels, cost, use)
        drivers = np.concatenate([incomes / cost[:homes], levels[form.sectors]])
        demand = sum_by(forest.leaf_good, use * drivers[forest.leaf_tree], form.goods)
        excess = self.worth * (demand - form.available - form.A @ levels)[self.goods]
        # Free disposal: any amount of a free good may be thrown away.
        excess[wanted <= 0] = max(excess.max(), 0.0) + 1
        z = np.zeros(self.assembly.size)
        z[self.assembly.prices] = prices
        z[self.assembly.levels] = levels
        return Vertex(excess, z)

    def _with_revenue(
        self, incomes: Floats, prices: Floats, levels: Floats, cost: Floats, use: Floats
    ) -> Floats:
        """Taxes on consumption depend on the incomes that they add to, but only linearly."""
        form = self.form
        homes = form.homes
        w = form.wedges
        pots = sum_by(w.pot, w.amount * prices[w.good] * levels[w.column], len(self.shares))
        pot, leaf, rate = form.leaf_rates.entries
        paid = rate * (use * prices[form.forest.leaf_good])[leaf]
        per_unit = np.zeros((len(pots), len(cost)))
        np.add.at(per_unit, (pot, form.forest.leaf_tree[leaf]), paid)
        pots += per_unit[:, homes:] @ levels[form.sectors]
        kept = np.eye(homes) - self.shares.T @ (per_unit[:, :homes] / cost[:homes])
        return np.maximum(np.linalg.solve(kept, incomes + pots @ self.shares), 0)

    def recentre(self, end: End) -> tuple[Floats, bool]:
        """The allocation mixes the choices at the vertices as their excess demands were mixed."""
        z = end.state
        assembly = self.assembly
        lowest = end.states[end.weights > 0][:, assembly.prices].min(axis=0)
        idle = assembly.may_idle[self.goods] & (lowest[self.goods] <= self.least)
        self._place(z[assembly.prices], idle)
        free = lowest == 0
        if not free.all():
            z[assembly.prices[free]] = 0.0
        return z, self.reach.follow(z[assembly.levels])
