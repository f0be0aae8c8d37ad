"""Measuring on the ellipsoid. A set of places is an array of rows (longitude, latitude)."""

from itertools import pairwise

import numpy as np
from pyproj import Geod

from netequil.arrays import Floats

WGS84 = Geod(ellps="WGS84")
# The shortest degree of latitude, so that a box of this scale errs on the large side.
METRES_A_DEGREE = 110_574.0


def wrapped(lon: Floats) -> Floats:
    """Longitudes, or differences of them, brought within -180 to 180."""
    return lon - 360 * np.round(lon / 360)


def distance_km(start: Floats, end: Floats) -> Floats:
    # pyproj takes an array of one element for a scalar, and a list never.
    columns = [c.tolist() if len(c) == 1 else c for c in (*start.T, *end.T)]
    return np.asarray(WGS84.inv(*columns)[2], dtype=float) / 1000


def in_space(places: Floats) -> Floats:
    """Metres from the centre of the Earth, where neither the date line nor a pole is special."""
    lon, lat = np.radians(places).T
    across = WGS84.a / np.sqrt(1 - WGS84.es * np.sin(lat) ** 2)
    ring = across * np.cos(lat)
    height = across * (1 - WGS84.es) * np.sin(lat)
    return np.column_stack([ring * np.cos(lon), ring * np.sin(lon), height])


def geodesic(start: Floats, end: Floats) -> Floats:
    """Enough places along the shortest line between two for it to be drawn as a curve."""
    between = int(distance_km(start[None], end[None])[0] // 200)
    inner = WGS84.npts(start[0], start[1], end[0], end[1], between) if between else []
    return np.array([start, *inner, end])


def cut_at_seam(places: Floats, centre: float = 0.0) -> list[Floats]:
    """A line as pieces that stay within 180 degrees of the meridian `centre`."""
    lon, lat = np.unwrap(places[:, 0] - centre, period=360), places[:, 1]
    if np.abs(lon).max() <= 180:
        return [np.column_stack([lon + centre, lat])]
    # A vertex goes wherever a step passes the seam. Then each step lies on one sheet of the map.
    sheet = np.floor((lon + 180) / 360)
    step = np.flatnonzero(np.diff(sheet))
    seam = 360 * np.maximum(sheet[step], sheet[step + 1]) - 180
    share = (seam - lon[step]) / (lon[step + 1] - lon[step])
    lat = np.insert(lat, step + 1, lat[step] + share * (lat[step + 1] - lat[step]))
    lon = np.insert(lon, step + 1, seam)
    sheet = np.floor(((lon[1:] + lon[:-1]) / 2 + 180) / 360)
    breaks = [0, *(np.flatnonzero(np.diff(sheet)) + 1), len(sheet)]
    pieces = [
        np.column_stack([lon[a : b + 1] - 360 * sheet[a] + centre, lat[a : b + 1]])
        for a, b in pairwise(breaks)
    ]
    return [piece for piece in pieces if np.ptp(piece, axis=0).any()] or pieces[:1]
