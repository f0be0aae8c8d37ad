"""What the tables mean, worked out a second time so that a slip in the assembler cannot pass.

From the `Spec` this takes only cells, names and the numbering of markets.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from netequil.arrays import Floats, Ints, ratio, sum_by
from netequil.economy.check.ces import Ces
from netequil.economy.check.curves import CurveRows
from netequil.economy.model.cells import Cells
from netequil.economy.model.columns import SMOOTH_FORMS
from netequil.economy.model.spec import Spec, cached

_CURVE = """good node price_intercept price_slope quantity_intercept quantity_slope quantity price
    elasticity form capacity"""
# The columns that the core's checker reads, or knows to have no bearing on an equilibrium.
CLAIMS = {
    "households": "name node endowment form elasticity weights revenue_share",
    "pieces": "household weights constant",
    "activities": "name node net_output valued_output cost capacity firm household utility uses",
    "constraints": "name limit",
    "sectors": "name node output form elasticity weights shares productivity returns_to_scale "
    "cost firm",
    "nests": "name form elasticity weights shares",
    "firms": "name node endowment owners",
    "demand": _CURVE,
    "supply": _CURVE,
    "nodes": "node lon lat exchange_rate",
    "links": """link from to good mode two_way cost cost_per_km length_km loss capacity tariff
        tariff_rate export_tax export_tax_rate owner""",
}


@dataclass(frozen=True)
class Numbers:
    """What a solution claims."""

    prices: Floats
    activities: Floats
    sectors: Floats
    flows: Floats
    consumption: Floats  # by cell of `Reading.baskets`
    inputs: Floats  # by cell of `Reading.inputs`
    features: Mapping[str, Floats]  # by a feature's table: its figure for each row


class Reading:
    """Money is in the common currency. Cells are agents by markets."""

    @np.errstate(all="ignore")
    def __init__(self, spec: Spec) -> None:
        self.spec = spec
        self.endowment = spec.amounts("households", "endowment")
        self.output = spec.amounts("sectors", "output")
        self.net = spec.amounts("activities", "net_output")
        self.made = self.net.where(self.net.data > 0)
        self.used = abs(self.net.where(self.net.data < 0))
        valued = spec.amounts("activities", "valued_output")
        self.unvalued = valued.holding(self.net.at(valued.row, valued.col) - valued.data)
        self.household = spec.rows_in("households", "activities", "household")
        self.runs = spec.members("households", "activities", "household")

        self.preferences = self._functions("households")
        self.technologies = self._functions("sectors")
        self.baskets = self._baskets()
        self.inputs = Cells.of(self.output.shape, *_arguments(self.technologies))
        # Every purchase or sale by a household, an activity or a sector, and its market.
        self.trades = self.baskets, self.net, self.inputs, self.output
        self.traded = np.concatenate([cells.col for cells in self.trades])

        self.local_currency = np.ones(len(spec.nodes) + 1)  # by node, and last for none
        stated = spec.numbers("nodes", "exchange_rate")
        self.local_currency[spec.row_nodes("nodes")] = stated
        by_market = self.local_currency[np.arange(spec.size) // len(spec.goods)]
        sides = [side for side in ("demand", "supply") if len(spec[side])]
        self.curves = {side: CurveRows(spec, side, by_market) for side in sides}
        self.activity_costs, self.sector_costs = map(self._costs, ("activities", "sectors"))

        links = spec["links"]
        self.origin, self.end = (spec.markets_of("links", side) for side in ("from", "to"))
        self.freight = spec.markets_of("links", "from", spec.settings.freight)
        by_distance = links.numbers("length_km") * links.numbers("cost_per_km")
        self.freight_costs = by_distance + links.numbers("cost")
        self.rent_owners = self._rent_owner("from"), self._rent_owner("to")

        ties = [self.activity_costs, self.sector_costs]
        if not spec.settings.freight:
            ties += [self.freight_costs, links.numbers("tariff"), links.numbers("export_tax")]
        self.in_money = bool(sides or not len(spec["households"]) or any(map(np.any, ties)))

        self._home = spec.row_nodes("households")
        self._part_of_node = self._parts(self._home + 1)
        self._part_of_all = self._parts(np.zeros_like(self._home))

    def shared_out(self, recipients: Ints, amounts: Floats) -> Floats:
        """By household. Recipients are numbered through households and nodes; -1 is everyone."""
        homes = len(self._home)
        sums = sum_by(recipients + 1, amounts, 1 + homes + len(self.spec.nodes))
        by_node = np.append(sums[1 + homes :], 0.0)
        local = by_node[self._home] * self._part_of_node
        by_node[self._home] = 0.0  # what is left is of nodes without households
        return sums[1 : 1 + homes] + local + (sums[0] + by_node.sum()) * self._part_of_all

    def _costs(self, table: str) -> Floats:
        return self.spec.numbers(table, "cost") / self.local_currency[self.spec.row_nodes(table)]

    def _parts(self, group: Ints) -> Floats:
        """Each household's part of its group's revenue: by `revenue_share`, or else equal."""
        stated = self.spec.numbers("households", "revenue_share")
        total = sum_by(group, stated, 0)[group]
        return np.where(total > 0, ratio(stated, total), 1 / np.bincount(group)[group])

    def _rent_owner(self, side: str) -> Ints:
        """By link: who gets the half of its rent that would go to this side if it were split."""
        spec = self.spec
        owner = spec.names("links", "owner")
        node = spec.rows_in("nodes", "links", "owner").copy()
        for role, end in ((None, side), ("split", side), ("exporter", "from"), ("importer", "to")):
            node[owner == role] = spec.rows_in("nodes", "links", end)[owner == role]
        household = spec.rows_in("households", "links", "owner")
        return np.where(household >= 0, household, len(spec["households"]) + node)

    def _functions(self, table: str) -> dict[int, Ces]:
        forms, nodes = (self.spec.names(table, column) for column in ("form", "node"))
        smooth = [row for row, form in enumerate(forms) if form in SMOOTH_FORMS]
        return {row: Ces(self.spec, table, row, nodes[row]) for row in smooth}

    def _baskets(self) -> Cells:
        """A household may consume each good at its node, and whatever else it names."""
        spec = self.spec
        goods = len(spec.goods)
        node = spec.row_nodes("households") if spec.nodes else np.zeros(self.runs.shape[0], int)
        row, good = np.nonzero(np.outer(node >= 0, np.ones(goods)))
        named = spec.amounts("households", "weights").entries
        parts = [(row, node[row] * goods + good, 1.0), named]
        for table, column in (("pieces", "weights"), ("activities", "net_output")):
            cells = spec.amounts(table, column)
            owner = spec.rows_in("households", table, "household")[cells.row]
            parts.append((owner[owner >= 0], cells.col[owner >= 0], 1.0))
        return Cells.of(self.endowment.shape, *parts, *_arguments(self.preferences))


def _arguments(functions: Mapping[int, Ces]) -> list[tuple[int, Ints, float]]:
    return [(row, nest.markets, 1.0) for row, ces in functions.items() for nest in ces.all_nests()]


reading_of = cached(Reading)  # once for each model, since a solve checks many points
