"""An order of elimination that keeps the factors sparse, and its grouping into supernodes."""

from typing import NamedTuple

import numpy as np

from netequil.arrays import Floats, Ints, Mask
from netequil.solvers.compiled import compiled
from netequil.solvers.frontal.minimum_fill import minimum_fill
from netequil.solvers.frontal.thin import MOST_ROWS
from netequil.solvers.orders import bucketed, inverse


class Ordering(NamedTuple):
    """The thin columns come first, and then the supernodes."""

    order: Ints
    heights: Ints  # by thin column: its rows below the diagonal
    starts: Ints  # of the supernodes, in that order
    parent: Ints
    work: Floats
    owner: Ints  # by variable: the first supernode that its numbers reach, or -1


def ordering(indices: Ints, indptr: Ints, halved: bool) -> Ordering:
    """Columns with one pattern, such as the goods at a node, are ordered as a single vertex."""
    keys = np.random.default_rng(0).integers(1 << 40, size=len(indptr) - 1)
    group, leader = _alike(indices, indptr, keys, halved)
    weight = np.bincount(group)
    adjacent, firsts = _quotient(indices, indptr, group, leader)
    order = minimum_fill(adjacent, firsts, weight, _crowded(np.diff(firsts)))
    rank, weight = inverse(order), weight[order]
    parent, below = _tree(adjacent, firsts, order, rank, weight)

    # Thin columns of one level and one height run together, with loops of a foreseeable length.
    level, reached = _levels(parent, below + weight - 1)
    is_thin = reached != np.arange(len(order))
    thin, rest = rank[is_thin[rank]], np.flatnonzero(~is_thin)  # neighbours stay near in memory
    kind = level[thin] * (MOST_ROWS + 1) + below[thin]
    thin = thin[bucketed(kind, kind.max(initial=0) + 1)[0]]
    ends = np.cumsum(weight[thin])
    heights = np.repeat(below[thin] + ends, weight[thin]) - np.arange(weight[thin].sum()) - 1

    renamed = np.append(np.cumsum(~is_thin) - 1, -1)
    post, last, above, work = _supernodes(renamed[parent[rest]], below[rest], weight[rest])
    rest = rest[post]
    owner = np.full(len(order) + 1, -1)
    owner[rest] = np.cumsum(last) - last
    starts = len(heights) + np.append(0, np.cumsum(weight[rest])[last])
    vertex = rank[group]
    order = bucketed(inverse(np.append(thin, rest))[vertex], len(order))[0]
    return Ordering(order, heights, starts, above, work, owner[reached][vertex])


def _supernodes(parent: Ints, below: Ints, weight: Ints) -> tuple[Ints, Mask, Ints, Floats]:
    """The vertices in order, which of them end a supernode, and each one's parent and work."""
    post = _postorder(parent, bucketed(below, below.max(initial=0) + 1)[0])
    place = np.append(inverse(post), -1)
    parent, below, weight = place[parent[post]], below[post], weight[post]

    # Siblings that each fill their parent's front, as exporters that all ship to every importer
    # do, are put in a chain. They can then merge, and make one large update between them.
    fills = (parent >= 0) & (below >= np.maximum(32, 0.8 * (below + weight)[parent]))
    chained = np.flatnonzero((parent[:-1] == parent[1:]) & fills[:-1] & fills[1:])
    parent[chained] = chained + 1
    last = _amalgamate(parent, below, weight)
    owner = np.append(np.cumsum(last) - last, -1)
    starts = np.append(0, np.cumsum(weight)[last])
    width, height = np.diff(starts), np.diff(starts) + below[last] + 0.0
    # Assembling a front costs about as much as eliminating 30 of its variables.
    work = (width + 30) * height**2 - width**2 * (height - width / 3) + 3000
    return post, last, owner[parent[last]], work


def _crowded(degree: Ints) -> Mask:
    """A world market, or the rent of a quota over many links, would be slow to order."""
    root = np.sqrt(len(degree))
    crowded = degree > max(50, 10 * degree.mean())
    return crowded if crowded.sum() <= root else degree > max(100, 10 * root)


@compiled
def _alike(indices: Ints, indptr: Ints, keys: Ints, halved: bool) -> tuple[Ints, Ints]:
    """Each variable's group, told by sums of random keys, and the first variable of each group."""
    size = len(keys)
    sums, group = np.zeros(size, np.int64), np.empty(size, np.int64)
    for j in range(size):
        total = -keys[j] * halved
        for i in indices[indptr[j] : indptr[j + 1]]:
            total += keys[np.uint32(i)]
            sums[np.uint32(i)] += keys[j] if halved else 1_000_003 * keys[j]
        sums[j] += total
    leader, count = np.empty(size, np.int64), 0
    for j in range(size):
        group[j] = -1
    for j in range(size):
        if group[j] < 0:
            group[j], leader[count] = count, j
            for i in indices[indptr[j] : indptr[j + 1]]:
                if sums[np.uint32(i)] == sums[j] and group[i] < 0:
                    group[i] = count
            count += 1
    return group, leader[:count]


