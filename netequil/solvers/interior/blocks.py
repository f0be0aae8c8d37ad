"""The compiled loops that eliminate activities block by block.

With the variables reordered, M = [[Q, G], [H, R]] and Q is block diagonal: the goods on one link
make one block. A Newton step then needs only S = R - H Q^-1 G, which has the graph's own sparsity.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy import uint64 as index

from netequil.arrays import Floats, Ints
from netequil.solvers.compiled import compiled, in_place, inlined
from netequil.solvers.problem import Compressed

# A larger block is not eliminated, but joins the prices in S.
MOST_IN_BLOCK = 64


class Couplings(NamedTuple):
    """G by rows or H by columns: each activity's entries, in the order of the activities."""

    starts: Any
    activity: Any
    price: Any
    value: Floats


class Blocks(NamedTuple):
    starts: Ints  # block b holds activities starts[b]:starts[b + 1]
    dense_starts: Ints
    Q: Floats  # each block in full, by rows
    G: Couplings
    H: Couplings
    slot_starts: Ints  # each pair of a G and an H entry in a block has a slot in the values of S


@compiled
def find_blocks(indices: Any, indptr: Any, kept: Any) -> Ints:
    """For each variable, the lowest that it is joined to in M without passing through `kept`."""
    root = np.arange(len(kept))
    for j in range(len(kept)):
        for k in range(indptr[j], indptr[j + 1] if not kept[j] else 0):
            a, b = np.int64(indices[k]), j
            if kept[a]:
                continue
            while root[a] != root[b]:  # Rem's algorithm, which shortens paths as it climbs them
                if root[a] < root[b]:
                    a, b = b, a
                root[a], a = root[b], root[a]
    for j in range(len(kept)):
        root[j] = root[root[j]]
    return root


@compiled
def breadth_first(indices: Any, indptr: Any, kept: Any, root: Ints) -> tuple[Ints, Ints]:
    """The activities by block and then the prices, breadth first; and where each block starts.

    Neighbours in the graph become neighbours in memory, which halves the time of later loops.
    """
    size, count = len(kept), 0
    following, last = np.empty(size, np.int32), np.empty(size, np.int32)
    for j in range(size):
        following[j] = -1
        count += not kept[j]
        if root[j] != j:
            following[last[root[j]]] = j
        last[root[j]] = j
    order, seen = np.empty(size, np.int64), np.zeros(size, np.bool_)
    starts = np.zeros(count + 1, np.int64)
    blocks, placed, taken, queued = 0, 0, count, count
    for seed in range(size):
        low, high = -1, 0  # the seed itself, and then the column of each price in the queue
        while True:
            for k in range(low, high):
                j = np.int64(seed if k < 0 else indices[k])
                if seen[j]:
                    continue
                if kept[j]:
                    order[queued], seen[j] = j, True
                    queued += 1
                    continue
                j = root[j]
                while j >= 0:
                    order[placed], seen[j] = j, True
                    placed += 1
                    for i in range(indptr[j], indptr[j + 1]):
                        if kept[indices[i]] and not seen[indices[i]]:
                            order[queued], seen[indices[i]] = indices[i], True
                            queued += 1
                    j = np.int64(following[j])
                blocks += 1
                starts[blocks] = placed
            if taken == queued:
                break
            low, high = np.int64(indptr[order[taken]]), np.int64(indptr[order[taken] + 1])
            taken += 1
    return order, starts[: blocks + 1]


@compiled
def _triplets(size: int) -> Any:
    return np.empty(size, np.uint32), np.empty(size, np.uint32), np.empty(size)


