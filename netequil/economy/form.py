"""An economy reduced to goods, constant-returns columns and households with CES demand.

Whatever else a model has becomes a private good, after the markets:

- A capacity or constraint is a good that its owners are endowed with, and its price is the rent.
- Decreasing returns are constant ones with a fixed factor, whose price is the profit.
- A linear or piecewise-linear household wants only its own utility, a good that its columns make.

These are the variables of the dual program in Elken (1977), The Computation of Economic Equilibria
by Path Methods. A firm's endowment goes to its owners.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from netequil.arrays import Floats, Ints, Mask, sum_by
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


@dataclass(frozen=True)
class Form:
    """Columns are the activities, then the sectors, then the links, then households' purchases."""

    markets: int
    is_utility: Mask  # by good
    A: Cells  # goods by columns; a sector's column holds only its outputs
    cost: Floats
    household: Ints  # of each column, or -1 for a producer's
    endowment: Cells  # households by goods
    available: Floats  # of each good, whether or not there are households to own it
    forest: Forest  # the households' trees, and then the sectors'
    sectors: Ints  # their columns
    links: Ints
    wedges: Wedges
    leaf_rates: Cells  # pots by the forest's leaves
    pots: Cells  # pots by households: who gets each
    capacities: Ints  # the limits that are one activity's or link's own capacity

    @property
    def goods(self) -> int:
        return self.A.shape[0]

    @property
    def homes(self) -> int:
        return self.endowment.shape[0]

    @cached_property
    def markup(self) -> Floats:
        """What is paid at each leaf, per unit of the price."""
        return 1 + self.leaf_rates.column_sums()

    def valued(self) -> tuple[Cells, Floats]:
        """A and cost as they count towards profit."""
        w = self.wedges
        real = w.good >= 0
        paid = Cells.of(self.A.shape, (w.good[real], w.column[real], -w.amount[real]))
        in_money = sum_by(w.column[~real], w.amount[~real], len(self.cost))
        return Cells.of(self.A.shape, self.A.entries, paid.entries), self.cost + in_money


@cached
def reduce(spec: Spec) -> Form:
    return _Reducer(spec).form()


