"""Consumer and producer surplus of each curve, in local currency.

A level is NaN where it is infinite or has no natural origin.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from netequil.arrays import Floats, Ints, Mask, ratio, sum_by
from netequil.core.result_tables import Numbers
from netequil.core.terms import call
from netequil.network.model.curves import Curves, Form, curves_of
from netequil.network.model.figures import curve_totals, market_price, side_price
from netequil.network.model.spec import Spec


@dataclass(frozen=True)
class Position:
    """Where each curve of one side stands in an equilibrium. Prices are local and after tax."""

    spec: Spec
    curves: Curves
    x: Floats
    price: Floats
    market_prices: Floats  # by market: what cross terms see
    market_totals: Floats  # by market: this side's quantity

    @classmethod
    def of(cls, spec: Spec, numbers: Numbers, side: str) -> "Position":
        curves = curves_of(spec, side)
        if spec.enlarged(side, "capacity").any():
            additions = (feature.added_capacity(spec, numbers) for feature in spec.features)
            added = sum(addition.get((side, "capacity"), 0) for addition in additions)
            curves = replace(curves, capacity=spec[side].numbers("capacity") + added)
        return cls(
            spec=spec,
            curves=curves,
            x=numbers["curves"]["quantity"][spec.curve_rows(side)],
            price=curves.response_price(market_price(spec, numbers, side)),
            market_prices=curves.factor * side_price(spec, numbers, side) + curves.offset,
            market_totals=curve_totals(spec, numbers, side),
        )

    @property
    def node(self) -> Ints:
        return self.spec.market_node[self.curves.market]

    @property
    def cross_price(self) -> Floats:
        """By cross term."""
        return self.market_prices[self.curves.cross.market]

    def line(self, price: Floats, cross_price: Floats) -> Floats:
        """Each direct line's quantity at these prices, before it is cut off."""
        curves = self.curves
        cross = sum_by(curves.cross.row, curves.cross.value * cross_price, len(curves))
        return curves.intercept + curves.slope * price + cross

    def power(self, price: Floats, cross_price: Floats) -> Floats:
        """Likewise for isoelastic curves."""
        curves = self.curves
        quantity = curves.quantity * np.maximum(price / curves.price, 0.0) ** curves.slope
        shift = np.maximum(cross_price / curves.cross.price, 0.0) ** curves.cross.value
        np.multiply.at(quantity, curves.cross.row, shift)
        return quantity

    @property
    def cross_cost(self) -> Floats:
        """What other goods' quantities add to each inverse line's price."""
        cross = self.curves.cross
        return sum_by(cross.row, cross.value * self.market_totals[cross.market], len(self.curves))

    @property
    def asked(self) -> Floats:
        """Each inverse line's price. At zero or at a capacity, it is not the market's."""
        return self.curves.intercept + self.curves.slope * self.x + self.cross_cost


def levels(at: Position, wanted: Mask) -> Floats:
    """By row, and zero where not `wanted`."""
    if at.curves.side == "markets":  # the gain from trade, on the straight line from none
        trades = wanted & (at.curves.sign * at.x > 0)
        return np.where(trades, (at.price - at.curves.intercept) * at.x / 2, 0.0)
    # Each formula is evaluated on every row, and is meaningless on rows of other forms.
    with np.errstate(all="ignore"):
        form = at.curves.form
        lines = [form == Form.INVERSE, form == Form.DIRECT]
        level = np.select(lines, [_inverse(at), _direct(at)], _isoelastic(at))
    for row in np.flatnonzero(wanted & (form > Form.ISOELASTIC)).tolist():
        level[row] = _function(at, row)
    return np.select([~wanted, np.isfinite(level)], [0.0, level], np.nan)


def _inverse(at: Position) -> Floats:
    """The area under the curve, on the straight line from no quantity of any good."""
    a, b = at.curves.intercept, at.curves.slope
    area = at.curves.sign * (at.price - a - (b * at.x + at.cross_cost) / 2) * at.x
    free = np.clip(-a / b, 0, at.curves.capacity)
    # Where prices cannot be negative, neither can the marginal cost that surplus is net of.
    disposable = at.spec.free_disposal[at.spec.market_good[at.curves.market]]
    below_zero = (at.curves.sign > 0) & disposable & (a < 0) & np.isfinite(free)
    return area + np.where(below_zero, (a + b * free / 2) * free, 0.0)


