"""Markets: the pools in which goods are priced, net export maps, and supply and demand curves.

A curve's row is sign x (the market price at which it would give its quantity - the market price).
"""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from netequil.arrays import Floats, Ints, Mask, max_by, membership, ratio
from netequil.core.terms import Factors, Functions, Logarithms, Products
from netequil.network.assembly.builder import Builder, Pools
from netequil.network.model.curves import Curves, Form
from netequil.network.model.spec import Spec


def add_pools(build: Builder, sides: tuple[Curves, Curves]) -> Pools:
    spec = build.spec
    traders = spec.traders
    good = spec.market_good
    held = traders.held_market
    lowest = np.where(spec.free_disposal, 0.0, -np.inf)[good]
    guess = _guess(build, sides)

    outlet = build.prices(good, lowest, guess=guess)
    build.report(outlet, "prices", "price")

    def own_pools(holdings: Ints) -> Ints:
        pools = outlet[held]
        markets = held[holdings]
        pools[holdings] = build.prices(good[markets], lowest[markets], guess=guess[markets])
        return pools

    strategic = np.flatnonzero(traders.power[good[held]])
    if spec.settings.transshipment:
        origin = arrival = own_pools(strategic)
    else:
        origin, arrival = own_pools(np.arange(len(held))), own_pools(strategic)
        home = build.levels(good[held])
        build.deliver(home, origin, -1.0)
        build.deliver(home, arrival, 1.0)
        build.report(home, traders.holdings_table, "home_sales")
    build.report(origin, traders.holdings_table, "producer_price")
    if traders.any_power:
        build.report(arrival, "sellers", "marginal_revenue")

    endowed = np.flatnonzero(spec.endowment)
    build.constant(origin[traders.holding[0, endowed]], spec.endowment[endowed])
    return Pools(origin, arrival, outlet, counter=outlet.copy(), quoted=outlet.copy(), guess=guess)


def _guess(build: Builder, sides: tuple[Curves, Curves]) -> Floats:
    """Prices at which every isoelastic curve is defined, and near its reference point."""
    guess = np.zeros(build.spec.market_count)
    for curves in sides:
        priced = curves.price > 0
        market = curves.market[priced]
        wanted = (curves.price[priced] - curves.offset[market]) / curves.factor[market]
        guess = np.maximum(guess, max_by(market, wanted, len(guess)))
    return np.where(guess > 0, guess, build.units.price[build.spec.market_good])


def add_net_export_maps(build: Builder, pools: Pools) -> None:
    spec = build.spec
    table = spec["markets"]
    market = spec.market(table)
    rate = spec.exchange_rate[market]
    exports = build.levels(table.codes("good"), lower=-np.inf)
    build.deliver(exports, pools.outlet[market], 1.0)
    build.constant(exports, table.numbers("price_intercept") / rate)
    build.add(exports, exports, table.numbers("price_slope") / rate)
    of_market = np.zeros(spec.market_count, dtype=np.int64)
    of_market[market] = exports
    row, other, slope = spec.entries(table, "price_slope")
    build.add(exports[row], of_market[other], slope / rate[row])
    build.report(exports, "curves", "quantity", spec.curve_rows("markets"))


@dataclass(frozen=True)
class _Side:
    """Curves with their variables. `gauge` turns a gap in quantity into one in market price."""

    curves: Curves
    x: Ints
    pool: Ints
    seen: Ints  # by market: the price that cross terms see
    gauge: Floats
    factor: Floats  # by row
    offset: Floats


