"""The lines of `[routes]` as a graph with costs, and searches for the cheapest ways along it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy.sparse as sp

from netequil.arrays import Floats, Ints, Mask, Sparse, rank_within
from netequil.gis.graph import ACCESS, LINE, TRANSFER, Graph, graph_of
from netequil.gis.memory import fingerprint, remembered
from netequil.gis.shapes import Shapes, shapes_of
from netequil.gis.topology import topology
from netequil.links.routing.line_options import Options, option, transfer_costs
from netequil.links.routing.places import places_of
from netequil.links.routing.trees import Trees
from netequil.tables.parse import name_of
from netequil.tables.table import Table

# Attributes that may name a passage, in order of preference.
LINE_NAMES = ("passage", "name", "link", "line")
# Of one way for each pair: its length, NaN if there is none; its route cost; and its passages.
Measures = tuple[Floats, Floats, Sparse]


@dataclass(frozen=True)
class LineGraph:
    """Arrays are by segment. A passage is a segment whose capacity is neither 0 nor unlimited."""

    graph: Graph
    graph_key: bytes
    market_of: Ints  # by node: its number among the graph's markets, or -1
    length_km: Floats
    own_rate: Floats  # NaN where the link's cost_per_km holds
    fixed: Floats
    capacity: Floats
    two_way: Mask
    passages: Ints

    def trees(self, rate: float, tolls: Floats, origins: Ints) -> tuple[bytes, Trees]:
        """For a shipper with this cost per kilometre, who pays a toll on each passage."""
        cost = np.where(np.isnan(self.own_rate), rate, self.own_rate) * self.length_km + self.fixed
        if not cost.any():  # all ways are free, so take the shortest that the tolls allow
            cost = self.length_km * 1e-15 * tolls[tolls > 0].min(initial=1.0)
        cost[self.passages] += tolls
        cost[self.capacity == 0] = np.inf
        weight = np.column_stack([cost, np.where(self.two_way, cost, np.inf)]).ravel()
        key = fingerprint([self.graph_key, weight, origins])
        return key, remembered([key], lambda: Trees(self.graph, weight, origins))

    def measure(self, rate: float, tolls: Floats, origins: Ints, ends: list[Ints]) -> Measures:
        """`origins` lists, in order, at least the markets at the first of the two `ends`."""
        start, end = ends
        key, trees = self.trees(rate, tolls, origins)
        beyond = np.nan_to_num(self.own_rate - rate) * self.length_km + self.fixed
        passage = np.full(len(beyond), -1)
        passage[self.passages] = np.arange(len(self.passages))

        def walked() -> Measures:
            # The rows of one pair differ only in their good or period, and share a way.
            markets = len(self.graph.markets)
            pairs, back = np.unique(start * markets + end, return_inverse=True)
            ends = np.divmod(pairs, markets)
            km, cost = trees.totals(*ends, np.column_stack([self.length_km, beyond])).T
            km[~trees.reaches(*ends)] = np.nan
            crossed = sp.csr_array((len(pairs), len(self.passages)))
            if len(self.passages):
                pair, arc = trees.steps(*ends, among=passage >= 0)
                crossed = sp.csr_array(
                    (np.ones(len(pair)), (pair, passage[arc // 2])), crossed.shape
                )
            return km[back], cost[back], crossed[back]

        return remembered([key, self.length_km, beyond, self.passages, start, end], walked)

    def passage_names(self, lines: Table, taken: list[str]) -> list[str]:
        """Each distinct from the others, and from the names already `taken` by limits."""
        feature = self.graph.feature[self.passages]
        own = zip(line_names(lines.take(feature)), lines.origin.rows[feature], strict=True)
        names = [*dict.fromkeys(taken), *(name or f"line {row}" for name, row in own)]
        rank = rank_within(pd.factorize(pd.Index(names))[0])
        numbered = [f"{name} #{k + 1}" if k else name for name, k in zip(names, rank, strict=True)]
        return numbered[len(names) - len(feature) :]


def join_lines(shapes: Shapes, lines: Table, markets: Floats, options: Options) -> Graph:
    """Modes need stops of their own only if changing between them costs something."""
    rule, snap_m = option(options, "junctions"), option(options, "snap_m")
    found = topology(shapes, markets, rule, snap_m, one_way=~lines.flags("two_way"))
    mode = lines.codes("mode") if options.get("transfer_cost") else np.full(len(lines), -1)
    return graph_of(found, markets, mode)


def find_line_graph(lines: Table, nodes: Table, routed: Ints, options: Options) -> LineGraph:
    """`routed` lists the nodes that join the lines."""
    markets = places_of(nodes)[routed]
    joining = [option(options, key) for key in ("junctions", "snap_m", "transfer_cost")]
    drawing = lines.text("geometry"), lines.codes("mode"), lines.flags("two_way")
    key = fingerprint([*drawing, markets, joining])
    graph = remembered([key], lambda: join_lines(shapes_of(lines), lines, markets, options))
    is_line = graph.kind == LINE
    transfer = graph.kind == TRANSFER
    feature = graph.feature

    def of_line(name: str) -> Floats:
        return lines.columns.get(name, np.full(len(lines), np.nan))[feature]

    stated = np.where(is_line, of_line("length_km") * graph.share, np.nan)
    rate = of_line("cost_per_km")
    fixed = lines.numbers("cost")[feature] * graph.share
    if "access_cost_per_km" in options:
        rate[graph.kind == ACCESS] = options["access_cost_per_km"]
    modes = graph.stop_mode[graph.tail[transfer]], graph.stop_mode[graph.head[transfer]]
    fixed[transfer] = transfer_costs(options, lines.text("mode").categories, *modes)
    capacity = np.minimum(lines.numbers("capacity"), lines.numbers("total_capacity"))
    capacity = np.where(is_line, np.where(lines.flags("removed"), 0.0, capacity)[feature], np.inf)
    is_passage = (capacity > 0) & np.isfinite(capacity) & (graph.tail != graph.head)
    market_of = np.full(len(nodes), -1)
    market_of[routed] = np.arange(len(routed))
    return LineGraph(
        graph=graph,
        graph_key=key,
        market_of=market_of,
        length_km=np.where(np.isnan(stated), graph.length_km, stated),
        own_rate=rate,
        fixed=fixed,
        capacity=capacity,
        two_way=lines.flags("two_way")[feature] | ~is_line,
        passages=np.flatnonzero(is_passage),
    )


def line_names(lines: Table) -> np.ndarray:
    """What the layer calls each feature, or None."""
    names = np.full(len(lines), None)
    for wanted in reversed(LINE_NAMES):
        for column in [c for c in lines.columns if c.casefold() == wanted]:
            rows = np.flatnonzero(lines.filled(column))
            names[rows] = [name_of(cell) for cell in np.asarray(lines.columns[column])[rows]]
    return names
