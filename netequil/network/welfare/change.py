"""The change in surplus of curves that have no finite level.

It is the area beside the curve on the straight line between two equilibria's prices, and exists
only if the curve itself is the same in both.
"""

from functools import partial

import numpy as np
import pandas as pd

from netequil.arrays import Floats, Ints, Mask
from netequil.network.curves import Curves, Form, call
from netequil.network.welfare.surplus import Position, clipped_mean, integral


def same_curves(before: Position, after: Position, row: Ints, match: Ints) -> Mask:
    """Whether each row of `before` has the same curve as its match in `after`."""
    same = np.ones(len(row), dtype=bool)
    for name in ("form", "slope", "capacity"):
        same &= getattr(before.curves, name)[row] == getattr(after.curves, name)[match]
    for name in ("intercept", "quantity", "price"):
        ours, theirs = getattr(before.curves, name)[row], getattr(after.curves, name)[match]
        same &= (ours == theirs) | (np.isnan(ours) & np.isnan(theirs))
    same &= before.curves.functions[row] == after.curves.functions[match]
    goods = before.spec.names.goods.union(after.spec.names.goods)
    for part in ("value", "price"):
        ours, theirs = (
            _by_good(at, goods, getattr(at.curves.cross, part)) for at in (before, after)
        )
        same &= (ours[row] == theirs[match]).all(axis=1)
    return same


def _by_good(at: Position, goods: pd.Index, values: Floats) -> Floats:
    """A figure for each cross term, as a table of rows by `goods`."""
    cross, spread = at.curves.cross, np.zeros((len(at.curves), len(goods)))
    spread[cross.row, goods.get_indexer(at.spec.names.goods)[at.spec.market_good[cross.market]]] = (
        values
    )
    return spread


def changes(before: Position, after: Position, row: Ints, match: Ints) -> Floats:
    curves, cross, goods = before.curves, before.curves.cross, before.spec.names.goods
    price, x = before.price.copy(), before.x.copy()
    price[row], x[row] = after.price[match], after.x[match]
    all_goods = goods.append(after.spec.names.goods.difference(goods))
    cross_prices = _by_good(before, all_goods, before.cross_price)
    cross_prices[row] = _by_good(after, all_goods, after.cross_price)[match]
    moved = Position(
        before.spec,
        curves,
        x,
        price,
        cross_prices[cross.row, before.spec.market_good[cross.market]],
    )

    with np.errstate(all="ignore"):
        first, last = (at.line(at.price, at.cross_price) for at in (before, moved))
        change = curves.sign * clipped_mean(first, last, curves.capacity) * (price - before.price)
        # The area under an isoelastic inverse demand curve, which also holds at a capacity.
        power, growth = 1 + 1 / curves.slope, np.log(x / before.x)
        start = curves.price * curves.quantity * (before.x / curves.quantity) ** power
        area = np.where(
            x == before.x,
            0.0,
            start * np.where(power == 0, growth, np.expm1(power * growth) / power),
        )
    curved = curves.form == Form.ISOELASTIC
    change = np.where(curved, area - price * x + before.price * before.x, change)
    for r in row[((curved & curves.has_cross) | (curves.form > Form.ISOELASTIC))[row]]:
        change[r] = _by_quadrature(curves, before, moved, r)
    return change[row]


def _by_quadrature(curves: Curves, before: Position, after: Position, row: int) -> float:
    function = partial(call, curves.functions[row])
    if curves.form[row] == Form.PRICE_FUNCTION:
        spent = after.price[row] * after.x[row] - before.price[row] * before.x[row]
        return curves.sign * (spent - integral(function, before.x[row], after.x[row]))
    terms = np.flatnonzero(curves.cross.row == row)
    first, last = (np.append(at.price[row], at.cross_price[terms]) for at in (before, after))
    reference = np.append(curves.price[row], curves.cross.price[terms])
    powers = np.append(curves.slope[row], curves.cross.value[terms])

    def quantity(t: float) -> float:
        prices = first + t * (last - first)
        if curves.form[row] == Form.QUANTITY_FUNCTION:
            return np.clip(function(prices[0]), 0, curves.capacity[row])
        return min(
            curves.quantity[row] * np.prod(np.maximum(prices / reference, 0.0) ** powers),
            curves.capacity[row],
        )

    return curves.sign * (last[0] - first[0]) * integral(quantity, 0.0, 1.0)
