"""From the globe to the page, for plots and the report alike."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import shapely

from netequil.arrays import Floats
from netequil.gis.geodesy import cut_at_seam, wrapped
from netequil.gis.shapes import AREA, Shapes, parts_of, unbroken

ASSETS = Path(__file__).parent / "assets"
# Below this many degrees across, the bundled coastline is too coarse to help.
_SMALLEST_WITH_LAND = 8
# The polynomial of the Equal Earth projection, as in PROJ's `eqearth`.
_HEIGHT = [0.003796, 0, 0.000893, 0, 0, 0, -0.081106, 0, 1.340264, 0]
_SLOPE = np.polyder(_HEIGHT)
_GLOBE = shapely.box(-180, -90, 180, 90)


@dataclass(frozen=True)
class Projection:
    """Equal Earth for the world, and plain degrees of equal length for anything smaller."""

    centre: float = 0.0
    latitude: float = 0.0
    is_world: bool = False
    shows_land: bool = False

    @classmethod
    def around(cls, places: Floats) -> "Projection":
        """The seam goes in the widest gap between the places, unless they circle the globe."""
        lon = np.unique(wrapped(places[:, 0]))
        gaps = np.diff(lon, append=lon[0] + 360)
        span = 360 - gaps.max()
        south = places[:, 1].min()
        north = places[:, 1].max()
        centre = float(wrapped(lon[gaps.argmax()] + gaps.max() / 2 + 180)) if span < 280 else 0.0
        large = max(span, north - south) > _SMALLEST_WITH_LAND
        return cls(centre, np.clip((south + north) / 2, -70, 70), span > 130, large)

    def points(self, places: Floats) -> Floats:
        return self._flat(np.column_stack([wrapped(places[:, 0] - self.centre), places[:, 1]]))

    def line(self, places: Floats) -> list[Floats]:
        return [self._flat(piece - [self.centre, 0]) for piece in cut_at_seam(places, self.centre)]

    def rings(self, shapes: Shapes) -> list[list[Floats]]:
        """The outlines of each shape, with holes running the other way."""
        areas, row = parts_of(shapes, AREA)
        areas = shapely.make_valid(unbroken(areas))
        found: list[list[Floats]] = [[] for _ in shapes]
        for turn in (-360, 0, 360):
            offset = np.array([self.centre + turn, 0])
            moved = shapely.transform(areas, lambda xy, by=offset: xy - by)
            seen, part = parts_of(shapely.intersection(moved, _GLOBE), AREA)
            seen = shapely.orient_polygons(shapely.segmentize(seen, 3))
            rings, area = shapely.get_rings(seen, return_index=True)
            for ring, owner in zip(rings, row[part[area]], strict=True):
                found[owner].append(self._flat(shapely.get_coordinates(ring)))
        return found

    def land(self) -> list[Floats]:
        return [r for rings in self.rings(_countries()) for r in rings] if self.shows_land else []

    def _flat(self, degrees: Floats) -> Floats:
        lon, lat = degrees.T
        if not self.is_world:
            return np.column_stack([lon * np.cos(np.radians(self.latitude)), lat])
        angle = np.arcsin(np.sqrt(3) / 2 * np.sin(np.radians(lat)))
        x = 2 * lon * np.cos(angle) / (np.sqrt(3) * np.polyval(_SLOPE, angle))
        return np.column_stack([x, np.degrees(np.polyval(_HEIGHT, angle))])


@cache
def _countries() -> Shapes:
    """Natural Earth at 1:110 million, which is in the public domain."""
    return shapely.from_wkt((ASSETS / "countries.wkt").read_text("ascii").splitlines())
