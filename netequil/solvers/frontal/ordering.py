"""An order of elimination that keeps the factors sparse, and its grouping into supernodes."""

import numpy as np
import pandas as pd
import scipy.sparse as sp
from scipy.sparse.linalg import spilu

from netequil.arrays import Floats, Ints, Mask, Sparse
from netequil.solvers.compiled import compiled
from netequil.solvers.problem import narrow


def supernodes(indices: Ints, indptr: Ints) -> tuple[Ints, Ints, Ints, Floats]:
    """The variables in order, where each supernode starts in that order, its parent and its work.

    Columns with one pattern, such as the goods at a node, are ordered as a single vertex.
    """
    size = len(indptr) - 1
    keys = np.random.default_rng(0).integers(1 << 40, size=size)
    group = pd.factorize(np.add.reduceat(keys[indices], indptr[:-1]))[0].astype(np.int32)
    weight = np.bincount(group)
    graph = _quotient(indices, indptr, group, len(weight))

    order = _minimum_degree(graph)
    rank = np.argsort(order)
    parent, below = _tree(graph.indices, graph.indptr, order, rank, weight[order])
    post = _postorder(parent, np.argsort(below, kind="stable"))
    place = np.append(np.argsort(post), -1)
    parent, below, order = place[parent[post]], below[post], order[post]

    # Siblings that each fill their parent's front, as exporters that all ship to every importer
    # do, are put in a chain. They can then merge, and make one large update between them.
    fills = (parent >= 0) & (below >= np.maximum(32, 0.8 * (below + weight[order])[parent]))
    chained = np.flatnonzero((parent[:-1] == parent[1:]) & fills[:-1] & fills[1:])
    parent[chained] = chained + 1
    last = _amalgamate(parent, below, weight[order])
    owner = np.append(np.cumsum(last) - last, -1)
    starts = np.append(0, np.cumsum(weight[order])[last])
    width, height = np.diff(starts), np.diff(starts) + below[last] + 0.0
    # Assembling a front costs about as much as eliminating 30 of its variables.
    work = (width + 30) * height**2 - width**2 * (height - width / 3) + 3000
    return np.argsort(np.argsort(order)[group], kind="stable"), starts, owner[parent[last]], work


def _quotient(indices: Ints, indptr: Ints, group: Ints, count: int) -> Sparse:
    member = np.empty(count, dtype=np.int64)
    member[group] = np.arange(len(group))
    shape = len(group), len(group)
    columns = sp.csc_array((np.ones(len(indices), np.int8), indices, indptr), shape)[:, member]
    rows = group[columns.indices]
    graph = sp.csc_array((np.ones(columns.nnz), rows, columns.indptr), (count, count))
    graph = sp.csc_array(graph.tocsr())  # sorted on the way, which is quicker than sorting
    graph.sum_duplicates()
    return narrow(sp.csc_array(graph + graph.T))


def _minimum_degree(graph: Sparse) -> Ints:
    """SuperLU's multiple minimum degree, from an incomplete factorisation that drops everything.

    Very crowded vertices, such as the rent of a quota over many links, simply go last.
    """
    degree = np.diff(graph.indptr)
    crowded = degree > max(100, 10 * np.sqrt(len(degree)))
    rest = np.flatnonzero(~crowded)
    if len(rest):
        part = graph[rest][:, rest] if crowded.any() else graph
        dominant = sp.csc_array(sp.triu(part) + 1e30 * sp.eye_array(len(rest)))
        options = {"SymmetricMode": True, "Equil": False, "RowPerm": "NOROWPERM"}
        factors = spilu(dominant, 0.5, 1, "basic", "MMD_AT_PLUS_A", 0.0, 1, 1, options)
        rest = rest[np.argsort(factors.perm_c)]
    return np.concatenate([rest, np.flatnonzero(crowded)])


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
