"""A layer of lines as a network of ordinary links, with a hub at each junction."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import shapely

from netequil.arrays import Floats, Ints, Mask, marked, max_by, rank_within, sum_by
from netequil.gis.chains import chains
from netequil.gis.geodesy import wrapped
from netequil.gis.graph import ACCESS, LINE, TRANSFER, Graph
from netequil.gis.shapes import Shapes, as_text
from netequil.links.routing.access import doubt_access
from netequil.links.routing.line_graph import join_lines
from netequil.links.routing.line_options import Options, transfer_costs, transfer_fault
from netequil.links.routing.places import places_of
from netequil.tables.faults import Faults
from netequil.tables.schema import Schema
from netequil.tables.table import Origin, Table, coded, first_seen, plain, stacked

# These belong to a whole feature, and are shared out by length where it is cut.
_ADDED = ("cost", "length_km", "cost_slope", "congestion", "adjustment", "adjustment_slope")
_DUTIES = ("tariff", "tariff_rate", "export_tax", "export_tax_rate")
_ON_THE_LINE_KM = 0.001


def physical_network(
    nodes: Table, features: Table, shapes: Shapes, options: Options, faults: Faults
) -> tuple[Table, Table]:
    """The nodes with the hubs after them, and the links."""
    modes = features.text("mode").categories
    if words := transfer_fault(options, modes):
        faults.add(words, features.origin.label)
    faults.raise_any()
    placed = np.flatnonzero(nodes.filled("lon") & nodes.filled("lat"))
    graph = join_lines(shapes, features, places_of(nodes)[placed], options)
    doubt_access(graph, nodes, placed, np.zeros(len(placed), dtype=bool), options, faults)
    segments = np.flatnonzero((graph.kind == LINE) & (graph.tail != graph.head))
    lost = np.bincount(graph.feature[segments], minlength=len(features)) == 0
    message = "ends where it starts and meets nothing, so it is no link"
    faults.doubt("no_effect", features, lost, None, message)

    others = np.flatnonzero(graph.kind != LINE)
    kept = np.zeros(graph.stops + len(placed), dtype=bool)
    kept[graph.tail[others]] = kept[graph.head[others]] = True
    links, tail, head = _merged(graph, _cut(graph, segments, features, faults), segments, kept)

    # A market on a line is the hub there, unless another market is there too.
    access = graph.kind == ACCESS
    alone = np.bincount(graph.head[access], minlength=len(kept)) == 1
    same = access & (graph.length_km <= _ON_THE_LINE_KM) & alone[graph.head]
    others = np.flatnonzero((graph.kind != LINE) & ~same)
    tail, head = np.append(tail, graph.tail[others]), np.append(head, graph.head[others])
    node = np.append(np.full(graph.stops, -1), placed)
    node[graph.head[same]] = node[graph.tail[same]]
    is_linked = np.bincount(np.append(tail, head), minlength=len(node)) > 0
    hubs = np.flatnonzero((node < 0) & is_linked)
    node[hubs] = len(nodes) + np.arange(len(hubs))
    nodes = stacked(nodes, _hubs(graph, hubs, modes, nodes.schema))

    rows = np.append(links.origin.rows, features.origin.rows[graph.feature[others]])
    if len(others):
        links = stacked(links, _joints(graph, others, features, options))
    names = nodes.text("node")
    ends = {"from": names[node[tail]], "to": names[node[head]]}
    links = replace(links.assign(ends), origin=replace(links.origin, rows=rows))
    return nodes, links.assign({"link": _names(links, tail, head)})


def _cut(graph: Graph, segments: Ints, features: Table, faults: Faults) -> Table:
    """A row for each segment."""
    feature, share = graph.feature[segments], graph.share[segments]
    pieces = features.take(feature)
    changes = {name: pieces.columns[name] * share for name in _added(pieces)}
    stated = changes.get("length_km", np.nan)
    changes["length_km"] = np.where(np.isnan(stated), graph.length_km[segments], stated)
    if "loss" in pieces:
        loss = pieces.columns["loss"]
        changes["loss"] = np.where(share == 1, loss, 1 - (1 - loss) ** share)
    longest = np.flatnonzero(share == max_by(feature, share, len(features))[feature])
    charged = marked(longest[rank_within(feature[longest]) == 0], len(pieces))
    for name in [name for name in _DUTIES if name in pieces]:
        changes[name] = np.where(charged, pieces.columns[name], np.nan)
        message = "junctions cut this line, and the duty is charged on its longest part alone"
        faults.doubt("split_duty", pieces, ~charged & (pieces.numbers(name) != 0), name, message)
    return pieces.assign(changes)


def _added(table: Table) -> list[str]:
    return [n for n in table.columns if n.partition(".")[0] in _ADDED and table.has(n)]


def _merged(graph: Graph, pieces: Table, segments: Ints, kept: Mask) -> tuple[Table, Ints, Ints]:
    """Only segments that agree in every attribute merge, so `where` can still pick any line."""
    added = _added(pieces)
    keys = [pd.factorize(cells)[0] for name, cells in pieces.columns.items() if name not in added]
    single = np.any([pieces.numbers(name) != 0 for name in ("loss", *_DUTIES)], axis=0)
    kind = first_seen(*keys, np.where(single, np.arange(len(pieces)), -1))
    tail, head = graph.tail[segments], graph.head[segments]
    order, chain, back = chains(tail, head, kind, pieces.flags("two_way"), kept)
    first = np.flatnonzero(np.diff(chain, prepend=-1))
    last = np.append(first[1:], len(chain))[: len(first)] - 1

    def total(values: Floats) -> Floats:
        filled = sum_by(chain, 1.0 * ~np.isnan(values), len(first)) > 0
        return np.where(filled, sum_by(chain, np.nan_to_num(values), len(first)), np.nan)

    columns: dict[str, Any] = {name: total(pieces.columns[name][order]) for name in added}
    found = graph.topology
    along = segments[order]
    counts = found.last[along] - found.first[along] + 1
    step = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    start = np.repeat(np.where(back, found.last[along], found.first[along]), counts)
    vertex = start + np.repeat(np.where(back, -1, 1), counts) * step
    lines = shapely.linestrings(found.vertices[vertex], indices=np.repeat(chain, counts))
    columns["geometry"] = _text(as_text(shapely.remove_repeated_points(lines)))
    starts = np.where(back, head[order], tail[order])
    ends = np.where(back, tail[order], head[order])
    return pieces.take(order[first]).assign(columns), starts[first], ends[last]


def _hubs(graph: Graph, stops: Ints, modes: pd.Index, schema: Schema) -> Table:
    junction = graph.stop_junction[stops]
    number = np.unique(junction, return_inverse=True)[1]
    shared = np.bincount(graph.stop_junction)[junction] > 1
    mode = (" " + modes.astype(str)).append(pd.Index([""], dtype=str))
    names = "junction " + pd.Index(number + 1).astype(str)
    names += mode[np.where(shared, graph.stop_mode[stops], -1)]
    lon, lat = graph.topology.junctions[junction].T
    columns = {"node": coded(np.arange(len(stops)), names), "lon": wrapped(lon), "lat": lat}
    return Table(schema, columns, Origin("junctions", np.arange(1, len(stops) + 1)))


def _joints(graph: Graph, segments: Ints, features: Table, options: Options) -> Table:
    """Links for changes of mode, and from markets to the lines."""
    transfer = graph.kind[segments] == TRANSFER
    cost = np.full(len(segments), np.nan)
    modes = (graph.stop_mode[end[segments[transfer]]] for end in (graph.tail, graph.head))
    cost[transfer] = transfer_costs(options, features.text("mode").categories, *modes)
    own_rate = features.numbers("cost_per_km")[graph.feature[segments]]
    columns = {
        "mode": coded(transfer.astype(np.int64), pd.Index(["access", "transfer"])),
        "two_way": np.ones(len(segments), dtype=bool),
        "cost": cost,
        "cost_per_km": np.where(transfer, np.nan, options.get("access_cost_per_km", own_rate)),
        "length_km": graph.length_km[segments],
    }
    return Table(features.schema, columns, Origin("joints", np.arange(1, len(segments) + 1)))


def _names(links: Table, tail: Ints, head: Ints) -> Any:
    """A link is called after its line, with a number if another of that name runs beside it."""
    mode = pd.Series(plain(links.text("mode")))
    names = "line " + pd.Series(links.origin.rows).astype(str)
    names = pd.Series(plain(links.text("link"))).fillna(names.where(links.filled("geometry"), mode))
    ends = np.minimum(tail, head), np.maximum(tail, head)
    others = links.codes("good"), links.codes("period")
    rank = rank_within(first_seen(pd.factorize(names)[0], *ends, *others))
    return _text(names.where(rank == 0, names + " #" + pd.Series(rank + 1).astype(str)))


def _text(cells: Any) -> Any:
    codes, names = pd.factorize(pd.Series(cells))
    return coded(codes, pd.Index(names, dtype=str))