def _direct(at: Position) -> Floats:
    """The area beside the curve, on the straight line from the prices at which all vanish."""
    curves = at.curves
    origin = _choke_prices(at)
    own = np.where(curves.has_cross, origin[curves.market], -curves.intercept / curves.slope)
    others = origin[curves.cross.market]
    if curves.sign > 0:
        lowest = np.where(at.spec.free_disposal, 0.0, -np.inf)[at.spec.market_good]
        own = np.where(curves.fixed, 0.0, np.maximum(own, lowest[curves.market]))
        others = np.maximum(others, lowest[curves.cross.market])
    mean = clipped_mean(at.line(own, others), at.line(at.price, at.cross_price), curves.capacity)
    return np.where(curves.fixed & (at.x == 0), 0.0, curves.sign * mean * (at.price - own))


def _choke_prices(at: Position) -> Floats:
    """By market: where a node's system of lines, one for each of its goods, is zero throughout."""
    spec, curves = at.spec, at.curves
    cross = curves.cross.where(curves.form == Form.DIRECT)
    found = np.full(spec.market_count, np.nan)
    if not len(cross.row):
        return found
    _, goods, periods = spec.shape
    good = spec.market_good
    markets = np.unique(np.concatenate([cross.market, curves.market[cross.row]]))
    site = np.zeros(spec.market_count, dtype=np.int64)
    node_and_period = spec.market_node * periods + spec.market_codes[2]
    site[markets] = np.unique(node_and_period[markets], return_inverse=True)[1]
    B = np.tile(np.eye(goods), (site.max() + 1, 1, 1))
    a = np.zeros((site.max() + 1, goods))
    rows = np.flatnonzero(np.isin(curves.market, markets))
    own = curves.market[rows]
    B[site[own], good[own], good[own]] = curves.slope[rows]
    a[site[own], good[own]] = curves.intercept[rows]
    B[site[cross.market], good[curves.market[cross.row]], good[cross.market]] = cross.value

    sloped = (curves.form[rows] == Form.DIRECT) & (curves.slope[rows] != 0)
    lines = sum_by(own, np.where(sloped, 1.0, 2.0), len(site))
    square = sum_by(site[markets], 1.0 * (lines[markets] != 1), len(B)) == 0
    diagonal = np.diagonal(B, axis1=1, axis2=2)
    square &= np.abs(np.linalg.det(B)) > 1e-9 * np.abs(diagonal.prod(axis=1))
    solution = np.full(a.shape, np.nan)
    solution[square] = np.linalg.solve(B[square], -a[square, :, None])[..., 0]
    found[markets] = solution[site[markets], good[markets]]
    return found


def clipped_mean(start: Floats, end: Floats, capacity: Floats) -> Floats:
    """The mean of a line from `start` to `end`, when it is held between zero and `capacity`."""
    low = np.minimum(start, end)
    high = np.maximum(start, end)
    a, b = np.clip(low, 0, capacity), np.clip(high, 0, capacity)
    capped = np.where(high > capacity, capacity * (high - np.maximum(low, capacity)), 0.0)
    return np.where(high > low, ratio((b - a) * (a + b) / 2 + capped, high - low), a)


def _isoelastic(at: Position) -> Floats:
    """On the ray along which all prices change in proportion, to zero or to infinity."""
    curves = at.curves
    total = curves.slope + sum_by(curves.cross.row, curves.cross.value, len(curves))
    wanted = at.power(at.price, at.cross_price)
    # Held at its capacity, a curve leaves it at this price.
    kink = at.price * np.where(wanted > curves.capacity, curves.capacity / wanted, 1) ** (1 / total)
    from_reference = curves.price * (at.x / curves.quantity) ** (1 / total)
    kink = np.where(np.isinf(wanted) & ~curves.has_cross, from_reference, kink)
    level = curves.sign * (at.price - kink * total / (1 + total)) * at.x
    finite = total > 0 if curves.sign > 0 else total < -1
    return np.where(finite, np.where(at.x > 0, level, 0.0), np.nan)


def _function(at: Position, row: int) -> float:
    curves = at.curves
    function = partial(call, curves.functions[row])
    if curves.form[row] == Form.PRICE_FUNCTION:
        return curves.sign * (at.price[row] * at.x[row] - integral(function, 0.0, at.x[row]))
    ends = (0.0, at.price[row]) if curves.sign > 0 else (at.price[row], np.inf)
    return integral(lambda p: np.clip(function(p), 0, curves.capacity[row]), *ends)


def integral(function: Callable[[float], float], start: float, end: float) -> float:
    """NaN unless it converges."""
    from scipy.integrate import quad

    if np.isinf(end):  # so that the result does not depend on the unit of price
        unit = abs(start) or 1.0
        return integral(lambda t: function(start + unit * (1 / t - 1)) * unit / t**2, 0.0, 1.0)
    found = quad(function, start, end, epsabs=0, epsrel=1e-10, limit=200, full_output=True)
    value, _, _, *trouble = found
    return np.nan if trouble else value
