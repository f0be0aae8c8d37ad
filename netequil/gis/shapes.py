"""A layer's geometry, checked and brought to longitude and latitude.

A model keeps geometry as well-known text in an ordinary column, so that scenarios, files and
digests need to know nothing of it.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from netequil.arrays import Floats, Ints, Mask, sum_by
from netequil.errors import Fault, InputError
from netequil.gis.geodesy import distance_km, wrapped
from netequil.tables.faults import Faults
from netequil.tables.source import Source
from netequil.tables.table import Origin, Table

Shapes = Any  # an array of shapely geometries, with None for a blank
POINT, LINE, AREA = 0, 1, 2
# Stands before the header of a file's own numbers for its features. Options may name that column.
# Otherwise it is left out, since it would keep every line from merging with the next.
ID_MARK = "\x1f"  # white space, which the matching of headers ignores


def take_shapes(source: Source, faults: Faults, keep_ids: bool = False) -> tuple[Source, Shapes]:
    """The table without its geometry, and that geometry in longitude and latitude."""
    frame, origin = source.frame, source.origin
    typed = [name for name, kind in frame.dtypes.items() if kind.name == "geometry"]
    named = [name for name in frame if str(name).strip().casefold() == "geometry"]
    active = getattr(frame, "active_geometry_name", None)
    name = active if active in typed else (typed or named)[0]
    if list(frame.columns).count(name) > 1:
        raise InputError(Fault("appears twice; keep one", origin.label, column=name))
    cells = frame[name]
    if typed:
        shapes = np.array(cells.array, dtype=object)
        if cells.array.crs is None and not shapely.is_missing(shapes).all():
            message = (
                "has no coordinate reference system (CRS), so its lengths are unknown; name it "
                'with the file option crs = "EPSG:4326", or with set_crs on a GeoDataFrame'
            )
            raise InputError(Fault(message, origin.label))
        shapes = in_degrees(shapes, cells.array.crs or "EPSG:4326", origin)
        if cells.array.crs is not None:
            faults.remark(origin.label, f"its coordinates are in {cells.array.crs.name}")
    else:
        shapes = parsed(cells, origin)
    shapes = only(shapely.force_2d(shapes), ~shapely.is_empty(shapes))
    _check_range(shapes, origin)
    ids = [] if keep_ids else [name for name in frame if str(name).startswith(ID_MARK)]
    rest = pd.DataFrame(frame.drop(columns=[*typed, *named, *ids]))
    headers = {ours: theirs.lstrip(ID_MARK) for ours, theirs in origin.headers.items()}
    origin = replace(origin, headers=headers)
    return replace(source, frame=rest, origin=origin, is_layer=True), shapes


def only(shapes: Shapes, kept: Mask) -> Shapes:
    return np.where(kept, shapes, np.array(None))


def parsed(cells: pd.Series, origin: Origin) -> Shapes:
    """Geometries from cells that hold them already, or their well-known text."""
    given = cells.to_numpy(dtype=object, na_value=None, copy=True)
    text = np.array([isinstance(cell, str) for cell in given], dtype=bool)
    blank = np.array([c is None or (isinstance(c, str) and not c.strip()) for c in given], bool)
    shapes = only(given, shapely.is_geometry(given))
    try:
        with np.errstate(all="ignore"):
            shapes[text] = shapely.from_wkt(given[text], on_invalid="ignore")
    except NotImplementedError:
        message = "holds curves; save them as plain lines or polygons"
        raise InputError(Fault(message, origin.label, column="geometry")) from None
    if len(bad := np.flatnonzero(shapely.is_missing(shapes) & ~blank)):
        message = "is not well-known text, such as LINESTRING (32.3 31.1, 32.6 29.7)"
        raise InputError(
            Fault(message, origin.label, int(origin.rows[row]), "geometry", str(given[row])[:40])
            for row in bad[:20]
        )
    return shapes


def in_degrees(shapes: Shapes, crs: Any, origin: Origin) -> Shapes:
    try:
        crs = CRS.from_user_input(crs)
        if crs.equals("EPSG:4326", ignore_axis_order=True):
            return shapes
        if crs.is_geographic and crs.axis_info[0].unit_name == "degree":
            _check_range(shapes, origin)
        change = Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
    except ProjError:
        message = (
            f"its CRS, {getattr(crs, 'name', crs)!r}, does not place it on the Earth; name the "
            'right one with a file option such as crs = "EPSG:32633"'
        )
        raise InputError(Fault(message, origin.label)) from None
    return shapely.transform(
        shapes, lambda xy: np.column_stack(change.transform(*xy.T.tolist())).reshape(-1, 2)
    )


def _check_range(shapes: Shapes, origin: Origin) -> None:
    places, row = shapely.get_coordinates(shapes, return_index=True)
    lon, lat = np.abs(places).T
    if len(bad := np.flatnonzero(~((lon <= 360.001) & (lat <= 90)))):
        message = (
            "has a latitude beyond 90, so longitude and latitude look swapped; x must be longitude"
            if (lon <= 90).all() and (lat <= 360).all()
            else "is not a longitude and latitude, so the layer's CRS must be wrong; name the "
            'right one with a file option such as crs = "EPSG:32633"'
        )
        if np.isnan(places[bad[0]]).any():
            message = "has a coordinate that is not a number; mend the feature"
        number, value = int(origin.rows[row[bad[0]]]), tuple(places[bad[0]].tolist())
        raise InputError(Fault(message, origin.label, number, "geometry", value))


def as_text(shapes: Shapes) -> Any:
    # Before pandas 3, `pd.array` would spell a blank as "None".
    return pd.Series(shapely.to_wkt(shapes, rounding_precision=-1), dtype=str).values


def shapes_of(table: Table) -> Shapes:
    text = table.text("geometry")
    distinct = shapely.from_wkt(text.categories.to_numpy(dtype=object))
    return np.append(distinct, np.array([None]))[text.codes]


def parts_of(shapes: Shapes, dimension: int) -> tuple[Shapes, Ints]:
    """The single points, lines or polygons within the shapes, and the row of each."""
    parts, row = shapely.get_parts(shapes, return_index=True)
    while (shapely.get_type_id(parts) >= shapely.GeometryType.MULTIPOINT).any():
        parts, inner = shapely.get_parts(parts, return_index=True)
        row = row[inner]
    wanted = (shapely.get_dimensions(parts) == dimension) & ~shapely.is_empty(parts)
    return parts[wanted], row[wanted]


def having(shapes: Shapes, dimension: int) -> Mask:
    return np.bincount(parts_of(shapes, dimension)[1], minlength=len(shapes)) > 0


def lengths_km(shapes: Shapes) -> Floats:
    parts, row = parts_of(shapes, LINE)
    places, part = shapely.get_coordinates(parts, return_index=True)
    step = np.flatnonzero(part[1:] == part[:-1])
    return sum_by(row[part[step]], distance_km(places[step], places[step + 1]), len(shapes))


def unbroken(areas: Shapes) -> Shapes:
    """Polygons whose outline jumps at the date line, redrawn with longitudes past 180."""
    places, row = shapely.get_coordinates(areas, return_index=True)
    jump = np.abs(np.diff(places[:, 0]))
    broken = np.isin(row, row[1:][(jump > 180) & (jump < 359.9) & (row[1:] == row[:-1])])
    places[broken, 0] %= 360
    return shapely.set_coordinates(areas.copy(), places)


def places_within(shapes: Shapes) -> Floats:
    """A place for each shape, or NaN: its first point, or one inside its largest polygon."""
    places = np.full((len(shapes), 2), np.nan)
    points, row = parts_of(shapes, POINT)
    places[row[::-1]] = shapely.get_coordinates(points)[::-1]
    areas, row = parts_of(shapes, AREA)
    areas = unbroken(areas)
    inside = shapely.get_coordinates(shapely.point_on_surface(areas))
    order = np.argsort(shapely.area(areas) * np.cos(np.radians(inside[:, 1])), kind="stable")
    places[row[order]] = inside[order]
    places[:, 0] = wrapped(places[:, 0])
    return places
