"""Graphs as osmnx makes them: a `crs`, nodes with `x` and `y`, and `length` in metres."""

import warnings
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import shapely

from netequil.errors import Fault, InputError, InputWarning
from netequil.gis.shapes import in_degrees, parsed
from netequil.tables.table import Origin


def in_lon_lat(graph: Any) -> Any:
    """A copy with lon, lat, length_km and a geometry on every edge, and without loops."""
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

    if loops := [(tail, head) for tail, head in graph.edges() if tail == head]:
        message = f"graph: {len(loops):,} edges end where they start, so they carry nothing"
        warnings.warn(message, InputWarning, stacklevel=2)
        graph.remove_edges_from(loops)
    edges = list(graph.edges(data=True))
    origin = _numbered(graph.number_of_edges())
    shapes = parsed(pd.Series([data.get("geometry") for *_, data in edges], dtype=object), origin)
    for (tail, head, data), shape in zip(edges, in_degrees(shapes, crs, origin), strict=True):
        if shape is None and tail in nodes and head in nodes:
            shape = shapely.LineString([(nodes[n]["lon"], nodes[n]["lat"]) for n in (tail, head)])
        data["geometry"] = shape
        if isinstance(data.get("length"), Real):
            data.setdefault("length_km", data["length"] / 1000)
        for end in ("from", "to"):  # osmnx notes these on an undirected graph
            data.pop(end, None)
    return graph


def lines_of_graph(graph: Any) -> pd.DataFrame:
    edges = in_lon_lat(graph).edges(data=True)
    return pd.DataFrame([{"two_way": not graph.is_directed(), **data} for *_, data in edges])


def _numbered(count: int) -> Origin:
    return Origin("graph", np.arange(1, count + 1))
