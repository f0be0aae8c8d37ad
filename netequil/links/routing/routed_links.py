"""Routed links: the rows of `links` whose mode is `routed`.

Their `length_km` and `route_cost` follow from the lines, and are found afresh whenever a model is
made. Every other column is the user's, as on any link.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from netequil.arrays import Mask, marked
from netequil.core.layout import ROUTED, Names
from netequil.links.columns import CURVE_TABLES
from netequil.links.expand import expand
from netequil.links.routing.line_options import Options, transfer_fault
from netequil.links.routing.ways import cheapest_ways
from netequil.links.transport import Transport, is_routed
from netequil.tables import memory
from netequil.tables.faults import Faults
from netequil.tables.table import MOST_ROWS, Origin, Table, coded, first_seen, joined, stacked
from netequil.tables.where import BadWhere, select

# A row that fills none of these would be a free link, so it can only mean the route.
_OWN_WAY = ("link", "mode", "cost", "cost_per_km", "length_km", "cost_slope", "geometry")
_KEY = ("from", "to", "good", "period")
_BYTES_A_CANDIDATE = 40  # for a pair that `where` may yet leave out


def routed_links(
    tables: Mapping[str, Table], nodes: Table, names: Names, options: Options, faults: Faults
) -> Table:
    """The expanded `links`: first those with a way of their own, then the routed ones."""
    links = tables["links"]
    bare = ~np.any([links.filled(name) for name in _OWN_WAY], axis=0)
    if bare.any():
        links = _set_text(links, "mode", bare, pd.Categorical([ROUTED] * bare.sum()))
    settled = options["pairs"] == "listed" and links.filled("link").all()
    links = expand(links, names, faults)
    if options["pairs"] == "all":
        pairs = expand(_pairs(tables, links, nodes, options, faults), names, faults)
        links = _with_missing(links, pairs) if len(links) else pairs
    if settled:
        return links
    routed = is_routed(links)
    tail, head = (names.nodes[links.codes(end)[routed]] for end in ("from", "to"))
    links = _set_text(links, "link", routed, pd.Categorical(tail + "-" + head + f" {ROUTED}"))
    for name in [name for name in ("cost", "cost_per_km") if name in options]:
        own = links.columns.get(name, np.nan)
        links = links.assign({name: np.where(routed & np.isnan(own), options[name], own)})
    return links


def _set_text(table: Table, name: str, rows: Mask, cells: Any) -> Table:
    source = np.where(rows, len(table) + np.cumsum(rows) - 1, np.arange(len(table)))
    return table.assign({name: joined([table.text(name), cells])[source]})


def _pairs(
    tables: Mapping[str, Table], links: Table, nodes: Table, options: Options, faults: Faults
) -> Table:
    placed = nodes.filled("lon") & nodes.filled("lat")
    names = nodes.text("node").categories
    trades = np.any([names.isin(tables[t].text("node").categories) for t in CURVE_TABLES], axis=0)
    linked = np.isin(np.arange(len(nodes)), np.append(links.codes("from"), links.codes("to")))
    message = "has no lon and lat, so no route can reach it; give it a place, or a link"
    if "where" not in options:
        faults.rows(nodes, trades & ~placed & ~linked & faults.readable(nodes), "node", message)
    chosen = np.flatnonzero(placed)
    if len(chosen) ** 2 > MOST_ROWS:
        faults.add(f'{len(chosen):,} nodes make too many pairs; use pairs = "listed"', "routes")
        faults.raise_any()
    _require_memory(len(chosen) ** 2, _BYTES_A_CANDIDATE)
    tail, head = np.nonzero(~np.eye(len(chosen), dtype=bool))
    mode = coded(np.zeros(len(tail), dtype=int), pd.Index([ROUTED]))
    ends = {"from": coded(chosen[tail], names), "to": coded(chosen[head], names)}
    origin = Origin("routes", np.arange(1, len(tail) + 1))
    pairs = Table(links.schema, {"link": mode, **ends, "mode": mode}, origin)
    try:
        if extra := [k for k in options.get("where", {}) if k.partition(".")[0] not in _KEY[:2]]:
            raise BadWhere(
                f"{extra[0]} is not known; pick by from, to, from.ATTRIBUTE or to.ATTRIBUTE. "
                'To pick lines, write lines = {file = "...", where = {...}}'
            )
        if_none = "matches no pair of nodes; widen it" if "where" in options else ""
        keep = select(pairs, options.get("where", {}), nodes, if_none)
    except BadWhere as error:
        faults.add(str(error), "routes", column="where")
        return pairs
    _require_memory(int(keep.sum()), memory.FLOW + memory.LINK)
    return pairs.take(np.flatnonzero(keep))


def _require_memory(pairs: int, each: int) -> None:
    mend = 'List the pairs that trade in `links`, with pairs = "listed"'
    memory.require_memory(pairs * each, f"there are {pairs:,} pairs of nodes", mend, "routes")


def _with_missing(links: Table, pairs: Table) -> Table:
    """A row that the user gave stands in for the one that would have been made."""
    both = stacked(links, pairs)
    routed = is_routed(both)
    keys = [both.codes(name) for name in _KEY]
    group = first_seen(*keys)
    given = np.arange(len(both)) < len(links)
    keep = np.flatnonzero(routed & (given | ~np.isin(group, group[given & routed])))
    order = keep[np.lexsort([key[keep] for key in reversed(keys)])]
    return both.take(np.append(np.flatnonzero(~routed), order))


def check_routes(transport: Transport, faults: Faults) -> None:
    links = transport["links"]
    lines = transport["lines"]
    routed = marked(transport.routed, len(links))
    message = "is found by [routes], and has no use on this link; put it in cost"
    faults.rows(links, links.filled("route_cost") & ~routed, "route_cost", message)
    if not transport.routes:
        if len(lines):
            faults.add("the model has no [routes], so lines have no use", lines.origin.label)
        return
    message = "has no lon and lat, so no route can reach it; give it a place, or the link a cost"
    for end in ("from", "to"):
        unplaced = routed & ~transport["nodes"].filled("lon")[links.codes(end)]
        faults.rows(links, unplaced, end, message)
    negative = routed & (links.numbers("cost_per_km") < 0)
    faults.rows(links, negative, "cost_per_km", "must be at least 0 on a routed link")
    faults.rows(lines, ~lines.filled("geometry"), "geometry", "is blank; give the line's course")
    for name in lines.columns:
        known = links.schema.column(links.schema.spelling(name))
        is_term = known and (known.kind == "number" or known.name in ("good", "period"))
        if is_term and not lines.schema.column(name) and lines.filled(name).any():
            message = "does not act on the lines of [routes]; put it on `links`, or rename it"
            faults.add(message, lines.origin.label, column=name)
    if words := transfer_fault(transport.routes, lines.text("mode").categories):
        faults.add(words, lines.origin.label)
    if routed.any() and not faults.found:
        # The libraries for geometry are slow to load, and most models have none.
        from netequil.links.routing.access import doubt_route_access

        doubt_route_access(transport, faults)


def measured_links(transport: Transport) -> Table:
    """`links`, with the length and the cost of each routed link's cheapest way."""
    links = transport["links"]
    ways = cheapest_ways(transport)
    columns = {}
    for name, found in (("length_km", ways.length_km), ("route_cost", ways.route_cost)):
        columns[name] = np.array(links.columns.get(name, np.full(len(links), np.nan)))
        columns[name][ways.row] = found
    if np.isnan(ways.length_km).any() and "capacity" not in links:
        columns["capacity"] = np.full(len(links), np.nan)  # no way counts as no capacity
    return links.assign(columns)
