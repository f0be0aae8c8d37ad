"""What the commands say of a model's lines: pieces, near misses, access and tolls."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from netequil.arrays import Floats, Ints, max_by
from netequil.core.model import spec_of
from netequil.links.routing.line_options import near_miss_m
from netequil.links.routing.places import places_of
from netequil.network.equilibrium import Equilibrium
from netequil.network.model.spec import Spec
from netequil.network.network import Network
from netequil.report.view import Compared
from netequil.tables.spelling import listing
from netequil.tables.table import first_row, first_seen

_LISTED = 8


def geography_notes(model: Network) -> list[str]:
    """Nothing for a model without lines."""
    spec = spec_of(model)
    links = spec["links"]
    notes: list[str] = []
    if links.filled("geometry").any():
        notes += _of_links(spec)
    if len(spec.routed):
        notes += _of_routes(spec)
        shut = spec.routed[~links.filled("length_km")[spec.routed]]
        pairs = dict.fromkeys(f"{links.cell('from', r)} to {links.cell('to', r)}" for r in shut)
        notes += [f"  No way leads from {listing(pairs)}."] if pairs else []
    return notes


def toll_notes(comparison: Compared) -> list[str]:
    """The passages that are full in each scenario."""
    notes = []
    for name, result in comparison.results.items():
        if isinstance(result, Equilibrium) and spec_of(result.model).has_passages:
            passages = result.limits[spec_of(result.model).limits.first_passage :]
            full = passages[passages.rent > 0].sort_values("rent", ascending=False, kind="stable")
            tolls = [f"{own} {toll:,.4g}" for own, toll in full[["name", "rent"]].to_numpy()]
            notes += [f"Tolls in {name!r}: {listing(tolls)}."] if tolls else []
    return notes


def _of_routes(spec: Spec) -> Iterator[str]:
    from netequil.gis.graph import ACCESS, LINE

    graph = spec.line_graph.graph
    kept = np.flatnonzero(spec.line_graph.capacity > 0)
    names = spec.names.nodes[spec.line_graph.market_of >= 0]
    return _describe(
        "The lines of [routes]",
        ends=np.array([graph.tail, graph.head])[:, kept],
        km=np.where(graph.kind == ACCESS, 0.0, spec.line_graph.length_km)[kept],
        drawn={k: graph.line(s) for k, s in enumerate(kept.tolist()) if graph.kind[s] == LINE},
        market=graph.stops + np.arange(len(graph.markets)),
        access_km=pd.Series(graph.topology.access_km, names),
        near_m=near_miss_m(spec.settings.routes),
    )


def _of_links(spec: Spec) -> Iterator[str]:
    import shapely

    from netequil.gis.geodesy import distance_km
    from netequil.gis.shapes import shapes_of
    from netequil.report.map_data import has_market

    links = spec["links"].take(np.setdiff1d(np.arange(len(spec["links"])), spec.routed))
    ends = np.array([links.codes("from"), links.codes("to")])
    distinct = np.unique(first_row(first_seen(*np.sort(ends, axis=0), links.codes("geometry"))))
    links = links.take(distinct)
    tail, head = ends[:, distinct]
    km = links.numbers("length_km")
    places, row = shapely.get_coordinates(shapes_of(links), return_index=True)
    rows, first = np.unique(row, return_index=True)
    last = np.append(first[1:], len(row)) - 1
    start = places_of(spec["nodes"])[tail[rows]]
    backwards = distance_km(start, places[last]) < distance_km(start, places[first])
    lines = zip(rows.tolist(), np.split(places, first[1:]), backwards, strict=True)
    access = np.asarray(links.text("mode") == "access") & ~links.filled("geometry")
    market = np.flatnonzero(has_market(spec).reshape(spec.shape[0], -1).any(axis=1))
    access_km = pd.Series(max_by(tail[access], km[access], spec.shape[0]), spec.names.nodes)
    return _describe(
        "The lines of links",
        ends=np.array([tail, head]),
        km=km * ~access,
        drawn={row: line[::-1] if back else line for row, line, back in lines},
        market=market,
        access_km=access_km.iloc[market],
        near_m=near_miss_m({}),
    )


def _describe(
    title: str,
    ends: Ints,
    km: Floats,
    drawn: dict[int, Floats],
    market: Ints,
    access_km: pd.Series,
    near_m: float,
) -> Iterator[str]:
    """`market` is the vertex of each market, and `access_km` goes by their names."""
    from netequil.gis.survey import survey

    if not drawn:
        yield f"{title}: all are closed."
        return
    found = survey(ends[0], ends[1], km, max(ends.max(), market.max(initial=0)) + 1, drawn, near_m)
    piece = found.piece[market]
    pieces = np.union1d(found.piece[ends[0]], piece)
    count = "one connected piece" if len(pieces) == 1 else f"{len(pieces):,} separate pieces"
    yield f"{title}: {len(drawn):,} segments, {km.sum():,.0f} km, in {count}."
    if len(pieces) > 1:
        served = np.unique(piece)
        for k in served[:_LISTED]:
            markets = listing(access_km.index[piece == k])
            yield f"  A piece of {found.piece_km[k]:,.0f} km serves {markets}."
        if len(served) > _LISTED:
            yield f"  {len(served) - _LISTED:,} more pieces serve other markets."
        if idle := len(pieces) - len(served):
            yield f"  Pieces that serve no market: {idle:,}."
    near = f"within {near_m:,.0f} m of another line"
    if misses := len(found.gap_metres):
        mend = "To join them, raise snap_m above the gap."
        yield f"  Near misses: {misses:,} loose ends stop {near}. {mend} The closest:"
    else:
        yield f"  Near misses: none. No loose end stops {near}."
    for (lon, lat), metres in zip(found.gap_places[:_LISTED], found.gap_metres, strict=False):
        yield f"    {metres:,.1f} m at longitude {lon:.5f}, latitude {lat:.5f}"
    yield "  Distance from each market to the network, the farthest first:"
    farthest = access_km.sort_values(ascending=False, kind="stable")
    yield "    " + ", ".join(f"{name} {distance:,.1f} km" for name, distance in farthest.items())
