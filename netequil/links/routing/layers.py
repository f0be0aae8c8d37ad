"""Layers among a model's tables: their geometry becomes places, lengths and links."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import shapely

from netequil.errors import Fault, InputError
from netequil.gis import shapes as geo
from netequil.gis.geodesy import distance_km
from netequil.gis.neighbours import all_pairs, nearest_pairs, touching_pairs
from netequil.links.columns import CURVE_TABLES, LINKS, NODES
from netequil.links.routing import line_options
from netequil.links.routing.line_options import Options, option
from netequil.links.routing.physical import physical_network
from netequil.links.routing.places import has_geometry, link_options, places_of, swap_hint
from netequil.links.routing.street_graphs import lines_of_graph
from netequil.tables.faults import Faults
from netequil.tables.parse import empty, name_of, parse
from netequil.tables.schema import Schema
from netequil.tables.source import Source, as_source
from netequil.tables.spelling import suggestion
from netequil.tables.table import MOST_ROWS, Origin, Table
from netequil.tables.where import BadWhere, select

Given = dict[str, Any]
Schemas = Mapping[str, Schema]


def with_geography(given: Given, schemas: Schemas, faults: Faults, file: str | None) -> Given:
    """The tables and settings, with `nodes`, `links` and `lines` typed, and no other geometry."""
    given = dict(given)
    try:
        _nodes(given, schemas, faults)
        _links(given, schemas["links"], faults, file)
        _routes(given, schemas["lines"], faults, file)
    except InputError as error:
        faults.lose_table(error)
        faults.raise_any()
    return given


def _nodes(given: Given, schemas: Schemas, faults: Faults) -> None:
    """Without a table of nodes, layers of curves may say where their nodes are."""
    placed = []
    for name in [n for n in schemas if n not in ("nodes", "links", "lines")]:
        if has_geometry(given.get(name)):
            given[name], shapes = geo.take_shapes(as_source(given[name], schemas[name]))
            frame = given[name].frame.rename(columns=lambda header: NODES.spelling(str(header)))
            if name in CURVE_TABLES and list(frame.columns).count("node") == 1:
                nodes = pd.DataFrame({"node": frame.node.map(name_of), "geometry": shapes})
                placed.append(nodes.dropna())
    nodes = given.get("nodes")
    if nodes is None and placed:
        nodes = pd.concat(placed).drop_duplicates("node")
    if nodes is not None and not isinstance(nodes, Table):
        source = _node_source(as_source(nodes, schemas["nodes"]), faults)
        given["nodes"] = parse(source, schemas["nodes"], faults)


def _node_source(source: Source, faults: Faults) -> Source:
    """A point gives lon and lat. A polygon is kept, and gives them where they are blank."""
    if not has_geometry(source):
        faults.found += swap_hint(source)
        return source
    source, shapes = geo.take_shapes(source)
    places = geo.places_within(shapes)
    is_area = geo.having(shapes, geo.AREA)
    found = ~np.isnan(places[:, 0])
    frame = source.frame.reset_index(drop=True)
    rows = Table(NODES, {}, source.origin)
    lines = ~found & geo.having(shapes, geo.LINE)
    faults.rows(rows, lines, "geometry", "is a line, but a node is a point or a polygon")
    for name, values in zip(("lon", "lat"), places.T, strict=True):
        _fill(frame, NODES, name, values, found & ~is_area)
    if not any(NODES.spelling(str(header)) == "lon" for header in source.frame):
        message = "has no geometry, so it has no place on the map"
        faults.doubt("no_geometry", rows, ~found & ~lines, None, message)
    if is_area.any():
        frame["geometry"] = geo.as_text(geo.only(shapes, is_area))
    return replace(source, frame=frame)


def _links(given: Given, schema: Schema, faults: Faults, file: str | None) -> None:
    links = given.get("links")
    nodes = given.get("nodes") or empty(NODES)
    place = f"{file}, links" if file else "links"
    options = dict(given["links"]) if link_options(links) else {"lines": links}
    if "connect" in options:
        options = _options(options, line_options.CONNECT_KEYS, place)
        given["links"] = parse(_connected(nodes, options, place, faults), schema, faults)
        return
    layer = _layer(options.pop("lines"))
    options = _options(options, line_options.LAYER_KEYS, place)
    if not has_geometry(layer):
        if link_options(links):
            raise InputError(Fault("has no geometry; give a layer of lines", place))
        return
    source = as_source(layer, schema)
    if {"from", "to"} & {schema.spelling(str(header)) for header in source.frame}:
        if extra := [key for key in options if key != "cost_per_km"]:
            message = f"{extra[0]} has no use, since the columns from and to name the ends"
            raise InputError(Fault(message, place))
        given["links"] = _priced(parse(_named_lines(source), schema, faults), options, faults)
        return
    if given.get("transshipment") is False:
        words = "with transshipment = false nothing can pass a junction; give the lines to [routes]"
        raise InputError(Fault(words, place))
    source, shapes = _line_source(source, schema, faults)
    frame = source.frame.drop(columns="geometry")
    frame[["from", "to"]] = "junction"  # named once the lines are joined
    features = _priced(parse(replace(source, frame=frame), schema, faults), options, faults)
    _check_lines(nodes, shapes, source.origin.label, faults)
    given["nodes"], given["links"] = physical_network(nodes, features, shapes, options, faults)


def _routes(given: Given, schema: Schema, faults: Faults, file: str | None) -> None:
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
    if not has_geometry(layer := _layer(layer)):
        raise InputError(Fault('needs a layer of lines, as in lines = "lanes.gpkg"', place))
    source, shapes = _line_source(as_source(layer, schema), schema, faults)
    given["lines"] = parse(source, schema, faults)
    if isinstance(options.get("cost_per_km"), Mapping):
        given["lines"] = _priced(given["lines"], options, faults)
        del options["cost_per_km"]
    _check_lines(given.get("nodes") or empty(NODES), shapes, source.origin.label, faults)
    given["routes"] = {**options, "pairs": option(options, "pairs")}


def _options(given: Any, known: tuple[str, ...], place: str) -> dict[str, Any]:
    try:
        return line_options.checked_options(given, known)
    except ValueError as error:
        raise InputError(Fault(str(error), place)) from None


def _layer(given: Any) -> Any:
    if isinstance(given, str) or hasattr(given, "__fspath__"):
        message = "in Python, give a GeoDataFrame, as from geopandas.read_file, and not its file"
        raise InputError(Fault(message, str(given)))
    if isinstance(given, pd.Series) and given.dtype.name == "geometry":
        return given.to_frame("geometry")
    return lines_of_graph(given) if hasattr(given, "is_multigraph") else given


def _line_source(source: Source, schema: Schema, faults: Faults) -> tuple[Source, geo.Shapes]:
    """Lines with their geometry as text, and two-way unless they say otherwise."""
    source, shapes = geo.take_shapes(source)
    rows = Table(schema, {}, source.origin)
    is_line = geo.having(shapes, geo.LINE)
    if not is_line.any():
        message = "has no lines; for polygons or points, use it as `nodes`"
        if not any(shape is not None for shape in shapes):
            message = "has no geometry that can be read; export the layer again"
        raise InputError(Fault(message, source.origin.label))
    message = "has no readable line for its geometry, so it carries nothing"
    faults.doubt("no_geometry", rows, ~is_line, None, message)
    frame = source.frame.reset_index(drop=True)
    _fill(frame, schema, "two_way", True)
    frame["geometry"] = geo.as_text(shapes)
    origin = source.origin.take(np.flatnonzero(is_line))
    return replace(source, frame=frame[is_line], origin=origin), shapes[is_line]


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


def _named_lines(source: Source) -> Source:
    """Lines that name their own ends are ordinary links, which get a length and a geometry."""
    source, shapes = geo.take_shapes(source)
    is_line = geo.having(shapes, geo.LINE)
    frame = source.frame.assign(geometry=geo.as_text(geo.only(shapes, is_line)))
    _fill(frame, LINKS, "length_km", np.where(is_line, geo.lengths_km(shapes), np.nan))
    return replace(source, frame=frame)


def _fill(frame: pd.DataFrame, schema: Schema, name: str, values: Any, over: Any = False) -> None:
    """Put values in a column's blanks, however its header is spelt, and in the rows `over`."""
    headers = [header for header in frame if schema.spelling(str(header)) == name]
    if not headers:
        frame[name] = values
    elif len(headers) == 1:
        own = frame[headers[0]].to_numpy(dtype=object)
        blank = np.array([name_of(cell) is None for cell in own], dtype=bool)
        frame[headers[0]] = np.where(blank | over, np.asarray(values, dtype=object), own)


