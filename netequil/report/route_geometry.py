"""Where each cargo of an equilibrium goes on the ground."""

from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np
import pandas as pd
import shapely

from netequil.arrays import Floats, Ints
from netequil.core.model import spec_of
from netequil.core.result import solution_of
from netequil.gis.geodesy import distance_km, geodesic
from netequil.gis.shapes import Shapes, shapes_of
from netequil.links.routing.places import places_of
from netequil.links.routing.route_flows import RouteFlows
from netequil.network.equilibrium import Equilibrium
from netequil.network.model.spec import Spec


class RouteGeometry:
    """A cargo is the flow of one row of `links` over one way, which is a list of pieces.

    The segments of `[routes]` are the first pieces. Each other link is one piece, after them.
    """

    def __init__(self, result: Equilibrium, places: Floats | None = None) -> None:
        """With `places`, nodes are drawn there and links run straight, as in a diagram."""
        self.spec = spec = spec_of(result.model)
        self.straight = places is not None
        self.places = places_of(spec["nodes"]) if places is None else places
        flow = solution_of(result).numbers["flows"]["flow"]
        direct = np.setdiff1d(np.flatnonzero(flow > 0), spec.routed)
        self.segments = len(spec.line_graph.length_km) if len(spec.routed) else 0
        self.row = direct
        self.flow = flow[direct]
        self.pieces: list[Ints] = list(self.segments + spec.edge[direct, None])
        self.forward: list[Iterable[bool]] = [[True]] * len(direct)
        if len(spec.routed):
            taken = RouteFlows.of(solution_of(result).numbers)
            cuts = np.searchsorted(taken.way, np.arange(len(taken.row)))
            self.row, self.flow = np.append(direct, taken.row), np.append(self.flow, taken.flow)
            self.pieces += np.split(taken.segment, cuts)[1:]
            self.forward += np.split(taken.forward, cuts)[1:]
        self._ends = spec["links"].codes("from"), spec["links"].codes("to")

    @cached_property
    def _shapes(self) -> Shapes:
        return shapes_of(self.spec["links"])

    def lines(self, piece: int) -> list[Floats]:
        """None if an end has no place; several if a link's geometry has several parts."""
        if piece < self.segments:
            return [self.spec.line_graph.graph.line(piece)]
        row = self.spec.edge_row[piece - self.segments]
        start, end = (self.places[node[row]] for node in self._ends)
        if self.straight:
            return [np.array([start, end])]
        if "geometry" in self.spec["links"] and self._shapes[row] is not None:
            parts = [shapely.get_coordinates(p) for p in shapely.get_parts(self._shapes[row])]
            # The two directions of a two-way link share one geometry.
            gaps = distance_km(np.array([start, start]), np.array([parts[0][0], parts[-1][-1]]))
            return [part[::-1] for part in parts[::-1]] if gaps[1] < gaps[0] else parts
        return [] if np.isnan(start + end).any() else [geodesic(start, end)]

    def whole(self, cargo: int) -> list[Floats]:
        """From origin to destination."""
        pieces = self.pieces[cargo]
        if pieces[0] >= self.segments:
            return self.lines(pieces[0])
        steps = zip(pieces.tolist(), self.forward[cargo], strict=True)
        line = np.concatenate([self.lines(p)[0][:: 1 if ahead else -1] for p, ahead in steps])
        moved = np.append(True, np.diff(line, axis=0).any(axis=1))
        return [line[moved] if moved.sum() > 1 else line[:2]]

    @cached_property
    def names(self) -> list[str]:
        """Of the segments; blank where the layer gives none."""
        if not self.segments:
            return []

        from netequil.links.routing.line_graph import line_names  # slow to load

        graph = self.spec.line_graph.graph
        names = line_names(self.spec["lines"])
        return [name or "" for name in np.where(graph.share > 0, names[graph.feature], "")]


def node_places(specs: Sequence[Spec], nodes: Iterable[str]) -> Floats:
    """Where each is in the first model that has it."""
    known = pd.concat([pd.DataFrame(places_of(spec["nodes"]), spec.names.nodes) for spec in specs])
    return known[~known.index.duplicated()].loc[nodes].to_numpy()
