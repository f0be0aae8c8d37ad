"""Which rows of `links` each limit covers. A node's throughput is a limit like any other."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import scipy.sparse as sp

from netequil.arrays import Floats, Ints, Mask, Sparse
from netequil.core.layout import Layout
from netequil.tables.table import coded
from netequil.tables.where import BadWhere, select

if TYPE_CHECKING:
    from netequil.links.routing.line_graph import LineGraph


@dataclass(frozen=True)
class Limits:
    """The rows of the table `limits`, then the nodes' throughputs, then the passages of routes.

    What a passage carries depends on the ways taken, so it has no weights here.
    """

    name: list[str]
    period: Ints  # -1 without time, or across periods
    quantity: Floats
    weights: Sparse  # (limits, link rows), compressed rows
    throughput_node: Ints  # -1 for a row of the table
    quota_of: Ints  # for each link row, the tariff-rate quota that covers it, or -1
    faults: dict[int, str]  # by row of the table
    first_passage: int

    def __len__(self) -> int:
        return len(self.name)

    @cached_property
    def names(self) -> pd.Categorical:
        return coded(*pd.Index(self.name, dtype=str).factorize())

    @cached_property
    def by_link(self) -> Sparse:
        """The transpose of `weights`."""
        return self.weights.T

    def beyond_quota(self, over: Floats) -> Floats:
        """By entry of `weights`: the part of its use that is this flow beyond its own quota."""
        weights = self.weights
        own = self.quota_of[weights.indices] == self.entry_limit
        return weights.data * over[weights.indices] * own

    @cached_property
    def entry_limit(self) -> Ints:
        return np.repeat(np.arange(len(self)), np.diff(self.weights.indptr))


# Of some limits: the limit, the row of `links` and the weight of each entry.
_Entries = tuple[Ints, Ints, Floats]


def find_limits(layout: Layout, busy: Mask, line_graph: "LineGraph | None") -> Limits:
    """`busy` marks the nodes that are not mere hubs. `line_graph` has any passages."""
    table = layout["limits"]
    links = layout["links"]
    entries, quota_of, faults = _stated(layout)
    name = list(table.text("name"))
    period = [table.codes("period")]
    quantity = [table.numbers("quantity")]
    node = [np.full(len(table), -1)]
    periods = np.arange(len(layout.names.periods)) if len(layout.names.periods) else np.array([-1])

    def add_for_each_period(names: Sequence[str], most: Floats, at: Ints) -> None:
        name.extend(own for own in names for _ in periods)
        period.append(np.tile(periods, len(names)))
        quantity.append(np.repeat(most, len(periods)))
        node.append(np.repeat(at, len(periods)))

    for label, end, nodes in _throughputs(layout["nodes"].filled("throughput"), busy):
        first = np.full(layout.shape[0], -1)
        first[nodes] = len(name) + np.arange(len(nodes)) * len(periods)
        rows = np.flatnonzero(first[links.codes(end)] >= 0)
        limit = first[links.codes(end)[rows]] + np.maximum(links.codes("period")[rows], 0)
        entries.append((limit, rows, np.ones(len(rows))))
        names = [f"{at} {label}" for at in layout.names.nodes[nodes]]
        add_for_each_period(names, layout["nodes"].numbers("throughput")[nodes], nodes)
    first_passage = len(name)
    if line_graph:
        names = line_graph.passage_names(layout["lines"], name)
        capacity = line_graph.capacity[line_graph.passages]
        add_for_each_period(names, capacity, np.full(len(names), -1))
    weights = sp.csr_array((len(name), len(links)))
    if entries:
        limit, rows, weight = map(np.concatenate, zip(*entries, strict=True))
        weights = sp.csr_array((weight, (limit, rows)), shape=weights.shape)
    return Limits(
        name=name,
        period=np.concatenate(period),
        quantity=np.concatenate(quantity),
        weights=weights,
        throughput_node=np.concatenate(node),
        quota_of=quota_of,
        faults=faults,
        first_passage=first_passage,
    )


def _stated(layout: Layout) -> tuple[list[_Entries], Ints, dict[int, str]]:
    """For the table `limits`: its entries, each link's tariff-rate quota, and its faults."""
    table = layout["limits"]
    links = layout["links"]
    tiered = table.filled("over_tariff") | table.filled("over_tariff_rate")
    quota_of = np.full(len(links), -1)
    faults = {}
    entries: list[_Entries] = []
    for row, period in enumerate(table.codes("period")):
        try:
            if_none = "matches no link; widen it, or remove the limit"
            chosen = select(links, table.cell("where", row), layout["nodes"], if_none)
        except BadWhere as error:
            faults[row] = str(error)
            continue
        by_good = np.full(layout.shape[1], table.numbers("weight")[row])
        for good, values in table.by_good("weight").items():
            if not np.isnan(values[row]):
                by_good[layout.names.goods.get_loc(good)] = values[row]
        weight = by_good[links.codes("good")]
        in_period = (links.codes("period") == period) | (period < 0)
        rows = np.flatnonzero(chosen & in_period & (weight > 0))
        if tiered[row]:
            if len(twice := rows[quota_of[rows] >= 0]):
                other = table.cell("name", quota_of[twice[0]])
                words = f"is also under the tariff-rate quota {other!r}"
                faults[row] = f"{layout.link_name(twice[0])} {words}; a link can be under only one"
            quota_of[rows] = row
        entries.append((np.full(len(rows), row), rows, weight[rows]))
    return entries, quota_of, faults


def _throughputs(limited: Mask, busy: Mask) -> list[tuple[str, str, Ints]]:
    """Nothing leaves a plain hub that did not arrive, so one limit is enough there."""
    if not limited.any():
        return []
    hubs, others = np.flatnonzero(limited & ~busy), np.flatnonzero(limited & busy)
    return [("throughput", "to", hubs), ("arrivals", "to", others), ("departures", "from", others)]
