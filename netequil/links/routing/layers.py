"""Layers among a model's tables: their geometry becomes places, lengths and links."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import shapely

from netequil.errors import Fault, InputError
from netequil.gis import shapes as geo
from netequil.links.columns import CURVE_TABLES, NODES
from netequil.links.routing import edges, line_options
from netequil.links.routing.attributes import IN_FILE, fill, header_of, text_of, with_owners
from netequil.links.routing.connect import connected
from netequil.links.routing.directions import AGAINST, ALONG, set_directions, stated_directions
from netequil.links.routing.line_graph import LINE_NAMES
from netequil.links.routing.line_options import option
from netequil.links.routing.physical import physical_network
from netequil.links.routing.places import has_geometry, link_options, places_of, swap_hint
from netequil.links.routing.rates import priced
from netequil.links.routing.street_graphs import lines_of_graph
from netequil.tables.faults import Faults
from netequil.tables.parse import empty, name_of, parse
from netequil.tables.schema import Schema
from netequil.tables.source import Source, as_source
from netequil.tables.table import Table, joined

Given = dict[str, Any]
Schemas = Mapping[str, Schema]


def with_geography(given: Given, schemas: Schemas, faults: Faults, file: str | None) -> Given:
    """The tables and settings, with `nodes`, `links` and `lines` typed, and no other geometry."""
    given = dict(given)
    try:
        _nodes(given, schemas, faults)
        _links(given, schemas, faults, file)
        _routes(given, schemas, faults, file)
    except InputError as error:
        faults.lose_table(error)
        faults.raise_any()
    return given


def _nodes(given: Given, schemas: Schemas, faults: Faults) -> None:
    """Without a table of nodes, layers of curves may say where their nodes are."""
    placed = []
    for name in [n for n in schemas if n not in ("nodes", "links", "lines")]:
        if has_geometry(given.get(name)):
            given[name], shapes = geo.take_shapes(as_source(given[name], schemas[name]), faults)
            frame = given[name].frame.rename(columns=lambda header: NODES.spelling(str(header)))
            if name in CURVE_TABLES and list(frame.columns).count("node") == 1:
                nodes = pd.DataFrame({"node": frame.node.map(name_of), "geometry": shapes})
                placed.append(nodes.dropna())
    nodes = given.get("nodes")
    if nodes is None and placed:
        nodes = pd.concat(placed).drop_duplicates("node")
    if nodes is not None and not isinstance(nodes, Table):
        source = as_source(nodes, schemas["nodes"])
        given["nodes"] = _parse(_node_source(source, faults), source, schemas["nodes"], faults)


def _parse(source: Source, as_given: Source, schema: Schema, faults: Faults) -> Table:
    """The audit lists the user's columns alone, and not those worked out from them."""
    table = parse(source, schema, faults)
    added = {str(header) for header in source.frame if header not in as_given.frame}
    added &= set(schema.by_name) - {"geometry"}
    reading = faults.tables.pop()
    columns = tuple(column for column in reading.columns if column.header not in added)
    faults.tables.append(replace(reading, columns=columns))
    return table


def _node_source(source: Source, faults: Faults) -> Source:
    """A point gives lon and lat. A polygon is kept, and gives them where they are blank."""
    if not has_geometry(source):
        faults.found += swap_hint(source)
        return source
    source, shapes = geo.take_shapes(_with_osmnx_index(source), faults)
    places = geo.places_within(shapes)
    is_area = geo.having(shapes, geo.AREA)
    found = ~np.isnan(places[:, 0])
    frame = source.frame.reset_index(drop=True)
    if header_of(frame, "node") is None and (osmid := header_of(frame, "osmid")) is not None:
        frame["node"] = frame[osmid]
        faults.use_attributes(["osmid", "x", "y"])
        faults.remark(source.origin.label, f"{osmid} names the nodes")
    rows = Table(NODES, {}, source.origin)
    lines = ~found & geo.having(shapes, geo.LINE)
    faults.rows(rows, lines, "geometry", "is a line, but a node is a point or a polygon")
    for name, values in zip(("lon", "lat"), places.T, strict=True):
        fill(frame, name, values, found & ~is_area)
    if not any(NODES.spelling(str(header)) == "lon" for header in source.frame):
        message = "has no geometry, so it has no place on the map"
        faults.doubt("no_geometry", rows, ~found & ~lines, None, message)
    if is_area.any():
        frame["geometry"] = geo.as_text(geo.only(shapes, is_area))
    return replace(source, frame=frame)


