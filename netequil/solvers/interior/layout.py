"""The analysis of M: its blocks, their order, and where each puts its numbers in S."""

from typing import Any

import numpy as np
from numpy import uint64 as index

from netequil.arrays import Floats, Ints, Mask
from netequil.solvers.compiled import compiled, in_place
from netequil.solvers.interior.blocks import Blocks
from netequil.solvers.problem import Compressed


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
def is_arc(indices: Any, indptr: Any, kept: Mask) -> Mask:
    """The activities whose row and column meet one price or two."""
    ends = np.full((len(kept), 3), -1, np.int32)  # the last is filled by any third
    for j in range(len(kept)):
        for k in range(index(indptr[j]), index(indptr[j + 1])):
            i = np.int64(indices[k])
            if kept[i] != kept[j]:
                own, price = index(j if kept[i] else i), i if kept[i] else j
                first, second = ends[own, 0], ends[own, 1]
                if first != price and second != price:
                    ends[own, (first >= 0) + (second >= 0)] = price
    found = np.empty(len(kept), np.bool_)
    for j in range(len(kept)):
        found[j] = ends[j, 0] >= 0 > ends[j, 2]
    return found


@compiled
def by_kind(order: Ints, starts: Ints, kind: Any) -> tuple[Ints, Ints, Ints]:
    """The same order with the blocks of one activity in front, by their `kind` from 0 to 3.

    Also returns where each kind ends.
    """
    ends = np.zeros(6, np.int64)
    for b in range(len(starts) - 1):
        ends[kind[order[starts[b]]] + 2] += starts[b + 1] - starts[b] == 1
    for own in range(4):
        ends[own + 2] += ends[own + 1]
    moved, new_starts, wide = order.copy(), np.arange(len(starts)), ends[-1]
    for b in range(len(starts) - 1):
        width = starts[b + 1] - starts[b]
        if width == 1:
            own = kind[order[starts[b]]] + 1
            moved[ends[own]] = order[starts[b]]
            ends[own] += 1
        else:
            for k in range(width):
                moved[new_starts[wide] + k] = order[starts[b] + k]
            new_starts[wide + 1] = new_starts[wide] + width
            wide += 1
    return moved, new_starts, ends[1:5]


@compiled
def is_symmetric(M: Compressed, weight: Floats, probe: Floats) -> bool:
    """With its rows weighted, judged by a product with `probe`, whose zeros leave variables out."""
    data, indices, indptr = M
    gap, size = np.zeros(len(probe)), np.zeros(len(probe))
    for j in range(len(probe)):
        total = 0.0
        for k in range(index(indptr[j]), index(indptr[j + 1])):
            i = np.uint32(indices[k])
            entry = weight[i] * data[k]
            gap[i] += entry * probe[j]
            total += entry * probe[i]
            size[j] += abs(entry)
        gap[j] -= total
    unequal = 0
    for j in range(len(probe)):
        unequal += (probe[j] != 0) & (abs(gap[j]) > 1e-12 * size[j])
    return unequal == 0


@compiled
def _triplets(size: int) -> Any:
    return np.empty(size, np.uint32), np.empty(size, np.uint32), np.empty(size)


@compiled
def price_columns(M: Compressed, order: Ints, rank: Any, count: int, weight: Floats) -> Any:
    """The parts of G, with its starts by activity, and those of R."""
    data, indices, indptr = M
    starts, room = np.zeros(count + 2, np.uint32), 0
    for column in order[count:]:
        room += indptr[column + 1] - indptr[column]
        for i in indices[indptr[column] : indptr[column + 1]]:
            if rank[np.uint32(i)] < count:
                starts[rank[np.uint32(i)] + index(2)] += 1
    for i in range(count):
        starts[i + 2] += starts[i + 1]
    size = np.int64(starts[-1])
    activity, price, value = _triplets(size)
    r_row, r_column, r_value = _triplets(room - size)
    r_starts, used = np.zeros(len(weight) + 1, np.uint32), 0
    for j in range(len(weight)):
        for k in range(index(indptr[order[count + j]]), index(indptr[order[count + j] + 1])):
            i = rank[np.uint32(indices[k])]
            if i < count:
                at = starts[i + index(1)]
                activity[at], price[at], value[at] = i, j, data[k]
                starts[i + index(1)] += 1
            else:
                r_row[used], r_column[used] = i - count, j
                r_value[used] = data[k] * weight[i - count]
                used += 1
        r_starts[j + 1] = used
    return (starts[:-1], activity, price, value), (r_starts, r_row, r_column, r_value)


