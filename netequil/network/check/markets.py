"""Conditions within a market: its curves, its totals, and its sellers' markups."""

import numpy as np

from netequil.arrays import Floats, Ints, Mask, max_by, min_by, sum_by
from netequil.network.check.checker import Checker
from netequil.network.check.reading import gives_price, is_isoelastic
from netequil.network.check.sizes import stated_quantity
from netequil.tables.table import Table

_BLURRED = (1 - 1e-14, 1 + 1e-14)


def check_markets(checker: Checker) -> None:
    _check_maps(checker)
    _check_curves(checker, "supply")
    _check_curves(checker, "demand")
    _check_prices_after_tax(checker)
    _check_totals(checker)
    _check_sales(checker)


def _check_maps(checker: Checker) -> None:
    if not len(table := checker.spec["markets"]):
        return
    market = checker.spec.market(table)
    exports = checker.quantities("markets")
    rate = checker.reading.local_currency[market]
    P, Q = checker.scales_at(market)
    slope = table.numbers("price_slope")
    intercept = table.numbers("price_intercept")
    mapped = intercept + slope * exports
    mapped += _cross(checker, table, "price_slope", checker.market_total("markets"))
    name = checker.in_market("the price is off its price/export map", market)
    # Near zero, a price is only as exact as the intercept that it was taken from.
    scale = np.maximum(P * rate, np.minimum(np.abs(slope) * Q, np.abs(intercept)))
    checker.conditions.zero(mapped - rate * checker.price[market], scale, name)
    checker.produce(checker.traders.holding[0, market], exports)


def _check_curves(checker: Checker, side: str) -> None:
    table = checker.spec[side]
    market = checker.spec.market(table)
    x = checker.quantities(side)
    sign = 1 if side == "supply" else -1
    if not len(table):
        return
    others = _market_price(checker, side)
    holding = checker.reading.supply_holding
    own = checker.value[holding] if side == "supply" else others[market]
    factor, tax = checker.reading.wedge(side)
    price, prices = factor[market] * own + tax[market], factor * others + tax
    P, Q = checker.scales_at(market)
    P = np.maximum(P * factor[market], np.abs(tax[market]))
    capacity = table.numbers("capacity")
    if side == "supply":
        checker.produce(holding, x)
        Q = checker.sizes.holding[holding]
        rent, capacity = _enlarged_supply(checker, market, Q)
        price = price - factor[market] * rent
    name = checker.in_market(f"{side} is off its curve", market)

    # A curve that gives a price: measure the gap in price, or along a steep curve in quantity.
    intercept = np.fmax(table.numbers("price_intercept"), table.numbers("price"))
    slope = table.numbers("price_slope")
    asked = intercept + slope * x
    asked += _cross(checker, table, "price_slope", checker.market_total(side))
    if "price_function" in table:  # it may be so steep that the last digit of x matters
        ends = [_with_functions(table, "price_function", x * k, asked.copy()) for k in _BLURRED]
        asked = np.clip(price, np.minimum(*ends), np.maximum(*ends))
    inverse = gives_price(table)
    scale = np.fmax(P, np.minimum(np.abs(slope) * Q, np.abs(intercept)))
    gap = np.where(inverse, sign * (asked - price), 0.0)
    checker.conditions.complementary(x, Q, gap, scale, name, high=capacity)
    if inverse.all():
        return

    # A curve that gives a quantity. It may be vertical, so allow for rounding in the price.
    blur = 1e-14 * np.maximum(np.abs(factor[market] * own), np.abs(tax[market]))
    ends = [_quantity(checker, table, price + shift, prices) for shift in (-blur, blur)]
    low, high = np.clip(np.minimum(*ends), 0, capacity), np.clip(np.maximum(*ends), 0, capacity)
    # A small row in a large market is held to its own size.
    size = np.maximum(np.abs(x), stated_quantity(table)) * checker.leniency
    size = np.maximum(size, np.abs(table.numbers("quantity_slope") * price))
    size = np.where(table.filled("quantity_function") | (size == 0), Q, np.minimum(size, Q))
    size = np.maximum(size, checker.sizes.least[checker.spec.market_good[market]])
    checker.conditions.zero(np.where(inverse, 0.0, x - np.clip(x, low, high)), size, name)


def _cross(checker: Checker, table: Table, stem: str, by_market: Floats) -> Floats | float:
    row, market, slope = checker.spec.entries(table, stem)
    return sum_by(row, slope * by_market[market], len(table)) if len(row) else 0.0


def _quantity(checker: Checker, table: Table, price: Floats, prices: Floats) -> Floats:
    spec = checker.spec
    line = table.numbers("quantity_intercept") + table.numbers("quantity_slope") * price
    line += _cross(checker, table, "quantity_slope", prices)

    quantity, elasticity = table.numbers("quantity"), table.numbers("elasticity")
    moved = price / table.numbers("price")
    linear, curved = 1 + elasticity * (moved - 1), np.maximum(moved, 0.0) ** elasticity
    row, other, cross = spec.entries(table, "elasticity")
    if len(row):
        stated = np.nan_to_num(table.numbers("price"))
        moved = prices[other] / max_by(spec.market(table), stated, spec.market_count)[other]
        np.add.at(linear, row, cross * (moved - 1))
        np.multiply.at(curved, row, np.maximum(moved, 0.0) ** cross)
    point = np.where(quantity > 0, quantity * np.where(is_isoelastic(table), curved, linear), 0.0)
    given = np.where(table.filled("price"), point, quantity)
    given = np.where(table.filled("quantity_intercept"), line, given)
    return _with_functions(table, "quantity_function", price, given)


