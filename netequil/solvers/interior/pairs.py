"""The compiled loops over the gaps and duals of a linear problem's bounds.

Arrays are by side (lower, then upper if any) and variable, so that every loop vectorises. A bound
that is absent has a dual of zero. The activities come first. Their gaps and the prices' duals take
the primal step, and the rest the dual step.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy import uint64 as index

from netequil.arrays import Floats
from netequil.solvers.compiled import compiled, in_place, inlined
from netequil.solvers.lanes import bits, from_bits

Levels = tuple[Floats, Floats]  # of the lower and the upper bounds
Lengths = tuple[float, float]  # of the primal and the dual step


class Pairs(NamedTuple):
    activities: int
    capped: int  # only so many variables at the front have upper bounds
    weight: Floats  # by variable: what turns a product of gap and dual into money
    gap: Floats
    dual: Floats
    falling: Floats  # the step in the dual; or before that is found, the target for the product
    holds: Any  # whether the gap shrinks faster than the dual, as where a bound will hold (Tapia)


@inlined
def _stretch(pairs: Pairs, side: int, part: int) -> tuple[Any, Any]:
    """The activities, or the prices, that may have a bound on this side."""
    end = index(pairs.capped if side else len(pairs.weight))
    middle = min(index(pairs.activities), end)
    return (middle, end) if part else (index(0), middle)


@in_place
def unmet(pairs: Pairs, levels: Levels, z: Floats, lack: Floats) -> float:
    """The total size of the products, at a point that ignores the bounds."""
    total = 0.0
    for side in range(len(pairs.gap)):
        dual, level = pairs.dual[side], levels[side]
        for k in range(_stretch(pairs, side, 1)[1]):
            total += abs((z[k] - level[k]) * lack[k]) * pairs.weight[k] if dual[k] > 0 else 0.0
    return total


@in_place
def centre(
    pairs: Pairs, levels: Levels, z: Floats, lack: Floats, spring: float, money: float
) -> None:
    """Move z inside its bounds, to where each product is worth `money`.

    A gap and its dual keep the pull between them, `spring` x gap - dual, if there is room.
    """
    lower, upper = levels
    for side in range(len(pairs.gap)):
        gap, level, sign = pairs.gap[side], levels[side], 1.0 - 2 * side
        for k in range(_stretch(pairs, side, 1)[1]):
            product = money / pairs.weight[k]
            pull = sign * (spring * (z[k] - level[k]) + lack[k])
            root = abs(pull) + np.sqrt(pull * pull + 4 * spring * product)
            margin, half = (
                root / (2 * spring) if pull > 0 else 2 * product / root,
                (upper[k] - lower[k]) / 2,
            )
            gap[k] = margin if margin < half else half
    for side in range(len(pairs.gap)):
        gap, dual, level, sign = pairs.gap[side], pairs.dual[side], levels[side], 1.0 - 2 * side
        for k in range(_stretch(pairs, side, 1)[1]):
            is_outside = (dual[k] > 0) & (sign * (z[k] - level[k]) < gap[k])
            z[k] = level[k] + sign * gap[k] if is_outside else z[k]
    for side in range(len(pairs.gap)):
        gap, dual, level, sign = pairs.gap[side], pairs.dual[side], levels[side], 1.0 - 2 * side
        for k in range(_stretch(pairs, side, 1)[1]):
            reached = sign * (z[k] - level[k])
            gap[k] = (reached if reached > gap[k] else gap[k]) if dual[k] > 0 else 1.0
            dual[k] = money / (pairs.weight[k] * gap[k]) if dual[k] > 0 else 0.0


@in_place
def directions(pairs: Pairs, change: Floats, aimed: bool, sums: Floats) -> Lengths:
    """Find the duals' step, and return the lengths at which a gap or dual reaches zero.

    Unless `aimed`, the target is zero. `sums` gets what the total of products gains by each unit
    of primal length, of dual length, and of their product.
    """
    weight = pairs.weight
    primal = other = bits(1e-3)
    sums[0] = sums[1] = sums[2] = 0.0
    for side in range(len(pairs.gap)):
        gap, dual, sign = pairs.gap[side], pairs.dual[side], 1.0 - 2 * side
        falling = pairs.falling[side]
        for part in range(2):
            low, high = _stretch(pairs, side, part)
            closes = falls = 0
            by_gap = by_dual = by_both = 0.0
            for k in range(low, high):
                live = dual[k] > 0
                closing, per_gap = sign * change[k], 1 / gap[k]
                step = ((falling[k] if aimed else 0.0) - dual[k] * closing) * per_gap - dual[k]
                falling[k] = step
                closes = max(closes, bits(-closing * per_gap if live else 0.0))
                falls = max(falls, bits(-step / dual[k] if live else 0.0))
                by_gap += weight[k] * closing * dual[k]
                by_dual += weight[k] * gap[k] * step
                by_both += weight[k] * closing * step
            primal = max(primal, falls if part else closes)
            other = max(other, closes if part else falls)
            sums[part] += by_gap
            sums[1 - part] += by_dual
            sums[2] += by_both
    return 1 / from_bits(primal), 1 / from_bits(other)


@in_place
def aim(pairs: Pairs, change: Floats, centre: float, trust: float, lack: Floats) -> None:
    """Set the targets from the predictor's step, and turn `lack` to the side that aims there."""
    for side in range(len(pairs.gap)):
        gap, dual, sign = pairs.gap[side], pairs.dual[side], 1.0 - 2 * side
        falling = pairs.falling[side]
        for k in range(_stretch(pairs, side, 1)[1]):
            product = centre / pairs.weight[k] - trust * sign * change[k] * falling[k]
            product = product if dual[k] > 0 else 0.0
            falling[k] = product
            lack[k] += sign * product / gap[k]


@in_place
def advance(pairs: Pairs, change: Floats, lengths: Lengths, z: Floats) -> tuple[float, int]:
    """Take the step. Returns the total of products, and how many bounds changed their minds."""
    total, flips = 0.0, 0
    for part in range(2):
        low, high = _stretch(pairs, 0, part)
        own, other = lengths[part], lengths[1 - part]
        for k in range(low, high):
            z[k] += own * change[k]
        for side in range(len(pairs.gap)):
            gap, dual, sign = pairs.gap[side], pairs.dual[side], 1.0 - 2 * side
            falling, holds = pairs.falling[side], pairs.holds[side]
            low, high = _stretch(pairs, side, part)
            for k in range(low, high):
                closing = sign * change[k] if dual[k] > 0 else 0.0
                shrinks = closing * dual[k] < falling[k] * gap[k]
                flips += shrinks != holds[k]
                holds[k] = shrinks
                gap[k] += own * closing
                dual[k] += other * falling[k]
                total += pairs.weight[k] * gap[k] * dual[k]
    return total, flips


@compiled
def shifted(pairs: Pairs, base: Floats) -> Floats:
    shift = np.empty(len(base))
    gap, dual = pairs.gap[0], pairs.dual[0]
    for k in range(index(len(base))):
        shift[k] = base[k] + dual[k] / gap[k]
    gap, dual = pairs.gap[-1], pairs.dual[-1]
    for k in range(index(pairs.capped * (len(pairs.gap) - 1))):
        shift[k] += dual[k] / gap[k]
    return shift