@compiled
def activity_columns(
    M: Compressed, order: Ints, rank: Any, starts: Ints, dense_starts: Ints, weight: Floats
) -> Any:
    """Q, and the parts of H, whose entries within a block are in the order of their prices."""
    data, indices, indptr = M
    count, room = starts[-1], 0
    for column in order[:count]:
        room += indptr[column + 1] - indptr[column]
    Q, h_starts = np.zeros(dense_starts[-1]), np.zeros(len(starts), np.uint32)
    activity, price, value = _triplets(room)
    used, one = index(0), index(1)
    for b in range(len(starts) - 1):
        first, width, begin = starts[b], starts[b + 1] - starts[b], used
        for j in range(first, first + width):
            for k in range(index(indptr[order[j]]), index(indptr[order[j] + 1])):
                i = np.int64(rank[np.uint32(indices[k])])
                if i < count:
                    Q[index(dense_starts[b] + (i - first) * width + j - first)] = data[k]
                    continue
                at, row = used, index(i - count)
                while at > begin and price[at - one] > row:
                    activity[at], price[at] = activity[at - one], price[at - one]
                    value[at] = value[at - one]
                    at -= one
                activity[at], price[at], value[at] = j, row, data[k] * weight[row]
                used += one
        h_starts[b + 1] = used
    return Q, (h_starts, activity[:used], price[:used], value[:used])


@in_place
def count_slots(blocks: Blocks, halved: bool, starts: Any) -> None:
    """Fill `starts`. If S is `halved`, an entry of G meets only those of H from its price on."""
    G, H = blocks.G, blocks.H
    starts[0] = 0
    for b in range(len(blocks.starts) - 1):
        for e in range(index(G.starts[b]), index(G.starts[b + 1])):
            pairs = 0
            for f in range(index(H.starts[b]), index(H.starts[b + 1])):
                pairs += (H.price[f] >= G.price[e]) | (not halved)
            starts[e + index(1)] = starts[e] + pairs


@compiled
def pattern(blocks: Blocks, slot_starts: Any, halved: bool) -> Any:
    """The compressed columns of S, each with its diagonal first; the blocks' slots, and R's."""
    G, H, R = blocks.G, blocks.H, blocks.R
    size = len(R.starts) - 1
    by_price = np.zeros(size + 2, np.int64)
    for price in G.price:
        by_price[price + index(2)] += 1
    for j in range(size):
        by_price[j + 2] += by_price[j + 1]
    # For each entry of G, by price: its stretch of slots, and where its block's stretch of H ends.
    found = np.empty((len(G.price), 3), np.int64)
    for b in range(len(blocks.starts) - 1):
        for e in range(index(G.starts[b]), index(G.starts[b + 1])):
            at = index(by_price[G.price[e] + index(1)])
            found[at, 0], found[at, 1] = slot_starts[e], slot_starts[e + index(1)]
            found[at, 2] = H.starts[b + 1]
            by_price[G.price[e] + index(1)] += 1

    slots, r_slots = np.empty(slot_starts[-1], np.uint32), np.empty(len(R.value), np.int64)
    indices, indptr = (
        np.empty(len(slots) + len(r_slots) + size, np.int32),
        np.zeros(size + 1, np.int32),
    )
    place, used = np.zeros(size, np.int64), 0  # one more than a row's latest slot
    for j in range(size):
        first = used
        indices[used], place[j] = j, used + 1
        used += 1
        for k in range(R.starts[j], R.starts[j + 1]):
            row = R.activity[k]
            if row > j or (row < j and not halved):
                indices[used], place[row] = row, used + 1
                used += 1
            r_slots[k] = -1 if halved and row < j else place[row] - 1
        for at in range(index(by_price[j]), index(by_price[j + 1])):
            shift = index(found[at, 2] - found[at, 1])
            for slot in range(index(found[at, 0]), index(found[at, 1])):
                row = H.price[slot + shift]
                if place[row] <= first:
                    indices[index(used)], place[row] = row, used + 1
                    used += 1
                slots[slot] = place[row] - 1
        indptr[j + 1] = used
    return indices[:used].copy(), indptr, slots, r_slots


@compiled
def affected(
    blocks: Blocks, indices: Any, indptr: Any, differs: Mask, toggled: Mask
) -> tuple[Ints, Mask]:
    """The blocks whose shift `differs`, and the prices whose row or column of S then does.

    A price that is `toggled`, between held and free, changes its neighbours' too.
    """
    starts, G, H = blocks.starts, blocks.G, blocks.H
    changed = differs[starts[-1] :].copy()
    todo, count, b = np.empty(len(starts), np.int64), 0, 0
    for activity in range(starts[-1]):
        if differs[activity] and (not count or activity >= starts[b + 1]):
            b = max(b, min(activity, blocks.singles))
            while starts[b + 1] <= activity:
                b += 1
            todo[count] = b
            count += 1
            for price in G.price[G.starts[b] : G.starts[b + 1]]:
                changed[price] = True
            for price in H.price[H.starts[b] : H.starts[b + 1]]:
                changed[price] = True
    for j in range(len(toggled)):
        for i in indices[indptr[j] : indptr[j + 1]]:
            if toggled[j] | toggled[i]:
                changed[i] = changed[j] = True
    return todo[:count], changed
