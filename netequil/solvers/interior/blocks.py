"""The compiled loops that eliminate activities block by block.

With the variables reordered, M = [[Q, G], [H, R]] and Q is block diagonal: the goods on one link
make one block. A Newton step then needs only S = R - H Q^-1 G, which has the graph's own sparsity.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy import uint64 as index

from netequil.arrays import Floats, Ints, Mask
from netequil.solvers.compiled import in_place, inlined

# A larger block is not eliminated, but joins the prices in S.
MOST_IN_BLOCK = 64
_ROUNDING = 1e-14


class Couplings(NamedTuple):
    """The entries of G or H, block by block; or those of R by column, with rows for activities."""

    starts: Any
    activity: Any
    price: Any
    value: Floats


class Blocks(NamedTuple):
    """The rows of H and R are multiplied by the prices' weights."""

    starts: Ints  # block b holds activities starts[b]:starts[b + 1]
    singles: int  # how many blocks, at the front, hold just one
    dense_starts: Ints
    Q: Floats  # each block in full, by rows
    G: Couplings
    H: Couplings
    R: Couplings


class Slots(NamedTuple):
    """The pattern of S, and the places in its values to which things add."""

    starts: Any  # in `of_pairs`, by entry of G
    indices: Any
    indptr: Any
    of_pairs: Any  # by entry of G, and then by each entry of H that it meets
    of_R: Any  # -1 for an entry in the triangle that is not kept


@in_place
def invert(blocks: Blocks, todo: Ints, shift: Floats, inverse: Floats, swaps: Any) -> None:
    """Invert Q + diag(shift) on the blocks `todo`. An infinite shift clears a row and column."""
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
def subtract(
    blocks: Blocks, low: int, high: int, slots: Slots, inverse: Floats, wanted: Mask, S: Floats
) -> None:
    """S -= H Q^-1 G, for the blocks low:high, in the columns `wanted`."""
    starts, G, H, one = blocks.starts, blocks.G, blocks.H, index(1)
    firsts, places = slots.starts, slots.of_pairs
    middle = min(max(blocks.singles, low), high)
    for e in range(index(G.starts[low]), index(G.starts[middle])):
        if wanted[G.price[e]]:
            scale, end = inverse[G.activity[e]] * G.value[e], index(firsts[e + one])
            shift = index(H.starts[G.activity[e] + one]) - end
            slot = index(firsts[e])
            while slot < end:
                S[places[slot]] -= H.value[slot + shift] * scale
                slot += one
    for b in range(middle, high):
        first = index(starts[b])
        n = index(starts[b + 1]) - first
        corner = index(blocks.dense_starts[b]) - first * n - first
        for e in range(index(G.starts[b]), index(G.starts[b + 1])):
            if wanted[G.price[e]]:
                column, value, end = corner + G.activity[e], G.value[e], index(firsts[e + one])
                slot = index(firsts[e])
                f = index(H.starts[b + 1]) - end + slot
                while slot < end:
                    S[places[slot]] -= H.value[f] * inverse[column + H.activity[f] * n] * value
                    slot, f = slot + one, f + one


@in_place
def clear(slots: Slots, wanted: Mask, S: Floats) -> None:
    for j in range(len(wanted)):
        if wanted[j]:
            for k in range(index(slots.indptr[j]), index(slots.indptr[j + 1])):
                S[k] = 0.0


@in_place
def complete(
    R: Couplings, slots: Slots, shift: Floats, wanted: Mask, S: Floats, least: Floats
) -> None:
    """Add R and the prices' weighted shift to the columns `wanted`, and part held prices from all.

    `least` gets the size below which a pivot is rounding error.
    """
    for k in range(len(R.value)):
        if wanted[R.price[k]] and slots.of_R[k] >= 0:
            S[slots.of_R[k]] += R.value[k]
    any_held = False
    for j in range(len(shift)):
        any_held |= shift[j] == np.inf
    for j in range(len(shift)):
        if wanted[j]:
            diagonal, held = index(slots.indptr[j]), shift[j] == np.inf
            for k in range(diagonal, index(slots.indptr[j + 1]) if any_held else diagonal):
                if held | (shift[np.uint32(slots.indices[k])] == np.inf):
                    S[k] = 0.0
            S[diagonal] += 1.0 if held else shift[j]
            least[j] = _ROUNDING * abs(S[diagonal]) + 1e-300


@in_place
def multiply(blocks: Blocks, low: int, high: int, dense: Floats, x: Floats, out: Floats) -> None:
    """out = dense x, where `dense` is Q or its inverse, on blocks low:high."""
    middle = min(max(blocks.singles, low), high)
    for b in range(index(low), index(middle)):
        out[b] = dense[b] * x[b]
    starts, at = blocks.starts, index(blocks.dense_starts[middle])
    for b in range(index(middle), index(high)):
        first = index(starts[b])
        n = index(starts[b + index(1)]) - first
        if n == 2:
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
def scatter(
    side: Couplings, low: int, high: int, to_prices: bool, sign: float, x: Floats, out: Floats
) -> None:
    """out += sign * side x, on the stretches low:high of its entries."""
    source, target = (side.activity, side.price) if to_prices else (side.price, side.activity)
    for e in range(index(side.starts[low]), index(side.starts[high])):
        out[target[e]] += sign * side.value[e] * x[source[e]]
