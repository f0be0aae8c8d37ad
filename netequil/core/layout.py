"""The numbering of markets and links, which every part of a model shares.

A market is one good at one node in one period, numbered (node * goods + good) * periods + period.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from netequil.arrays import Floats, Index, Ints, Mask, marked, sum_by
from netequil.core.timeline import Timeline
from netequil.tables.table import Table, Tables, first_seen

ROUTED = "routed"  # the mode of a link that follows the lines of [routes]


@dataclass(frozen=True)
class Names:
    nodes: pd.Index
    goods: pd.Index
    timeline: Timeline

    @property
    def periods(self) -> pd.Index:
        return self.timeline.periods

    def of(self, column: str) -> pd.Index:
        return {"good": self.goods, "period": self.periods}.get(column, self.nodes)


@dataclass(frozen=True, kw_only=True)
class Layout:
    names: Names
    tables: Tables

    def __getitem__(self, name: str) -> Table:
        return self.tables[name]

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.names.nodes), len(self.names.goods), len(self.names.timeline)

    @property
    def market_count(self) -> int:
        return math.prod(self.shape)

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

    @cached_property
    def succession(self) -> tuple[Ints, Ints]:
        """Pairs of markets: the earlier, and the same good and node in a period that follows it."""
        period = self.market_codes[2]
        parent = self.names.timeline.parent[period]
        later = np.flatnonzero(parent >= 0)
        return later + (parent - period)[later], later

    def market(self, table: Table, node: str = "node", good: str | None = None) -> Ints:
        """The market of each row; with `good`, that of this good at the same place and time."""
        _, goods, periods = self.shape
        code = table.codes("good") if good is None else self.names.goods.get_loc(good)
        market = table.codes(node) * goods + code
        return market * periods + table.codes("period") if periods > 1 else market

    def entries(self, table: Table, stem: str) -> tuple[Ints, Ints, Floats]:
        """The cells of the columns STEM.GOOD that are not zero: row, that good's market, value."""
        row, key, value = table.entries(stem)
        if not value.all():
            row, key, value = (part[value != 0] for part in (row, key, value))
        good = self.names.goods.get_indexer(table.keys(stem))[key] if len(key) else key
        _, goods, periods = self.shape
        period = table.codes("period")[row].clip(0)
        return row, (table.codes("node")[row] * goods + good) * periods + period, value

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
    def edge_count(self) -> int:
        return int(self.edge.max(initial=-1)) + 1

    @cached_property
    def edge_row(self) -> Ints:
        """A row of `links` on each edge."""
        row = np.zeros(self.edge_count, dtype=np.int64)
        row[self.edge] = np.arange(len(self.edge))
        return row

    def by_market(self, table: str, column: str) -> Floats:
        """A column of a table with at most one row a market, spread over all markets."""
        rows = self[table]
        values = np.full(self.market_count, rows.schema.by_name[column].default)
        values[self.market(rows)] = rows.numbers(column)
        return values

    def has_rows(self, table: str) -> Mask:
        """Which markets have a row in the table."""
        return marked(self.market(self[table]), self.market_count)

    def market_totals(self, market: Ints, amounts: Floats) -> Floats:
        return sum_by(market, amounts, self.market_count)

    def market_name(self, market: Index) -> str:
        node, good, period = np.unravel_index(market, self.shape)
        when = self.names.timeline.during(period)
        return f"{self.names.goods[good]} at {self.names.nodes[node]}{when}"

    def link_name(self, row: Index, with_good: bool = True) -> str:
        links = self["links"]
        link, tail, head, good = (links.cell(c, row) for c in ("link", "from", "to", "good"))
        unnamed = link in (f"{tail}-{head}", f"{head}-{tail}", f"{tail}-{head} {ROUTED}")
        name = "" if unnamed else f" {link!r}"
        cargo = f"{good} on " if with_good else ""
        when = self.names.timeline.during(links.codes("period")[row])
        return f"{cargo}the link{name} from {tail} to {head}{when}"
