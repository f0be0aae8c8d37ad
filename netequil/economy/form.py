"""An economy reduced to goods, constant-returns columns and households with CES demand.

Whatever else a model has becomes a private good, after the markets:

- A capacity or constraint is a good that its owners are endowed with, and its price is the rent.
- Decreasing returns are constant ones with a fixed factor, whose price is the profit.
- A linear or piecewise-linear household wants only its own utility, a good that its columns make.

These are the variables of the dual program in Elken (1977), The Computation of Economic Equilibria
by Path Methods. A firm's endowment goes to its owners.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from netequil.arrays import Floats, Ints, sum_by
from netequil.economy.ces import Forest
from netequil.economy.feature import Feature, features_of
from netequil.economy.model.cells import NO_ROWS, Cells, Entries
from netequil.economy.model.spec import EVERYONE, Spec, cached
from netequil.economy.model.trees import Tree, log_scale_of_shares
from netequil.links.costs import freight_of
from netequil.links.duties import Duties


@dataclass(frozen=True)
class Wedges:
    """Each unit of `column` pays `amount` of `good`, at its price, into `pot`. Good -1 is money."""

    pot: Ints
    column: Ints
    good: Ints
    amount: Floats


class Form:
    """Columns are the activities, then the sectors, then the links, then households' purchases.

    Owners and recipients are rows of `Spec.shares`.
    """

    def __init__(self, spec: Spec) -> None:
        self.spec = spec
        self.markets = self.goods = spec.size
        self.homes = len(spec["households"])
        self.capacities = NO_ROWS  # the limits that are one activity's or link's own capacity
        self._owned = Entries(2)  # owner, good and amount
        self._entries = Entries(2)
        self._wedges = Entries(3)
        self._cost: list[float] = []
        self._household: list[int] = []
        self._recipients = NO_ROWS  # of the pots

        levies = [f for f in features_of(spec) if f.is_levy]
        pots = [self._new_pots(levy.facts(spec).recipients) for levy in levies]
        utility = np.full(self.homes, -1)
        utility[~spec.smooth] = self._new_goods(np.zeros((~spec.smooth).sum()))
        self._add_activities(utility)
        self.sectors, technologies = self._add_sectors()  # their columns
        self.links = self._add_links()
        wants = [self._add_wants(household, good) for household, good in enumerate(utility)]

        self.forest = Forest([*wants, *technologies])
        self.is_utility = np.isin(np.arange(self.goods), utility)
        self.cost = np.array(self._cost)
        self.household = np.array(self._household, dtype=int)  # by column; -1 for a producer's
        # Goods by columns. A sector's column holds only its outputs.
        self.A = Cells.of((self.goods, len(self.cost)), self._entries.arrays())
        self.pots = spec.shares.take(self._recipients)  # by households: who gets each
        rates = [self._add_levy(levy, own) for levy, own in zip(levies, pots, strict=True)]
        self.leaf_rates = Cells.of((self.pots.shape[0], len(self.forest.leaves)), *rates).nonzero()
        self.markup = 1 + self.leaf_rates.column_sums()  # paid at each leaf, per unit of the price
        self.wedges = Wedges(*self._wedges.arrays())
        self.endowment, self.available = self._endowments()
        del self._owned, self._entries, self._wedges, self._cost, self._household

    def valued(self) -> tuple[Cells, Floats]:
        """A and cost as they count towards profit."""
        w = self.wedges
        real = w.good >= 0
        paid = Cells.of(self.A.shape, (w.good[real], w.column[real], -w.amount[real]))
        in_money = sum_by(w.column[~real], w.amount[~real], len(self.cost))
        return Cells.of(self.A.shape, self.A.entries, paid.entries), self.cost + in_money

    def _endowments(self) -> tuple[Cells, Floats]:
        """Households by goods; and all of each good, whether or not there are any to own it."""
        self._owned.add(*self.spec.amounts("households", "endowment").entries)
        firms = self.spec.amounts("firms", "endowment")
        self._owned.add(self.homes + firms.row, firms.col, firms.data)
        owner, good, amount = self._owned.arrays()
        entry, home, share = self.spec.shares.take(owner).entries
        owned = Cells.of((self.homes, self.goods), (home, good[entry], amount[entry] * share))
        return owned, owned.column_sums() if self.homes else sum_by(good, amount, self.goods)

    def _new_goods(self, amounts: Floats, *owners: Any) -> Ints:
        """Each of the `owners` has an equal part."""
        goods = self.goods + np.arange(len(amounts))
        self.goods += len(goods)
        for owner in owners:
            self._owned.add(owner, goods, amounts / len(owners))
        return goods

    def _limit(self, table: str, columns: Ints, *owners: Ints) -> None:
        rows = self.spec[table].filled("capacity")
        amounts = self.spec.numbers(table, "capacity")[rows]
        goods = self._new_goods(amounts, *(owner[rows] for owner in owners))
        self._entries.add(goods, columns[rows], -1.0)
        self.capacities = np.append(self.capacities, goods)

    def _new_columns(self, cost: Floats, household: Any = -1) -> Ints:
        self._cost += cost.tolist()
        self._household += np.full(len(cost), household).tolist()
        return np.arange(len(self._cost) - len(cost), len(self._cost))

    def _new_pots(self, recipients: Ints) -> Ints:
        self._recipients = np.append(self._recipients, recipients)
        return np.arange(len(self._recipients) - len(recipients), len(self._recipients))

    def _add_activities(self, utility: Ints) -> None:
        spec = self.spec
        household = spec.rows_in("households", "activities", "household")
        columns = self._new_columns(spec.outside_costs("activities"), household)
        net = spec.amounts("activities", "net_output")
        self._entries.add(net.col, net.row, net.data)
        own = np.flatnonzero(household >= 0)
        self._entries.add(utility[household[own]], own, spec.numbers("activities", "utility")[own])
        owner = spec.profit_recipients("activities")
        self._limit("activities", columns, owner)
        uses = spec.amounts("activities", "uses")
        user = np.zeros(uses.shape[1], dtype=int)
        user[uses.col] = uses.row
        limits = self._new_goods(spec.numbers("constraints", "limit"), owner[user])
        self._entries.add(limits[uses.col], uses.row, -uses.data)
        row, market, valued = spec.amounts("activities", "valued_output").entries
        if len(row):
            pot = self._new_pots(np.array([EVERYONE]))
            self._wedges.add(pot, row, market, net.at(row, market) - valued)

    def _add_sectors(self) -> tuple[Ints, list[Tree]]:
        spec = self.spec
        columns = self._new_columns(spec.outside_costs("sectors"))
        output = spec.amounts("sectors", "output")
        self._entries.add(output.col, columns[output.row], output.data)
        trees = []
        for row, owner in enumerate(spec.profit_recipients("sectors")):
            tree = spec.tree("sectors", row)
            if (returns := spec.numbers("sectors", "returns_to_scale")[row]) < 1:
                factor = tuple(self._new_goods(np.ones(1), owner))
                exponents = (1 - returns, returns)
                tree = Tree(1.0, factor, exponents, (tree,), log_scale_of_shares(exponents, 1.0))
            saving = np.log(spec.numbers("sectors", "productivity")[row])
            trees.append(replace(tree, log_scale=tree.log_scale - saving))
        return columns, trees

    def _add_links(self) -> Ints:
        spec = self.spec
        table = spec["links"]
        if not len(table):
            return NO_ROWS
        origin, end = spec.markets_of("links", "from"), spec.markets_of("links", "to")
        freight = spec.markets_of("links", "from", spec.settings.freight)
        cost = freight_of(table)
        columns = self._new_columns(np.where(freight < 0, cost, 0.0))
        self._entries.add(origin, columns, -1.0)
        self._entries.add(end, columns, 1 - table.numbers("loss"))
        self._entries.add(freight, columns, np.where(freight < 0, 0.0, -cost))
        self._limit("links", columns, *spec.rent_recipients())
        duties = Duties.of(table)
        if np.any(list(vars(duties).values())):
            pots = self._new_pots(spec.node_recipients)
            exporter, importer = (pots[market // len(spec.goods)] for market in (origin, end))
            ad_valorem = duties.tariff_rate * (1 + duties.export_tax_rate)
            per_unit = duties.tariff_rate * duties.dutiable(np.zeros(1), cost) + duties.tariff
            self._wedges.add(exporter, columns, origin, duties.export_tax_rate)
            self._wedges.add(exporter, columns, freight, duties.export_tax)
            self._wedges.add(importer, columns, origin, ad_valorem)
            self._wedges.add(importer, columns, freight, per_unit)
        return columns

    def _add_wants(self, household: int, utility: int) -> Tree:
        """A linear household, or one with `pieces`, gets columns that turn goods into utility."""
        spec = self.spec
        if utility < 0:
            return spec.tree("households", household)
        pieces = spec.members("households", "pieces", "household").columns(household)
        weights = spec.amounts("households", "weights").take(np.array([household]))
        slopes = spec.amounts("pieces", "weights").take(pieces)
        bought = np.union1d(weights.col, slopes.col)
        columns = self._new_columns(np.zeros(len(bought)), household)
        self._entries.add(bought, columns, -1.0)
        self._entries.add(utility, columns[bought.searchsorted(weights.col)], weights.data)
        if len(pieces):
            enjoy = self._new_columns(np.zeros(1), household)
            limits = self._new_goods(spec.numbers("pieces", "constant")[pieces], household)
            self._entries.add(utility, enjoy, 1.0)
            self._entries.add(limits, enjoy, -1.0)
            buying = columns[bought.searchsorted(slopes.col)]
            self._entries.add(limits[slopes.row], buying, slopes.data)
        return Tree(0.0, (utility,), (1.0,))

    def _add_levy(self, feature: Feature, pots: Ints) -> tuple[Ints, Ints, Floats]:
        """Adds its wedges on columns, and returns its entries in `leaf_rates`."""
        spec = self.spec
        A, forest = self.A, self.forest
        market, column, net = A.where((A.row < spec.size) & ~np.isin(A.col, self.links)).entries
        household = self.household[column]
        payers = np.where(household >= 0, household, self.homes + column)
        pot, trade, rate = feature.rates(spec, payers, market, net > 0).entries
        self._wedges.add(pots[pot], column[trade], market[trade], np.abs(net[trade]) * rate)
        leaves = np.flatnonzero(forest.leaf_good < spec.size)
        tree = forest.leaf_tree[leaves]
        payers = np.where(tree < self.homes, tree, tree + len(spec["activities"]))
        rates = feature.rates(spec, payers, forest.leaf_good[leaves], np.zeros(len(tree), bool))
        return pots[rates.row], leaves[rates.col], rates.data


reduce = cached(Form)
