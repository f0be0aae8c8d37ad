"""The loops of `blocks` again, for the activities that stand alone and meet at most two prices.

Most flows, stocks and curves are such arcs. With both ends in one row, each loop is a single pass.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy import uint64 as index

from netequil.arrays import Floats, Mask
from netequil.solvers.compiled import compiled, in_place
from netequil.solvers.interior.blocks import Blocks, Slots


class Arcs(NamedTuple):
    """By activity and end. One that meets a single price has zeros at its second end."""

    price: Any
    G: Floats
    H: Floats


@compiled
def arcs_of(blocks: Blocks, count: int) -> tuple[Any, Floats, Floats]:
    """Of the first `count` activities. The lower price is the first end."""
    price, values = np.empty((count, 2), np.uint32), np.zeros((2, count, 2))
    G, H, one = blocks.G, blocks.H, index(1)
    for j in range(index(count)):
        # The entries of each are in the order of their prices, and it has some in one at least.
        g, g_end, h, h_end = G.starts[j], G.starts[j + one], H.starts[j], H.starts[j + one]
        low, high = (G.price[g], G.price[g_end - one]) if g < g_end else (H.price[h], H.price[h])
        if h < h_end:
            low, high = min(low, H.price[h]), max(high, H.price[h_end - one])
        price[j, 0], price[j, 1] = low, high
        for e in range(index(g), index(g_end)):
            values[0, j, index(G.price[e] != low)] = G.value[e]
        for e in range(index(h), index(h_end)):
            values[1, j, index(H.price[e] != low)] = H.value[e]
    return price, values[0], values[1]


@compiled
def cross_slots(blocks: Blocks, slots: Slots, arcs: Arcs) -> Any:
    """Where the entries of S between an arc's ends are: below the diagonal, and above it.

    One that does not exist is given a diagonal, to which it adds zero.
    """
    G, H = blocks.G, blocks.H
    found = np.empty((len(arcs.price), 2), np.uint32)
    for j in range(len(found)):
        found[j, 0] = found[j, 1] = slots.indptr[arcs.price[j, 0]]
        for e in range(index(G.starts[j]), index(G.starts[j + 1])):
            shift = H.starts[j + 1] - slots.starts[e + index(1)]
            for slot in range(slots.starts[e], slots.starts[e + index(1)]):
                if H.price[slot + shift] != G.price[e]:
                    found[j, index(H.price[slot + shift] < G.price[e])] = slots.of_pairs[slot]
    return found


@in_place
def subtract(
    arcs: Arcs,
    low: int,
    high: int,
    indptr: Any,
    cross: Any,
    halved: bool,
    inverse: Floats,
    wanted: Mask,
    S: Floats,
) -> None:
    """S -= H Q^-1 G, in the columns `wanted`."""
    price, G, H = arcs
    for j in range(index(low), index(high)):
        first, second = price[j, 0], price[j, 1]
        if wanted[first]:
            scale = inverse[j] * G[j, 0]
            S[np.uint32(indptr[first])] -= H[j, 0] * scale
            S[cross[j, 0]] -= H[j, 1] * scale
        if wanted[second]:
            scale = inverse[j] * G[j, 1]
            S[np.uint32(indptr[second])] -= H[j, 1] * scale
            if not halved:
                S[cross[j, 1]] -= H[j, 0] * scale


@in_place
def multiply(
    arcs: Arcs, low: int, high: int, Q: Floats, z: Floats, prices: Floats, out: Floats, rows: Floats
) -> None:
    """Fill the arcs' rows of `out` = M z, and add their part to the prices' `rows`."""
    price, G, H = arcs
    for j in range(index(low), index(high)):
        first, second, level = price[j, 0], price[j, 1], z[j]
        out[j] = Q[j] * level + G[j, 0] * prices[first] + G[j, 1] * prices[second]
        rows[first] += H[j, 0] * level
        rows[second] += H[j, 1] * level


@in_place
def reduce(arcs: Arcs, low: int, high: int, inverse: Floats, b: Floats, rows: Floats) -> None:
    """rows -= H Q^-1 b"""
    price, _, H = arcs
    for j in range(index(low), index(high)):
        level = inverse[j] * b[j]
        rows[price[j, 0]] -= H[j, 0] * level
        rows[price[j, 1]] -= H[j, 1] * level


@in_place
def recover(
    arcs: Arcs, low: int, high: int, inverse: Floats, b: Floats, prices: Floats, x: Floats
) -> None:
    """x = Q^-1 (b - G prices)"""
    price, G, _ = arcs
    j = index(low)
    while j < index(high):
        x[j] = inverse[j] * (b[j] - G[j, 0] * prices[price[j, 0]] - G[j, 1] * prices[price[j, 1]])
        j += index(1)
