"""Models from arrays, and to and from networkx graphs."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from netequil.core.settings import as_names
from netequil.errors import InputError
from netequil.links.curve_forms import CURVE_COLUMNS
from netequil.network.model.settings import Settings
from netequil.network.model.spec import Spec
from netequil.network.registry import REGISTRY
from netequil.tables.parse import LARGEST, name_of
from netequil.tables.table import Origin, Table, coded, records

_AT_GRAPH = ("limits", "lines")


def from_arrays(arrays: Mapping[str, Any], nodes: Any, goods: Any) -> dict[str, Any]:
    """Typed tables straight from arrays, with no text to parse."""
    tail, head, A, a, C, c = _checked(arrays)
    node_count, good_count = a.shape
    link_count = len(tail)
    node_names = _labels(nodes, node_count, "nodes")
    good_names = _labels(goods, good_count, "goods")

    def table(name: str, rows: int, each: int, columns: dict[str, Any]) -> Table:
        # Messages give the array's own index as the row.
        origin = Origin(name, np.repeat(np.arange(rows), each))
        return Table(REGISTRY.schemas[name], columns, origin)

    def by_good(stem: str, blocks: Any) -> dict[str, Any]:
        columns = {"good": coded(np.tile(np.arange(good_count), len(blocks)), good_names)}
        columns[stem] = np.diagonal(blocks, axis1=1, axis2=2).flatten()
        for k, good in enumerate(good_names):
            cross = blocks[:, :, k].copy()
            cross[:, k] = 0.0
            if cross.any():
                cross[:, k] = np.nan
                columns[f"{stem}.{good}"] = cross.ravel()
        return columns

    def repeated(codes: Any, labels: pd.Index) -> Any:
        return coded(np.repeat(codes, good_count), labels)

    markets = {"node": repeated(np.arange(node_count), node_names), "price_intercept": a.flatten()}
    links = {
        "link": repeated(np.arange(link_count), _labels(None, link_count, "links")),
        "from": repeated(tail, node_names),
        "to": repeated(head, node_names),
        "cost": c.flatten(),
    }
    return {
        "goods": good_names,
        "nodes": table("nodes", node_count, 1, {"node": coded(np.arange(node_count), node_names)}),
        "markets": table("markets", node_count, good_count, markets | by_good("price_slope", A)),
        "links": table("links", link_count, good_count, links | by_good("cost_slope", C)),
    }


def _checked(arrays: Mapping[str, Any]) -> list[Any]:
    given = {}
    for name, values in arrays.items():
        try:
            given[name] = np.asarray(values, dtype=float)
        except (TypeError, ValueError):
            raise InputError(f"{name} must be an array of numbers") from None
        if not -LARGEST <= given[name].min(initial=0) <= given[name].max(initial=0) <= LARGEST:
            at = np.argwhere(~(np.abs(given[name]) <= LARGEST))[0].tolist()
            raise InputError(f"{name}{at} is {given[name][tuple(at)]}; it must be a finite number")
    if given["a"].ndim != 2:
        raise InputError(f"a must have shape (nodes, goods); its shape is {given['a'].shape}")
    nodes, goods = given["a"].shape
    links = given["tail"].size
    shapes = {"A": (nodes, goods, goods), "C": (links, goods, goods), "c": (links, goods)}
    for name, shape in {"tail": (links,), "head": (links,), **shapes}.items():
        if given[name].size == 0 and 0 in shape:
            given[name] = given[name].reshape(shape)
        if given[name].shape != shape:
            raise InputError(f"{name} must have shape {shape}; its shape is {given[name].shape}")
    for name in ("tail", "head"):
        ends = given[name]
        if len(bad := np.flatnonzero((ends < 0) | (ends >= nodes) | (ends != np.floor(ends)))):
            value = ends[bad[0]]
            raise InputError(f"{name}[{bad[0]}] is {value:g}; nodes count from 0 to {nodes - 1}")
        given[name] = ends.astype(np.int64)
    return list(given.values())


def _labels(given: Any, count: int, what: str) -> pd.Index:
    if given is None:
        import pyarrow as pa

        return pd.Index(pa.array(np.arange(count)).cast(pa.large_string()), dtype=str)
    try:
        labels = as_names(given)
    except ValueError as error:
        raise InputError(f"{what}: {error}") from None
    if len(labels) != count:
        raise InputError(f"{what} must have {count} names, not {len(labels)}")
    return pd.Index(labels, dtype=str)


def _at_nodes() -> list[str]:
    schemas = REGISTRY.schemas.values()
    return [schema.name for schema in schemas if schema.name != "nodes" and schema.column("node")]


def to_graph(spec: Spec) -> Any:
    import networkx as nx

    graph = nx.MultiDiGraph(**spec.settings.stated() | {"goods": tuple(spec.names.goods)})
    graph.graph |= {name: records(spec[name]) for name in _AT_GRAPH if len(spec[name])}
    for row in records(spec["nodes"]):
        graph.add_nodes_from([(row.pop("node"), row)])
    for name in _at_nodes():
        for row in records(spec[name]):
            graph.nodes[row.pop("node")].setdefault(name, []).append(row)
    graph.add_edges_from((row.pop("from"), row.pop("to"), row) for row in records(spec["links"]))
    return graph


def from_graph(graph: Any) -> dict[str, Any]:
    import networkx as nx

    if not isinstance(graph, nx.Graph):
        raise InputError(f"expected a networkx graph, not a {type(graph).__name__}")
    edges = graph.edges(data=True)
    if "crs" in graph.graph:
        from netequil.links.routing.street_graphs import in_lon_lat

        graph, edges = in_lon_lat(graph)
    known = *Settings.parsers, *_AT_GRAPH
    given = {key: value for key, value in graph.graph.items() if key in known}
    given |= {"nodes": [], "links": []}
    for node, data in graph.nodes(data=True):
        data = dict(data)
        # A node may carry the row of `markets` itself, as plain attributes.
        if "price_intercept" in data:
            keys = [key for key in data if str(key).partition(".")[0] in ("good", *CURVE_COLUMNS)]
            data["markets"] = [{key: data.pop(key) for key in keys}]
        for name in [name for name in _at_nodes() if name in data]:
            rows = data.pop(name)
            rows = [rows] if isinstance(rows, Mapping) else rows
            if not (isinstance(rows, list | tuple) and all(isinstance(r, Mapping) for r in rows)):
                words = "must be a row such as {'quantity': 5}, or a list of rows"
                raise InputError(f"node {node!r}: {name} {words}")
            given.setdefault(name, []).extend({**row, "node": name_of(node)} for row in rows)
        given["nodes"].append({**data, "node": name_of(node)})

    seen: dict[tuple[Any, ...], int] = {}
    for tail, head, data in edges:
        ends = {"from": name_of(tail), "to": name_of(head)}
        row = {"two_way": not graph.is_directed(), **data, **ends}
        pair = (tail, head) if graph.is_directed() else frozenset([tail, head])
        key = (pair, *(name_of(row.get(column)) for column in ("good", "period", "mode")))
        seen[key] = seen.get(key, 0) + 1
        if seen[key] > 1:
            row.setdefault("link", f"{row['from']}-{row['to']} #{seen[key]}")
        given["links"].append(row)
    return given