def _with_osmnx_index(source: Source) -> Source:
    """osmnx keeps the identifiers of nodes and edges in the index."""
    frame = source.frame
    levels = [n for n in frame.index.names if n in ("osmid", "u", "v", "key") and n not in frame]
    return replace(source, frame=frame.reset_index(levels)) if levels else source


def _links(given: Given, schemas: Schemas, faults: Faults, file: str | None) -> None:
    schema = schemas["links"]
    links = given.get("links")
    nodes = given.get("nodes") or empty(NODES)
    place = f"{file}, links" if file else "links"
    options = dict(given["links"]) if link_options(links) else {"lines": links}
    if "connect" in options:
        options = _options(options, line_options.CONNECT_KEYS, place)
        given["links"] = connected(nodes, schema, options, place, faults)
        return
    layer = _layer(options.pop("lines"), faults)
    options = _options(options, line_options.LAYER_KEYS, place)
    if not has_geometry(layer):
        if link_options(links):
            raise InputError(Fault("has no geometry; give a layer of lines", place))
        return
    source = _with_osmnx_index(as_source(layer, schema))
    joining = [key for key in options if key != "cost_per_km"]
    # Options for joining say that osmnx's u and v are not wanted as ends.
    may_be_named = edges.has_ends(source.frame) or not joining
    if may_be_named and edges.ends_are_nodes(source.frame, nodes):
        if joining:
            message = f"{joining[0]} has no use, since the columns from and to name the ends"
            raise InputError(Fault(message, place))
        given["links"] = _parse(edges.named_links(source, faults), source, schema, faults)
        given["links"] = priced(_owned(given["links"], given, schemas, faults), options, faults)
        return
    if given.get("transshipment") is False:
        words = "with transshipment = false nothing can pass a junction; give the lines to [routes]"
        raise InputError(Fault(words, place))
    features, shapes = _features(source, schema, faults)
    features = priced(_owned(features, given, schemas, faults), options, faults)
    _check_lines(nodes, shapes, source.origin.label, faults)
    given["nodes"], given["links"] = physical_network(nodes, features, shapes, options, faults)


def _features(as_given: Source, schema: Schema, faults: Faults) -> tuple[Table, geo.Shapes]:
    """Lines as links, whose ends are named once the lines are joined."""
    source, shapes = _line_source(as_given, schema, faults)
    ends = ("from", "to")
    theirs = {h: f"{h}{IN_FILE}" for h in source.frame if schema.spelling(str(h)) in ends}
    if theirs:
        words = "from and to are not the model's nodes, so lines join where they meet"
        faults.remark(source.origin.label, words)
        faults.use_attributes(theirs.values())
    frame = source.frame.drop(columns="geometry").rename(columns=theirs)
    endless = replace(schema, columns=tuple(c for c in schema.columns if c.name not in ends))
    features = _parse(replace(source, frame=frame), as_given, endless, faults)
    return replace(features, schema=schema), shapes


def _owned(lines: Table, given: Given, schemas: Schemas, faults: Faults) -> Table:
    if "owner" not in lines:
        return lines
    tables = {**given, "links": lines} if lines.schema.name == "links" else given
    names = [
        _names_in(tables[name], schema, column)
        for name, schema in schemas.items()
        for column in ("node", "from", "to")
        if schema.column(column) and tables.get(name) is not None
    ]
    return with_owners(lines, joined(names).categories, faults) if names else lines


def _names_in(table: Any, schema: Schema, column: str) -> Any:
    if isinstance(table, Table):
        return table.text(column)
    return text_of(as_source(table, schema).frame, column)


