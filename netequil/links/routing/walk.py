"""The steps of the cheapest ways, one by one."""

import numpy as np

from netequil.arrays import Ints
from netequil.gis.routing import Trees
from netequil.solvers.compiled import compiled


def steps_of(trees: Trees, origin: Ints, destination: Ints) -> tuple[Ints, Ints]:
    """The pair and the arc of every step, pair by pair in the order of travel."""
    return _steps(*trees.backwards(origin, destination))


@compiled
def _steps(before: Ints, arcs: Ints, keys: Ints, tree: Ints, last: Ints) -> tuple[Ints, Ints]:
    size, count = before.shape[1], 0
    for own in range(len(tree)):
        here = np.int64(before[tree[own], last[own]])
        while here >= 0:
            here, count = np.int64(before[tree[own], here]), count + 1
    leaving = np.zeros(size + 1, np.int64)  # where each vertex's arcs start
    for key in keys:
        leaving[key // size + 1] += 1
    for vertex in range(size):
        leaving[vertex + 1] += leaving[vertex]
    pair, arc = np.empty(count, np.int64), np.empty(count, np.int64)
    for own in range(len(tree) - 1, -1, -1):
        here = last[own]
        while before[tree[own], here] >= 0:
            tail = np.int64(before[tree[own], here])
            at = leaving[tail]
            while keys[at] != tail * size + here:
                at += 1
            count -= 1
            pair[count], arc[count], here = own, arcs[at], tail
    return pair, arc
