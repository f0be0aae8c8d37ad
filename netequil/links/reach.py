"""Which markets open links join to a source or to a use, for models of either kind."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from netequil.arrays import Ints, Mask, marked
from netequil.tables.faults import Faults
from netequil.tables.table import Table


@dataclass(frozen=True)
class Reach:
    origin: Ints  # the markets at the ends of each open link
    destination: Ints
    source: Mask  # by market: goods can enter there
    use: Mask
    passes_on: bool = True  # goods may go through a third market

    @cached_property
    def has_way_out(self) -> Mask:
        return marked(self.origin, len(self.source))

    @cached_property
    def has_way_in(self) -> Mask:
        return marked(self.destination, len(self.source))

    @property
    def linked(self) -> Mask:
        return self.has_way_out | self.has_way_in

    @cached_property
    def unsupplied(self) -> Mask:
        return self._cut_off(self.use, self.source, self.origin, self.destination)

    @cached_property
    def unsold(self) -> Mask:
        return self._cut_off(self.source, self.use, self.destination, self.origin)

    def _cut_off(self, wanting: Mask, starts: Mask, tail: Ints, head: Ints) -> Mask:
        """The markets among `wanting` to which no path leads from any of the `starts`."""
        if not (wanting & ~starts).any():
            return wanting & ~starts
        reached = starts.copy()
        reached[head[starts[tail]]] = True
        if self.passes_on and (wanting & ~reached).any() and starts.any():
            from scipy.sparse.csgraph import dijkstra

            graph = sp.csr_array((np.ones(len(tail)), (tail, head)), shape=(len(starts),) * 2)
            reached = np.isfinite(dijkstra(graph, indices=np.flatnonzero(starts), min_only=True))
        return wanting & ~reached


def dead_ends(tail: Ints, head: Ints, count: int) -> Mask:
    """The nodes that have links, but none by which goods could pass on to somewhere new."""
    leaves, arrives, has_several = np.zeros((3, count), dtype=bool)
    leaves[tail] = arrives[head] = True
    neighbour = np.zeros(count, dtype=np.int64)  # any one
    neighbour[tail] = head
    neighbour[head] = tail
    has_several[tail[neighbour[tail] != head]] = has_several[head[neighbour[head] != tail]] = True
    return (leaves | arrives) & ~(has_several & leaves & arrives)


def doubt_dead_ends(links: Table, tail: Ints, head: Ints, is_hub: Mask, faults: Faults) -> None:
    """`tail` and `head` are by row of `links`, and `is_hub` is by node."""
    if not (dead := is_hub & dead_ends(tail, head, len(is_hub))).any():
        return
    message = "has no market and leads nowhere, so its links carry nothing"
    faults.doubt_names("dead_end", links, dead[head], "to", message)
    dead[head] = False
    faults.doubt_names("dead_end", links, dead[tail], "from", message)
