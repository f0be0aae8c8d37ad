"""An economy reduced to goods, constant-returns columns and households with CES demand.

Whatever else a model has becomes a private good, after the markets:

- A capacity or constraint is a good that its owners are endowed with, and its price is the rent.
- Decreasing returns are constant ones with a fixed factor, whose price is the profit.
- A linear or piecewise-linear household wants only its own utility, a good that its columns make.

These are the variables of Elken's (1977) dual program. A firm's endowment goes to its owners.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp

from netequil.arrays import Floats, Ints, Sparse, sum_by
from netequil.economy.ces import Forest
from netequil.economy.entries import Entries
from netequil.economy.model.spec import Spec
from netequil.economy.model.trees import Tree, log_scale_of_shares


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
    kind: list[str]  # of each good: market, limit, factor or utility
    A: Sparse  # goods by columns; a sector's column holds only its outputs
    cost: Floats
    household: Ints  # of each column, or -1 for a producer's
    endowment: Floats  # households by goods
    unowned: Floats  # of each good, where there are no households to own it
    wants: list[Tree]  # by household
    forest: Forest  # those trees, and then the sectors'
    sectors: Ints  # their columns
    links: Ints
    wedges: Wedges
    leaf_rates: Sparse  # pots by the forest's leaves
    pots: Floats  # pots by households: who gets each
    capacities: Ints  # the limits that are one activity's or link's own capacity

    @property
    def goods(self) -> int:
        return len(self.kind)

    @property
    def markup(self) -> Floats:
        """What is paid at each leaf, per unit of the price."""
        return 1 + self.leaf_rates.sum(axis=0)

    def valued(self) -> tuple[Sparse, Floats]:
        """A and cost as they count towards profit: Mathiesen's B and c."""
        w, real = self.wedges, self.wedges.good >= 0
        paid = sp.csc_array((w.amount[real], (w.good[real], w.column[real])), shape=self.A.shape)
        return self.A - paid, self.cost + sum_by(w.column[~real], w.amount[~real], len(self.cost))


def reduce(spec: Spec) -> Form:
    if "form" not in spec._cache:
        spec._cache["form"] = _Reducer(spec).form()
    return spec._cache["form"]


