"""The graph that cargo moves on: segments of lines, changes of mode, and access to markets."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from netequil.arrays import Floats, Ints
from netequil.gis.topology import Topology

LINE, TRANSFER, ACCESS = 0, 1, 2
KINDS = ("line", "transfer", "access")


@dataclass(frozen=True)
class Graph:
    """A stop is a junction in one mode; the markets are numbered after the stops.

    Segments of lines come first, as in `topology`. An access segment starts at its market.
    """

    topology: Topology
    markets: Floats
    stop_junction: Ints
    stop_mode: Ints
    tail: Ints
    head: Ints
    kind: Ints
    feature: Ints  # for access, the feature that the market is nearest to; -1 for a transfer
    length_km: Floats
    share: Floats  # of its feature; 0 unless it is a line

    @property
    def stops(self) -> int:
        return len(self.stop_junction)

    def line(self, segment: int) -> Floats:
        if self.kind[segment] == LINE:
            return self.topology.line(segment)
        end = self.topology.junctions[self.stop_junction[self.head[segment]]]
        is_access = self.kind[segment] == ACCESS
        return np.array([self.markets[self.tail[segment] - self.stops] if is_access else end, end])


def graph_of(found: Topology, markets: Floats, mode: Ints) -> Graph:
    """`mode` is a code for each feature, or -1.

    A market joins the mode of its nearest line alone, so it is no way round a transfer's cost.
    """
    modes, count = mode.max(initial=0) + 2, len(found.tail)
    keys = np.concatenate([found.tail, found.head]) * modes + np.tile(mode[found.feature] + 1, 2)
    distinct, stop = np.unique(keys, return_inverse=True)
    stops = pd.DataFrame({"junction": distinct // modes, "stop": np.arange(len(distinct))})
    changes = stops.merge(stops, on="junction")
    changes = changes[changes.stop_x < changes.stop_y]
    entry = np.searchsorted(distinct, found.entry * modes + mode[found.entry_feature] + 1)
    market, none = np.arange(len(markets)), np.zeros(len(changes))
    return Graph(
        topology=found,
        markets=markets,
        stop_junction=distinct // modes,
        stop_mode=distinct % modes - 1,
        tail=np.concatenate([stop[:count], changes.stop_x, len(distinct) + market]),
        head=np.concatenate([stop[count:], changes.stop_y, entry]),
        kind=np.repeat([LINE, TRANSFER, ACCESS], [count, len(changes), len(market)]),
        feature=np.concatenate([found.feature, np.full(len(changes), -1), found.entry_feature]),
        length_km=np.concatenate([found.length_km, none, found.access_km]),
        share=np.concatenate([found.share, none, np.zeros(len(market))]),
    )
