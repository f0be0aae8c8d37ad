"""Findings about how markets join the lines: on a stub, from too far, or where a line is closed."""

import math

import numpy as np

from netequil.arrays import Ints, Mask, marked
from netequil.gis.geodesy import in_space
from netequil.gis.graph import LINE, Graph
from netequil.gis.memory import remembered
from netequil.gis.pieces import Pieces, find_pieces
from netequil.links.routing.line_graph import line_names
from netequil.links.routing.line_options import Options, near_miss_m, option
from netequil.links.transport import Transport
from netequil.tables.faults import Faults
from netequil.tables.table import Table

_SMALL_PIECE = 0.1  # of the longest
_WALK_KM = 5.0  # no shorter leg is out of proportion
_FAR_KM = 100.0
_TIMES_THE_USUAL = 30


def doubt_route_access(transport: Transport, faults: Faults) -> None:
    line_graph = transport.line_graph
    links, nodes = transport["links"], transport["nodes"]
    joining = np.flatnonzero(line_graph.market_of >= 0)
    is_own = ~marked(transport.routed, len(links))
    ends = np.append(*(links.codes(end)[is_own] for end in ("from", "to")))
    is_linked = marked(ends, len(nodes))[joining]
    doubt_access(line_graph.graph, nodes, joining, is_linked, transport.routes, faults)
    _doubt_closed(transport, joining, faults)


def doubt_access(
    graph: Graph, nodes: Table, joining: Ints, is_linked: Mask, options: Options, faults: Faults
) -> None:
    """`joining` is the row of each of the graph's markets; `is_linked`, if it has other links."""
    markets = nodes.take(joining)
    found, within_m = graph.topology, near_miss_m(options)
    parts = ["pieces", found.junctions, found.tail, found.head, found.length_km, found.entry]
    pieces = remembered([*parts, within_m], lambda: find_pieces(found, within_m))
    _doubt_pieces(pieces, markets, is_linked, options, faults)
    _doubt_legs(graph, markets, options, faults)


def _doubt_pieces(
    pieces: Pieces, markets: Table, is_linked: Mask, options: Options, faults: Faults
) -> None:
    """An island with several markets, or with a link of its own, may well be meant."""
    piece = pieces.of_market
    km, gap = pieces.length_km[piece], pieces.gap_metres[piece]
    is_alone = (np.bincount(piece)[piece] == 1) & ~is_linked & (len(piece) > 1)
    is_stranded = is_alone & (km < _SMALL_PIECE * pieces.length_km[0])

    def words(row: int) -> str:
        start = f"joins a separate piece of the lines, {km[row]:,.1f} km long,"
        if np.isinf(gap[row]):
            mend = f"draw the missing line, or raise snap_m from {option(options, 'snap_m'):g}"
            return (
                f"{start} whose ends are over {near_miss_m(options):,.0f} m from the rest; {mend}"
            )
        lon, lat = pieces.gap_places[piece[row]]
        where = f"at longitude {lon:.5f}, latitude {lat:.5f}"
        mend = f"snap_m = {math.floor(gap[row]) + 1}"
        if option(options, "junctions") == "ends":
            mend += ' and junctions = "vertices"'
        return f"{start} which stops {gap[row]:,.1f} m short of the rest {where}; join it by {mend}"

    faults.doubt_names("cut_off", markets, np.isfinite(gap) | is_stranded, "node", words)


def _doubt_legs(graph: Graph, markets: Table, options: Options, faults: Faults) -> None:
    """A leg is too long beside the whole layer, or beside the legs of the other markets."""
    km = graph.topology.access_km
    if not (km > _WALK_KM).any():
        return
    vertices = graph.topology.vertices
    extent = remembered(["extent", vertices], lambda: np.ptp(in_space(vertices), axis=0))
    across = np.linalg.norm(extent) / 1000
    usual = np.median(km)
    is_outlier = km > max(_FAR_KM, _TIMES_THE_USUAL * usual)
    is_outlier &= "access_cost_per_km" not in options  # whoever prices legs expects long ones
    is_far = is_outlier | (km > max(_WALK_KM, across / 2))

    def words(row: int) -> str:
        scale = f"the lines span {across:,.0f} km"
        if is_outlier[row]:
            scale = f"half the nodes are within {usual:,.1f} km"
        mend = "check its lon and lat, or add the lines that reach it"
        return f"joins the lines by a straight leg of {km[row]:,.0f} km, though {scale}; {mend}"

    faults.doubt_names("access_leg", markets, is_far, "node", words)


def _doubt_closed(transport: Transport, joining: Ints, faults: Faults) -> None:
    """A port at a canal's mouth may be nearest to the canal, and is then shut in with it."""
    graph = transport.line_graph.graph
    is_open = (transport.line_graph.capacity > 0)[graph.kind == LINE]
    if is_open.all():
        return
    found = graph.topology
    in_use = np.append(found.tail[is_open], found.head[is_open])
    is_shut_in = ~marked(in_use, len(found.junctions))[found.entry]
    if not is_shut_in.any():
        return
    closed = transport["lines"].take(found.entry_feature)

    def words(row: int) -> str:
        name = line_names(closed)[row] or f"line {closed.origin.rows[row]}"
        mend = "if it should trade on, place it nearer to an open line, or give it a link"
        return (
            f"joins the lines on {name!r}, which is closed, so it is cut off on both sides; {mend}"
        )

    faults.doubt_names("cut_off", transport["nodes"].take(joining), is_shut_in, "node", words)