@compiled
def split(M: Compressed, order: Ints, rank: Any, starts: Ints, dense_starts: Ints) -> Any:
    """Q, then the parts of G and of H, then R as triplets."""
    data, indices, indptr = M
    count = starts[-1]
    g_starts, h_starts = np.zeros(count + 2, np.uint32), np.zeros(count + 1, np.uint32)
    room = 0
    for j in range(count, len(order)):
        room += indptr[order[j] + 1] - indptr[order[j]]
        for k in range(indptr[order[j]], indptr[order[j] + 1]):
            if rank[indices[k]] < count:
                g_starts[rank[indices[k]] + 2] += 1
    for i in range(count):
        g_starts[i + 2] += g_starts[i + 1]
    size = np.int64(g_starts[-1])
    g_activity, g_price, g_value = _triplets(size)
    r_row, r_column, r_value = _triplets(room - size)
    used = 0
    for j in range(count, len(order)):
        for k in range(indptr[order[j]], indptr[order[j] + 1]):
            i = rank[indices[k]]
            if i < count:
                at = g_starts[i + 1]
                g_activity[at], g_price[at], g_value[at] = i, j - count, data[k]
                g_starts[i + 1] += 1
            else:
                r_row[used], r_column[used], r_value[used] = i - count, j - count, data[k]
                used += 1

    Q = np.zeros(dense_starts[-1])
    h_activity, h_price, h_value = _triplets(len(data) - room)
    used = 0
    for b in range(len(starts) - 1):
        first, width = starts[b], starts[b + 1] - starts[b]
        for j in range(first, first + width):
            for k in range(indptr[order[j]], indptr[order[j] + 1]):
                i = rank[indices[k]]
                if i < count:
                    Q[dense_starts[b] + (i - first) * width + j - first] = data[k]
                else:
                    h_activity[used], h_price[used], h_value[used] = j, i - count, data[k]
                    used += 1
            h_starts[j + 1] = used
    G = (g_starts[:-1], g_activity, g_price, g_value)
    H = (h_starts, h_activity[:used], h_price[:used], h_value[:used])
    return Q, G, H, (r_row, r_column, r_value)


@compiled
def pattern(blocks: Blocks, size: int, extra_rows: Any, extra_starts: Any) -> Any:
    """The compressed columns of S, each block's slots in them, and those of the extra entries."""
    starts, G, H = blocks.starts, blocks.G, blocks.H
    by_price = np.zeros(size + 2, np.int64)
    for e in range(len(G.price)):
        by_price[G.price[e] + 2] += 1
    for j in range(size):
        by_price[j + 2] += by_price[j + 1]
    # For each entry of G, by price: where its slots start, and its block's stretch of H.
    found = np.empty((len(G.price), 3), np.int64)
    for b in range(len(starts) - 1):
        slot = blocks.slot_starts[b]
        low, high = np.int64(H.starts[starts[b]]), np.int64(H.starts[starts[b + 1]])
        for e in range(G.starts[starts[b]], G.starts[starts[b + 1]]):
            at = by_price[G.price[e] + 1]
            found[at, 0], found[at, 1], found[at, 2] = slot - low, low, high
            by_price[G.price[e] + 1] += 1
            slot += high - low

    slots = np.empty(blocks.slot_starts[-1], np.uint32)
    extra_slots = np.empty(len(extra_rows), np.int64)
    indices, indptr = np.empty(len(slots) + len(extra_rows), np.int32), np.zeros(size + 1, np.int32)
    place, used = np.zeros(size, np.int64), 0  # one more than a row's latest slot
    for j in range(size):
        first = used
        for k in range(extra_starts[j], extra_starts[j + 1]):
            indices[used], extra_slots[k] = extra_rows[k], used
            used += 1
            place[extra_rows[k]] = used
        for at in range(by_price[j], by_price[j + 1]):
            shift = index(found[at, 0])
            for f in range(index(found[at, 1]), index(found[at, 2])):
                row = H.price[f]
                if place[row] <= first:
                    indices[used] = row
                    used += 1
                    place[row] = used
                slots[shift + f] = place[row] - 1
        indptr[j + 1] = used
    return indices[:used].copy(), indptr, slots, extra_slots


@in_place
def invert(blocks: Blocks, todo: Ints, shift: Floats, inverse: Floats, swaps: Any) -> None:
    """Invert Q + diag(shift) by blocks. An infinite shift gives a zero row and column."""
    starts, dense_starts, Q = blocks.starts, blocks.dense_starts, blocks.Q
    for b in todo:
        first, at = index(starts[b]), index(dense_starts[b])
        n = index(starts[b + 1]) - first
        if n == 1:
            inverse[at] = 1 / (Q[at] + shift[first])
        elif n == 2:
            _invert_block(index(2), first, at, Q, shift, inverse, swaps)
        elif n == 3:
            _invert_block(index(3), first, at, Q, shift, inverse, swaps)
        elif n == 4:
            _invert_block(index(4), first, at, Q, shift, inverse, swaps)
        else:
            _invert_block(n, first, at, Q, shift, inverse, swaps)


