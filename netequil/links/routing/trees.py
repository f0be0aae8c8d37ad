"""Cheapest ways between markets. Arc 2s runs along segment s, and arc 2s + 1 against it."""

import numpy as np

from netequil.arrays import Floats, Ints, Mask
from netequil.gis.graph import Graph
from netequil.gis.memory import remembered
from netequil.solvers.compiled import compiled
from netequil.solvers.shortest_paths import shortest_paths

_CELLS_AT_ONCE, _CELLS_KEPT = 4_000_000, 1_000_000


def searched(
    tail: Ints, head: Ints, weight: Floats, size: int, sources: Ints
) -> tuple[Floats, Ints]:
    """`shortest_paths`. A small search is kept, since the checker is likely to ask for it too."""
    given = tail, head, weight, size, sources
    if len(sources) * size > _CELLS_KEPT:
        return shortest_paths(*given)
    return remembered(["search", *given], lambda: shortest_paths(*given))


class Trees:
    """The cheapest ways out of some markets. No way passes through a third market."""

    def __init__(self, graph: Graph, weight: Floats, origins: Ints) -> None:
        """`weight` is by arc, and infinite where that is closed."""
        markets = len(graph.markets)
        self._arrive = graph.stops + markets
        size = graph.stops + 2 * markets
        tail = np.column_stack([graph.tail, graph.head]).ravel()
        head = np.column_stack([graph.head, graph.tail]).ravel()
        head = np.where(head >= graph.stops, head + markets, head)

        arcs = np.flatnonzero(np.isfinite(weight) & (tail != head))
        self._arcs = arcs = arcs[np.argsort(tail[arcs], kind="stable")]
        self._tail = tail[arcs]
        self._row = np.full(markets, -1)
        self._row[origins] = np.arange(len(origins))
        self._arriving = np.empty((len(origins), size), dtype=np.int32)
        batch = max(_CELLS_AT_ONCE // size, 1)
        for first in range(0, len(origins), batch):
            sources = graph.stops + origins[first : first + batch]
            found = searched(self._tail, head[arcs], weight[arcs], size, sources)
            self._arriving[first : first + batch] = found[1]

    def reaches(self, origin: Ints, destination: Ints) -> Mask:
        return self._arriving[self._row[origin], self._arrive + destination] >= 0

    def totals(self, origin: Ints, destination: Ints, amounts: Floats) -> Floats:
        """By pair: each column of `amounts`, which is by segment, summed along its way."""
        return _totals(
            self._arriving, self._tail, *self._ends(origin, destination), amounts[self._arcs // 2]
        )

    def steps(
        self, origin: Ints, destination: Ints, *, among: Mask | None = None
    ) -> tuple[Ints, Ints]:
        """The pair and the arc of every step, pair by pair in the order of travel.

        With `among`, only of the steps on those segments.
        """
        wanted = np.ones(len(self._arcs), dtype=bool) if among is None else among[self._arcs // 2]
        pair, arc = _steps(self._arriving, self._tail, *self._ends(origin, destination), wanted)
        return pair, self._arcs[arc]

    def _ends(self, origin: Ints, destination: Ints) -> tuple[Ints, Ints]:
        return self._row[origin], self._arrive + destination


@compiled
def _totals(arriving: Ints, tail: Ints, tree: Ints, last: Ints, amounts: Floats) -> Floats:
    totals = np.zeros((len(tree), amounts.shape[1]))
    for own in range(len(tree)):
        arc = arriving[tree[own], last[own]]
        while arc >= 0:
            for column in range(amounts.shape[1]):
                totals[own, column] += amounts[arc, column]
            arc = arriving[tree[own], tail[arc]]
    return totals


@compiled
def _steps(arriving: Ints, tail: Ints, tree: Ints, last: Ints, wanted: Mask) -> tuple[Ints, Ints]:
    count = 0
    for own in range(len(tree)):
        arc = arriving[tree[own], last[own]]
        while arc >= 0:
            count += wanted[arc]
            arc = arriving[tree[own], tail[arc]]
    pairs, arcs = np.empty(count, np.int64), np.empty(count, np.int64)
    for own in range(len(tree) - 1, -1, -1):
        arc = arriving[tree[own], last[own]]
        while arc >= 0:
            if wanted[arc]:
                count -= 1
                pairs[count], arcs[count] = own, arc
            arc = arriving[tree[own], tail[arc]]
    return pairs, arcs
