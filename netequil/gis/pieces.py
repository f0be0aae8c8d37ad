"""The separate pieces of a network of lines, and the gaps that part them from longer ones."""

from dataclasses import dataclass

import numpy as np

from netequil.arrays import Floats, Ints, sum_by
from netequil.gis.steps import Steps
from netequil.gis.topology import Topology, components


@dataclass(frozen=True)
class Pieces:
    """Pieces are numbered from the longest."""

    of_market: Ints
    length_km: Floats
    gap_metres: Floats  # from a loose end of a piece with a market; infinite if none is in reach
    gap_places: Floats


def find_pieces(found: Topology, within_m: float) -> Pieces:
    """Gaps are sought only if the markets are on several pieces."""
    piece = components(np.array([found.tail, found.head]), len(found.junctions))
    length = sum_by(piece[found.tail], found.length_km, piece.max() + 1)
    order = np.argsort(-length, kind="stable")
    piece = np.argsort(order)[piece]
    served = np.unique(piece[found.entry])
    apart = served[served > 0] if len(served) > 1 else served[:0]
    return Pieces(piece[found.entry], length[order], *_gaps(found, piece, apart, within_m))


def _gaps(found: Topology, piece: Ints, apart: Ints, within_m: float) -> tuple[Floats, Floats]:
    metres = np.full(piece.max() + 1, np.inf)
    places = np.full((len(metres), 2), np.nan)
    if not len(apart):
        return metres, places
    segment = np.searchsorted(found.first, np.arange(len(found.vertices)), side="right") - 1
    # A vertex starts a step unless it is the last of its line.
    ends_line = np.isin(np.arange(len(segment)), np.setdiff1d(found.last, found.first))
    steps = Steps(found.vertices, np.cumsum(ends_line) - ends_line)
    is_loose = np.bincount(np.append(found.tail, found.head), minlength=len(piece)) == 1
    # In a town thousands of steps are within a kilometre, so look close by first.
    for reach in within_m * np.array([0.01, 0.1, 1]):
        ends = np.flatnonzero(is_loose & np.isin(piece, apart) & np.isinf(metres[piece]))
        end, step = steps.candidates(found.junctions[ends], np.full(len(ends), reach))
        is_longer = piece[found.tail[segment[step]]] < piece[ends[end]]
        feet = steps.feet(found.junctions[ends], end[is_longer], step[is_longer])
        feet = feet.take(feet.metres <= reach)
        feet = feet.take(np.argsort(feet.metres, kind="stable"))
        own, closest = np.unique(piece[ends[feet.place]], return_index=True)
        metres[own] = feet.metres[closest]
        places[own] = found.junctions[ends[feet.place[closest]]]
    return metres, places
