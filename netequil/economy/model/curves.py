"""The rows of `demand` and `supply`, each in one of two shapes."""

from dataclasses import dataclass

import numpy as np

from netequil.arrays import Floats, Ints, Mask, ratio
from netequil.economy.model.spec import Spec


@dataclass(frozen=True)
class Curves:
    """Quantity is level + slopes . p, or level x the product of (p / reference)^slopes.

    It is kept between 0 and `capacity`. Prices are in the common currency.
    """

    market: Ints
    isoelastic: Mask
    level: Floats
    slopes: Floats  # rows by markets
    reference: Floats  # rows by markets; NaN where no row gives that market a price
    capacity: Floats


def curves_of(spec: Spec, side: str) -> Curves:
    table, market = spec[side], spec.markets_of(side)
    own = np.arange(len(table)), market

    def with_own(column: str) -> Floats:
        matrix = spec.amounts(side, column).copy()
        matrix[own] += table.numbers(column)
        return matrix

    prices = np.full(spec.size, np.nan)
    for other in ("supply" if side == "demand" else "demand", side):
        given = np.flatnonzero(spec[other].filled("price"))[::-1]
        prices[spec.markets_of(other)[given]] = spec[other].numbers("price")[given]
    reference = np.tile(prices, (len(table), 1))
    reference[own] = np.where(table.filled("price"), table.numbers("price"), reference[own])
    reference /= spec.exchange_rates
    rate = spec.exchange_rates[market]

    isoelastic = np.array([form == "isoelastic" for form in spec.names(side, "form")], dtype=bool)
    quantity, elasticity = np.nan_to_num(table.numbers("quantity")), with_own("elasticity")
    tangent = np.where(elasticity != 0, quantity[:, None] * elasticity / reference, 0.0)
    straight = tangent + rate[:, None] * with_own("quantity_slope")
    slopes = np.where(isoelastic[:, None], elasticity, straight)
    level = quantity * np.where(isoelastic, 1.0, 1 - elasticity.sum(axis=1))
    level += np.nan_to_num(table.numbers("quantity_intercept"))
    inverse = ratio(1.0, table.numbers("price_slope"))
    slopes[own] += rate * inverse
    level -= inverse * np.nan_to_num(table.numbers("price_intercept"))
    return Curves(market, isoelastic, level, slopes, reference, table.numbers("capacity"))
