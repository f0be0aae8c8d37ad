"""Nonlinear supply and demand curves as marginal costs. Demand's is its price, negated."""

from collections.abc import Callable
from typing import Any

import numpy as np

from netequil.arrays import Floats, Ints
from netequil.core.terms import call
from netequil.network.model.curves import Curves, Form


def marginal_cost(curves: Curves, rows: Ints) -> Callable[[Floats], Floats]:
    """A function from quantities (a line of them for each of `rows`) to costs in market money."""
    form, market = curves.form[rows], curves.market[rows, None]
    curved = form == Form.ISOELASTIC
    quantity, price, elasticity = (
        column[rows[curved], None] for column in (curves.quantity, curves.price, curves.slope)
    )

    def cost(x: Floats) -> Floats:
        local = np.empty(x.shape)
        local[curved] = price * (x[curved] / quantity) ** (1 / elasticity)
        for k in np.flatnonzero(~curved):
            function = curves.functions[rows[k]]
            direct = form[k] == Form.PRICE_FUNCTION
            local[k] = [
                call(function, q) if direct else _price(function, q, curves.sign) for q in x[k]
            ]
        return curves.sign * (local - curves.offset[market]) / curves.factor[market]

    return cost


def _price(quantity_at: Any, quantity: float, sign: int) -> float:
    """The price at which a rising (sign 1) or falling curve gives `quantity`, by bisection.

    It is infinite if no price is high enough, and zero or less if none is low enough.
    """
    low, high = -60.0, 60.0  # the inverse hyperbolic sine of the price, in units of 1e-9
    for _ in range(56):
        middle = (low + high) / 2
        gap = sign * (call(quantity_at, 1e-9 * np.sinh(middle)) - quantity)
        # Many curves mean nothing at negative prices, so the search goes there only from zero.
        too_low = gap < 0 or (np.isnan(gap) and middle <= 0)
        low, high = (middle, high) if too_low else (low, middle)
    return np.inf if high == 60 else float(1e-9 * np.sinh(high))
