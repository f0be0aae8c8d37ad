"""The steps from tables as given to a `Spec`."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from netequil.errors import InputError
from netequil.network.model.expand import MOST_ROWS, expand
from netequil.network.model.names import Names, find_names
from netequil.network.model.places import is_spatial, swap_hint
from netequil.network.model.routes import (
    check_routes,
    is_routed,
    routed_links,
    with_routes_measured,
)
from netequil.network.model.rules import check_rules, refuse_repeats
from netequil.network.model.schema import SCHEMAS
from netequil.network.model.settings import SETTING_NAMES, Settings, parse_settings
from netequil.network.model.spec import Spec
from netequil.tables.faults import Faults
from netequil.tables.parse import empty, parse
from netequil.tables.source import as_source
from netequil.tables.spelling import suggestion
from netequil.tables.table import Origin, Table, blank_padded, coded


def build_spec(
    given: Mapping[str, Any], faults: Faults, file: str | None = None, calibrating: bool = False
) -> Spec:
    """Parse and validate tables and settings by name. `faults` may already hold some."""
    for key in given:
        if key not in SCHEMAS and key not in SETTING_NAMES:
            hint = suggestion(key, [*SCHEMAS, *SETTING_NAMES])
            faults.add(f"{key!r} is not a table or setting of a network; {hint}", file)
    nodes_given = given.get("nodes") is not None
    if is_spatial(given):
        from netequil.network.model.geography import with_geography

        given = with_geography(given, faults, file)
    settings = parse_settings({k: v for k, v in given.items() if k in SETTING_NAMES}, faults, file)
    tables = {name: empty(schema) for name, schema in SCHEMAS.items()}
    for name, schema in SCHEMAS.items():
        if isinstance(given.get(name), Table):
            tables[name] = given[name]
        elif given.get(name) is not None:
            try:
                source = as_source(given[name], schema)
                faults.found += swap_hint(source) if name == "nodes" else []
                tables[name] = parse(source, schema, faults)
            except InputError as error:
                faults.lose_table(error)
    listed = nodes_given and len(tables["nodes"]) > 0
    return finish_spec(tables, settings, faults, listed, calibrating)


def finish_spec(
    tables: Mapping[str, Table],
    settings: Settings,
    faults: Faults,
    nodes_listed: bool,
    calibrating: bool = False,
) -> Spec:
    """Expand and validate typed tables."""
    spec = replace(expand_spec(tables, settings, faults, nodes_listed), calibrating=calibrating)
    check_routes(spec, faults)
    if len(spec.routed):
        # Routes need sound lines and places. Without them the other rules can still find faults.
        unrouted = replace(spec, settings=replace(spec.settings, routes={}))
        spec = unrouted if faults.found else with_routes_measured(spec)
    check_rules(spec, faults)
    faults.raise_any()
    faults.warn()
    return spec


def expand_spec(
    tables: Mapping[str, Table], settings: Settings, faults: Faults, nodes_listed: bool
) -> Spec:
    if faults.table_lost:
        faults.raise_any()  # without one of its tables, every name in the others may look wrong
    names = find_names(tables, settings, faults, nodes_listed)
    markets = len(names.nodes) * len(names.goods) * max(len(names.periods), 1)
    if markets > MOST_ROWS:
        faults.add(f"nodes x goods x periods is {markets:,}; the most is {MOST_ROWS:,}")
        faults.raise_any()
    nodes = _all_nodes(tables["nodes"], names, faults)
    expanded = {}
    for name, table in tables.items():
        if name == "links" and settings.routes:
            expanded[name] = routed_links(tables, nodes, names, settings.routes, faults)
            # The pairs are rows now, which a scenario may remove for good.
            routes = {key: value for key, value in settings.routes.items() if key != "where"}
            settings = replace(settings, routes=routes | {"pairs": "listed"})
        elif name != "nodes":
            expanded[name] = table if name == "lines" else expand(table, names, faults)
    expanded["links"] = _with_lengths(expanded["links"], nodes)
    return Spec(settings, names, {"nodes": nodes, **expanded}, nodes_listed)


def _all_nodes(nodes: Table, names: Names, faults: Faults) -> Table:
    """One row for each node, in the model's order."""
    named = nodes.take(np.flatnonzero(nodes.filled("node")))
    refuse_repeats(named, [named.codes("node")], "node", "keep one row for each node", faults)
    half = (nodes.filled("lon") != nodes.filled("lat")) & faults.readable(nodes)
    faults.rows(nodes, half, "node", "has only one of lon and lat; give both or neither")
    row = np.full(len(names.nodes), -1)
    row[names.nodes.get_indexer(named.text("node").categories)[named.codes("node")]] = np.arange(
        len(named)
    )
    columns = {name: blank_padded(values, row) for name, values in named.columns.items()}
    columns["node"] = coded(np.arange(len(row)), names.nodes)
    numbers = np.append(named.origin.rows, 0)[row]
    return Table(nodes.schema, columns, Origin(nodes.origin.label, numbers, nodes.origin.headers))


def _with_lengths(links: Table, nodes: Table) -> Table:
    """Measure the links that are priced by the kilometre but have no length."""
    wanted = (links.numbers("cost_per_km") != 0) & ~links.filled("length_km")
    if not (wanted.any() and "lon" in nodes and (wanted := wanted & ~is_routed(links)).any()):
        return links
    from pyproj import Geod

    lon, lat = nodes.numbers("lon"), nodes.numbers("lat")
    tail, head = links.codes("from")[wanted], links.codes("to")[wanted]
    length = np.array(links.columns.get("length_km", np.full(len(links), np.nan)))
    ends = [values.tolist() for values in (lon[tail], lat[tail], lon[head], lat[head])]
    length[wanted] = np.array(Geod(ellps="WGS84").inv(*ends)[2]) / 1000
    return links.assign({"length_km": length})