def appended(source: Source, schema: Schema, faults: Faults) -> Source:
    """Rows with geometry that a scenario adds."""
    if schema.name == "nodes":
        return _node_source(source, faults)
    if schema.name == "links":
        return _named_lines(source)
    return _line_source(source, schema, faults)[0]


def _priced(lines: Table, options: Options, faults: Faults) -> Table:
    """Fill the blanks in cost_per_km, with one number or by an attribute."""
    if "cost_per_km" not in options:
        return lines
    wanted = options["cost_per_km"]
    rates = np.array(lines.numbers("cost_per_km"))
    blank = ~lines.filled("cost_per_km")
    if not isinstance(wanted, Mapping):
        return lines.assign({"cost_per_km": np.where(blank, wanted, rates)})
    ((attribute, by_value),) = wanted.items()
    faults.use_attributes([attribute])
    if lines.schema.spelling(attribute) not in lines:
        message = f"cost_per_km: no column {attribute!r}; {suggestion(attribute, lines.columns)}"
        raise InputError(Fault(message, lines.origin.label))
    for value, rate in by_value.items():
        try:
            chosen = select(lines, {attribute: value}) & blank
        except BadWhere:
            continue  # a table of rates may cover more kinds of line than this layer has
        rates[chosen] = rate
        blank = blank & ~chosen
    message = f"has no rate; add this value to cost_per_km.{attribute}"
    faults.rows(lines, blank, lines.schema.spelling(attribute), message)
    return lines.assign({"cost_per_km": rates})


