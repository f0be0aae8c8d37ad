"""Which places to link when there are no lines. Each pair comes once, the lower number first."""

import numpy as np
import shapely
from scipy.spatial import KDTree

from netequil.arrays import Floats, Ints
from netequil.gis.geodesy import distance_km, in_space
from netequil.gis.shapes import AREA, Shapes, parts_of, unbroken

# About a centimetre: a change of CRS can part two copies of one border by less.
_TOUCH_DEGREES = 1e-7


def all_pairs(count: int) -> Ints:
    return np.array(np.triu_indices(count, 1))


def nearest_pairs(places: Floats, k: int) -> Ints:
    count, space = len(places), in_space(places)
    if k >= count - 1:
        return all_pairs(count)
    # Chords rank almost as geodesics do, so a few spare candidates settle it.
    other = KDTree(space).query(space, min(k + 5, count))[1]
    own = np.broadcast_to(np.arange(count)[:, None], other.shape)
    km = distance_km(places[own.ravel()], places[other.ravel()]).reshape(other.shape)
    order = np.lexsort((other, np.where(own == other, np.inf, km)))[:, :k]
    return _once(own[:, :k].ravel(), np.take_along_axis(other, order, axis=1).ravel())


def touching_pairs(shapes: Shapes) -> Ints:
    """Polygons that share any point, across the date line too."""
    areas, row = parts_of(shapes, AREA)
    areas = unbroken(areas)
    tree = shapely.STRtree(areas)
    moved = shapely.transform(areas, lambda xy: xy + np.array([360, 0]))
    found = [tree.query(these, "dwithin", _TOUCH_DEGREES) for these in (areas, moved)]
    return _once(*row[np.hstack(found)])


def _once(one: Ints, other: Ints) -> Ints:
    return np.unique(np.sort([one, other], axis=0)[:, one != other], axis=1)
