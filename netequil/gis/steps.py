"""The straight steps between a layer's vertices, and what lies near them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from netequil.arrays import Floats, Ints, ratio
from netequil.gis.geodesy import METRES_A_DEGREE, distance_km, in_space, wrapped


@dataclass(frozen=True)
class Feet:
    """Each entry pairs a place with the point of a step that is closest to it."""

    place: Ints
    step: Ints  # named by the vertex at which it starts
    share: Floats  # how far along the step
    metres: Floats

    def take(self, rows: np.ndarray) -> "Feet":
        return Feet(self.place[rows], self.step[rows], self.share[rows], self.metres[rows])

    def nearest(self) -> "Feet":
        """One entry for each place that has any. Of lines equally near, the first wins."""
        order = np.lexsort((self.step, self.metres.round(3), self.place))
        return self.take(order[np.unique(self.place[order], return_index=True)[1]])


class Steps:
    """A step takes the short way round, so one from 179 to -179 crosses the date line."""

    def __init__(self, vertices: Floats, part: Ints) -> None:
        self.first = np.flatnonzero(part[1:] == part[:-1])
        self.start = np.column_stack([wrapped(vertices[:, 0]), vertices[:, 1]])
        self.span = np.diff(vertices, axis=0, append=vertices[-1:])
        self.span[:, 0] = wrapped(self.span[:, 0])

    def at(self, step: Ints, share: Floats) -> Floats:
        return self.start[step] + share[:, None] * self.span[step]

    @cached_property
    def _tree(self) -> shapely.STRtree:
        start = self.start[self.first]
        ends = np.stack([start, start + self.span[self.first]], axis=1)
        return shapely.STRtree(shapely.linestrings(ends))

    def candidates(self, places: Floats, metres: Floats) -> tuple[Ints, Ints]:
        """Pairs of a place and a step, among them all that are within `metres`."""
        lon, lat, high = wrapped(places[:, 0]), places[:, 1], metres / METRES_A_DEGREE
        wide = np.minimum(high / np.cos(np.radians(np.minimum(np.abs(lat) + high, 89.999))), 180)
        ends = self.start[self.first, 0] + self.span[self.first, 0]
        west, east = ends.min(initial=-180), ends.max(initial=180)
        found = []
        for x in (lon, lon - 360, lon + 360):
            near = np.flatnonzero((x + wide >= west) & (x - wide <= east))
            corners = (edge[near] for edge in (x - wide, lat - high, x + wide, lat + high))
            box, step = self._tree.query(shapely.box(*corners))
            found.append((near[box], self.first[step]))
        place, step = map(np.concatenate, zip(*found, strict=True))
        return place, step

    def feet(self, places: Floats, place: Ints, step: Ints) -> Feet:
        span, offset = self.span[step], places[place] - self.start[step]
        offset[:, 0] = wrapped(offset[:, 0] - span[:, 0] / 2) + span[:, 0] / 2
        scale = np.column_stack([np.cos(np.radians(places[place, 1])) ** 2, np.ones(len(step))])
        share = ratio((offset * span * scale).sum(axis=1), (span * span * scale).sum(axis=1))
        share = share.clip(0, 1)
        return Feet(place, step, share, 1000 * distance_km(places[place], self.at(step, share)))

    def off_line(self, places: Floats, feet: Feet) -> Floats:
        """Metres from the step as drawn in degrees, or from its great circle if that is nearer.

        A line that was straight in a projected layer follows the second.
        """
        start = self.start[feet.step]
        pole = np.cross(in_space(start), in_space(start + self.span[feet.step]))
        height = np.abs((pole * in_space(places[feet.place])).sum(axis=1))
        aside = ratio(height, np.linalg.norm(pole, axis=1), np.inf)
        inner = (feet.share > 0) & (feet.share < 1)
        return np.where(inner, np.minimum(aside, feet.metres), feet.metres)

    def closest(self, places: Floats) -> Feet:
        """The nearest point of any step to each place."""
        points = shapely.points(wrapped(places[:, 0]), places[:, 1])
        # What is nearest in degrees need not be on the ground, but it bounds the search.
        bound = self.feet(places, np.arange(len(places)), self.first[self._tree.nearest(points)])
        return self.feet(places, *self.candidates(places, 1.01 * bound.metres + 1)).nearest()

    def crossings(self) -> tuple[Ints, Floats]:
        """Steps that cross, and how far along each they do, as arrays of two rows."""
        lines, start = self._tree.geometries, self.start[self.first, 0]
        pairs = [self._tree.query(lines)]
        pairs[0] = pairs[0][:, pairs[0][0] < pairs[0][1]]
        beyond = np.flatnonzero(np.abs(start + self.span[self.first, 0]) > 180)
        for shift in (-360, 360):
            moved = shapely.transform(lines[beyond], lambda xy, by=shift: xy + np.array([by, 0]))
            ours, theirs = self._tree.query(moved)
            pairs.append(np.array([beyond[ours], theirs]))
        steps = self.first[np.hstack(pairs)]
        (ax, ay), (bx, by) = self.span[steps[0]].T, self.span[steps[1]].T
        dx, dy = (self.start[steps[1]] - self.start[steps[0]]).T
        dx, turn = wrapped(dx), ax * by - ay * bx
        shares = np.array([ratio(dx * y - dy * x, turn, -1.0) for x, y in ((bx, by), (ax, ay))])
        meet = ((shares >= 0) & (shares <= 1)).all(axis=0)
        return steps[:, meet], shares[:, meet]
