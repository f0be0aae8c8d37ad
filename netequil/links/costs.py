"""What it costs to carry goods: the one statement of it, but for the checker's."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from netequil.arrays import Floats, Ints, Mask, Sparse, membership, ratio, sum_by
from netequil.core.layout import Layout
from netequil.tables.table import Table


def freight_of(links: Table) -> Floats:
    """By row: the unit cost at no flow, on the cheapest way."""
    cost = links.numbers("cost") + links.numbers("cost_per_km") * links.numbers("length_km")
    return cost + links.numbers("route_cost") if links.has("route_cost") else cost


@dataclass(frozen=True)
class LinkCosts:
    """By row of `links`: unit cost = freight + slopes @ flow + congestion x traffic ^ power.

    A row's traffic is the flow of all goods on its edge.
    """

    freight: Floats
    slopes: Sparse  # as coordinates
    congestion: Floats
    power: Floats
    edge: Ints

    @classmethod
    def of(cls, layout: Layout) -> "LinkCosts":
        links = layout["links"]
        congestion, power = links.numbers("congestion"), links.numbers("congestion_power")
        return cls(freight_of(links), _slopes(layout), congestion, power, layout.edge)

    @cached_property
    def is_congested(self) -> bool:
        return bool(self.congestion.any())

    @cached_property
    def is_curved(self) -> Mask:
        return (self.congestion > 0) & (self.power != 1)

    def traffic(self, flow: Floats) -> Floats:
        return sum_by(self.edge, flow, 0)[self.edge]

    def rise(self, flow: Floats) -> Floats:
        """The unit cost above the freight."""
        rise = self.slopes @ flow if self.slopes.nnz else np.zeros(len(flow))
        if self.is_congested:
            rise = rise + self.congestion * self.traffic(flow) ** self.power
        return rise

    def value(self, flow: Floats) -> Floats:
        return self.freight + self.rise(flow)

    def jacobian(self, flow: Floats | None = None) -> Sparse:
        """Rows by rows, as coordinates. Without `flow`, only of the costs that are linear."""
        if not self.is_congested:
            return self.slopes
        steepness = np.where(self.is_curved, 0.0, self.congestion)
        if flow is not None and self.is_curved.any():
            traffic = self.traffic(flow)
            tangent = ratio(self.congestion * self.power * traffic**self.power, traffic)
            steepness = np.where(self.is_curved, tangent, steepness)
        if not steepness.any():
            return self.slopes
        on_edge = membership(self.edge, self.edge.max() + 1)
        return sp.coo_array(self.slopes + sp.diags_array(steepness) @ on_edge.T @ on_edge)

    @property
    def mean(self) -> "LinkCosts":
        """The mean of the unit cost on the straight line from no flow. It has the same form."""
        return replace(self, slopes=self.slopes / 2, congestion=self.congestion / (1 + self.power))

    def integral(self, flow: Floats) -> Floats:
        """The area under the unit cost, along that line."""
        return self.mean.value(flow) * flow


def _slopes(layout: Layout) -> Sparse:
    links = layout["links"]
    every = np.arange(len(links), dtype=np.int32)
    if not ("cost_slope" in links or links.keys("cost_slope")):
        return sp.coo_array((len(links), len(links)))
    parts = [(links.numbers("cost_slope"), every)]
    for good, slope in links.by_good("cost_slope").items():
        carries = links.codes("good") == layout.names.goods.get_loc(good)
        row_on_edge = np.full(layout.edge_count, -1, dtype=np.int32)
        row_on_edge[layout.edge[carries]] = every[carries]
        parts.append((slope, row_on_edge[layout.edge]))
    entries = []
    for slope, other in parts:
        rows = every[(np.abs(slope) > 0) & (other >= 0)]
        entries.append((slope[rows], rows, other[rows]))
    values, rows, others = map(np.concatenate, zip(*entries, strict=True))
    return sp.coo_array((values, (rows, others)), shape=(len(links), len(links)))
