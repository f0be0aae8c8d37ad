"""An order of elimination that takes next the vertex which seems to add the least fill.

It works on the quotient graph with approximate degrees (Amestoy, Davis and Duff, 1996), and scores
by approximate fill (Rothberg and Eisenstat, 1998). An eliminated vertex becomes an *element*:
the clique of its neighbours, kept as a list. Vertices that come to have the same neighbours merge.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy import uint32 as index

from netequil.arrays import Ints, Mask
from netequil.solvers.compiled import compiled, in_place, inlined

_NONE = -1


class _Graph(NamedTuple):
    """A vertex's stretch of `adjacent` holds its elements and then its neighbours."""

    adjacent: Any
    first: Any  # in `adjacent`; for an element, in the list of all cliques
    length: Any
    elements: Any  # how many of the stretch are elements
    weight: Any  # the variables that it stands for: 0 once gone, negated while in the new clique
    degree: Any  # for an element, the weight of its clique
    beyond: Any  # for an element: 0 once absorbed, else a stamp plus its weight outside the new one
    merged: Any  # a ring of the vertices that are eliminated together


class _Queue(NamedTuple):
    """Doubly linked lists of vertices, one for each score."""

    head: Any
    after: Any
    before: Any
    score: Any


class _Twins(NamedTuple):
    """Members of the new clique, chained by the sum of what they are adjacent to."""

    head: Any
    after: Any
    key: Any
    mark: Any


def minimum_fill(adjacent: Ints, starts: Ints, weight: Ints, last: Mask) -> Ints:
    """For a symmetric graph without loops. The vertices `last` are ignored, and put at the end."""
    size = len(weight)
    graph = _Graph(
        adjacent=adjacent.copy(),
        first=starts[:-1].astype(np.int64),
        length=np.diff(starts).astype(np.int32),
        elements=np.zeros(size, np.int32),
        weight=np.where(last, 0, weight).astype(np.int32),
        degree=np.zeros(size, np.int32),
        beyond=np.ones(size, np.int64),
        merged=np.arange(size, dtype=np.int32),
    )
    queue = _Queue(np.full(weight.sum() + 1, _NONE, np.int32), *np.empty((3, size), np.int32))
    twins = _Twins(*np.full((4, size), _NONE, np.int64))
    return np.append(_eliminate(graph, queue, twins), np.flatnonzero(last))


@compiled
def _eliminate(graph: _Graph, queue: _Queue, twins: _Twins) -> Ints:
    adjacent, first, length, _, weight, degree, beyond, merged = graph
    size, left = len(weight), 0
    for vertex in range(size - 1, -1, -1):
        if weight[vertex]:
            for k in range(first[vertex], first[vertex] + length[vertex]):
                degree[vertex] += weight[adjacent[k]]
            _enqueue(queue, vertex, _score(float(degree[vertex]), 0.0, float(weight[vertex])))
            left += weight[vertex]
    order, cliques = np.empty(size, np.int64), np.empty(len(adjacent) + 2 * size, np.uint32)
    placed, used, lowest, stamp = 0, 0, np.int64(0), np.int64(2)
    while left:
        while queue.head[lowest] == _NONE:
            lowest += 1
        pivot = np.int64(queue.head[lowest])
        if used + size > len(cliques):
            wider = np.empty(2 * len(cliques), np.uint32)
            for k in range(used):
                wider[k] = cliques[k]
            cliques = wider
        left -= weight[pivot]
        clique = cliques[used : _gather(graph, queue, pivot, cliques, np.int64(used))]
        left -= _prune(graph, pivot, clique, stamp, twins)
        _merge_twins(graph, clique, twins)
        count, lowest = _rescore(graph, queue, pivot, clique, np.int64(left), lowest)
        first[pivot], length[pivot], beyond[pivot] = used, count, count > 0
        used += count
        stamp += len(queue.head)
        vertex = pivot
        while True:
            order[placed] = vertex
            placed += 1
            vertex = np.int64(merged[vertex])
            if vertex == pivot:
                break
    return order[:placed]


@inlined
def _score(degree: float, joined: float, weight: float) -> Any:
    """The root of the fill, which leaves out pairs among the neighbours `joined` already.

    A heavy vertex shares that among its variables, a little.
    """
    fill = max(degree**2 - joined**2, 0.0)
    return np.int64(np.sqrt(fill / np.sqrt(min(weight, 4.0))))


@inlined
def _enqueue(queue: _Queue, vertex: int, score: int) -> None:
    head, after, before, scores = queue
    after[vertex], before[vertex], scores[vertex] = head[score], _NONE, score
    if head[score] != _NONE:
        before[index(head[score])] = vertex
    head[score] = vertex


