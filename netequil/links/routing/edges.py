"""Lines that say which nodes they run between: by `from` and `to`, or by osmnx's `u` and `v`."""

from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from netequil.arrays import Ints, Mask, rank_within
from netequil.gis import shapes as geo
from netequil.links.columns import LINKS
from netequil.links.routing.attributes import fill, header_of, nearly_any, text_of
from netequil.links.routing.directions import (
    AGAINST,
    ALONG,
    BOTH,
    UNSTATED,
    set_directions,
    stated_directions,
)
from netequil.tables.faults import Faults
from netequil.tables.source import Source
from netequil.tables.table import Table, first_row, first_seen, joined

_ENDS = ("from", "to")
_OSMNX = ("u", "v", "key")
_MOST_COMPARED = 20


def is_osmnx(frame: pd.DataFrame) -> bool:
    return all(header_of(frame, name) is not None for name in _OSMNX)


def has_ends(frame: pd.DataFrame) -> bool:
    return any(LINKS.spelling(str(header)) in _ENDS for header in frame)


def ends_are_nodes(frame: pd.DataFrame, nodes: Table) -> bool:
    """If not, the markets join the lines by their places, and `from` and `to` are attributes."""
    if not (has_ends(frame) or is_osmnx(frame)):
        return False
    if not nodes.filled("lon").any():
        return True
    names = nodes.text("node").categories
    ends = joined([text_of(frame, end) for end in _end_columns(frame)]).categories
    if is_osmnx(frame):
        return bool(ends.isin(names).all())
    is_slip = (nearly_any(end, names) for end in ends[:_MOST_COMPARED])
    return bool(ends.isin(names).any()) or any(is_slip)


def osmnx_directions(frame: pd.DataFrame, way: Ints, faults: Faults) -> Ints:
    """Whether each edge goes both ways, or just from its tail to its head.

    osmnx has already turned the edges of `oneway = -1`. A directed graph has an edge for each way
    of a street, and an undirected one notes the way of its one edge in `from` and `to`.
    """
    faults.use_attributes([*_OSMNX, *_ENDS, "osmid", "reversed", "length"])
    is_one_way = np.isin(way, (ALONG, AGAINST))
    if not has_ends(frame):
        tail, head = _end_codes(frame)
        is_one_way |= _has_reverse(tail, head, course=np.zeros_like(tail))
    return np.where(is_one_way, ALONG, BOTH)


def drawn_backwards(frame: pd.DataFrame, shapes: geo.Shapes) -> Mask:
    """Edges drawn from head to tail. A node is taken to be where most of its edges end."""
    tail, head = _end_codes(frame)
    tips = [shapely.get_point(shapes, index) for index in (0, -1)]
    start, end = np.split(pd.factorize(shapely.to_wkb(np.concatenate(tips)))[0], 2)
    # Each edge votes for both its tips. The drawing wins a tie, and then the earlier edge.
    node = np.column_stack([tail, head, tail, head]).ravel()
    tip = np.column_stack([start, end, end, start]).ravel()
    pair = first_seen(node, tip)
    votes = np.bincount(pair, np.tile([1025, 1025, 1024, 1024], len(tail)))[pair]
    order = np.argsort(-votes, kind="stable")
    place = np.empty_like(tip)
    place[order] = tip[order][first_row(node[order] + 1)]
    of_tail, of_head = place[0::4], place[1::4]
    return (start != end) & (tail != head) & ((of_tail == end) | (of_head == start))


def named_links(source: Source, faults: Faults) -> Source:
    """Lines that name their own ends are ordinary links, which get a length and a geometry."""
    source, shapes = geo.take_shapes(source, faults)
    shapes = geo.only(shapes, geo.having(shapes, geo.LINE))
    frame = source.frame.reset_index(drop=True)
    way = stated_directions(source, faults)
    is_stated = is_osmnx(frame) or way.any()
    if is_osmnx(frame):
        way = osmnx_directions(frame, way, faults)
        if not has_ends(frame):
            frame = frame.assign(**{"from": text_of(frame, "u"), "to": text_of(frame, "v")})
    if is_stated and all(header_of(frame, end) is not None for end in _ENDS):
        _direct(frame, shapes, way, source.origin.label, faults)
    frame["geometry"] = geo.as_text(shapes)
    fill(frame, "length_km", np.where(shapely.is_missing(shapes), np.nan, geo.lengths_km(shapes)))
    tail, head = _end_codes(frame)
    return without_loops(replace(source, frame=frame), (tail == head) & (tail >= 0), faults)


def without_loops(source: Source, is_loop: Mask, faults: Faults) -> Source:
    message = "ends where it starts, so it carries nothing"
    faults.doubt("no_effect", Table(LINKS, {}, source.origin), is_loop, None, message)
    return source.take(np.flatnonzero(~is_loop))


def _direct(frame: pd.DataFrame, shapes: geo.Shapes, way: Ints, label: str, faults: Faults) -> None:
    """Give each row the ends and the `two_way` that its tags call for."""
    tail, head = _end_codes(frame)
    course = pd.factorize(shapely.to_wkb(shapely.normalize(shapes)))[0]
    # A street that is listed once for each way needs no second reverse.
    is_listed_twice = _has_reverse(tail, head, course) & np.isin(way, (BOTH, AGAINST))
    way = np.where(is_listed_twice | (way == UNSTATED), ALONG, way)
    if (back := way == AGAINST).any():
        ends = [header_of(frame, end) for end in _ENDS]
        cells = frame[ends].to_numpy(dtype=object)
        frame[ends] = np.where(back[:, None], cells[:, ::-1], cells)
        tail, head = np.where(back, head, tail), np.where(back, tail, head)
    set_directions(frame, way, label, faults)
    _name_parallels(frame, tail, head, way == BOTH)


def _name_parallels(frame: pd.DataFrame, tail: Ints, head: Ints, is_two_way: Mask) -> None:
    """Streets between the same two nodes need names to tell them apart."""
    rows = np.sort(np.append(np.arange(len(frame)), np.flatnonzero(is_two_way)))
    is_reverse = np.diff(rows, prepend=-1) == 0
    ends = [np.where(is_reverse, b[rows], a[rows]) for a, b in ((tail, head), (head, tail))]
    others = [text_of(frame, name).codes[rows] for name in ("good", "period", "mode", "link")]
    again = np.unique(rows[rank_within(first_seen(*ends, *others)) > 0])
    if len(again):
        start, end = (np.asarray(text_of(frame, name))[again] for name in _ENDS)
        names = np.full(len(frame), None)
        names[again] = [
            f"{a}-{b} line {row}" for a, b, row in zip(start, end, again + 1, strict=True)
        ]
        fill(frame, "link", names)


def _end_columns(frame: pd.DataFrame) -> tuple[str, ...]:
    return _ENDS if has_ends(frame) else _OSMNX[:2]


def _end_codes(frame: pd.DataFrame) -> list[Ints]:
    ends = joined([text_of(frame, end) for end in _end_columns(frame)])
    return np.split(ends.codes.astype(np.int64), 2)


def _has_reverse(tail: Ints, head: Ints, course: Ints) -> Mask:
    arcs = first_seen(np.append(tail, head), np.append(head, tail), np.tile(course, 2))
    there, back = np.split(arcs, 2)
    return np.isin(back, there) & (tail != head)