class _Reducer:
    """Owners and recipients are rows of `Spec.shares`."""

    def __init__(self, spec: Spec) -> None:
        self.spec = spec
        self.homes = len(spec["households"])
        self.goods = spec.size
        self.owned = Entries(2)  # owner, good and amount
        self.entries = Entries(2)
        self.wedges = Entries(3)
        self.cost: list[float] = []
        self.household: list[int] = []
        self.capacities = NO_ROWS
        self.recipients = NO_ROWS  # of the pots

    def form(self) -> Form:
        spec = self.spec
        levies = [(f, self.pots(f.facts(spec).recipients)) for f in features_of(spec) if f.is_levy]
        utility = np.full(self.homes, -1)
        utility[~spec.smooth] = self.new_goods(np.zeros((~spec.smooth).sum()))
        self.activities(utility)
        sectors, technologies = self.sectors()
        links = self.links()
        wants = [self.wants(household, good) for household, good in enumerate(utility)]
        forest = Forest([*wants, *technologies])
        A = Cells.of((self.goods, len(self.cost)), self.entries.arrays())
        on_leaves = [self.levy(feature, pots, A, forest, links) for feature, pots in levies]

        self.owned.add(*spec.amounts("households", "endowment").entries)
        firms = spec.amounts("firms", "endowment")
        self.owned.add(self.homes + firms.row, firms.col, firms.data)
        owner, good, amount = self.owned.arrays()
        entry, home, share = spec.shares.take(owner).entries
        endowment = Cells.of((self.homes, self.goods), (home, good[entry], amount[entry] * share))
        return Form(
            markets=spec.size,
            is_utility=np.isin(np.arange(self.goods), utility),
            A=A,
            cost=np.array(self.cost),
            household=np.array(self.household, dtype=int),
            endowment=endowment,
            available=endowment.column_sums() if self.homes else sum_by(good, amount, self.goods),
            forest=forest,
            sectors=sectors,
            links=links,
            wedges=Wedges(*self.wedges.arrays()),
            leaf_rates=Cells.of((len(self.recipients), len(forest.leaves)), *on_leaves).nonzero(),
            pots=spec.shares.take(self.recipients),
            capacities=self.capacities,
        )

    def new_goods(self, amounts: Floats, *owners: Any) -> Ints:
        """Each of the `owners` has an equal part."""
        goods = self.goods + np.arange(len(amounts))
        self.goods += len(goods)
        for owner in owners:
            self.owned.add(owner, goods, amounts / len(owners))
        return goods

    def limit(self, table: str, columns: Ints, *owners: Ints) -> None:
        rows = self.spec[table].filled("capacity")
        amounts = self.spec.numbers(table, "capacity")[rows]
        goods = self.new_goods(amounts, *(owner[rows] for owner in owners))
        self.entries.add(goods, columns[rows], -1.0)
        self.capacities = np.append(self.capacities, goods)

    def columns(self, cost: Floats, household: Any = -1) -> Ints:
        self.cost += cost.tolist()
        self.household += np.full(len(cost), household).tolist()
        return np.arange(len(self.cost) - len(cost), len(self.cost))

    def pots(self, recipients: Ints) -> Ints:
        self.recipients = np.append(self.recipients, recipients)
        return np.arange(len(self.recipients) - len(recipients), len(self.recipients))

    def activities(self, utility: Ints) -> None:
        spec = self.spec
        household = spec.rows_in("households", "activities", "household")
        columns = self.columns(spec.outside_costs("activities"), household)
        net = spec.amounts("activities", "net_output")
        self.entries.add(net.col, net.row, net.data)
        own = np.flatnonzero(household >= 0)
        self.entries.add(utility[household[own]], own, spec.numbers("activities", "utility")[own])
        owner = spec.profit_recipients("activities")
        self.limit("activities", columns, owner)
        uses = spec.amounts("activities", "uses")
        user = np.zeros(uses.shape[1], dtype=int)
        user[uses.col] = uses.row
        limits = self.new_goods(spec.numbers("constraints", "limit"), owner[user])
        self.entries.add(limits[uses.col], uses.row, -uses.data)
        row, market, valued = spec.amounts("activities", "valued_output").entries
        if len(row):
            pot = self.pots(np.array([EVERYONE]))
            self.wedges.add(pot, row, market, net.at(row, market) - valued)

    def sectors(self) -> tuple[Ints, list[Tree]]:
        spec = self.spec
        columns = self.columns(spec.outside_costs("sectors"))
        output = spec.amounts("sectors", "output")
        self.entries.add(output.col, columns[output.row], output.data)
        trees = []
        for row, owner in enumerate(spec.profit_recipients("sectors")):
            tree = spec.tree("sectors", row)
            if (returns := spec.numbers("sectors", "returns_to_scale")[row]) < 1:
                factor = tuple(self.new_goods(np.ones(1), owner))
                exponents = (1 - returns, returns)
                tree = Tree(1.0, factor, exponents, (tree,), log_scale_of_shares(exponents, 1.0))
            saving = np.log(spec.numbers("sectors", "productivity")[row])
            trees.append(replace(tree, log_scale=tree.log_scale - saving))
        return columns, trees

    def links(self) -> Ints:
        spec = self.spec
        table = spec["links"]
        if not len(table):
            return NO_ROWS
        origin, end = spec.markets_of("links", "from"), spec.markets_of("links", "to")
        freight = spec.markets_of("links", "from", spec.settings.freight)
        cost = freight_of(table)
        columns = self.columns(np.where(freight < 0, cost, 0.0))
        self.entries.add(origin, columns, -1.0)
        self.entries.add(end, columns, 1 - table.numbers("loss"))
        self.entries.add(freight, columns, np.where(freight < 0, 0.0, -cost))
        self.limit("links", columns, *spec.rent_recipients())
        duties = Duties.of(table)
        if np.any(list(vars(duties).values())):
            pots = self.pots(spec.node_recipients)
            exporter, importer = (pots[market // len(spec.goods)] for market in (origin, end))
            ad_valorem = duties.tariff_rate * (1 + duties.export_tax_rate)
            per_unit = duties.tariff_rate * duties.dutiable(np.zeros(1), cost) + duties.tariff
            self.wedges.add(exporter, columns, origin, duties.export_tax_rate)
            self.wedges.add(exporter, columns, freight, duties.export_tax)
            self.wedges.add(importer, columns, origin, ad_valorem)
            self.wedges.add(importer, columns, freight, per_unit)
        return columns

    def wants(self, household: int, utility: int) -> Tree:
        """A linear household, or one with `pieces`, gets columns that turn goods into utility."""
        spec = self.spec
        if utility < 0:
            return spec.tree("households", household)
        pieces = spec.members("households", "pieces", "household").columns(household)
        weights = spec.amounts("households", "weights").take(np.array([household]))
        slopes = spec.amounts("pieces", "weights").take(pieces)
        bought = np.union1d(weights.col, slopes.col)
        columns = self.columns(np.zeros(len(bought)), household)
        self.entries.add(bought, columns, -1.0)
        self.entries.add(utility, columns[bought.searchsorted(weights.col)], weights.data)
        if len(pieces):
            enjoy = self.columns(np.zeros(1), household)
            limits = self.new_goods(spec.numbers("pieces", "constant")[pieces], household)
            self.entries.add(utility, enjoy, 1.0)
            self.entries.add(limits, enjoy, -1.0)
            buying = columns[bought.searchsorted(slopes.col)]
            self.entries.add(limits[slopes.row], buying, slopes.data)
        return Tree(0.0, (utility,), (1.0,))

    def levy(self, feature: Feature, pots: Ints, A: Cells, forest: Forest, links: Ints) -> Any:
        """Adds its wedges on columns, and returns its entries in `leaf_rates`."""
        spec = self.spec
        market, column, net = A.where((A.row < spec.size) & ~np.isin(A.col, links)).entries
        household = np.array(self.household, dtype=int)[column]
        payers = np.where(household >= 0, household, self.homes + column)
        pot, trade, rate = feature.rates(spec, payers, market, net > 0).entries
        self.wedges.add(pots[pot], column[trade], market[trade], np.abs(net[trade]) * rate)
        leaves = np.flatnonzero(forest.leaf_good < spec.size)
        tree = forest.leaf_tree[leaves]
        payers = np.where(tree < self.homes, tree, tree + len(spec["activities"]))
        rates = feature.rates(spec, payers, forest.leaf_good[leaves], np.zeros(len(tree), bool))
        return pots[rates.row], leaves[rates.col], rates.data
