"""What a map of one or more equilibria shows, in the coordinates of the page."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import shapely

from netequil.arrays import Floats, Ints
from netequil.core.model import spec_of
from netequil.core.result import solution_of
from netequil.gis.shapes import shapes_of
from netequil.links.columns import CURVE_TABLES
from netequil.links.routing.places import places_of
from netequil.network.equilibrium import Equilibrium
from netequil.network.model.spec import Spec
from netequil.report.projection import Projection
from netequil.report.route_geometry import RouteGeometry
from netequil.tables.table import plain

# Light to dark, and two hues about a neutral middle: neither relies on telling red from green.
COLOURS = {
    "level": ["#fff6d6", "#fdd983", "#f5a340", "#d2661a", "#8a3408"],
    "change": ["#0b6a68", "#6dbdb3", "#f6f3ea", "#f0a856", "#a8480c"],
    "flow": "#17407a",
    "less": "#c2417f",
    "sea": "#eef4f8",
    "land": "#e2e2dd",
    "border": "#9a968c",
    "lane": "#7c8fa1",
}
MOST_CARGOES = 20_000
MOST_IN_DIAGRAM = 400


@dataclass(frozen=True)
class Cargo:
    start: int
    end: int
    item: int
    flow: float
    paths: Ints  # from 1, and negative where it runs against the path


@dataclass(frozen=True)
class Case:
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
        nodes, table = spec.names.nodes, spec["nodes"]
        named = [c for c in table.columns if c.casefold() == "name" and c != "node"]
        own = pd.Series(plain(table.columns[named[0]]) if named else nodes, nodes)
        usable = pd.api.types.is_string_dtype(own) and not own.dropna().duplicated().any()
        labels.append(own.fillna(nodes.to_series()) if usable else nodes.to_series())
    both = pd.concat(labels)
    return both[~both.index.duplicated()]


def items_of(specs: Sequence[Spec]) -> list[tuple[str, str]]:
    """Each good in each period. The period is blank in a model without time."""
    found = ((g, p) for s in specs for g in s.names.goods for p in list(s.names.periods) or [""])
    return list(dict.fromkeys(found))


def has_market(spec: Spec) -> np.ndarray:
    return np.any([spec.has_rows(name) for name in CURVE_TABLES], axis=0) | spec.active_markets


def can_be_drawn(spec: Spec) -> bool:
    return bool(spec["nodes"].filled("lon").any()) or spec.shape[0] <= MOST_IN_DIAGRAM


class Scene:
    """The first result sets the background. Without coordinates the map is a diagram."""

    def __init__(self, results: Sequence[Equilibrium]) -> None:
        self.specs = specs = [spec_of(result.model) for result in results]
        self.labels, self.items = labels_of(specs), items_of(specs)
        self.is_diagram = not specs[0]["nodes"].filled("lon").any()
        self.places = _layout(specs, self.labels.index) if self.is_diagram else self._places()
        self._lines: list[list[Floats]] = []
        self._numbers: dict[bytes, int] = {}
        self.path_names: list[str] = []
        self.cases = [self._case(result) for result in results]

        known = self.places[~np.isnan(self.places[:, 0])]
        drawn = np.concatenate([known, *(line for lines in self._lines for line in lines)])
        self.projection = Projection() if self.is_diagram else Projection.around(drawn)
        self.points = self.projection.points(self.places)
        self.paths = [self._projected(lines) for lines in self._lines]
        self.regions = self.projection.rings(shapes_of(specs[0]["nodes"]))
        self.bounds = self._bounds(
            [self.projection.points(drawn), *(r for a in self.regions for r in a)]
        )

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
        return self._projected(
            [line for line in map(shapely.get_coordinates, parts) if len(line) > 1]
        )

    @property
    def room(self) -> float:
        """What to scale markers and widths by, so that many markets do not bury each other."""
        markets = np.isfinite(self.cases[0].price).any(axis=0).sum()
        return float(np.clip((80 / max(markets, 1)) ** 0.35, 0.25, 1.0))

    @property
    def faintness(self) -> float:
        """The opacity of those lines, so that a dense network stays in the background."""
        return 0.8 if len(self.network) < 200 else 0.25 if self.projection.is_world else 0.45

    def loads(self, case: int, item: int) -> tuple[Floats, Floats]:
        """By path: all the flow, and the flow along it less that against it."""
        total, net = np.zeros((2, len(self.paths)))
        for cargo in self.cases[case].cargoes:
            if cargo.item == item:
                np.add.at(total, np.abs(cargo.paths) - 1, cargo.flow)
                np.add.at(net, np.abs(cargo.paths) - 1, cargo.flow * np.sign(cargo.paths))
        return total, net

    def _places(self) -> Floats:
        places = np.full((len(self.labels), 2), np.nan)
        for spec in reversed(self.specs):
            places[self.labels.index.get_indexer(spec.names.nodes)] = places_of(spec["nodes"])
        return places

    def _case(self, result: Equilibrium) -> Case:
        spec, links = spec_of(result.model), spec_of(result.model)["links"]
        node = self.labels.index.get_indexer(spec.names.nodes)
        item = np.array([self.items.index(own) for own in items_of([spec])])
        figures, market = {}, np.flatnonzero(has_market(spec))
        for name in ("price", "supply", "demand", "net_export"):
            figures[name] = np.full((len(self.items), len(self.labels)), np.nan)
            at = item[market % len(item)], node[market // len(item)]
            figures[name][at] = solution_of(result).numbers["prices"][name][market]

        courses = RouteGeometry(result, self.places[node] if self.is_diagram else None)
        largest = np.argsort(-courses.flow, kind="stable")[:MOST_CARGOES]
        number = np.zeros(courses.segments + spec.edge_count, dtype=np.int64)
        start, end, cargoes = node[links.codes("from")], node[links.codes("to")], []
        for k in largest.tolist():
            pieces, row = courses.pieces[k], courses.row[k]
            for piece in np.unique(pieces[number[pieces] == 0]).tolist():
                number[piece] = self._path(courses, piece)
            paths = number[pieces] * np.where(courses.forward[k], 1, -1)
            own = item[spec.origin[row] % len(item)]
            cargoes.append(Cargo(start[row], end[row], own, courses.flow[k], paths))
        return Case(**figures, cargoes=cargoes, left_out=len(courses.flow) - len(largest))

    def _path(self, courses: RouteGeometry, piece: int) -> int:
        """Pieces with one course share a path, in either direction and across the cases."""
        lines = courses.lines(piece)
        ahead = b"".join(line.tobytes() for line in lines)
        back = b"".join(line[::-1].tobytes() for line in lines[::-1])
        if back in self._numbers:
            return -self._numbers[back]
        if ahead not in self._numbers:
            self._lines.append(lines)
            self.path_names.append(courses.names[piece] if piece < courses.segments else "")
            self._numbers[ahead] = len(self._lines)
        return self._numbers[ahead]

    def _projected(self, lines: list[Floats]) -> list[Floats]:
        return [piece for line in lines for piece in self.projection.line(line)]

    def _bounds(self, drawn: list[Floats]) -> Floats:
        """Two corners, with a margin, of a box between one and a half and two and a half wide."""
        points = np.concatenate(drawn)
        low, high = points.min(axis=0), points.max(axis=0)
        size = np.maximum(high - low, 1e-4) * (1.03 if self.projection.is_world else 1.2)
        size = np.maximum(size, [1.5 * size[1], size[0] / 2.5])
        return np.array([(low + high - size) / 2, (low + high + size) / 2])


def colour_range(values: Floats, is_change: bool) -> tuple[float, float]:
    """It leaves out the extremes, so that one odd market does not wash out the rest."""
    values = values[np.isfinite(values)]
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