def add_curves(build: Builder, pools: Pools, curves: Curves) -> Ints:
    """Returns the quantity variable of each row."""
    spec = build.spec
    if not len(curves):
        return np.zeros(0, dtype=np.int64)
    good, factor = spec.market_good[curves.market], curves.factor[curves.market]
    unit = build.units.quantity[good]
    response = np.abs(curves.slope) * factor
    curved = curves.form == Form.ISOELASTIC
    response[curved] *= curves.quantity[curved] / curves.price[curved]
    response[curves.form > Form.ISOELASTIC] = 0.0
    gauge = np.where(response > 0, ratio(1.0, response), build.units.price[good] / unit)
    steep = np.where(curves.form == Form.INVERSE, np.abs(curves.slope) / factor, gauge)

    amount = np.clip(curves.intercept, 0, curves.capacity)
    lower = np.where(curves.fixed, amount, 0.0)
    upper = np.where(curves.fixed, amount, curves.capacity)
    unstated = np.minimum(unit, curves.capacity / 2)
    guess = np.where(np.isnan(curves.quantity), unstated, curves.quantity)
    x = build.levels(good, lower, upper, guess, steep)
    build.report(x, "curves", "quantity", spec.curve_rows(curves.side))
    if curves.sign > 0:
        origin = pools.origin[spec.traders.holding[spec.traders.of_supply, curves.market]]
        pool = _behind_capacities(build, curves, origin, pools.guess)
        seen = pools.origin[spec.traders.holding[0]]
    else:
        pool = pools.counter[curves.market]
        seen = pools.quoted
    build.add(pool, x, curves.sign)

    side = _Side(curves, x, pool, seen, gauge, factor=factor, offset=curves.offset[curves.market])
    _add_inverse_lines(build, side)
    _add_direct_lines(build, side)
    logged = curved & _positive(spec, side) if build.in_logarithms else np.zeros_like(curved)
    _add_logarithms(build, side, logged)
    _add_isoelastic(build, side, curved & ~logged)
    _add_functions(build, side)
    return x


def _less_own_price(build: Builder, side: _Side, rows: Mask) -> None:
    """The part of an inverse curve's row that takes away the price after tax."""
    build.add(side.x[rows], side.pool[rows], -side.curves.sign)
    build.constant(side.x[rows], -side.curves.sign * (side.offset / side.factor)[rows])


def _behind_capacities(build: Builder, supply: Curves, pool: Ints, guess: Floats) -> Ints:
    """Supply whose capacity may be enlarged sells into its own pool, at the price less rent."""
    table = build.spec["supply"]
    limited = build.spec.enlarged("supply", "capacity") & table.filled("capacity")
    if not len(rows := np.flatnonzero(limited)):
        return pool
    good = table.codes("good")[rows]
    lowest = np.where(supply.form[rows] == Form.ISOELASTIC, 0.0, -np.inf)
    own = pool.copy()
    own[rows] = build.prices(good, lowest, guess=guess[supply.market[rows]])
    sales = build.levels(good)
    build.deliver(sales, own[rows], -1.0)
    build.deliver(sales, pool[rows], 1.0)
    rents = build.share(sales, sp.eye_array(len(rows)), table.numbers("capacity")[rows], good)
    build.offer(("supply", "capacity"), rows, rents)
    build.report(rents, "curves", "capacity_rent", build.spec.curve_rows("supply")[rows])
    return own


def _add_inverse_lines(build: Builder, side: _Side) -> None:
    curves, x = side.curves, side.x
    rows = curves.form == Form.INVERSE
    per_factor = curves.sign / side.factor
    _less_own_price(build, side, rows)
    build.constant(x[rows], (curves.intercept * per_factor)[rows])
    build.add(x[rows], x[rows], (curves.slope * per_factor)[rows])
    cross = curves.cross.where(rows)
    shape = (len(curves), build.spec.market_count)
    if len(cross.row):
        values = cross.value * per_factor[cross.row]
        slopes = sp.csr_array((values, (cross.row, cross.market)), shape)
        build.add_matrix(x, x, slopes @ membership(curves.market, shape[1]))


def _add_direct_lines(build: Builder, side: _Side) -> None:
    curves, x = side.curves, side.x
    gauge = side.gauge
    rows = curves.form == Form.DIRECT
    build.add(x[rows], x[rows], gauge[rows])
    build.constant(x[rows], -(gauge * (curves.intercept + curves.slope * side.offset))[rows])
    sloped = rows & (curves.slope != 0)
    build.add(x[sloped], side.pool[sloped], -curves.sign)
    cross = curves.cross.where(rows)
    weight = -gauge[cross.row] * cross.value
    build.add(x[cross.row], side.seen[cross.market], weight * curves.factor[cross.market])
    build.constant(x[cross.row], weight * curves.offset[cross.market])