@compiled
def _quotient(indices: Ints, indptr: Ints, group: Ints, leader: Ints) -> tuple[Ints, Ints]:
    """The neighbours of each group, either way round, and where each group's start."""
    count = len(leader)
    ends = np.zeros(count + 2, np.int64)
    for own in range(count):
        for i in indices[indptr[leader[own]] : indptr[leader[own] + 1]]:
            if leader[group[i]] == i and group[i] != own:
                ends[own + 2] += 1
                ends[group[i] + 2] += 1
    for own in range(count):
        ends[own + 2] += ends[own + 1]
    adjacent = np.empty(ends[-1], np.uint32)
    for own in range(count):
        for i in indices[indptr[leader[own]] : indptr[leader[own] + 1]]:
            other = group[i]
            if leader[other] == i and other != own:
                adjacent[ends[own + 1]], adjacent[ends[other + 1]] = other, own
                ends[own + 1] += 1
                ends[other + 1] += 1
    firsts, seen, used = np.zeros(count + 1, np.int64), np.zeros(count, np.int64), 0
    for own in range(count):
        for other in adjacent[ends[own] : ends[own + 1]]:
            adjacent[used] = other
            used += seen[other] <= own
            seen[other] = own + 1
        firsts[own + 1] = used
    return adjacent[:used], firsts


@compiled
def _tree(indices: Ints, indptr: Ints, order: Ints, rank: Ints, weight: Ints) -> tuple[Ints, Ints]:
    """The elimination tree, and how many rows the factor has below each vertex's own."""
    size = len(order)
    parent, seen = np.empty(size, np.int64), np.empty(size, np.int64)
    below = np.zeros(size, np.int64)
    for row in range(size):
        parent[row], seen[row] = -1, row
        for k in range(indptr[order[row]], indptr[order[row] + 1]):
            column = rank[indices[k]]
            while column < row and seen[column] != row:
                seen[column] = row
                below[column] += weight[row]
                if parent[column] < 0:
                    parent[column] = row
                column = parent[column]
    return parent, below


@compiled
def _levels(parent: Ints, height: Ints) -> tuple[Ints, Ints]:
    """How far each vertex is above its leaves; and its first ancestor that is not thin, or -1.

    A vertex counts as its own ancestor. It is thin only if all below it are.
    """
    level, reached = np.zeros(len(parent) + 1, np.int64), np.empty(len(parent) + 1, np.int64)
    tallest = np.zeros(len(parent) + 1, np.int64)
    for vertex in range(len(parent)):
        tallest[vertex] = max(tallest[vertex], height[vertex])
        tallest[parent[vertex]] = max(tallest[parent[vertex]], tallest[vertex])
        level[parent[vertex]] = max(level[parent[vertex]], level[vertex] + 1)
    reached[-1] = -1
    for vertex in range(len(parent) - 1, -1, -1):
        reached[vertex] = vertex if tallest[vertex] > MOST_ROWS else reached[parent[vertex]]
    return level[:-1], reached[:-1]


@compiled
def _postorder(parent: Ints, rising: Ints) -> Ints:
    """Children before parents; the largest child comes last, where it can merge with its parent."""
    size = len(parent)
    count, end = np.zeros(size + 1, np.int64), np.zeros(size + 1, np.int64)
    for vertex in range(size):
        count[vertex] += 1
        count[parent[vertex]] += count[vertex]  # roots add to the spare last entry
    within = np.empty(size, np.int64)
    for vertex in rising:
        within[vertex] = end[parent[vertex]]
        end[parent[vertex]] += count[vertex]
    first, post = np.zeros(size + 1, np.int64), np.empty(size, np.int64)
    for vertex in range(size - 1, -1, -1):
        first[vertex] = first[parent[vertex]] + within[vertex]
        post[first[vertex] + count[vertex] - 1] = vertex
    return post


@compiled
def _amalgamate(parent: Ints, below: Ints, weight: Ints) -> Mask:
    """Marks the last vertex of each supernode. A few stored zeros buy much longer dense loops."""
    last = np.empty(len(parent), np.bool_)
    width, zeros = 0, 0
    for vertex in range(len(parent)):
        width += weight[vertex]
        last[vertex] = True
        if parent[vertex] == vertex + 1:
            height = weight[vertex + 1] + below[vertex + 1]
            added = zeros + width * (height - below[vertex])
            merged = width + weight[vertex + 1]
            allowed = 0.6 if merged <= 8 else 0.25 if merged <= 32 else 0.08
            if added <= allowed * merged * (merged / 2 + below[vertex + 1]):
                last[vertex], zeros = False, added
        if last[vertex]:
            width, zeros = 0, 0
    return last
