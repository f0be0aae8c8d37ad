"""What the commands say of a model's lines: pieces, near misses, access and tolls."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from netequil.arrays import Floats, Ints, max_by
from netequil.core.model import spec_of
from netequil.links.routing.line_options import option
from netequil.network.model.spec import Spec
from netequil.network.network import Network
from netequil.tables.spelling import listing
from netequil.tables.table import first_row, first_seen

_NEAR_M = 1000.0
_LISTED = 8


@dataclass(frozen=True)
class _Lines:
    tail: Ints
    head: Ints
    km: Floats
    drawn: dict[int, Floats]
    market: Ints  # the vertex of each market
    names: Any
    access_km: Floats


def geography_notes(model: Any) -> list[str]:
    """Nothing for a model without lines."""
    if not isinstance(model, Network):
        return []
    spec = spec_of(model)
    notes: list[str] = []
    if spec["links"].filled("geometry").any():
        notes += _describe("The lines of links", _of_links(spec), _NEAR_M)
    if len(spec.routed):
        near = max(_NEAR_M, 3 * option(spec.settings.routes, "snap_m"))
        notes += _describe("The lines of [routes]", _of_routes(spec), near)
        shut = spec.routed[~spec["links"].filled("length_km")[spec.routed]]
        pairs = {
            f"{spec['links'].cell('from', r)} to {spec['links'].cell('to', r)}": 0 for r in shut
        }
        notes += [f"  No way leads from {listing(pairs)}."] if pairs else []
    return _printable(notes)


def toll_notes(comparison: Any) -> list[str]:
    """The passages that are full in each scenario."""
    notes = []
    for name, result in comparison.results.items():
        if isinstance(result.model, Network) and spec_of(result.model).has_passages:
            passages = result.limits[spec_of(result.model).limits.first_passage :]
            full = passages[passages.rent > 0].sort_values("rent", ascending=False, kind="stable")
            tolls = [f"{own} {toll:,.4g}" for own, toll in full[["name", "rent"]].to_numpy()]
            notes += [f"Tolls in {name!r}: {listing(tolls)}."] if tolls else []
    return _printable(notes)


def _printable(notes: list[str]) -> list[str]:
    """Names come from files, and must not steer the terminal."""
    return ["".join(c if c.isprintable() else " " for c in note) for note in notes]


def _of_routes(spec: Spec) -> _Lines:
    from netequil.gis.graph import ACCESS, LINE

    line_graph, graph = spec.line_graph, spec.line_graph.graph
    kept = np.flatnonzero(line_graph.capacity > 0)
    drawn = {k: graph.line(s) for k, s in enumerate(kept.tolist()) if graph.kind[s] == LINE}
    return _Lines(
        graph.tail[kept],
        graph.head[kept],
        np.where(graph.kind == ACCESS, 0.0, line_graph.length_km)[kept],
        drawn,
        graph.stops + np.arange(len(graph.markets)),
        spec.names.nodes[line_graph.market_of >= 0],
        graph.topology.access_km,
    )


def _of_links(spec: Spec) -> _Lines:
    import shapely

    from netequil.gis.geodesy import distance_km
    from netequil.gis.shapes import shapes_of
    from netequil.links.routing.places import places_of
    from netequil.report.map_data import has_market

    links = spec["links"].take(np.setdiff1d(np.arange(len(spec["links"])), spec.routed))
    ends = np.sort([links.codes("from"), links.codes("to")], axis=0)
    links = links.take(np.unique(first_row(first_seen(*ends, links.codes("geometry")))))
    tail, head, km = links.codes("from"), links.codes("to"), links.numbers("length_km")
    places, row = shapely.get_coordinates(shapes_of(links), return_index=True)
    rows, first = np.unique(row, return_index=True)
    lines = np.split(places, first[1:])
    start, last = places_of(spec["nodes"])[tail[rows]], np.append(first[1:], len(row)) - 1
    back = distance_km(start, places[last]) < distance_km(start, places[first])
    drawn = {
        r: line[::-1] if b else line for r, line, b in zip(rows.tolist(), lines, back, strict=True)
    }
    access = np.asarray(links.text("mode") == "access") & ~links.filled("geometry")
    market = np.flatnonzero(has_market(spec).reshape(spec.shape[0], -1).any(axis=1))
    reach = max_by(tail[access], km[access], spec.shape[0])[market]
    return _Lines(tail, head, km * ~access, drawn, market, spec.names.nodes[market], reach)


def _describe(title: str, lines: _Lines, near_m: float) -> Iterator[str]:
    from netequil.gis.survey import survey

    if not lines.drawn:
        yield f"{title}: all are closed."
        return
    size = max(lines.tail.max(), lines.head.max(), lines.market.max(initial=0)) + 1
    found = survey(lines.tail, lines.head, lines.km, size, lines.drawn, near_m)
    piece = found.piece[lines.market]
    pieces = np.union1d(found.piece[lines.tail], piece)
    count = "one connected piece" if len(pieces) == 1 else f"{len(pieces):,} separate pieces"
    yield f"{title}: {len(lines.drawn):,} segments, {lines.km.sum():,.0f} km, in {count}."
    if len(pieces) > 1:
        served = np.unique(piece)
        for k in served[:_LISTED]:
            markets = listing(lines.names[piece == k])
            yield f"  A piece of {found.piece_km[k]:,.0f} km serves {markets}."
        if len(served) > _LISTED:
            yield f"  {len(served) - _LISTED:,} more pieces serve other markets."
        if idle := len(pieces) - len(served):
            yield f"  Pieces that serve no market: {idle:,}."
    if not len(found.gap_metres):
        yield f"  Near misses: none. No loose end stops within {near_m:,.0f} m of another line."
    else:
        yield (
            f"  Near misses: {len(found.gap_metres):,} loose ends stop within {near_m:,.0f} m of "
            "another line. To join them, raise snap_m above the gap. The closest:"
        )
    for (lon, lat), metres in zip(found.gap_places[:_LISTED], found.gap_metres, strict=False):
        yield f"    {metres:,.1f} m at longitude {lon:.5f}, latitude {lat:.5f}"
    yield "  Distance from each market to the network, the farthest first:"
    order = np.argsort(-lines.access_km, kind="stable")
    yield "    " + ", ".join(f"{lines.names[k]} {lines.access_km[k]:,.1f} km" for k in order)
