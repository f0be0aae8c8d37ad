"""A model's links, read as costs, duties, limits and routes."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from netequil.arrays import Floats, Ints, Mask, marked
from netequil.core.layout import ROUTED, Layout, lasting
from netequil.links.costs import LinkCosts
from netequil.links.duties import Duties
from netequil.links.limits import Limits, find_limits
from netequil.tables.table import Table

if TYPE_CHECKING:
    from netequil.links.routing.line_graph import LineGraph


def is_routed(links: Table) -> Mask:
    return links.reads("mode", ROUTED)


@dataclass(frozen=True, kw_only=True)
class Transport(Layout, ABC):
    @property
    @abstractmethod
    def routes(self) -> Mapping[str, Any]:
        """The options of `[routes]`; none without it."""

    @property
    @abstractmethod
    def busy_nodes(self) -> Mask:
        """Where goods may do more than pass through."""

    @lasting("links")
    def costs(self) -> LinkCosts:
        return LinkCosts.of(self)

    @lasting("links")
    def duties(self) -> Duties:
        return Duties.of(self["links"])

    @lasting("links", "limits", ".limits")
    def duties_beyond_quota(self) -> Duties:
        return self.duties.beyond(self["limits"], self.limits.quota_of)

    @lasting("links", "limits", "lines", "nodes", ".busy_nodes")
    def limits(self) -> Limits:
        return find_limits(self, self.busy_nodes, self.line_graph if self.has_passages else None)

    @lasting("links.labels")
    def routed(self) -> Ints:
        """The rows of `links` that follow the lines of [routes]."""
        return np.flatnonzero(is_routed(self["links"]) if self.routes else [])

    @lasting("links.labels", "lines", "nodes")
    def line_graph(self) -> "LineGraph":
        # The libraries for geometry are slow to load, and most models have none.
        from netequil.links.routing.line_graph import find_line_graph

        ends = np.append(*(self["links"].codes(end)[self.routed] for end in ("from", "to")))
        joining = np.flatnonzero(marked(ends, self.shape[0]))
        return find_line_graph(self["lines"], self["nodes"], joining, self.routes)

    @property
    def has_passages(self) -> bool:
        return bool(len(self.routed) and len(self.line_graph.passages))

    @lasting("links")
    def has_no_way(self) -> Mask:
        """The routed rows of `links` whose ends the lines do not join."""
        stranded = np.zeros(len(self["links"]), dtype=bool)
        stranded[self.routed] = ~self["links"].filled("length_km")[self.routed]
        return stranded

    @lasting("links")
    def capacity(self) -> Floats:
        """By row of `links`."""
        capacity = self["links"].numbers("capacity")
        return np.where(self.has_no_way, 0.0, capacity) if len(self.routed) else capacity