def _connected(nodes: Table, options: Options, place: str, faults: Faults) -> Source:
    rule = options["connect"]
    places = places_of(nodes)
    if not len(nodes):
        faults.add("connect needs a table `nodes`, with the place of each", place)
    if "k" in options and rule != "nearest":
        faults.add('k has a use only with connect = "nearest"', place)
    if isinstance(options.get("cost_per_km"), Mapping):
        faults.add("cost_per_km must be a number here", place)
    if rule == "all" and len(nodes) ** 2 > MOST_ROWS:
        faults.add('there are too many pairs of nodes; use connect = "nearest"', place)
    needed = "geometry" if rule == "touching" else "lon"
    what = "a polygon" if rule == "touching" else "lon and lat"
    missing = ~(nodes.filled(needed) & nodes.filled("lat")) & faults.readable(nodes)
    faults.rows(nodes, missing, "node", f"needs {what}, for connect = {rule!r}")
    faults.raise_any()
    if rule == "touching":
        one, other = touching_pairs(geo.shapes_of(nodes))
    elif rule == "nearest":
        one, other = nearest_pairs(places, int(option(options, "k")))
    else:
        one, other = all_pairs(len(nodes))
    names = nodes.text("node")
    frame = pd.DataFrame({"from": names[one], "to": names[other], "two_way": True})
    frame = frame.assign(**{key: options[key] for key in ("cost", "cost_per_km") if key in options})
    frame["length_km"] = distance_km(places[one], places[other])
    return Source(frame, Origin(place, np.arange(1, len(frame) + 1)))
