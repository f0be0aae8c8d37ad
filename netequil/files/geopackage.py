"""`results.gpkg`: prices and flows as layers, in longitude and latitude."""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyogrio
import shapely
from pyogrio.raw import write

from netequil.arrays import Floats
from netequil.core.model import spec_of
from netequil.gis.geodesy import cut_at_seam, wrapped
from netequil.gis.shapes import AREA, Shapes, parts_of, shapes_of
from netequil.links.routing.places import places_of
from netequil.network.equilibrium import Equilibrium
from netequil.report.route_geometry import RouteGeometry

Layer = tuple[pd.DataFrame, Shapes, str]
_LINES = "MultiLineString"


def geopackage_bytes(result: Any) -> bytes:
    """Of an equilibrium or a comparison."""
    layers = _changes(result) if hasattr(result, "results") else _levels(result)
    # GDAL stamps each layer with the time, and the same results must give the same bytes.
    before = pyogrio.get_gdal_config_option("OGR_CURRENT_DATE")
    pyogrio.set_gdal_config_options({"OGR_CURRENT_DATE": "2000-01-01T00:00:00.000Z"})
    try:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "results.gpkg"
            for name, layer in layers.items():
                _write(path, name, *layer)
            return path.read_bytes()
    finally:
        pyogrio.set_gdal_config_options({"OGR_CURRENT_DATE": before})


def _write(path: Path, name: str, table: pd.DataFrame, shapes: Shapes, kind: str) -> None:
    columns = [
        cells.to_numpy()
        if cells.dtype.kind in "fi"
        else cells.to_numpy(dtype=object, na_value=None)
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
    prices, courses = result.prices, RouteGeometry(result)
    rows, lines = _flow_lines(courses)
    layers = {
        "prices": (prices, _points([result], prices.node), "Point"),
        "flows": (result.flows.iloc[rows], lines, _LINES),
    }
    if courses.segments:
        segments = result.segments
        segments = segments[(segments.load > 0) | segments.capacity.notna()]
        lines = _multilines([courses.lines(segment - 1) for segment in segments.segment])
        layers["segments"] = segments, lines, _LINES
    nodes = spec_of(result.model)["nodes"]
    if nodes.filled("geometry").any():
        parts, row = parts_of(shapes_of(nodes), AREA)
        areas = shapely.multipolygons(parts, indices=row, out=np.full(len(nodes), None))
        areas = np.repeat(areas, len(prices) // len(nodes))
        drawn = ~shapely.is_missing(areas)
        layers["regions"] = prices[drawn], areas[drawn], "MultiPolygon"
    return layers


def _changes(comparison: Any) -> dict[str, Layer]:
    """A flow is drawn along its way in the scenario or, if it has stopped, in the base."""
    prices, flows = comparison.prices, comparison.flows
    flows = flows[(flows.flow > 0) | (flows.flow_base > 0)]
    key = [name for name in ("link", "from", "to", "good", "period") if name in flows]

    def drawn(result: Equilibrium) -> dict[tuple[str, ...], Any]:
        rows, lines = _flow_lines(RouteGeometry(result))
        return dict(zip(map(tuple, result.flows[key].to_numpy()[rows]), lines, strict=True))

    base = drawn(comparison.base)
    known = {name: base | drawn(result) for name, result in comparison.results.items()}
    lines = [known[name][tuple(link)] for name, *link in flows[["scenario", *key]].to_numpy()]
    points = _points([comparison.base, *comparison.results.values()], prices.node)
    return {
        "prices": (prices, points, "Point"),
        "flows": (flows, np.array(lines, dtype=object), _LINES),
    }


def _points(results: list[Equilibrium], nodes: pd.Series) -> Shapes:
    specs = [spec_of(result.model) for result in results]
    known = pd.concat([pd.DataFrame(places_of(s["nodes"]), s.names.nodes) for s in specs])
    lon, lat = known[~known.index.duplicated()].loc[nodes].to_numpy().T
    return np.where(
        np.isnan(lon), None, shapely.points(np.nan_to_num(wrapped(lon)), np.nan_to_num(lat))
    )


def _flow_lines(courses: RouteGeometry) -> tuple[list[int], Shapes]:
    """The rows in use, and one shape for each. A split cargo has a part for each way."""
    lines: dict[int, list[Floats]] = {}
    for cargo in np.argsort(courses.row, kind="stable").tolist():
        lines.setdefault(int(courses.row[cargo]), []).extend(courses.whole(cargo))
    return list(lines), _multilines(list(lines.values()))


def _multilines(groups: list[list[Floats]]) -> Shapes:
    cut = [
        (k, piece)
        for k, lines in enumerate(groups)
        for line in lines
        for piece in cut_at_seam(line)
    ]
    shapes = np.full(len(groups), None)
    if cut:
        owner, pieces = zip(*cut, strict=True)
        piece = np.repeat(np.arange(len(pieces)), [len(piece) for piece in pieces])
        parts = shapely.linestrings(np.concatenate(pieces), indices=piece)
        shapely.multilinestrings(parts, indices=owner, out=shapes)
    return shapes