@inlined
def _dequeue(queue: _Queue, vertex: int) -> None:
    head, after, before, scores = queue
    if after[vertex] != _NONE:
        before[index(after[vertex])] = before[vertex]
    if before[vertex] != _NONE:
        after[index(before[vertex])] = after[vertex]
    else:
        head[index(scores[vertex])] = after[vertex]


@in_place
def _gather(graph: _Graph, queue: _Queue, pivot: int, cliques: Any, end: int) -> int:
    """Append the pivot's clique, which absorbs its elements. Returns where it ends."""
    adjacent, first, length, elements, weight, _, beyond, _ = graph
    _dequeue(queue, pivot)
    weight[pivot] = 0
    own = first[pivot]
    for k in range(elements[pivot] + 1):
        if k < elements[pivot]:
            element = adjacent[own + k]
            members = cliques[first[element] : first[element] + length[element]]
            beyond[element] = 0
        else:
            members = adjacent[own + k : own + length[pivot]]
        for vertex in members:
            if weight[vertex] > 0:
                weight[vertex] = -weight[vertex]
                _dequeue(queue, np.int64(vertex))
                cliques[end] = vertex
                end += 1
    return end


@in_place
def _prune(graph: _Graph, pivot: int, clique: Any, stamp: int, twins: _Twins) -> int:
    """Drop from each member's stretch what the clique covers, and count what is outside it.

    A member with nothing outside goes with the pivot. Returns the weight of those.
    """
    adjacent, first, length, elements, weight, degree, beyond, merged = graph
    for vertex in clique:
        for element in adjacent[first[vertex] : first[vertex] + elements[vertex]]:
            if beyond[element]:
                known = beyond[element] if beyond[element] >= stamp else stamp + degree[element]
                beyond[element] = known + weight[vertex]
    gone = 0
    for vertex in clique:
        own = adjacent[first[vertex] : first[vertex] + length[vertex]]
        kept, outside, key = 0, 0, 0
        for element in own[: elements[vertex]]:
            if beyond[element] > stamp:
                outside += beyond[element] - stamp
                key += element
                own[kept] = element
                kept += 1
            else:
                beyond[element] = 0
        count = kept
        for other in own[elements[vertex] :]:
            own[kept] = other
            kept += weight[other] > 0
            outside += max(weight[other], 0)
            key += other * (weight[other] > 0)
        if not kept:
            gone -= weight[vertex]
            weight[vertex] = 0
            merged[pivot], merged[vertex] = merged[vertex], merged[pivot]
            continue
        own[kept], own[count] = own[count], pivot  # the pivot or an absorbed element made room
        elements[vertex], length[vertex] = count + 1, kept + 1
        degree[vertex] = min(degree[vertex], outside)
        twins.key[vertex] = bucket = index(key) % index(len(weight))
        twins.after[vertex], twins.head[bucket] = twins.head[bucket], vertex
    return gone


@in_place
def _merge_twins(graph: _Graph, clique: Any, twins: _Twins) -> None:
    adjacent, first, length, elements, weight, _, _, merged = graph
    for member in clique:
        if not weight[member]:
            continue
        bucket = twins.key[member]
        vertex, twins.head[bucket] = twins.head[bucket], _NONE
        while vertex != _NONE:
            other = twins.after[vertex]
            own = adjacent[first[vertex] : first[vertex] + length[vertex]]
            mark = first[vertex] * len(weight) + own[elements[vertex] - 1]  # never used twice
            for neighbour in own[: len(own) * (other != _NONE)]:
                twins.mark[neighbour] = mark
            while other != _NONE and weight[vertex]:
                same = weight[other] != 0 and length[other] == length[vertex]
                for k in range(length[other] * same):
                    same &= twins.mark[adjacent[first[other] + k]] == mark
                if same:
                    weight[vertex], weight[other] = weight[vertex] + weight[other], 0
                    merged[vertex], merged[other] = merged[other], merged[vertex]
                other = twins.after[other]
            vertex = twins.after[vertex]


@in_place
def _rescore(
    graph: _Graph, queue: _Queue, pivot: int, clique: Any, left: int, lowest: int
) -> tuple[int, int]:
    """Queue the clique's members again. Returns how many remain, and the lowest score."""
    weight, degree = graph.weight, graph.degree
    total, count = 0, 0
    for vertex in clique:
        clique[count] = vertex
        count += weight[vertex] != 0
        total -= weight[vertex]
    degree[pivot] = total
    for vertex in clique[:count]:
        weight[vertex] = own = -weight[vertex]
        joined = total - own
        degree[vertex] = reach = min(degree[vertex] + joined, left - own)
        score = _score(float(reach), float(joined), float(own))
        if not joined:  # merged sellers wait for their other buyers, who can go without any fill
            score = max(score, np.int64(min(own + 1, len(queue.head) - 1)))
        _enqueue(queue, np.int64(vertex), score)
        lowest = min(lowest, score)
    return count, lowest
