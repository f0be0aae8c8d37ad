"""The steps from tables as given to a `Spec`."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from netequil.core.layout import Names
from netequil.core.model import audited, parse_tables, refuse_unknown
from netequil.core.timeline import Timeline
from netequil.links.doubts import differ_within, doubt_cells, doubt_mixed
from netequil.links.expand import expand
from netequil.links.names import find_goods, find_nodes
from netequil.links.routing.places import is_spatial, swap_hint
from netequil.links.routing.routed_links import check_routes, measured_links, routed_links
from netequil.links.transport import is_routed
from netequil.network.building.rules import check_rules
from netequil.network.building.size import refuse_too_large
from netequil.network.building.structure import doubt_structure
from netequil.network.model.settings import Settings
from netequil.network.model.spec import Spec
from netequil.network.registry import REGISTRY
from netequil.tables.attributes import name_unused
from netequil.tables.faults import Faults
from netequil.tables.mixed_units import compare_units
from netequil.tables.parse import parse
from netequil.tables.schema import Schema
from netequil.tables.source import as_source
from netequil.tables.table import Origin, Table, Tables, blank_padded, coded, first_seen


def build_spec(
    given: Mapping[str, Any], faults: Faults, file: str | None = None, calibrating: bool = False
) -> Spec:
    """Parse and validate tables and settings by name. `faults` may already hold some."""
    schemas = REGISTRY.schemas
    refuse_unknown(given, [*schemas, *Settings.parsers], "a network", faults, file)
    nodes_given = given.get("nodes") is not None
    if is_spatial(given, schemas):
        from netequil.links.routing.layers import with_geography

        given = with_geography(dict(given), schemas, faults, file)
    settings = Settings().updated(given, faults, file)
    tables = parse_tables(given, schemas, _parsed, faults)
    listed = nodes_given and len(tables["nodes"]) > 0
    compare_units(schemas, settings.units, "exchange_rate" in tables["nodes"], faults)
    spec = finish_spec(tables, settings, faults, listed, calibrating)
    doubt_cells(tables, faults)
    _doubt_observed_years(tables["observed"], spec, faults)
    doubt_structure(spec, file, faults)
    name_unused(faults)
    spec = audited(spec, faults)
    spec.audit.announce()
    return spec


def _doubt_observed_years(observed: Table, spec: Spec, faults: Faults) -> None:
    """In a model without periods that column is dropped, and would hide several years."""
    if "period" in observed and not len(spec.names.periods):
        flow = first_seen(*map(observed.codes, ("link", "from", "to", "good")))
        if (differs := differ_within(flow, observed.codes("period"))).any():
            doubt_mixed(observed, "period", differs, "flow", faults)


def _parsed(given: Any, schema: Schema, faults: Faults) -> Table:
    if isinstance(given, Table):
        return given
    source = as_source(given, schema)
    faults.found += swap_hint(source) if schema.name == "nodes" else []
    return parse(source, schema, faults)


def finish_spec(
    tables: Tables,
    settings: Settings,
    faults: Faults,
    listed: bool,
    calibrating: bool = False,
    earlier: Spec | None = None,
) -> Spec:
    """Expand and validate typed tables. `listed` says whether the user listed the nodes.

    What they share with an `earlier` model, from which they were made, is not done again.
    """
    faults.accept(settings.accept)
    spec = expand_spec(tables, settings, faults, listed, earlier)
    spec = replace(spec, calibrating=calibrating)
    changed = set(spec.tables)
    if earlier is not None and spec.names is earlier.names:
        changed = {name for name in changed if spec[name].columns is not earlier[name].columns}
    REGISTRY.refuse_unclaimed({name: spec[name] for name in spec.tables if name in changed}, faults)
    if changed & {"links", "lines"}:
        spec = _with_routes(spec, faults)
    check_rules(spec, faults, changed)
    faults.raise_any()
    selections = [*spec["limits"].columns.get("where", ()), settings.routes.get("where", {})]
    faults.use_attributes(part for own in selections for key in own for part in key.split("."))
    return audited(spec, faults)


def _with_routes(spec: Spec, faults: Faults) -> Spec:
    check_routes(spec, faults)
    if not len(spec.routed):
        return spec
    # Routes need sound lines and places. Without them the other rules can still find faults.
    if faults.found:
        return replace(spec, settings=replace(spec.settings, routes={}))
    return replace(spec, tables={**spec.tables, "links": measured_links(spec)})


def expand_spec(
    tables: Tables, settings: Settings, faults: Faults, listed: bool, earlier: Spec | None = None
) -> Spec:
    if faults.table_lost:
        faults.raise_any()  # without one of its tables, every name in the others may look wrong
    if earlier is not None and _differs_in_figures(earlier, tables, settings):
        return _refigured(earlier, tables, settings, faults)
    names = _names(tables, settings, faults, listed)
    expanded = {"nodes": (nodes := _all_nodes(tables["nodes"], names, faults))}
    for name, table in tables.items():
        if name == "links" and settings.routes:
            expanded[name] = routed_links(tables, nodes, names, settings.routes, faults)
            # The pairs are rows now, which a scenario may remove for good.
            routes = {key: value for key, value in settings.routes.items() if key != "where"}
            settings = replace(settings, routes=routes | {"pairs": "listed"})
        elif name != "nodes":
            expanded[name] = table if name == "lines" else expand(table, names, faults)
    expanded["links"] = _with_lengths(expanded["links"], nodes)
    used = REGISTRY.in_use(expanded)
    return Spec(names=names, tables=expanded, settings=settings, features=used, nodes_listed=listed)


def _differs_in_figures(earlier: Spec, tables: Tables, settings: Settings) -> bool:
    """Whether it has the same settings and nodes, and the same rows but for their figures."""
    return (
        not earlier.calibrating
        and replace(earlier.settings, goods=earlier.goods) == settings
        and tables["nodes"].columns is earlier["nodes"].columns
        and all(tables[name].labels is earlier[name].labels for name in tables if name != "lines")
    )


def _refigured(earlier: Spec, tables: Tables, settings: Settings, faults: Faults) -> Spec:
    """The names stand, and so does every table that is unchanged."""
    expanded = dict(tables)
    for name, table in tables.items():
        changed = table.differing(earlier[name]) if name != "lines" else []
        if any("." in column for column in changed):  # NAME.GOOD may name a row's own good, or none
            expanded[name] = expand(table, earlier.names, faults)
        if changed and name == "links":
            expanded[name] = _with_lengths(expanded[name], tables["nodes"])
    used = REGISTRY.in_use(expanded)
    memory = earlier.memory.branch()
    return replace(
        earlier, tables=expanded, settings=settings, features=used, found_ways=None, memory=memory
    )


def _names(tables: Tables, settings: Settings, faults: Faults, nodes_listed: bool) -> Names:
    naming = [name for feature in REGISTRY.features for name in feature.adds_names]
    nodes = find_nodes(tables, naming, nodes_listed, faults)
    goods = pd.Index(settings.goods or find_goods(tables, naming, faults), dtype=str)
    timeline = Timeline.in_order(settings.periods)
    nodes = _reused(nodes, tables["nodes"], "node")
    names = Names(nodes, _reused(goods, tables["demand"], "good"), timeline)
    refuse_too_large(tables, names, settings, faults)
    return names


def _reused(names: pd.Index, table: Table, column: str) -> pd.Index:
    """A scenario's tables need no recoding if they are still on the very same names."""
    own = table.text(column).categories
    return own if own.dtype == names.dtype and own.equals(names) else names


def _all_nodes(nodes: Table, names: Names, faults: Faults) -> Table:
    """One row for each node, in the model's order."""
    named = nodes.take(np.flatnonzero(nodes.filled("node")))
    faults.repeats(named, [named.codes("node")], "node", "keep one row for each node")
    half = (nodes.filled("lon") != nodes.filled("lat")) & faults.readable(nodes)
    faults.rows(nodes, half, "node", "has only one of lon and lat; give both or neither")
    row = np.full(len(names.nodes), -1)
    node = names.nodes.get_indexer(named.text("node").categories)[named.codes("node")]
    row[node] = np.arange(len(named))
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
