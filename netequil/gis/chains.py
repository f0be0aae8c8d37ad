"""Merging segments that follow each other through plain junctions."""

import numpy as np

from netequil.arrays import Ints, Mask


def chains(
    tail: Ints, head: Ints, kind: Ints, two_way: Mask, kept: Mask
) -> tuple[Ints, Ints, Mask]:
    """Segments in the order of travel, the chain of each, and whether it is walked backwards.

    A stop is plain if it is not `kept`, and just two segments of one `kind` meet there in a way
    that lets cargo pass. End 2s is the tail of segment s, and end 2s + 1 its head.
    """
    stop = np.column_stack([tail, head]).ravel()
    order = np.argsort(stop, kind="stable")
    joins_two = (np.bincount(stop, minlength=len(kept)) == 2) & ~kept
    one, other = order[joins_two[stop[order]]].reshape(-1, 2).T
    plain = (kind[one // 2] == kind[other // 2]) & (two_way[one // 2] | (one % 2 != other % 2))
    partner = np.full(len(stop), -1)
    partner[one[plain]], partner[other[plain]] = other[plain], one[plain]

    # Rings have no free end to start from, and a one-way chain must start at a tail.
    free = np.flatnonzero(partner < 0)
    starts = [*free[free % 2 == 0].tolist(), *free[free % 2 == 1].tolist(), *range(0, len(stop), 2)]
    onward, stops, seen = partner.tolist(), stop.tolist(), [False] * len(tail)
    entered, chain, count = [], [], 0
    for end in starts:
        origin = stops[end]
        count += not seen[end // 2]
        while end >= 0 and not seen[end // 2]:
            # A link cannot end where it starts, so the last segment of a loop stands alone.
            count += stops[end ^ 1] == origin
            seen[end // 2] = True
            entered.append(end)
            chain.append(count - 1)
            end = onward[end ^ 1]
    ends = np.array(entered, dtype=np.int64)
    return ends // 2, np.array(chain, dtype=np.int64), ends % 2 == 1