def _positive(spec: Spec, side: _Side) -> Mask:
    """The rows whose quantity and price can come as near as one likes to any equilibrium."""
    curves = side.curves
    priced = spec.free_disposal[spec.market_good[curves.market]] & (side.offset >= 0)
    unbounded = (curves.sign < 0) & (curves.slope < 0) & np.isinf(curves.capacity)
    return (curves.capacity > 0) & (priced | unbounded)


def _add_logarithms(build: Builder, side: _Side, rows: Mask) -> None:
    if not rows.any():
        return
    curves = side.curves
    term = np.arange(rows.sum())
    quantity, price = curves.quantity[rows], curves.price[rows]
    weight, shift = side.factor[rows] / price, side.offset[rows] / price
    factors = [
        Factors.single(term, side.x[rows], 1 / quantity, 0.0, 1.0),
        Factors.single(term, side.pool[rows], weight, shift, -curves.slope[rows]),
        _cross_factors(side, rows, -curves.cross.where(rows).value),
    ]
    build.terms.append(Logarithms(side.x[rows], side.gauge[rows] * quantity, factors))


def _cross_factors(side: _Side, rows: Mask, powers: Floats) -> Factors:
    cross = side.curves.cross.where(rows)
    term = (np.cumsum(rows) - 1)[cross.row]
    weight = side.curves.factor[cross.market] / cross.price
    shift = side.curves.offset[cross.market] / cross.price
    return Factors.single(term, side.seen[cross.market], weight, shift, powers)


def _add_isoelastic(build: Builder, side: _Side, curved: Mask) -> None:
    """Each curve is written in the direction in which it is smooth, or at least gentle.

    Supply must have a finite slope at zero, and demand held at a capacity may have price zero.
    """
    curves, x = side.curves, side.x
    elasticity = curves.slope
    if curves.sign > 0:
        inverted = curved & (elasticity > 0) & (elasticity < 1)
    else:
        inverted = curved & (elasticity < 0) & ((elasticity < -1) | np.isfinite(curves.capacity))

    for rows in (inverted, curved & ~inverted):
        if not rows.any():
            continue
        term = np.arange(rows.sum())
        cross = curves.cross.where(rows)
        quantity, price = curves.quantity[rows], curves.price[rows]
        own = elasticity[rows]
        if rows is inverted:
            _less_own_price(build, side, rows)
            coefficient = curves.sign * price / side.factor[rows]
            first = Factors.single(term, x[rows], 1 / quantity, 0.0, 1 / own)
            powers = -cross.value / elasticity[cross.row]
            wedge = curves.sign * (side.offset / side.factor)[rows]
            aim = Factors.single(term, side.pool[rows], curves.sign, wedge, 1.0)
        else:
            build.add(x[rows], x[rows], side.gauge[rows])
            coefficient = -side.gauge[rows] * quantity
            weight, shift = side.factor[rows] / price, side.offset[rows] / price
            shift = np.where(own != 0, shift, 1.0)
            first = Factors.single(term, side.pool[rows], weight * (own != 0), shift, own)
            powers = cross.value
            aim = None
        others = _cross_factors(side, rows, powers)
        build.terms.append(Products(x[rows], coefficient, [first, others], aim))


def _add_functions(build: Builder, side: _Side) -> None:
    """A function gives a price for the quantity, or a quantity for the price after tax."""
    curves, x = side.curves, side.x
    inverse, direct = curves.form == Form.PRICE_FUNCTION, curves.form == Form.QUANTITY_FUNCTION
    if not (rows := inverse | direct).any():
        return
    _less_own_price(build, side, inverse)
    build.add(x[direct], x[direct], side.gauge[direct])
    good = build.spec.market_good[curves.market]
    unit = np.where(inverse, build.units.quantity[good], build.units.price[good] * side.factor)
    term = Functions(
        rows=x[rows],
        weight=np.where(inverse, curves.sign / side.factor, -side.gauge)[rows],
        functions=curves.functions[rows],
        variable=np.where(inverse, x, side.pool)[rows],
        factor=np.where(inverse, 1.0, side.factor)[rows],
        offset=np.where(inverse, 0.0, side.offset)[rows],
        unit=unit[rows],
    )
    build.terms.append(term)
