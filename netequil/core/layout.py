"""The numbering of markets and links, which every part of a model shares.

A market is one good at one node in one period, numbered (node * goods + good) * periods + period.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, wraps
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from netequil.arrays import Floats, Index, Ints, Mask, marked, sum_by
from netequil.core.reuse import Memory, same
from netequil.core.timeline import Timeline
from netequil.tables.table import Table, Tables, first_seen

T = TypeVar("T")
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


def lasting(*reads: str) -> Callable[[Callable[[Any], T]], "cached_property[T]"]:
    """A cached property that lasts into scenarios which leave what it `reads` as it was."""

    def decorate(method: Callable[[Any], T]) -> "cached_property[T]":
        return cached_property(wraps(method)(lambda layout: layout.recalled(method, reads)))

    return decorate


@dataclass(frozen=True, kw_only=True)
class Layout:
    names: Names
    tables: Tables
    memory: Memory = field(default_factory=Memory, repr=False, compare=False)

    def __post_init__(self) -> None:
        if not same(self.memory.context, context := self.context()):
            object.__setattr__(self, "memory", Memory(context))

    def context(self) -> tuple[Any, ...]:
        """All that it holds besides tables, and that what is `recalled` may depend on."""
        return (self.names,)

    def recalled(
        self, make: Callable[..., T], reads: tuple[str, ...], *arguments: Any, slot: Any = None
    ) -> T:
        """`make(model, *arguments)`, or what it gave before for the same arguments and `reads`.

        Those are tables (`links`), tables without their figures (`links.labels`), or cached
        properties (`.traders`). The model that it gets has nothing else, so it cannot go stale.
        Each `slot` keeps a value of its own.
        """
        tables, given = {}, {}
        for read in reads:
            name, _, part = read.partition(".")
            if name:
                tables[name] = self.tables[name].labels if part else self.tables[name]
            else:
                given[part] = getattr(self, part)

        def made() -> T:
            narrowed = replace(self, tables=tables)
            vars(narrowed).update(given)
            return make(narrowed, *arguments)

        inputs = *[table.columns for table in tables.values()], *given.values(), *arguments
        return self.memory.recalled((make, slot), inputs, made)

    def __getitem__(self, name: str) -> Table:
        return self.tables[name]

    @cached_property
    def shape(self) -> tuple[int, int, int]:
        return len(self.names.nodes), len(self.names.goods), len(self.names.timeline)

    @cached_property
    def market_count(self) -> int:
        return math.prod(self.shape)

    @lasting()
    def market_codes(self) -> tuple[Ints, Ints, Ints]:
        """The node, good and period of each market."""
        node, good, period = np.indices(self.shape).reshape(3, -1)
        return node, good, period

    @lasting()
    def good_codes(self) -> dict[str, int]:
        """Far quicker to look in than the index is."""
        return {good: code for code, good in enumerate(self.names.goods.tolist())}

    @property
    def market_node(self) -> Ints:
        return self.market_codes[0]

    @property
    def market_good(self) -> Ints:
        return self.market_codes[1]

    @lasting()
    def succession(self) -> tuple[Ints, Ints]:
        """Pairs of markets: the earlier, and the same good and node in a period that follows it."""
        period = self.market_codes[2]
        parent = self.names.timeline.parent[period]
        later = np.flatnonzero(parent >= 0)
        return later + (parent - period)[later], later

    def market(self, table: Table, node: str = "node", good: str | None = None) -> Ints:
        """The market of each row; with `good`, that of this good at the same place and time."""
        _, goods, periods = self.shape
        code = table.codes("good") if good is None else self.good_codes[good]
        market = table.codes(node) * goods + code
        return market * periods + table.codes("period") if periods > 1 else market

    def entries(self, table: Table, stem: str) -> tuple[Ints, Ints, Floats]:
        """The cells of the columns STEM.GOOD that are not zero: row, that good's market, value."""
        row, key, value = table.entries(stem)
        if not len(row):
            return row, key, value
        if not value.all():
            row, key, value = (part[value != 0] for part in (row, key, value))
        good = np.array([*map(self.good_codes.get, table.keys(stem))])[key]
        _, goods, periods = self.shape
        period = table.codes("period")[row] if periods > 1 else 0
        return row, (table.codes("node")[row] * goods + good) * periods + period, value

    @lasting("links.labels")
    def origin(self) -> Ints:
        return self.market(self["links"], "from")

    @lasting("links.labels")
    def destination(self) -> Ints:
        return self.market(self["links"], "to")

    @lasting("links.labels")
    def edge(self) -> Ints:
        """Numbers the rows of `links` alike if they differ only in their good."""
        links = self["links"]
        return first_seen(*(links.codes(c) for c in ("link", "from", "to", "period") if c in links))

    @lasting("links.labels")
    def edge_count(self) -> int:
        return int(self.edge.max(initial=-1)) + 1

    @lasting("links.labels")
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