class _Reducer:
    def __init__(self, spec: Spec) -> None:
        self.spec, self.homes = spec, len(spec["households"])
        self.kind = ["market"] * spec.size
        self.owned: list[tuple[float, Floats]] = []
        self.entries, self.wedges = Entries(2), Entries(3)
        self.cost: list[float] = []
        self.household: list[int] = []
        self.capacities: list[int] = []
        self.pots = [tax.shares for tax in spec.taxes]
        owners = spec.amounts("firms", "owners")
        self.owners = owners / np.maximum(owners.sum(axis=1, keepdims=True), 1e-300)

    def form(self) -> Form:
        spec = self.spec
        utility = [-1 if smooth else self.good("utility", 0.0, 0.0) for smooth in spec.smooth]
        self.activities(np.array(utility, dtype=int))
        sectors, technologies = self.sectors()
        links = self.links()
        wants = [
            spec.tree("households", h) if good < 0 else self.purchases(h, good)
            for h, good in enumerate(utility)
        ]
        forest = Forest.of([*((tree, 0.0) for tree in wants), *technologies])
        rows, columns, values = self.entries.arrays()
        A = sp.csc_array((values, (rows, columns)), shape=(len(self.kind), len(self.cost)))
        household = np.array(self.household, dtype=int)
        self.tax_columns(A, sectors, household)

        firms = spec.amounts("firms", "endowment")
        held = spec.amounts("households", "endowment") + self.owners.T @ firms
        endowment = np.column_stack([held, *(amount * shares for amount, shares in self.owned)])
        everything = np.concatenate([firms.sum(axis=0), [amount for amount, _ in self.owned]])
        return Form(
            *(spec.size, self.kind, A, np.array(self.cost), household, endowment),
            *(everything * (self.homes == 0), wants, forest, sectors, links),
            Wedges(*self.wedges.arrays()),
            self.leaf_rates(forest),
            np.reshape(self.pots, (len(self.pots), self.homes)),
            np.array(self.capacities, dtype=int),
        )

    def good(self, kind: str, amount: float, shares: Any) -> int:
        self.kind.append(kind)
        self.owned.append((amount, np.broadcast_to(shares, self.homes)))
        return len(self.kind) - 1

    def capacity(self, amount: float, shares: Floats) -> int:
        self.capacities.append(self.good("limit", amount, shares))
        return self.capacities[-1]

    def columns(self, cost: Any, household: Any = -1) -> Ints:
        self.cost += list(cost)
        self.household += np.broadcast_to(household, len(cost)).tolist()
        return np.arange(len(self.cost) - len(cost), len(self.cost))

    def add_matrix(self, columns: Ints, matrix: Floats) -> None:
        rows, goods = np.nonzero(matrix)
        self.entries.add(goods, columns[rows], matrix[rows, goods])

    def pot(self, shares: Floats) -> int:
        self.pots.append(shares)
        return len(self.pots) - 1

    def activities(self, utility: Ints) -> None:
        spec, table = self.spec, self.spec["activities"]
        household = spec.rows_in("households", "activities", "household")
        firm = spec.rows_in("firms", "activities", "firm")
        columns, net = (
            self.columns(spec.outside_costs("activities"), household),
            spec.amounts("activities", "net_output"),
        )
        self.add_matrix(columns, net)
        own = household >= 0
        self.entries.add(utility[household[own]], columns[own], table.numbers("utility")[own])

        def shares(row: Any) -> Floats:
            return (
                self.owners[firm[row]]
                if firm[row] >= 0
                else spec.shares(spec.names("activities", "household")[row])
            )

        for row in np.flatnonzero(table.filled("capacity")):
            self.entries.add(self.capacity(table.numbers("capacity")[row], shares(row)), row, -1.0)
        limits = spec["constraints"].numbers("limit")
        for limit, uses in zip(limits, spec.amounts("activities", "uses").T, strict=True):
            rows = np.flatnonzero(uses)
            self.entries.add(self.good("limit", limit, shares(rows[0])), rows, -uses[rows])
        valued = spec.amounts("activities", "valued_output", np.nan)
        if len((cells := np.nonzero(~np.isnan(valued)))[0]):
            self.wedges.add(self.pot(spec.shares()), *cells, (net - valued)[cells])

    def sectors(self) -> tuple[Ints, list[tuple[Tree, float]]]:
        spec, table = self.spec, self.spec["sectors"]
        columns, trees = self.columns(spec.outside_costs("sectors")), []
        self.add_matrix(columns, spec.amounts("sectors", "output"))
        for row, firm in enumerate(spec.rows_in("firms", "sectors", "firm")):
            tree, returns = spec.tree("sectors", row), table.numbers("returns_to_scale")[row]
            if returns < 1:
                factor = self.good("factor", 1.0, self.owners[firm] if firm >= 0 else 0.0)
                exponents = (1 - returns, returns)
                tree = Tree(1.0, (factor,), exponents, (tree,), log_scale_of_shares(exponents, 1.0))
            trees.append((tree, -np.log(table.numbers("productivity")[row])))
        return columns, trees

    def links(self) -> Ints:
        spec, table = self.spec, self.spec["links"]
        origin, end = spec.markets_of("links", "from"), spec.markets_of("links", "to")
        freight, cost = spec.markets_of("links", "from", spec.settings.freight), spec.link_costs()
        columns, carried = self.columns(np.where(freight < 0, cost, 0.0)), freight >= 0
        self.entries.add(origin, columns, -1.0)
        self.entries.add(end, columns, 1 - table.numbers("loss"))
        self.entries.add(freight[carried], columns[carried], -cost[carried])
        for row in np.flatnonzero(table.filled("capacity")):
            limit = self.capacity(table.numbers("capacity")[row], spec.rent_shares(row))
            self.entries.add(limit, columns[row], -1.0)
        rate, tax = table.numbers("export_tax_rate"), table.numbers("export_tax")
        tariff_rate, tariff = table.numbers("tariff_rate"), table.numbers("tariff")
        if np.any([rate, tax, tariff_rate, tariff]):
            pots = np.array([self.pot(spec.shares(node=node)) for node in spec.nodes])
            exporter, importer = (pots[m // len(spec.settings.goods)] for m in (origin, end))
            self.wedges.add(exporter, columns, origin, rate)
            self.wedges.add(exporter, columns, freight, tax)
            self.wedges.add(importer, columns, origin, tariff_rate * (1 + rate))
            self.wedges.add(importer, columns, freight, tariff_rate * (tax + cost) + tariff)
        return columns

    def purchases(self, household: int, utility: int) -> Tree:
        """Columns by which a linear household, or one with `pieces`, turns goods into utility."""
        spec = self.spec
        pieces = np.flatnonzero(spec.rows_in("households", "pieces", "household") == household)
        weights = spec.amounts("households", "weights")[household]
        slopes = spec.amounts("pieces", "weights")[pieces]
        bought = np.flatnonzero(weights + slopes.sum(axis=0))
        columns = self.columns(np.zeros(len(bought)), household)
        self.entries.add(bought, columns, -1.0)
        self.entries.add(utility, columns, weights[bought])
        if len(pieces):
            enjoy, own = self.columns([0.0], household), np.arange(self.homes) == household
            self.entries.add(utility, enjoy, 1.0)
            for constant, slope in zip(
                spec["pieces"].numbers("constant")[pieces], slopes, strict=True
            ):
                limit = self.good("limit", constant, own)
                self.entries.add(limit, np.append(columns, enjoy), np.append(slope[bought], -1.0))
        return Tree(0.0, (utility,), (1.0,))

    def tax_columns(self, A: Sparse, sectors: Ints, household: Ints) -> None:
        entries = sp.coo_array(A[: self.spec.size])
        for pot, tax in enumerate(self.spec.taxes):
            if tax.table == "households":
                paying = np.isin(household[entries.col], tax.payers)
            else:
                payers = sectors[tax.payers] if tax.table == "sectors" else tax.payers
                paying = np.isin(entries.col, payers)
            hit = paying & tax.markets[entries.row]
            amounts = entries.data[hit] * np.where(
                entries.data[hit] < 0, -tax.rate, tax.output_rate
            )
            self.wedges.add(pot, entries.col[hit], entries.row[hit], amounts)

    def leaf_rates(self, forest: Forest) -> Sparse:
        rates = np.zeros((len(self.pots), len(forest.leaves)))
        for pot, tax in enumerate(self.spec.taxes):
            if tax.table != "activities":
                trees = tax.payers + (self.homes if tax.table == "sectors" else 0)
                taxed = np.isin(forest.good[forest.leaves], np.flatnonzero(tax.markets))
                rates[pot] = tax.rate * (taxed & np.isin(forest.tree[forest.leaves], trees))
        return sp.csr_array(rates)
