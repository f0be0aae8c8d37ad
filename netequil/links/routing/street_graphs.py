"""Graphs as osmnx makes them: a `crs`, nodes with `x` and `y`, and `length` in metres."""

from collections.abc import Iterator
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import shapely

from netequil.errors import Fault, InputError
from netequil.gis.geodesy import distance_km
from netequil.gis.shapes import Shapes, in_degrees, parsed
from netequil.links.routing.directions import says_one_way
from netequil.links.routing.edges import without_loops
from netequil.tables.faults import Faults
from netequil.tables.source import Source
from netequil.tables.table import Origin

Edge = tuple[Any, Any, dict[str, Any]]


def in_lon_lat(graph: Any) -> tuple[Any, list[Edge]]:
    """A copy whose nodes have lon and lat; and its edges, each drawn from its tail to its head."""
    graph, crs = graph.copy(), graph.graph.get("crs")
    if crs is None:
        message = 'has no coordinate reference system (CRS); set graph.graph["crs"] = "EPSG:4326"'
        raise InputError(Fault(message, "graph"))
    nodes = {n: d for n, d in graph.nodes(data=True) if "x" in d or "y" in d}
    for node, data in nodes.items():
        if not all(isinstance(data.get(axis), Real) for axis in "xy"):
            raise InputError(Fault(f"node {node!r} needs numbers for both x and y", "graph"))
    points = shapely.points(np.reshape([[d.pop("x"), d.pop("y")] for d in nodes.values()], (-1, 2)))
    places = shapely.get_coordinates(in_degrees(points, crs, _numbered(len(nodes))))
    for data, (lon, lat) in zip(nodes.values(), places.tolist(), strict=True):
        data.update(lon=lon, lat=lat)
    return graph, _drawn(graph, crs)


def lines_of_graph(graph: Any, faults: Faults) -> Source:
    _, edges = in_lon_lat(graph)
    source = Source(pd.DataFrame([data for *_, data in edges]), _numbered(len(edges)))
    is_loop = np.array([tail == head for tail, head, _ in edges], dtype=bool)
    return without_loops(source, is_loop, faults)


def _drawn(graph: Any, crs: Any) -> list[Edge]:
    edges = list(_with_directions(graph))
    origin = _numbered(len(edges))
    shapes = parsed(pd.Series([data.get("geometry") for *_, data in edges], dtype=object), origin)
    shapes = in_degrees(shapes, crs, origin)
    places = {n: [d.get("lon"), d.get("lat")] for n, d in graph.nodes(data=True)}
    ends = np.array([[places[tail], places[head]] for tail, head, _ in edges], dtype=float)
    ends = ends.reshape(-1, 2, 2)
    is_straight = shapely.is_missing(shapes) & np.isfinite(ends).all(axis=(1, 2))
    shapes[is_straight] = shapely.linestrings(ends[is_straight])
    backwards = _is_backwards(shapes, ends)
    shapes[backwards] = shapely.reverse(shapes[backwards])
    for (*_, data), shape in zip(edges, shapes, strict=True):
        data["geometry"] = shape
        if isinstance(data.get("length"), Real):
            data.setdefault("length_km", data["length"] / 1000)
    return edges


def _with_directions(graph: Any) -> Iterator[Edge]:
    """An undirected edge is two-way, unless osmnx has noted the way of a one-way street on it."""
    for tail, head, data in graph.edges(data=True):
        noted = data.pop("from", None), data.pop("to", None)
        if graph.is_directed() or "two_way" in data or not says_one_way(data.get("oneway")):
            data.setdefault("two_way", not graph.is_directed())
        elif noted in ((tail, head), (head, tail)):
            tail, head = noted
            data["two_way"] = False
        else:
            # Nothing says which way. As an unknown direction, that gets its finding.
            data.update(two_way=None, oneway=f"{data['oneway']} on an undirected edge")
        yield tail, head, data


def _is_backwards(shapes: Shapes, ends: np.ndarray) -> np.ndarray:
    """`ends` has the place of each edge's tail and head, or NaN."""
    places, row = shapely.get_coordinates(shapes, return_index=True)
    rows, first = np.unique(row, return_index=True)
    last = np.append(first[1:], len(row))[: len(rows)] - 1
    tail, head = ends[rows, 0], ends[rows, 1]
    along = distance_km(tail, places[first]) + distance_km(head, places[last])
    against = distance_km(tail, places[last]) + distance_km(head, places[first])
    return np.isin(np.arange(len(shapes)), rows[against < along])


def _numbered(count: int) -> Origin:
    return Origin("graph", np.arange(1, count + 1))
