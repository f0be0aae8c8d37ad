"""The surplus gained by moving along curves, from one position to another, in local currency.

It is sign x the integral of quantity over own price. A curve that gives a quantity is followed on
the straight line in prices, and one that gives a price on the straight line in quantities.
"""

import numpy as np

from netequil.arrays import Floats, Ints, Mask, rank_within
from netequil.core.terms import call
from netequil.network.model.curves import Curves, Form
from netequil.network.welfare.quadrature import mean_along
from netequil.network.welfare.surplus import Position, clipped_mean

_call_each = np.vectorize(call, otypes=[float])


def areas(start: Position, end: Position, wanted: Mask) -> Floats:
    """By row, and zero where not `wanted`. Both positions are on the same curves."""
    curves = start.curves
    if curves.side == "markets":  # for as much of the line as this side trades
        with np.errstate(invalid="ignore"):
            traded = clipped_mean(curves.sign * start.x, curves.sign * end.x, curves.capacity)
        return np.where(wanted, curves.sign * traded * (end.price - start.price), 0.0)
    isoelastic = curves.form == Form.ISOELASTIC
    # Without a move in its own price, a curve that gives a quantity sweeps no area.
    moves = end.price != start.price
    formulas = (
        (curves.form == Form.INVERSE, _price_lines),
        (curves.form == Form.PRICE_FUNCTION, _price_functions),
        (moves & (curves.form == Form.DIRECT), _quantity_lines),
        (moves & (curves.form == Form.QUANTITY_FUNCTION), _quantity_functions),
        (moves & isoelastic & ~curves.has_cross, _powers),
        (moves & isoelastic & curves.has_cross, _products_of_powers),
    )
    area = np.zeros(len(curves))
    with np.errstate(all="ignore"):
        for applies, formula in formulas:
            if len(rows := np.flatnonzero(applies & wanted)):
                area[rows] = curves.sign * formula(start, end, rows)
    return np.where(np.isfinite(area), area, np.nan)


def _price_lines(start: Position, end: Position, rows: Ints) -> Floats:
    return _beside_price_curve(start, end, rows, (start.asked + end.asked)[rows] / 2)


def _price_functions(start: Position, end: Position, rows: Ints) -> Floats:
    def price(line: Ints, quantities: Floats) -> Floats:
        return _call_each(start.curves.functions[rows[line], None], quantities[..., 0])

    mean_price = mean_along(price, start.x[rows, None], end.x[rows, None])
    return _beside_price_curve(start, end, rows, mean_price)


def _beside_price_curve(start: Position, end: Position, rows: Ints, mean_price: Floats) -> Floats:
    """The change in price x quantity, less the area under the curve, in terms that do not cancel.

    What is traded at both ends gains the change in price. The rest is traded at one end only, and
    gains the gap between the price there and the curve. This also holds at zero and at a capacity.
    """
    traded_at_both = np.minimum(start.x, end.x)[rows]
    price_of_rest = np.where(end.x > start.x, end.price, start.price)[rows]
    on_both = traded_at_both * (end.price - start.price)[rows]
    return on_both + (end.x - start.x)[rows] * (price_of_rest - mean_price)


def _quantity_lines(start: Position, end: Position, rows: Ints) -> Floats:
    first = start.line(start.price, start.cross_price)
    last = end.line(end.price, end.cross_price)
    return (clipped_mean(first, last, start.curves.capacity) * (end.price - start.price))[rows]


def _quantity_functions(start: Position, end: Position, rows: Ints) -> Floats:
    functions = start.curves.functions[rows]
    capacity = start.curves.capacity[rows]

    def quantity(line: Ints, prices: Floats) -> Floats:
        return np.clip(_call_each(functions[line, None], prices[..., 0]), 0, capacity[line, None])

    mean = mean_along(quantity, start.price[rows, None], end.price[rows, None])
    return mean * (end.price - start.price)[rows]


def _powers(start: Position, end: Position, rows: Ints) -> Floats:
    """Isoelastic curves without cross terms, in closed form."""
    curves = start.curves
    elasticity = curves.slope[rows]
    quantity, reference = curves.quantity[rows], curves.price[rows]
    capacity = curves.capacity[rows]
    low = np.minimum(start.price, end.price)[rows]
    high = np.maximum(start.price, end.price)[rows]

    # Supply is at its capacity above the kink, and demand below it.
    kink = np.clip(reference * (capacity / quantity) ** (1 / elasticity), low, high)
    if curves.sign > 0:
        capped_range = high - kink
        low, high = np.maximum(low, 0.0), np.maximum(kink, 0.0)
    else:
        capped_range = kink - low
        low = kink
    capped = np.where(capped_range > 0, capacity * capped_range, 0.0)

    # Measured from the end where price x quantity is larger, the other end may be a price of zero.
    power = np.abs(1 + elasticity)
    anchor = np.where(elasticity > -1, high, low)
    value = anchor * quantity * (anchor / reference) ** elasticity
    log_range = np.log1p((high - low) / low)
    share = np.where(power == 0, log_range, -np.expm1(-power * log_range) / power)
    curved = np.where(high > low, value * share, 0.0)
    return np.sign(end.price - start.price)[rows] * (capped + curved)


def _products_of_powers(start: Position, end: Position, rows: Ints) -> Floats:
    curves = start.curves
    elasticity = _own_and_cross(curves, curves.slope, curves.cross.value, 0.0)[rows]
    reference = _own_and_cross(curves, curves.price, curves.cross.price, 1.0)[rows]
    first = _own_and_cross(curves, start.price, start.cross_price, 1.0)[rows]
    last = _own_and_cross(curves, end.price, end.cross_price, 1.0)[rows]
    scale = curves.quantity[rows]
    capacity = curves.capacity[rows]

    def quantity(line: Ints, relative_prices: Floats) -> Floats:
        powers = np.maximum(relative_prices, 0.0) ** elasticity[line, None]
        return np.minimum(scale[line, None] * powers.prod(axis=2), capacity[line, None])

    mean = mean_along(quantity, first / reference, last / reference)
    return mean * (end.price - start.price)[rows]


def _own_and_cross(curves: Curves, own: Floats, cross: Floats, padding: float) -> Floats:
    """A table with a row for each curve: its own figure, and then one for each cross term."""
    column = 1 + rank_within(curves.cross.row)
    table = np.full((len(curves), 1 + column.max()), padding)
    table[:, 0] = own
    table[curves.cross.row, column] = cross
    return table