def _with_functions(table: Table, column: str, argument: Floats, values: Floats) -> Floats:
    for row in np.flatnonzero(table.filled(column)) if column in table else ():
        try:
            value = table.columns[column][row](float(argument[row]))
        except (ArithmeticError, ValueError):
            value = np.nan
        values[row] = np.nan if isinstance(value, complex) else value
    return values


def _check_prices_after_tax(checker: Checker) -> None:
    reading = checker.reading
    sides = {"price_paid": "demand", "price_received": "supply"}
    converted = checker.spec["nodes"].filled("exchange_rate").any()
    if converted or any(reading.stated_wedges.values()) or sides.keys() & checker.numbers["prices"]:
        for column, side in sides.items():
            factor, tax = reading.wedge(side)
            scale = np.maximum(factor * checker.sizes.price, np.abs(tax))
            checker.restates("prices", column, factor * _market_price(checker, side) + tax, scale)


def _market_price(checker: Checker, side: str) -> Floats:
    if side == "supply":
        return checker.column("prices", "producer_price")
    return np.minimum(checker.price, checker.reading.price_cap)


def _enlarged_supply(checker: Checker, market: Ints, Q: Floats) -> tuple[Floats | float, Floats]:
    """Where a capacity may be enlarged, its rent holds supply back. Returns that and the rest."""
    capacity = checker.capacity("supply", "capacity")
    if not (added := checker.added_capacity("supply", "capacity")):
        return 0.0, capacity
    enlarged = ~np.isnan(added).all(axis=0)
    rent = checker.column("curves", "capacity_rent")[checker.spec.curve_rows("supply")]
    room = np.where(enlarged, capacity - checker.quantities("supply"), np.inf)
    name = checker.in_market("the capacity of supply and its rent do not fit", market)
    checker.conditions.complementary(rent, checker.sizes.price[market], room, Q, name)
    return rent, np.where(enlarged, np.inf, capacity)


def _check_totals(checker: Checker) -> None:
    mapped = checker.market_total("markets")
    bought = checker.column("prices", "demand") - np.maximum(-mapped, 0)
    checker.at_outlet -= bought
    unmet = sum(feature.unmet_demand(checker) for feature in checker.reading.features)
    made = checker.column("prices", "supply") - np.maximum(mapped, 0)
    name = checker.in_market("the reported totals differ from the curves")
    for side, total in (("demand", bought + unmet), ("supply", made)):
        gap = total - checker.market_total(side)
        checker.conditions.reported(gap, checker.sizes.quantity, name)


def _check_sales(checker: Checker) -> None:
    spec = checker.spec
    traders = checker.traders
    table = spec["demand"]
    market = traders.held_market
    P, Q = checker.scales_at(market)
    good = spec.market_good[market]
    home = checker.held("home_sales")
    checker.at_origin -= home
    checker.on_arrival += home
    name = checker.in_holding("home sales do not fit the producers' and consumers' prices")
    loss = checker.value - checker.landed_value
    checker.conditions.complementary(home, checker.sizes.holding, loss, P, name)
    if not traders.any_power:
        return

    _check_sellers_totals(checker)
    sales = checker.held("sales")
    factor, tax = checker.reading.wedge("demand")
    faced = spec.market(table)
    checker.on_arrival -= sales
    checker.consume(market, -sales)
    # The slope of each inverse demand curve, in the market price.
    elasticity = table.numbers("elasticity")
    paid = (factor * checker.price + tax)[faced]
    stated = table.numbers("price") / table.numbers("quantity")
    at_point = np.where(is_isoelastic(table), paid / checker.quantities("demand"), stated)
    response = table.numbers("quantity_slope")
    slope = np.where(response != 0, 1 / response, table.numbers("price_slope"))
    slope = np.where(elasticity != 0, at_point / elasticity, slope) / factor[faced]
    lost = np.where(sales != 0, sum_by(faced, slope, spec.market_count)[market] * sales, 0.0)
    # Sales of the other good move the price of a row's own, on which the seller earns too.
    row, other, cross = spec.entries(table, "price_slope")
    mover, moved = traders.holding[:, other], traders.holding[:, faced[row]]
    both = (mover >= 0) & (moved >= 0)
    lost += sum_by(mover[both], (cross / factor[faced[row]] * sales[moved])[both], len(sales))
    revenue = checker.price[market] + checker.reading.conduct[traders.holder, good] * lost
    sells: Mask = checker.reading.has_power[good] & spec.has_rows("demand")[market]
    name = checker.in_holding("sales do not equate marginal revenue and cost")
    most = np.where(sells, np.inf, 0.0)
    checker.conditions.complementary(sales, Q, checker.landed_value - revenue, P, name, high=most)


def _check_sellers_totals(checker: Checker) -> None:
    """Each seller's supply, and their mean producer price by output, or the lowest without any."""
    market = checker.traders.held_market
    count = checker.spec.market_count
    made = sum_by(checker.reading.supply_holding, checker.quantities("supply"), len(market))
    checker.restates("sellers", "supply", made, checker.sizes.holding)
    total = sum_by(market, made, count)
    mean = sum_by(market, made * checker.value, count) / total
    mean = np.where(total > 0, mean, min_by(market, checker.value, count))
    checker.restates("prices", "producer_price", mean, checker.sizes.price)
