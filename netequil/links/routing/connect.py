"""`connect`: direct links between places, where there are no lines."""

import numpy as np

from netequil.arrays import Ints
from netequil.gis.geodesy import distance_km
from netequil.gis.neighbours import all_pairs, nearest_pairs, touching_pairs
from netequil.gis.shapes import shapes_of
from netequil.links.routing.line_options import Options, option
from netequil.links.routing.places import places_of
from netequil.tables import memory
from netequil.tables.faults import Faults
from netequil.tables.schema import Schema
from netequil.tables.table import Origin, Table


def connected(nodes: Table, schema: Schema, options: Options, place: str, faults: Faults) -> Table:
    """Two-way links, each as long as the geodesic between its ends."""
    _check(nodes, options, place, faults)
    one, other = _pairs(nodes, options, place)
    names = nodes.text("node")
    places = places_of(nodes)
    columns = {"from": names[one], "to": names[other], "two_way": np.ones(len(one), dtype=bool)}
    for key in [key for key in ("cost", "cost_per_km") if key in options]:
        columns[key] = np.full(len(one), options[key])
    columns["length_km"] = distance_km(places[one], places[other])
    faults.remark(place, f"connect = {options['connect']!r} makes {len(one):,} two-way links")
    return Table(schema, columns, Origin(place, np.arange(1, len(one) + 1)))


def _check(nodes: Table, options: Options, place: str, faults: Faults) -> None:
    rule = options["connect"]
    if not len(nodes):
        faults.add("connect needs a table `nodes`, with the place of each", place)
    if "k" in options and rule != "nearest":
        faults.add('k has a use only with connect = "nearest"', place)
    if isinstance(options.get("cost_per_km"), dict):
        faults.add("cost_per_km must be a number here", place)
    needed = "geometry" if rule == "touching" else "lon"
    what = "a polygon" if rule == "touching" else "lon and lat"
    missing = ~(nodes.filled(needed) & nodes.filled("lat")) & faults.readable(nodes)
    faults.rows(nodes, missing, "node", f"needs {what}, for connect = {rule!r}")
    faults.raise_any()


def _pairs(nodes: Table, options: Options, place: str) -> Ints:
    if options["connect"] == "touching":
        return touching_pairs(shapes_of(nodes))
    count = len(nodes)
    if options["connect"] == "all":
        _require_memory(count, count, 'connect = "all"', 'Use connect = "nearest"', place)
        return all_pairs(count)
    k = int(option(options, "k"))
    mend = "k is the number of neighbours of each node; use a few, such as k = 4"
    _require_memory(count, k, f"k = {k}", mend, place)
    return nearest_pairs(places_of(nodes), k)


def _require_memory(nodes: int, neighbours: int, setting: str, mend: str, place: str) -> None:
    links = nodes * min(neighbours, nodes - 1)
    cause = f"{setting} makes {links:,} links among {nodes:,} nodes"
    memory.require_memory(links * (memory.FLOW + memory.LINK), cause, mend, place)
