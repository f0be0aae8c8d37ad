"""A typical price and quantity for each good, from which the problem takes its scaling."""

from typing import NamedTuple

import numpy as np

from netequil.arrays import Floats, Ints, medians_by, ratio
from netequil.network.model.curves import Curves, Form
from netequil.network.model.spec import Spec
from netequil.solvers.scaling import Scaling

Sample = tuple[Ints, Floats]  # goods, and a figure for each
Sides = tuple[Curves, Curves]  # supply and demand
_DUST = 1e-10


class Units(NamedTuple):
    price: Floats
    quantity: Floats

    def rounded(self) -> "Units":
        """As the scaling will round them. A small change to a model then seldom changes them."""
        near = Scaling.near(self.price, self.quantity)
        return Units(near.z, near.w)


def natural_units(spec: Spec, sides: Sides) -> Units:
    markets = spec["markets"]
    goods = spec.shape[1]
    mapped = markets.codes("good")
    rate = spec.exchange_rate[spec.market(markets)]

    prices = [(mapped, markets.numbers("price_intercept") / rate)]
    for curves in sides:
        choke = np.where(curves.form == Form.DIRECT, ratio(curves.intercept, curves.slope), 0.0)
        level = np.where(curves.form == Form.INVERSE, curves.intercept, choke)
        level = np.where(np.isnan(curves.price), level, curves.price)
        prices.append((spec.market_good[curves.market], level / spec.exchange_rate[curves.market]))
    price = typical(_without_dust(spec, sides, prices), goods)
    if np.isnan(price).any():
        freight = typical([(spec["links"].codes("good"), spec.costs.freight)], goods)
        price = np.where(np.isnan(price), freight, price)

    quantities = [
        (mapped, ratio(price[mapped] * rate, markets.numbers("price_slope"))),
        (spec.market_good, spec.endowment),
    ]
    for curves in sides:
        good = spec.market_good[curves.market]
        local = price[good] * spec.exchange_rate[curves.market]
        direct = np.fmax(np.abs(curves.intercept), np.abs(curves.slope * local))
        reach = np.abs(ratio(local, curves.slope, np.inf))
        level = np.where(curves.form == Form.DIRECT, direct, np.inf)
        level = np.where(curves.form == Form.INVERSE, reach, level)
        level = np.where(np.isnan(curves.quantity), level, curves.quantity)
        quantities.append((good, np.fmin(level, curves.capacity)))
    quantity = typical(quantities, goods)
    if np.isnan(quantity).any() or np.isnan(price).any():
        price, quantity = _from_slopes(spec, sides, price, quantity)
    return Units(_filled(price), _filled(quantity))


def _without_dust(spec: Spec, sides: Sides, prices: list[Sample]) -> list[Sample]:
    """Leave out intercepts that are only the rounding error of price - slope x quantity.

    Such a figure is tiny beside what buyers would pay, or freight, or the rise along a curve.
    """
    goods = spec.shape[1]
    mapped, _, bids = prices
    good = spec.market_good
    sizes = [(good[c.market], np.where(c.fixed, c.intercept, c.quantity)) for c in sides]
    slopes = [(good[c.market], c.slope * (c.form == Form.INVERSE)) for c in sides]
    rise = typical(sizes, goods) * typical(slopes, goods)
    worth = np.fmax(typical([mapped, bids], goods), rise)
    if np.isnan(worth).any():
        worth = np.fmax(worth, typical([(spec["links"].codes("good"), spec.costs.freight)], goods))
    for feature in spec.features:
        worth = feature.implied_prices(spec, worth)
    dust = _DUST * np.fmax(worth, 0.0)
    return [(good, np.where(np.abs(size) > dust[good], size, 0.0)) for good, size in prices]


def _from_slopes(
    spec: Spec, sides: Sides, price: Floats, quantity: Floats
) -> tuple[Floats, Floats]:
    """Where the curves give only one of the two units, a slope or a capacity gives the other."""
    links = spec["links"]
    goods = spec.shape[1]
    good = links.codes("good")
    slopes = [(good, links.numbers("cost_slope"))]
    for curves in sides:
        slope = np.where(curves.form == Form.INVERSE, curves.slope, ratio(1.0, curves.slope))
        slopes.append((spec.market_good[curves.market], slope))
    slope = typical(slopes, goods)
    capacity = np.minimum(links.numbers("capacity"), links.numbers("total_capacity"))
    found = np.fmin(price / slope, typical([(good, capacity)], goods))
    quantity = np.where(np.isnan(quantity), found, quantity)
    return np.where(np.isnan(price), quantity * slope, price), quantity


def typical(samples: list[Sample], goods: int) -> Floats:
    """The median size of each good's figures, leaving out zeros; NaN if there are none."""
    good, size = (np.concatenate(part) for part in zip(*samples, strict=True))
    size = np.abs(size)
    keep = np.isfinite(size) & (size > 0)
    if not keep.any():
        return np.full(goods, np.nan)
    return medians_by(good[keep], size[keep], goods)


def _filled(units: Floats) -> Floats:
    """A good about which the data say nothing, such as an intermediate, is like the others."""
    known = ~np.isnan(units)
    return np.where(known, units, np.exp(np.log(units[known]).mean()) if known.any() else 1.0)
