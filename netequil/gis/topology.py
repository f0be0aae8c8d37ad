"""Lines into a graph: where they join, and where the markets join them."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
import shapely
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from netequil.arrays import Floats, Ints, Mask, ratio, sum_by
from netequil.gis.geodesy import distance_km, in_space
from netequil.gis.shapes import LINE, Shapes, parts_of
from netequil.gis.steps import Feet, Steps

# Points closer than this are one point: a change of CRS moves them by less.
SAME_M = 0.01


@dataclass(frozen=True)
class Topology:
    """A segment is the stretch of one feature between two junctions."""

    vertices: Floats
    first: Ints  # by segment: its first and last vertex
    last: Ints
    tail: Ints  # by segment: its junctions
    head: Ints
    feature: Ints
    length_km: Floats
    junctions: Floats  # their places
    entry: Ints  # by market: the junction where it joins, and the feature that it is nearest to
    entry_feature: Ints
    access_km: Floats

    @property
    def share(self) -> Floats:
        """Each segment's part of its feature's length."""
        return ratio(self.length_km, sum_by(self.feature, self.length_km, 0)[self.feature], 1.0)

    def line(self, segment: int) -> Floats:
        return self.vertices[self.first[segment] : self.last[segment] + 1]


def topology(shapes: Shapes, markets: Floats, rule: str, snap_m: float, one_way: Mask) -> Topology:
    """`rule` is `ends`, `vertices` or `crossings`; each joins whatever the one before does."""
    parts, feature = parts_of(shapes, LINE)
    vertices, part = shapely.get_coordinates(parts, return_index=True)
    vertices, part = _without_repeats(vertices, part)
    steps, is_end = Steps(vertices, part), _ends(part)
    km = np.zeros(len(part))
    km[steps.first] = distance_km(vertices[steps.first], vertices[steps.first + 1])

    def position(step: Ints, share: Floats) -> Floats:
        """A vertex's number, plus the share of the step after it."""
        metres = 1000 * km[step]
        share = np.where((1 - share) * metres < SAME_M, 1.0, share)
        return np.where((share * metres < SAME_M) & (share < 1), 0.0, share) + step.astype(float)

    joins, loose, place = _shared_vertices(vertices, part, is_end, rule, snap_m)
    if rule != "ends":
        feet = _ends_on_lines(steps, vertices, part, place, loose, snap_m)
        joins.append(np.array([feet.place, position(feet.step, feet.share)]))
    if rule == "crossings":
        joins.append(position(*steps.crossings()))
    entries = steps.closest(markets)
    entering = position(entries.step, entries.share)
    twins = _other_directions(steps, entries, one_way[feature[part]])
    joins.append(np.array([entering[twins.place], position(twins.step, twins.share)]))
    meeting = np.hstack(joins)

    # Cutting a step shares out its length, so that adding a market alters no other distance.
    at = np.unique(np.concatenate([np.arange(len(part)), meeting.ravel(), entering]))
    step = at.astype(np.int64)
    vertices = np.where((at > step)[:, None], steps.at(step, at - step), vertices[step])
    part, piece = part[step], km[step] * np.diff(at, append=at[-1])
    joined, entry = np.searchsorted(at, meeting), np.searchsorted(at, entering)
    is_junction = _ends(part)
    is_junction[joined[:, joined[0] != joined[1]]] = is_junction[entry] = True

    stops = np.flatnonzero(is_junction)
    group = components(joined, len(at))[stops]
    _, sample, junction = np.unique(group, return_index=True, return_inverse=True)
    within = np.flatnonzero(part[stops[1:]] == part[stops[:-1]])
    return Topology(
        vertices=vertices,
        first=stops[within],
        last=stops[within + 1],
        tail=junction[within],
        head=junction[within + 1],
        feature=feature[part[stops[within]]],
        length_km=np.add.reduceat(piece, stops)[within],
        junctions=vertices[stops[sample]],
        entry=junction[np.searchsorted(stops, entry)],
        entry_feature=feature[part[entry]],
        access_km=np.where(entries.metres < SAME_M, 0.0, entries.metres / 1000),
    )


def components(pairs: Ints, size: int) -> Ints:
    """Numbers alike the things that `pairs`, an array of two rows, joins."""
    graph = sp.coo_array((np.ones(pairs.shape[1], dtype=bool), tuple(pairs)), (size, size))
    return connected_components(graph, directed=False)[1].astype(np.int64)


def _ends(part: Ints) -> Mask:
    return (np.diff(part, prepend=-1) != 0) | (np.diff(part, append=-1) != 0)


def _without_repeats(vertices: Floats, part: Ints) -> tuple[Floats, Ints]:
    """Drop a vertex that repeats the one before it, but leave every part two."""
    repeat = np.append(False, (vertices[1:] == vertices[:-1]).all(axis=1) & (np.diff(part) == 0))
    keep = ~repeat | (_ends(part) & (np.bincount(part, ~repeat)[part] < 2))
    return vertices[keep], part[keep]


def _shared_vertices(
    vertices: Floats, part: Ints, is_end: Mask, rule: str, snap_m: float
) -> tuple[list[np.ndarray], Mask, Ints]:
    """Pairs of vertices to join, the ends that touch no vertex, and a number for each place."""
    space = in_space(vertices)

    def close(among: Mask, metres: float) -> Ints:
        chosen = np.flatnonzero(among)
        tree = KDTree(space[chosen], balanced_tree=False)
        return chosen[tree.query_pairs(metres, output_type="ndarray").T]

    same = close(is_end | (rule != "ends"), SAME_M)
    loose = is_end.copy()
    loose[same] = False
    # Only loose ends move. Were all to, a short bridge would vanish, and its capacity with it.
    near = close(loose if rule != "ends" else is_end, snap_m)
    near = near[:, (part[near[0]] != part[near[1]]) & loose[near].any(axis=0)]
    return [same, near], loose, components(np.hstack([same, near]), len(part))


def _ends_on_lines(
    steps: Steps, vertices: Floats, part: Ints, place: Ints, loose: Mask, snap_m: float
) -> Feet:
    """For each place where lines end, the nearest other line within reach."""
    ends = np.flatnonzero(_ends(part))
    ends = ends[np.unique(place[ends], return_index=True)[1]]
    reach = np.where(loose, max(snap_m, SAME_M), SAME_M)
    which, step = steps.candidates(vertices[ends], reach[ends])
    end, parts = ends[which], part[-1] + 1
    apart = ~np.isin(place[end] * parts + part[step], place * parts + part)
    feet = steps.feet(vertices, end[apart], step[apart])
    return feet.take(steps.off_line(vertices, feet) <= reach[feet.place]).nearest()


def _other_directions(steps: Steps, entries: Feet, is_one_way: Mask) -> Feet:
    """Where a street is drawn once for each way, a market that joins one line joins both."""
    places = steps.at(entries.step, entries.share)
    feet = steps.feet(places, *steps.candidates(places, np.full(len(places), SAME_M)))
    own = entries.step[feet.place]
    is_reverse = np.isclose(steps.span[own], -steps.span[feet.step], rtol=1e-6, atol=1e-12)
    is_twin = is_reverse.all(axis=1) & is_one_way[own] & is_one_way[feet.step]
    return feet.take(is_twin & (feet.metres < SAME_M))
