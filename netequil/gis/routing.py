"""Cheapest ways between markets. Arc 2s runs along segment s, and arc 2s + 1 against it."""

from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import dijkstra

from netequil.arrays import Floats, Ints, Mask
from netequil.gis.graph import Graph

_CELLS_AT_ONCE = 4_000_000


class Trees:
    """The cheapest ways out of some markets. No way passes through a third market."""

    def __init__(self, graph: Graph, weight: Floats, origins: Ints) -> None:
        """`weight` is by arc, and infinite where that is closed."""
        markets = len(graph.markets)
        self._leave, self._arrive = graph.stops, graph.stops + markets
        self._size = size = graph.stops + 2 * markets
        tail = np.column_stack([graph.tail, graph.head]).ravel()
        head = np.column_stack([graph.head, graph.tail]).ravel()
        head = np.where(head >= graph.stops, head + markets, head)

        arcs = np.flatnonzero(np.isfinite(weight) & (tail != head))
        arcs = arcs[np.lexsort((weight[arcs], head[arcs], tail[arcs]))]
        self._keys, cheapest = np.unique(tail[arcs] * size + head[arcs], return_index=True)
        self._arcs = arcs = arcs[cheapest]
        ends = tail[arcs].astype(np.int32), head[arcs].astype(np.int32)
        matrix = sp.csr_array((weight[arcs], ends), (size, size))

        self._row = np.full(markets, -1)
        self._row[origins] = np.arange(len(origins))
        self._before = np.empty((len(origins), size), dtype=np.int32)
        batch = max(_CELLS_AT_ONCE // size, 1)
        for first in range(0, len(origins), batch):
            sources = self._leave + origins[first : first + batch]
            found = dijkstra(matrix, indices=sources, return_predecessors=True)
            self._before[first : first + batch] = found[1]

    def backwards(self, origin: Ints, destination: Ints) -> tuple[Ints, ...]:
        """For a compiled walk: each tree's vertex before every other, the arcs with their keys
        (tail x vertices + head) in order, and each pair's tree and last vertex."""
        return self._before, self._arcs, self._keys, self._row[origin], self._arrive + destination

    def reaches(self, origin: Ints, destination: Ints) -> Mask:
        return self._before[self._row[origin], self._arrive + destination] >= 0

    def walk(self, origin: Ints, destination: Ints) -> Iterator[tuple[Ints, Ints]]:
        """Go back from all destinations at once. Yields the pairs still under way, and arcs."""
        pair, row, here = np.arange(len(origin)), self._row[origin], self._arrive + destination
        while len(pair):
            before = self._before[row, here].astype(np.int64)
            if not (going := before >= 0).all():
                pair, row, here, before = pair[going], row[going], here[going], before[going]
            yield pair, self._arcs[np.searchsorted(self._keys, before * self._size + here)]
            here = before
