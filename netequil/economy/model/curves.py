"""The rows of `demand` and then of `supply`, each in one of two shapes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from netequil.arrays import Floats, Ints, Mask, ratio
from netequil.core.far_prices import Departures
from netequil.economy.model.cells import Cells
from netequil.economy.model.spec import Spec, cached
from netequil.links.curve_forms import isoelastic

SIDES = ("demand", "supply")


class Curves:
    """Quantity is level + slopes . p, or level x the product of p^slopes / exp(shift).

    It is kept between 0 and `capacity`. Prices are in the common currency.
    """

    def __init__(self, spec: Spec) -> None:
        self.side = side = np.repeat([0, 1], [len(spec[name]) for name in SIDES])
        self.market = market = np.concatenate([spec.markets_of(name) for name in SIDES])
        self.isoelastic = curved = np.concatenate([isoelastic(spec[name]) for name in SIDES])
        self.capacity = curve_column(spec, "capacity")
        rows = np.arange(len(market))
        shape = len(rows), spec.size
        rates = spec.exchange_rates(np.arange(spec.size) // len(spec.goods))

        def with_own(column: str) -> Cells:
            demand, supply = (spec.amounts(name, column) for name in SIDES)
            below = demand.shape[0] + supply.row, supply.col, supply.data
            own = rows, market, curve_column(spec, column)
            return Cells.of(shape, demand.entries, below, own).nonzero()

        # A market's price is the first on the same side, or else the first on the other.
        price = curve_column(spec, "price")
        given = np.flatnonzero(price > 0)[::-1]
        prices = np.full((2, spec.size), np.nan)
        prices[side[given], market[given]] = price[given]
        prices = np.where(np.isnan(prices), prices[::-1], prices) / rates
        # The row's price, or else one that its market has; or NaN.
        self.reference = np.where(price > 0, price / rates[market], prices[side, market])

        quantity = np.nan_to_num(curve_column(spec, "quantity"))
        elasticity = with_own("elasticity")
        row, col, power = elasticity.entries
        base = np.where(col == market[row], self.reference[row], prices[side[row], col])
        self.shift = elasticity.row_sums(power * np.log(base))  # NaN if no row gives such a price
        through_point = row, col, np.where(curved[row], power, quantity[row] * power / base)
        direct = with_own("quantity_slope")
        in_common_money = direct.row, direct.col, rates[market[direct.row]] * direct.data
        inverse = ratio(1.0, curve_column(spec, "price_slope"))
        inverted = rows, market, rates[market] * inverse
        self.slopes = Cells.of(shape, through_point, in_common_money, inverted).nonzero()
        self.own_slope = self.slopes.at(rows, market)
        self.level = quantity * np.where(curved, 1.0, 1 - elasticity.row_sums())
        self.level += np.nan_to_num(curve_column(spec, "quantity_intercept"))
        self.level -= inverse * np.nan_to_num(curve_column(spec, "price_intercept"))


curves_of = cached(Curves)


def departures(spec: Spec, prices: Floats) -> Departures:
    curves = curves_of(spec)
    rates = spec.exchange_rates(curves.market // len(spec.goods))
    multiple = prices[curves.market] * rates / curve_column(spec, "price")
    return Departures(multiple, curves.isoelastic, lambda k: spec.market_names[curves.market[k]])


def curve_column(spec: Spec, column: str) -> Floats:
    return np.concatenate([spec.numbers(side, column) for side in SIDES])


@dataclass(frozen=True)
class Isoelastic:
    """Each curve is level x the product of p^powers / exp(shift).

    Demand with a capacity is defined at a price of zero, though its formula is not. So where the
    formula exceeds the capacity, and its value no longer matters, it goes on along its tangent.
    """

    level: Floats
    shift: Floats
    powers: Cells  # curves by markets
    market: Ints
    capacity: Floats

    @cached_property
    def straightened(self) -> Mask:
        """The entries of `powers` that are the own elasticity of demand with a capacity."""
        curve = self.powers.row
        own = self.powers.col == self.market[curve]
        return own & (self.powers.data < 0) & np.isfinite(self.capacity[curve])

    def evaluate(self, prices: Floats) -> tuple[Floats, Floats]:
        """The value of each curve, and its slope at each entry of `powers`."""
        curve, market, power = self.powers.entries
        price = prices[market]
        own = self.straightened
        if not own.any():
            value = self._formula(price)
            return value, value[curve] * power / price
        capped = curve[own]
        at_unit_price = np.abs(self._formula(np.where(own, 1.0, price))[capped])
        price_at_capacity = (self.capacity[capped] / at_unit_price) ** (1 / power[own])
        touching = price.copy()
        touching[own] = np.maximum(price[own], price_at_capacity)
        value = self._formula(touching)
        along = np.ones(len(value))
        along[capped] = price[own] / touching[own]
        slopes = value[curve] * power / touching * np.where(own, 1.0, along[curve])
        value[capped] *= 1 + power[own] * (along[capped] - 1)
        return value, slopes

    def _formula(self, price: Floats) -> Floats:
        logs = self.powers.row_sums(self.powers.data * np.log(price))
        return self.level * np.exp(logs - self.shift)
