"""A model's valid, expanded tables, and the numbering that its other parts share.

A market is one good at one node in one period, numbered (node * goods + good) * periods + period.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from netequil.arrays import Floats, Index, Ints, Mask
from netequil.network.model.limits import Limits, find_limits
from netequil.network.model.names import Names
from netequil.network.model.routes import is_routed
from netequil.network.model.schema import CURVE_TABLES, ROUTED
from netequil.network.model.settings import Settings
from netequil.network.model.traders import Traders, find_traders
from netequil.tables.table import Table, first_seen

if TYPE_CHECKING:
    from netequil.network.model.lanes import Lanes
    from netequil.network.model.ways import Ways


@dataclass(frozen=True)
class Spec:
    settings: Settings
    names: Names
    tables: Mapping[str, Table]
    nodes_listed: bool
    calibrating: bool = False  # prices may still be missing, so it cannot be solved
    found_ways: "Ways | None" = None  # those that a solve has added to the first ones

    def __getitem__(self, name: str) -> Table:
        return self.tables[name]

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.names.nodes), len(self.names.goods), max(len(self.names.periods), 1)

    @property
    def market_count(self) -> int:
        nodes, goods, periods = self.shape
        return nodes * goods * periods

    @cached_property
    def market_codes(self) -> tuple[Ints, Ints, Ints]:
        """The node, good and period of each market."""
        node, good, period = np.indices(self.shape).reshape(3, -1)
        return node, good, period

    @property
    def market_node(self) -> Ints:
        return self.market_codes[0]

    @property
    def market_good(self) -> Ints:
        return self.market_codes[1]

    def market(self, table: Table, node: str = "node", good: str | None = None) -> Ints:
        """The market of each row; with `good`, that of this good at the same place and time."""
        _, goods, periods = self.shape
        code = table.codes("good") if good is None else self.names.goods.get_loc(good)
        market = table.codes(node) * goods + code
        return market * periods + table.codes("period") if periods > 1 else market

    @cached_property
    def origin(self) -> Ints:
        return self.market(self["links"], "from")

    @cached_property
    def destination(self) -> Ints:
        return self.market(self["links"], "to")

    @cached_property
    def edge(self) -> Ints:
        """Numbers the rows of `links` alike if they differ only in their good."""
        links = self["links"]
        return first_seen(*(links.codes(c) for c in ("link", "from", "to", "period") if c in links))

    @cached_property
    def edge_rows(self) -> Ints:
        """The row of `links` for each edge and good, or -1."""
        rows = np.full((self.edge.max(initial=-1) + 1, self.shape[1]), -1)
        rows[self.edge, self["links"].codes("good")] = np.arange(len(self.edge))
        return rows

    def curve_rows(self, table: str) -> Ints:
        """Where a table's rows stand among all curves: `markets`, then `supply`, then `demand`."""
        before = sum(len(self[name]) for name in CURVE_TABLES[: CURVE_TABLES.index(table)])
        return before + np.arange(len(self[table]))

    def by_market(self, table: str, column: str) -> Floats:
        """A column of a table with at most one row a market, spread over all markets."""
        rows = self[table]
        values = np.full(self.market_count, rows.schema.by_name[column].default)
        values[self.market(rows)] = rows.numbers(column)
        return values

    def has_rows(self, table: str) -> Mask:
        """Which markets have a row in the table."""
        found = np.zeros(self.market_count, dtype=bool)
        found[self.market(self[table])] = True
        return found

    @cached_property
    def exchange_rate(self) -> Floats:
        """By market."""
        return self["nodes"].numbers("exchange_rate")[self.market_node]

    @cached_property
    def free_disposal(self) -> Mask:
        """By good."""
        if self.settings.free_disposal is not None:
            return np.full(self.shape[1], self.settings.free_disposal)
        return ~np.isin(np.arange(self.shape[1]), self["markets"].codes("good"))

    @cached_property
    def kept(self) -> dict[type, Any]:
        """What other packages have worked out from these tables, each under its own class."""
        return {}

    @cached_property
    def traders(self) -> Traders:
        return find_traders(self)

    @cached_property
    def limits(self) -> Limits:
        return find_limits(self)

    @cached_property
    def routed(self) -> Ints:
        """The rows of `links` that follow the lines of [routes]."""
        return np.flatnonzero(is_routed(self["links"]) if self.settings.routes else [])

    @cached_property
    def lanes(self) -> "Lanes":
        from netequil.network.model.lanes import find_lanes

        ends = np.union1d(*(self["links"].codes(end)[self.routed] for end in ("from", "to")))
        return find_lanes(self["lines"], self["nodes"], ends, self.settings.routes)

    @cached_property
    def ways(self) -> "Ways":
        from netequil.network.model.ways import first_ways

        return self.found_ways or first_ways(self)

    @property
    def has_passages(self) -> bool:
        return bool(len(self.routed) and len(self.lanes.passages))

    @property
    def freight(self) -> Floats:
        """By row of `links`: the unit cost at no flow, on the cheapest way."""
        links = self["links"]
        cost = links.numbers("cost") + links.numbers("cost_per_km") * links.numbers("length_km")
        return cost + links.numbers("route_cost") if "route_cost" in links else cost

    @property
    def capacity(self) -> Floats:
        """By row of `links`. A routed link with no way to go has none."""
        capacity = self["links"].numbers("capacity")
        if len(self.routed):
            capacity = capacity.copy()
            capacity[self.routed[~self["links"].filled("length_km")[self.routed]]] = 0.0
        return capacity

    def market_name(self, market: Index) -> str:
        node, good, period = np.unravel_index(market, self.shape)
        return f"{self.names.goods[good]} at {self.names.nodes[node]}{self.during(int(period))}"

    def link_name(self, row: Index, with_good: bool = True) -> str:
        link, tail, head, good = (
            self["links"].cell(c, row) for c in ("link", "from", "to", "good")
        )
        name = (
            ""
            if link in (f"{tail}-{head}", f"{head}-{tail}", f"{tail}-{head} {ROUTED}")
            else f" {link!r}"
        )
        cargo = f"{good} on " if with_good else ""
        period = self.during(int(self["links"].codes("period")[row]))
        return f"{cargo}the link{name} from {tail} to {head}{period}"

    def during(self, period: int) -> str:
        timed = len(self.names.periods) and period >= 0
        return f" in period {self.names.periods[period]}" if timed else ""
