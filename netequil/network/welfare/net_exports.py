"""The gain from trade on net export maps: producers' on exports, and consumers' on imports.

`sign` picks the side, as for curves: +1 for exports and -1 for imports.
"""

import numpy as np

from netequil.arrays import Floats, Mask, sum_by
from netequil.core.result_tables import Numbers
from netequil.network.model.curves import Curves, Form, cross_terms
from netequil.network.model.spec import Spec
from netequil.network.welfare.surplus import Position, clipped_mean


def map_position(spec: Spec, numbers: Numbers) -> Position:
    """The rows of `markets`, as price lines whose quantity may have either sign."""
    table = spec["markets"]
    market = spec.market(table)
    blank = np.full(len(table), np.nan)
    curves = Curves(
        side="markets",
        sign=1,
        market=market,
        form=np.full(len(table), Form.INVERSE),
        intercept=table.numbers("price_intercept"),
        slope=table.numbers("price_slope"),
        quantity=blank,
        price=blank,
        capacity=np.full(len(table), np.inf),
        cross=cross_terms(spec, "markets"),
        functions=None,
        factor=spec.exchange_rate,
        offset=np.zeros(spec.market_count),
    )
    exports = numbers["curves"]["quantity"][spec.curve_rows("markets")]
    prices = numbers["prices"]["price"] * spec.exchange_rate
    return Position(
        spec=spec,
        curves=curves,
        x=exports,
        price=prices[market],
        market_prices=prices,
        market_totals=sum_by(market, exports, spec.market_count),
    )


def map_levels(at: Position, wanted: Mask, sign: int) -> Floats:
    """On the straight line from no trade."""
    return np.where(wanted & (sign * at.x > 0), (at.price - at.curves.intercept) * at.x / 2, 0.0)


def map_areas(start: Position, end: Position, wanted: Mask, sign: int) -> Floats:
    """On the straight line between two positions, for as much of it as this side trades."""
    with np.errstate(invalid="ignore"):
        traded = clipped_mean(sign * start.x, sign * end.x, start.curves.capacity)
    return np.where(wanted, sign * traded * (end.price - start.price), 0.0)