def _routes(given: Given, schemas: Schemas, faults: Faults, file: str | None) -> None:
    schema = schemas["lines"]
    routes = given.get("routes")
    place = f"{file}, routes" if file else "routes"
    layer = given.get("lines")
    if routes is None:
        if layer is not None:
            raise InputError(Fault("the table `lines` has no use without [routes]", file))
        return
    if isinstance(routes, Mapping) and "lines" in routes:
        if layer is not None:
            raise InputError(Fault("the lines are given twice; keep those under [routes]", place))
        routes = dict(routes)
        layer = routes.pop("lines")
    options = _options(routes, line_options.ROUTE_KEYS, place)
    if not has_geometry(layer := _layer(layer, faults)):
        raise InputError(Fault('needs a layer of lines, as in lines = "lanes.gpkg"', place))
    as_given = _with_osmnx_index(as_source(layer, schema))
    source, shapes = _line_source(as_given, schema, faults)
    given["lines"] = _owned(_parse(source, as_given, schema, faults), given, schemas, faults)
    faults.use_attributes(LINE_NAMES)
    if isinstance(options.get("cost_per_km"), Mapping):
        given["lines"] = priced(given["lines"], options, faults)
        del options["cost_per_km"]
    _check_lines(given.get("nodes") or empty(NODES), shapes, source.origin.label, faults)
    given["routes"] = {**options, "pairs": option(options, "pairs")}


def _options(given: Any, known: tuple[str, ...], place: str) -> dict[str, Any]:
    try:
        return line_options.checked_options(given, known)
    except ValueError as error:
        raise InputError(Fault(str(error), place)) from None


def _layer(given: Any, faults: Faults) -> Any:
    if isinstance(given, str) or hasattr(given, "__fspath__"):
        message = "in Python, give a GeoDataFrame, as from geopandas.read_file, and not its file"
        raise InputError(Fault(message, str(given)))
    if isinstance(given, pd.Series) and given.dtype.name == "geometry":
        return given.to_frame("geometry")
    return lines_of_graph(given, faults) if hasattr(given, "is_multigraph") else given


def _line_source(source: Source, schema: Schema, faults: Faults) -> tuple[Source, geo.Shapes]:
    """Lines with their geometry as text, each two-way or drawn in its direction of travel."""
    source, shapes = geo.take_shapes(source, faults, keep_ids=schema.name == "lines")
    rows = Table(schema, {}, source.origin)
    is_line = geo.having(shapes, geo.LINE)
    if not is_line.any():
        message = "has no lines; for polygons or points, use it as `nodes`"
        if not any(shape is not None for shape in shapes):
            message = "has no geometry that can be read; export the layer again"
        raise InputError(Fault(message, source.origin.label))
    message = "has no readable line for its geometry, so it carries nothing"
    faults.doubt("no_geometry", rows, ~is_line, None, message)
    source, shapes = source.take(np.flatnonzero(is_line)), shapes[is_line]
    frame = source.frame
    way = stated_directions(source, faults)
    if edges.is_osmnx(frame):
        way = edges.osmnx_directions(frame, way, faults)
        is_open = (way == ALONG) & (text_of(frame, "two_way").codes < 0)
        way[is_open & edges.drawn_backwards(frame, shapes)] = AGAINST
    shapes[way == AGAINST] = shapely.reverse(shapes[way == AGAINST])
    set_directions(frame, way, source.origin.label, faults)
    frame["geometry"] = geo.as_text(shapes)
    return source, shapes


def _check_lines(nodes: Table, shapes: geo.Shapes, label: str, faults: Faults) -> None:
    if not nodes.filled("lon").any() and not faults.found:
        faults.add("the markets need places to join it; give `nodes` with lon and lat", label)
    faults.raise_any()
    # A swap shows if no node is near the lines, and all would be with their coordinates exchanged.
    corners = shapely.total_bounds(shapes).reshape(2, 2)
    margin = max(0.2 * np.ptp(corners, axis=0).max(), 0.5)
    low, size = corners[0] - margin, np.ptp(corners, axis=0) + 2 * margin
    places = places_of(nodes)[nodes.filled("lon") & nodes.filled("lat")]
    near, swapped = (((at - low) % 360 <= size).all(axis=1) for at in (places, places[:, ::-1]))
    if len(places) and swapped.all() and not near.any():
        words = f"lies far from {label}, but would lie on it with longitude and latitude swapped"
        raise InputError(Fault(f"{words}; exchange them in one of the two", nodes.origin.label))


def appended(source: Source, schema: Schema, faults: Faults) -> Source:
    """Rows with geometry that a scenario adds."""
    if schema.name == "nodes":
        return _node_source(source, faults)
    if schema.name == "links":
        return edges.named_links(source, faults)
    return _line_source(source, schema, faults)[0]