@inlined
def _invert_block(
    n: Any, first: Any, at: Any, Q: Floats, shift: Floats, inverse: Floats, swaps: Any
) -> None:
    """Gauss-Jordan, in place, exchanging rows only for a poor pivot."""
    for i in range(n):
        held = shift[first + i] == np.inf
        for j in range(n):
            cleared = held | (shift[first + j] == np.inf)
            inverse[at + i * n + j] = 0.0 if cleared else Q[at + i * n + j]
        inverse[at + i * n + i] += shift[first + i]
    swapped = False
    for k in range(n):
        best, row = k, at + k * n
        for i in range(k + index(1), n):
            if abs(inverse[at + i * n + k]) > 10 * abs(inverse[at + best * n + k]):
                best = i
        swaps[k] = best
        if best != k:
            swapped = True
            for j in range(n):
                other = at + best * n + j
                inverse[row + j], inverse[other] = inverse[other], inverse[row + j]
        scale = 1 / inverse[row + k]
        inverse[row + k] = 1.0
        for j in range(n):
            inverse[row + j] *= scale
        for i in range(n):
            if i != k:
                multiple = inverse[at + i * n + k]
                inverse[at + i * n + k] = 0.0
                for j in range(n):
                    inverse[at + i * n + j] -= multiple * inverse[row + j]
    for back in range(n if swapped else index(0)):
        k = n - back - index(1)
        for i in range(n):
            left, right = at + i * n + k, at + i * n + swaps[k]
            inverse[left], inverse[right] = inverse[right], inverse[left]


@in_place
def subtract(blocks: Blocks, low: int, high: int, slots: Any, inverse: Floats, S: Floats) -> None:
    """S = -H Q^-1 G, for the blocks low:high."""
    starts, G, H, one = blocks.starts, blocks.G, blocks.H, index(1)
    for k in range(len(S)):
        S[k] = 0.0
    slot = index(blocks.slot_starts[low])
    for b in range(low, high):
        first, last = index(starts[b]), index(starts[b + 1])
        n = last - first
        corner = index(blocks.dense_starts[b]) - first * n - first
        begin, end = index(H.starts[first]), index(H.starts[last])
        for e in range(index(G.starts[first]), index(G.starts[last])):
            column, value, f = corner + G.activity[e], G.value[e], begin
            while f + one < end:  # in pairs, as a flow has two ends
                S[slots[slot]] -= H.value[f] * inverse[column + H.activity[f] * n] * value
                f += one
                S[slots[slot + one]] -= H.value[f] * inverse[column + H.activity[f] * n] * value
                f, slot = f + one, slot + one + one
            if f < end:
                S[slots[slot]] -= H.value[f] * inverse[column + H.activity[f] * n] * value
                slot += one


@in_place
def multiply(blocks: Blocks, low: int, high: int, dense: Floats, x: Floats, out: Floats) -> None:
    """out = dense x, where `dense` is Q or its inverse, on blocks low:high."""
    starts, at = blocks.starts, index(blocks.dense_starts[low])
    for b in range(index(low), index(high)):
        first = index(starts[b])
        n = index(starts[b + index(1)]) - first
        if n == 1:
            out[first] = dense[at] * x[first]
        elif n == 2:
            _multiply_block(index(2), first, at, dense, x, out)
        elif n == 3:
            _multiply_block(index(3), first, at, dense, x, out)
        elif n == 4:
            _multiply_block(index(4), first, at, dense, x, out)
        else:
            _multiply_block(n, first, at, dense, x, out)
        at += n * n


@inlined
def _multiply_block(n: Any, first: Any, at: Any, dense: Floats, x: Floats, out: Floats) -> None:
    for i in range(n):
        total = 0.0
        for j in range(n):
            total += dense[at + i * n + j] * x[first + j]
        out[first + i] = total


@in_place
def scatter(value: Floats, source: Ints, target: Ints, sign: float, x: Floats, out: Floats) -> None:
    """out += sign * (a sparse matrix) x, from its triplets."""
    for e in range(index(len(value))):
        out[target[e]] += sign * value[e] * x[source[e]]
