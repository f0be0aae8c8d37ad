"""`results.gpkg`: prices and flows as layers, in longitude and latitude."""

import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError
from pyogrio.raw import write

from netequil.arrays import Floats
from netequil.core.model import spec_of
from netequil.core.result import solution_of
from netequil.files.failures import saving
from netequil.gis.geodesy import cut_at_seam, wrapped
from netequil.gis.shapes import AREA, Shapes, parts_of, shapes_of
from netequil.network.equilibrium import Equilibrium
from netequil.report.route_geometry import RouteGeometry, node_places
from netequil.study.comparison import Comparison
from netequil.study.side_by_side import SideBySide

Layer = tuple[pd.DataFrame, Shapes, str]
_LINES = "MultiLineString"
_DATING = threading.Lock()  # GDAL's options are those of the whole process


def geopackage_bytes(shown: Equilibrium | Comparison) -> bytes:
    layers = _changes(shown) if isinstance(shown, SideBySide) else _levels(shown)
    with _undated(), saving(Path(tempfile.gettempdir(), "results.gpkg")):
        return _packaged(layers)


@contextmanager
def _undated() -> Iterator[None]:
    """GDAL stamps each layer with the time, and the same results must give the same bytes."""
    with _DATING:
        before = pyogrio.get_gdal_config_option("OGR_CURRENT_DATE")
        pyogrio.set_gdal_config_options({"OGR_CURRENT_DATE": "2000-01-01T00:00:00.000Z"})
        try:
            yield
        finally:
            pyogrio.set_gdal_config_options({"OGR_CURRENT_DATE": before})


def _packaged(layers: dict[str, Layer]) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "results.gpkg"
        try:
            for name, layer in layers.items():
                _write(path, name, *layer)
        except (DataSourceError, DataLayerError):
            # GDAL seldom gives the cause. If it is a lack of room, the system will say so now.
            with path.open("ab") as file:
                file.write(bytes(2**24))
            raise
        return path.read_bytes()


def _write(path: Path, name: str, table: pd.DataFrame, shapes: Shapes, kind: str) -> None:
    columns = [
        cells.to_numpy() if cells.dtype.kind in "fi" else cells.to_numpy(object, na_value=None)
        for _, cells in table.items()
    ]
    # Column names ignore case here, and those of goods may differ in nothing else.
    repeat = table.columns.to_series().groupby(table.columns.str.lower()).cumcount()
    write(
        str(path),
        shapely.to_wkb(shapes),
        columns,
        [f"{column}_{k + 1}" if k else column for column, k in repeat.items()],
        layer=name,
        driver="GPKG",
        geometry_type=kind,
        crs="EPSG:4326",
        dataset_options={"VERSION": "1.2"},
    )


def _levels(result: Equilibrium) -> dict[str, Layer]:
    prices = result.prices
    geometry = RouteGeometry(result)
    rows, lines = _flow_lines(geometry)
    layers = {
        "prices": (prices, _points([result], prices.node), "Point"),
        "flows": (result.flows.iloc[rows], lines, _LINES),
    }
    if geometry.segments:
        segments = result.segments
        segments = segments[(segments.load > 0) | segments.capacity.notna()]
        lines = _multilines([geometry.lines(segment - 1) for segment in segments.segment])
        layers["segments"] = segments, lines, _LINES
    nodes = spec_of(result.model)["nodes"]
    if nodes.filled("geometry").any():
        parts, row = parts_of(shapes_of(nodes), AREA)
        areas = shapely.multipolygons(parts, indices=row, out=np.full(len(nodes), None))
        areas = np.repeat(areas, len(prices) // len(nodes))
        drawn = ~shapely.is_missing(areas)
        layers["regions"] = prices[drawn], areas[drawn], "MultiPolygon"
    return layers


def _changes(comparison: Comparison) -> dict[str, Layer]:
    """A flow is drawn along its way in the scenario or, if it has stopped, in the base."""
    prices, flows = comparison.prices, comparison.flows
    flows = flows[(flows.flow > 0) | (flows.flow_base > 0)]
    key = list(solution_of(comparison.base).labels("flows"))

    def drawn(result: Equilibrium) -> dict[tuple[str, ...], shapely.Geometry]:
        rows, lines = _flow_lines(RouteGeometry(result))
        return dict(zip(map(tuple, result.flows[key].to_numpy()[rows]), lines, strict=True))

    base = drawn(comparison.base)
    known = {name: base | drawn(result) for name, result in comparison.results.items()}
    lines = [known[name][tuple(link)] for name, *link in flows[["scenario", *key]].to_numpy()]
    points = _points([comparison.base, *comparison.results.values()], prices.node)
    return {"prices": (prices, points, "Point"), "flows": (flows, np.array(lines, object), _LINES)}


def _points(results: list[Equilibrium], nodes: pd.Series) -> Shapes:
    lon, lat = node_places([spec_of(result.model) for result in results], nodes).T
    points = shapely.points(np.nan_to_num(wrapped(lon)), np.nan_to_num(lat))
    return np.where(np.isnan(lon), None, points)


def _flow_lines(geometry: RouteGeometry) -> tuple[list[int], Shapes]:
    """The rows in use, and one shape for each. A split cargo has a part for each way."""
    lines: dict[int, list[Floats]] = {}
    for cargo in np.argsort(geometry.row, kind="stable").tolist():
        lines.setdefault(int(geometry.row[cargo]), []).extend(geometry.whole(cargo))
    return list(lines), _multilines(list(lines.values()))


def _multilines(groups: list[list[Floats]]) -> Shapes:
    cut = [(k, part) for k, own in enumerate(groups) for line in own for part in cut_at_seam(line)]
    shapes = np.full(len(groups), None)
    if cut:
        owner, pieces = zip(*cut, strict=True)
        piece = np.repeat(np.arange(len(pieces)), [len(piece) for piece in pieces])
        parts = shapely.linestrings(np.concatenate(pieces), indices=piece)
        shapely.multilinestrings(parts, indices=owner, out=shapes)
    return shapes
