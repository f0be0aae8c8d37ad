"""Dijkstra's search from many sources. Unlike scipy's, it tells parallel arcs apart."""

import numpy as np
from numpy import uint64 as index

from netequil.arrays import Floats, Ints
from netequil.solvers.compiled import compiled


def shortest_paths(
    tail: Ints, head: Ints, weight: Floats, size: int, sources: Ints
) -> tuple[Floats, Ints]:
    """By source and vertex: the distance, and the arc that arrives, or -1.

    The arcs are in the order of their tails, and no weight is negative.
    """
    starts = np.searchsorted(tail, np.arange(size + 1))
    distance = np.full((len(sources), size), np.inf)
    arriving = np.full(distance.shape, -1, dtype=np.int32)
    _search(starts, head.astype(np.uint32), weight, sources.astype(np.int64), distance, arriving)
    return distance, arriving


@compiled
def _search(
    starts: Ints, head: Ints, weight: Floats, sources: Ints, distances: Floats, arrivals: Ints
) -> None:
    # A binary heap from place 1. A vertex that is reached again is left in it, and passed over.
    keys, queued = np.empty(len(head) + 3), np.empty(len(head) + 3, np.uint32)
    one, keys[0] = index(1), -np.inf
    for row in range(len(sources)):
        distance, arriving = distances[row], arrivals[row]
        distance[sources[row]] = keys[1] = 0.0
        queued[1], count = sources[row], one
        while count:
            reached, vertex = keys[1], queued[1]
            last, moved, keys[count] = keys[count], queued[count], np.inf
            count -= one
            at, child = one, index(2)
            while child <= count:
                child += index(keys[child + one] < keys[child])
                if keys[child] >= last:
                    break
                keys[at], queued[at] = keys[child], queued[child]
                at, child = child, child + child
            keys[at], queued[at] = last, moved
            if reached > distance[vertex]:
                continue
            for arc in range(index(starts[vertex]), index(starts[vertex + one])):
                further = reached + weight[arc]
                if further < distance[head[arc]]:
                    distance[head[arc]], arriving[head[arc]] = further, arc
                    count += one
                    at = count
                    while keys[at >> one] > further:
                        keys[at], queued[at] = keys[at >> one], queued[at >> one]
                        at >>= one
                    keys[at], queued[at] = further, head[arc]
