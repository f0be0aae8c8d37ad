"""The surplus that consumers lose by being rationed, if those who value a good most get it."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from netequil.arrays import Floats, Index
from netequil.core.terms import call
from netequil.network.model.curves import Form
from netequil.network.welfare.quadrature import mean_along
from netequil.network.welfare.surplus import Position, integral

Curve = Callable[[float], float]


def _over_any_range(curve: Curve, start: float, end: float) -> float:
    """Unlike `integral`, this holds when the range spans many powers of ten."""
    if np.isinf(end):
        return integral(curve, start, end)
    each = np.vectorize(curve, otypes=[float])
    ends = np.array([[start]]), np.array([[end]])
    return mean_along(lambda _, prices: each(prices[..., 0]), *ends)[0] * (end - start)


def rationing_loss(at: Position, rationed: Floats, level: bool = False) -> Floats:
    """By market, in local currency; NaN where no price would bring demand down to what is sold."""
    loss = np.zeros(len(rationed))
    for market in np.flatnonzero(rationed):
        loss[market] = _loss(at, market, rationed[market], most=rationed[market], level=level)
    return loss


def cross_slopes(at: Position, rationed: Floats, seen: str) -> Floats:
    """By market: how the loss in its node's other markets rises with its entry in the field `seen`.

    Price lines see `market_totals`, and others `market_prices`. What is sold is held still.
    """
    rows = (at.curves.form == Form.INVERSE) == (seen == "market_totals")
    cross = at.curves.cross.where(rows & (rationed[at.curves.market] > 0))
    values = getattr(at, seen)
    slopes = np.zeros(len(rationed))
    for market, other in sorted(set(zip(at.curves.market[cross.row], cross.market, strict=True))):
        step = np.zeros(len(values))
        step[other] = 1e-5 * (abs(values[other]) or 1.0)
        above = _loss(replace(at, **{seen: values + step}), market, rationed[market])
        below = _loss(replace(at, **{seen: values - step}), market, rationed[market])
        slopes[other] += np.nan_to_num(above - below) / (2 * step[other])
    return slopes


def _loss(
    at: Position, market: Index, rationed: float, most: float = np.inf, level: bool = False
) -> float:
    """The area between demand and what is sold. `most` bounds a curve that is flat at the price."""
    rows = np.flatnonzero(at.curves.market == market)
    parts = [(_own_curve(at, row), at.curves.capacity[row]) for row in rows.tolist()]
    price = at.price[rows[0]]
    sold = at.x[rows].sum() - rationed

    def unmet(p: float) -> float:
        return sum(np.clip(curve(p), 0, capacity) for curve, capacity in parts) - sold

    clearing = _last_above(unmet, price, abs(price) or 1.0)
    # Stored results must go on verifying, so a level keeps to the rule that made them.
    integrate = integral if level else _over_any_range
    return integrate(lambda p: min(max(unmet(p), 0.0), most), price, clearing)


def _last_above(falling: Curve, start: float, step: float) -> float:
    """Where a falling function stops being positive, by doubling and then halving."""
    for _ in range(60):
        if not falling(start + step) > 0:
            break
        step *= 2
    else:
        return np.inf
    for _ in range(110):
        step /= 2
        start += step * (falling(start + step) > 0)
    return start


def _own_curve(at: Position, row: int) -> Curve:
    """A row's demand as its own price rises, with other goods as they are."""
    form = at.curves.form[row]
    price = at.price[row]
    slope = at.curves.slope[row]
    function = partial(call, at.curves.functions[row])
    with np.errstate(all="ignore"):
        if form == Form.INVERSE:
            choke = at.curves.intercept[row] + at.cross_cost[row]
            return lambda p: (p - choke) / slope if slope else at.x[row] * (p < choke)
        if form == Form.DIRECT:
            level = at.line(at.price, at.cross_price)[row]
            return lambda p: level + slope * (p - price)
        if form == Form.ISOELASTIC:
            level = at.power(at.price, at.cross_price)[row]
            return lambda p: level * (p / price) ** slope
    if form == Form.QUANTITY_FUNCTION:
        return function
    return lambda p: _last_above(lambda x: function(x) - p, 0.0, at.x[row])
