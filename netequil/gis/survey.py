"""How well a network of lines hangs together."""

from dataclasses import dataclass

import numpy as np

from netequil.arrays import Floats, Ints, sum_by
from netequil.gis.steps import Steps
from netequil.gis.topology import components


@dataclass(frozen=True)
class Survey:
    piece: Ints  # by node
    piece_km: Floats  # longest first
    gap_places: Floats  # loose ends that stop just short of another line, closest first
    gap_metres: Floats


def survey(
    tail: Ints, head: Ints, km: Floats, nodes: int, lines: dict[int, Floats], within_m: float
) -> Survey:
    """`lines` has the course, from tail to head, of those edges that are drawn."""
    piece = components(np.array([tail, head]), nodes)
    length = sum_by(piece[tail], km, piece.max() + 1)
    rank = np.argsort(-length, kind="stable")
    drawn = np.array(list(lines))
    edge = np.repeat(drawn, [len(line) for line in lines.values()])
    steps = Steps(np.concatenate(list(lines.values())), edge)

    ends = np.array([line[[0, -1]] for line in lines.values()]).reshape(-1, 2)
    node, other = (np.column_stack(pair)[drawn].ravel() for pair in ((tail, head), (head, tail)))
    loose = np.bincount(np.append(tail, head), minlength=nodes)[node] == 1
    ends, other = ends[loose], other[loose]
    end, step = steps.candidates(ends, np.full(len(ends), within_m))
    # The line that a spur leaves is no miss.
    apart = (tail[edge[step]] != other[end]) & (head[edge[step]] != other[end])
    feet = steps.feet(ends, end[apart], step[apart]).nearest()
    feet = feet.take(np.flatnonzero(feet.metres <= within_m))
    feet = feet.take(np.argsort(feet.metres, kind="stable"))
    return Survey(np.argsort(rank)[piece], length[rank], ends[feet.place], feet.metres)
