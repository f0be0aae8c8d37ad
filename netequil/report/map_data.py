"""What a map of one or more equilibria shows, in the coordinates of the page."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd
import shapely

from netequil.arrays import Floats, Ints, Mask
from netequil.core.model import spec_of
from netequil.core.result import solution_of
from netequil.gis.shapes import shapes_of
from netequil.links.columns import CURVE_TABLES
from netequil.network.equilibrium import Equilibrium
from netequil.network.model.spec import Spec
from netequil.report.headlines import percent_change
from netequil.report.projection import Projection
from netequil.report.route_geometry import RouteGeometry, node_places
from netequil.report.view import Json, json_numbers
from netequil.tables.table import plain

# Light to dark, and two hues about a neutral middle: neither relies on telling red from green.
COLOURS: dict[str, Any] = {
    "level": ["#fff6d6", "#fdd983", "#f5a340", "#d2661a", "#8a3408"],
    "change": ["#0b6a68", "#6dbdb3", "#f6f3ea", "#f0a856", "#a8480c"],
    "flow": "#17407a",
    "less": "#c2417f",
    "sea": "#eef4f8",
    "land": "#e2e2dd",
    "border": "#9a968c",
    "network": "#7c8fa1",
}
FIGURES = ("price", "supply", "demand", "net_export")
MOST_CARGOES = 20_000
MOST_IN_DIAGRAM = 400
_MAP_WIDTH = 100_000
_MOST_VERTICES = 60_000  # of each kind of line


@dataclass(frozen=True)
class Cargo:
    start: int
    end: int
    item: int
    flow: float
    legs: Ints  # the drawn lines that it follows: from 1, and negative where it runs against one


@dataclass(frozen=True)
class MapCase:
    """Figures by item and node. They are NaN where the node has no market for that item."""

    price: Floats
    supply: Floats
    demand: Floats
    net_export: Floats
    cargoes: list[Cargo]
    left_out: int


def labels_of(specs: Sequence[Spec]) -> pd.Series:
    """By node: its attribute `name` if it has one."""
    labels = []
    for spec in specs:
        nodes = spec.names.nodes
        named = [c for c in spec["nodes"].columns if c.casefold() == "name" and c != "node"]
        own = pd.Series(plain(spec["nodes"].columns[named[0]]) if named else nodes, nodes)
        usable = own.dtype.kind == "O" and not own.dropna().duplicated().any()
        labels.append(own.fillna(nodes.to_series()) if usable else nodes.to_series())
    both = pd.concat(labels)
    return both[~both.index.duplicated()]


def items_of(specs: Sequence[Spec]) -> list[tuple[str, str]]:
    """Each good in each period. The period is blank in a model without time."""
    found = ((g, p) for s in specs for g in s.names.goods for p in list(s.names.periods) or [""])
    return list(dict.fromkeys(found))


def has_market(spec: Spec) -> Mask:
    return np.any([spec.has_rows(name) for name in CURVE_TABLES], axis=0) | spec.active_markets


def can_be_drawn(spec: Spec) -> bool:
    return bool(spec["nodes"].filled("lon").any()) or spec.shape[0] <= MOST_IN_DIAGRAM


class MapData:
    """The first result sets the background. Without coordinates the map is a diagram."""

    def __init__(self, results: Sequence[Equilibrium]) -> None:
        self.specs = specs = [spec_of(result.model) for result in results]
        self.labels = labels_of(specs)
        self.items = items_of(specs)
        self.is_diagram = not specs[0]["nodes"].filled("lon").any()
        nodes = self.labels.index
        self.places = _layout(specs, nodes) if self.is_diagram else node_places(specs, nodes)
        self._lines: list[list[Floats]] = []
        self._numbers: dict[bytes, int] = {}
        self.leg_names: list[str] = []
        self.cases = [self._case(result) for result in results]

        known = self.places[~np.isnan(self.places[:, 0])]
        drawn = np.concatenate([known, *chain(*self._lines)])
        self.projection = Projection() if self.is_diagram else Projection.around(drawn)
        self.points = self.projection.points(self.places)
        self.legs = [self._projected(lines) for lines in self._lines]
        self.regions = self.projection.rings(shapes_of(specs[0]["nodes"]))
        self.bounds = self._bounds([self.projection.points(drawn), *chain(*self.regions)])

    @cached_property
    def network(self) -> list[Floats]:
        """All the lines, whether or not they carry anything."""
        spec = self.specs[0]
        if self.is_diagram:
            ends = np.array([spec["links"].codes(end) for end in ("from", "to")]).T
            return list(self.points[np.unique(np.sort(ends), axis=0)])
        texts = [spec[name].text("geometry").categories for name in ("lines", "links")]
        parts = shapely.get_parts(shapely.from_wkt(np.concatenate(texts, dtype=object)))
        parts = parts[np.argsort(-shapely.length(parts), kind="stable")[:MOST_CARGOES]]
        return self._projected(xy for xy in map(shapely.get_coordinates, parts) if len(xy) > 1)

    @property
    def marker_scale(self) -> float:
        """What to scale markers and widths by, so that many markets do not bury each other."""
        markets = np.isfinite(self.cases[0].price).any(axis=0).sum()
        return float(np.clip((80 / max(markets, 1)) ** 0.35, 0.25, 1.0))

    @property
    def network_opacity(self) -> float:
        """So that a dense network stays in the background."""
        return 0.8 if len(self.network) < 200 else 0.25 if self.projection.is_world else 0.45

    def loads(self, case: int, item: int) -> tuple[Floats, Floats]:
        """By leg: all the flow, and the flow along it less that against it."""
        total, net = np.zeros((2, len(self.legs)))
        for cargo in self.cases[case].cargoes:
            if cargo.item == item:
                np.add.at(total, np.abs(cargo.legs) - 1, cargo.flow)
                np.add.at(net, np.abs(cargo.legs) - 1, cargo.flow * np.sign(cargo.legs))
        return total, net

    def _case(self, result: Equilibrium) -> MapCase:
        spec = spec_of(result.model)
        node = self.labels.index.get_indexer(spec.names.nodes)
        item = np.array([self.items.index(own) for own in items_of([spec])])
        market = np.flatnonzero(has_market(spec))
        figures = {}
        for name in FIGURES:
            figures[name] = np.full((len(self.items), len(self.labels)), np.nan)
            at = item[market % len(item)], node[market // len(item)]
            figures[name][at] = solution_of(result).numbers["prices"][name][market]

        geometry = RouteGeometry(result, self.places[node] if self.is_diagram else None)
        largest = np.argsort(-geometry.flow, kind="stable")[:MOST_CARGOES]
        number = np.zeros(geometry.segments + spec.edge_count, dtype=np.int64)
        start, end = (node[spec["links"].codes(side)] for side in ("from", "to"))
        cargoes = []
        for k in largest.tolist():
            pieces, row = geometry.pieces[k], geometry.row[k]
            for piece in np.unique(pieces[number[pieces] == 0]).tolist():
                number[piece] = self._leg(geometry, piece)
            legs = number[pieces] * np.where(geometry.forward[k], 1, -1)
            own = item[spec.origin[row] % len(item)]
            cargoes.append(Cargo(start[row], end[row], own, geometry.flow[k], legs))
        return MapCase(**figures, cargoes=cargoes, left_out=len(geometry.flow) - len(largest))

    def _leg(self, geometry: RouteGeometry, piece: int) -> int:
        """Pieces with one geometry share a leg, in either direction and across the cases."""
        lines = geometry.lines(piece)
        ahead = b"".join(line.tobytes() for line in lines)
        back = b"".join(line[::-1].tobytes() for line in lines[::-1])
        if back in self._numbers:
            return -self._numbers[back]
        if ahead not in self._numbers:
            self._lines.append(lines)
            self.leg_names.append(geometry.names[piece] if piece < geometry.segments else "")
            self._numbers[ahead] = len(self._lines)
        return self._numbers[ahead]

    def _projected(self, lines: Iterable[Floats]) -> list[Floats]:
        return [piece for line in lines for piece in self.projection.line(line)]

    def _bounds(self, drawn: list[Floats]) -> Floats:
        """Two corners, with a margin, of a box between one and a half and two and a half wide."""
        points = np.concatenate(drawn)
        low = points.min(axis=0)
        high = points.max(axis=0)
        size = np.maximum(high - low, 1e-4) * (1.03 if self.projection.is_world else 1.2)
        size = np.maximum(size, [1.5 * size[1], size[0] / 2.5])
        return np.array([(low + high - size) / 2, (low + high + size) / 2])


def colour_range(values: Floats, is_change: bool) -> tuple[float, float]:
    """It leaves out the extremes, so that one odd market does not wash out the rest."""
    values = _without_far_prices(values[np.isfinite(values)], is_change)
    if not len(values):
        return 0.0, 1.0
    trimmed = 0.06 if len(values) > 20 else 0.0
    if is_change:
        reach = float(np.quantile(np.abs(values), 1 - trimmed))
        reach = max(reach, np.abs(values).max() / 5) or 1.0
        return -reach, reach
    low, high = np.quantile(values, [trimmed / 2, 1 - trimmed / 2]).tolist()
    pad = 0.0 if high - low > 1e-9 * abs(high) else abs(high) / 100 or 1.0
    return low - pad, high + pad


def _without_far_prices(values: Floats, is_change: bool) -> Floats:
    """An embargo can raise one price a millionfold. Changes are in percent of the old price."""
    if not len(values):
        return values
    usual = 100.0 if is_change else np.quantile(values, 0.5, method="higher")
    is_near = values <= 1000 * usual
    return values[is_near] if usual > 0 and is_near.any() else values


def _layout(specs: Sequence[Spec], nodes: pd.Index) -> Floats:
    import networkx as nx

    graph = nx.empty_graph(len(nodes))
    for spec in specs:
        number = nodes.get_indexer(spec.names.nodes)
        ends = (number[spec["links"].codes(end)].tolist() for end in ("from", "to"))
        graph.add_edges_from(zip(*ends, strict=True))
    lay_out = nx.kamada_kawai_layout if nx.is_connected(graph) else nx.circular_layout
    found = lay_out(graph)
    return np.array([found[node] for node in graph]) * [1.5, 1.0]


def map_json(results: Sequence[Equilibrium]) -> Json | None:
    """For `map.js`, if there can be a map."""
    if not can_be_drawn(spec_of(results[0].model)):
        return None
    data = MapData(results)
    (west, south), (east, north) = data.bounds
    scale = _MAP_WIDTH / (east - west) * np.array([1, -1])

    def on_page(points: Floats) -> Floats:
        return (points - [west, north]) * scale

    def packed(groups: list[list[Floats]]) -> list[list[list[int]]]:
        flat = iter(_simplified([on_page(line) for lines in groups for line in lines]))
        return [[next(flat) for _ in lines] for lines in groups]

    # Hubs that no cargo starts or ends at need no name on the page.
    wanted = np.any([np.isfinite(case.price).any(axis=0) for case in data.cases], axis=0)
    markets = np.flatnonzero(wanted)
    for case in data.cases:
        wanted[[end for cargo in case.cargoes for end in (cargo.start, cargo.end)]] = True
    number = (np.cumsum(wanted) - 1).tolist()
    return {
        "size": [_MAP_WIDTH, round((north - south) * scale[0])],
        "marker_scale": data.marker_scale,
        "network_opacity": data.network_opacity,
        "diagram": data.is_diagram,
        "names": data.labels[wanted].tolist(),
        "markets": [number[node] for node in markets],
        "points": [json_numbers(point.round()) for point in on_page(data.points[markets])],
        "land": packed([data.projection.land()])[0],
        "network": packed([data.network])[0],
        "regions": packed([data.regions[k] if k < len(data.regions) else [] for k in markets]),
        "legs": packed(data.legs),
        "leg_names": data.leg_names,
        "cases": [_map_case(case, data.cases[0], markets, number) for case in data.cases],
    }


def _map_case(case: MapCase, base: MapCase, markets: Ints, number: list[int]) -> Json:
    """`number` is each node's place among those that the page names."""
    percent = percent_change(base.price, case.price).round(9)
    figures = {name: getattr(case, name) for name in FIGURES} | {"percent": percent}
    return {
        **{name: list(map(json_numbers, values[:, markets])) for name, values in figures.items()},
        "level_range": [colour_range(row, False) for row in case.price],
        "change_range": [colour_range(row, True) for row in percent],
        "cargoes": [
            [number[c.start], number[c.end], int(c.item), float(f"{c.flow:.7g}"), c.legs.tolist()]
            for c in case.cargoes
        ],
        "left_out": case.left_out,
    }


def _simplified(lines: list[Floats]) -> list[list[int]]:
    """Each line as its first point and then its steps, in whole units."""
    if not lines:
        return []
    owner = np.repeat(np.arange(len(lines)), [len(line) for line in lines])
    shapes = shapely.linestrings(np.concatenate(lines), indices=owner)
    for tolerance in (1, 4, 16, 64):
        simple = shapely.simplify(shapes, tolerance, preserve_topology=False)
        if shapely.get_num_coordinates(simple).sum() <= _MOST_VERTICES:
            break
    steps = (np.diff(shapely.get_coordinates(line).round(), axis=0, prepend=0) for line in simple)
    return [own.astype(int).ravel().tolist() for own in steps]
