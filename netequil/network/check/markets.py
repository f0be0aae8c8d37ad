"""Conditions within a market: its curves, its price bounds, and its sellers' markups."""

import numpy as np

from netequil.arrays import Floats, Mask, max_by, min_by, sum_by
from netequil.network.check.books import Books
from netequil.network.check.reading import gives_price, is_isoelastic
from netequil.network.check.sizes import stated_quantity
from netequil.tables.table import Table

_BLURRED = (1 - 1e-14, 1 + 1e-14)


def check_maps(books: Books) -> None:
    spec, table = books.spec, books.spec["markets"]
    market, exports = spec.market(table), books.quantities("markets")
    rate, (P, Q) = books.reading.local_currency[market], books.scales_at(market)
    slope = table.numbers("price_slope")
    mapped = table.numbers("price_intercept") + slope * exports
    mapped += _cross(books, table, "price_slope", books.market_total("markets"))
    name = books.in_market("the price is off its price/export map", market)
    # Near zero, a price is only as exact as the intercept that it was taken from.
    scale = np.maximum(
        P * rate, np.minimum(np.abs(slope) * Q, np.abs(table.numbers("price_intercept")))
    )
    books.conditions.zero(mapped - rate * books.price[market], scale, name)
    books.produce(books.traders.holding[0, market], exports)


def check_curves(books: Books, side: str) -> None:
    spec, table = books.spec, books.spec[side]
    market, x, sign = spec.market(table), books.quantities(side), 1 if side == "supply" else -1
    if not len(table):
        return
    if side == "supply":
        holding = books.supply_holding
        own, others = books.value[holding], books.column("prices", "producer_price")
        books.produce(holding, x)
    else:
        others = np.minimum(
            books.price, spec.by_market("price_bounds", "ceiling") / books.reading.local_currency
        )
        own = others[market]
    factor, tax = _wedge(books, side)
    price, prices = factor[market] * own + tax[market], factor * others + tax
    P, Q = books.scales_at(market)
    P = np.maximum(P * factor[market], np.abs(tax[market]))
    capacity = table.numbers("capacity")
    if side == "supply":
        Q = books.sizes.holding[holding]
    name = books.in_market(f"{side} is off its curve", market)

    # A curve that gives a price: measure the gap in price, or along a steep curve in quantity.
    intercept, slope = (
        np.fmax(table.numbers("price_intercept"), table.numbers("price")),
        table.numbers("price_slope"),
    )
    asked = intercept + slope * x + _cross(books, table, "price_slope", books.market_total(side))
    if "price_function" in table:  # it may be so steep that the last digit of x matters
        ends = [_with_functions(table, "price_function", x * k, asked.copy()) for k in _BLURRED]
        asked = np.clip(price, np.minimum(*ends), np.maximum(*ends))
    inverse = gives_price(table)
    scale = np.fmax(P, np.minimum(np.abs(slope) * Q, np.abs(intercept)))
    gap = np.where(inverse, sign * (asked - price), 0.0)
    books.conditions.complementary(x, Q, gap, scale, name, 0.0, capacity)

    # A curve that gives a quantity. It may be vertical, so allow for rounding in the price.
    blur = 1e-14 * np.maximum(np.abs(factor[market] * own), np.abs(tax[market]))
    ends = [_quantity(books, table, price + shift, prices) for shift in (-blur, blur)]
    low, high = np.clip(np.minimum(*ends), 0, capacity), np.clip(np.maximum(*ends), 0, capacity)
    # A small row in a large market is held to its own size.
    size = np.maximum(np.abs(x), stated_quantity(table)) * books.leniency
    size = np.maximum(size, np.abs(table.numbers("quantity_slope") * price))
    size = np.where(table.filled("quantity_function") | (size == 0), Q, np.minimum(size, Q))
    size = np.maximum(size, books.sizes.least[spec.market_good[market]])
    books.conditions.zero(np.where(inverse, 0.0, x - np.clip(x, low, high)), size, name)


def _wedge(books: Books, side: str) -> tuple[Floats, Floats]:
    """By market: the price that a curve responds to is factor x market price + tax."""
    spec = books.spec
    if side == "supply":
        rate, tax = (-spec.by_market("taxes", c) for c in ("producer_tax_rate", "producer_tax"))
    else:
        rate, tax = (spec.by_market("taxes", c) for c in ("consumer_tax_rate", "consumer_tax"))
    return books.reading.local_currency * (1 + rate), tax


def _cross(books: Books, table: Table, stem: str, by_market: Floats) -> Floats:
    total = np.zeros(len(table))
    for good, slope in table.by_good(stem).items():
        total += np.where(
            np.abs(slope) > 0, slope * by_market[books.spec.market(table, good=good)], 0
        )
    return total


def _quantity(books: Books, table: Table, price: Floats, prices: Floats) -> Floats:
    spec = books.spec
    line = table.numbers("quantity_intercept") + table.numbers("quantity_slope") * price
    line += _cross(books, table, "quantity_slope", prices)

    quantity, elasticity, moved = (
        table.numbers("quantity"),
        table.numbers("elasticity"),
        price / table.numbers("price"),
    )
    linear, curved = 1 + elasticity * (moved - 1), np.maximum(moved, 0.0) ** elasticity
    reference = max_by(spec.market(table), np.nan_to_num(table.numbers("price")), spec.market_count)
    for good, cross in table.by_good("elasticity").items():
        moved = (prices / reference)[spec.market(table, good=good)]
        linear += np.where(np.abs(cross) > 0, cross * (moved - 1), 0.0)
        curved *= np.where(np.abs(cross) > 0, np.maximum(moved, 0.0) ** cross, 1.0)
    point = np.where(quantity > 0, quantity * np.where(is_isoelastic(table), curved, linear), 0.0)
    given = np.select(
        [table.filled("quantity_intercept"), table.filled("price")], [line, point], quantity
    )
    return _with_functions(table, "quantity_function", price, given)


def _with_functions(table: Table, column: str, argument: Floats, values: Floats) -> Floats:
    for row in np.flatnonzero(table.filled(column)):
        try:
            value = table.columns[column][row](float(argument[row]))
        except (ArithmeticError, ValueError):
            value = np.nan
        values[row] = np.nan if isinstance(value, complex) else value
    return values


def check_prices_after_tax(books: Books) -> None:
    spec, prices = books.spec, books.numbers["prices"]
    required = len(spec["taxes"]) or spec["nodes"].filled("exchange_rate").any()
    if not (required or "price_paid" in prices or "price_received" in prices):
        return
    ceiling = spec.by_market("price_bounds", "ceiling") / books.reading.local_currency
    for column, side, price in (
        ("price_paid", "demand", np.minimum(books.price, ceiling)),
        ("price_received", "supply", books.column("prices", "producer_price")),
    ):
        factor, tax = _wedge(books, side)
        books.conditions.reported(
            books.column("prices", column) - (factor * price + tax),
            np.maximum(factor * books.sizes.price, np.abs(tax)),
            books.in_market(f"{column} is misreported"),
        )


def check_price_bounds(books: Books) -> None:
    spec, conditions, (P, Q) = books.spec, books.conditions, books.scales_at()
    mapped, wanted = books.market_total("markets"), books.market_total("demand")
    bought = books.column("prices", "demand") - np.maximum(-mapped, 0)
    books.consume(np.arange(spec.market_count), bought)
    name = books.in_market("the reported totals differ from the curves")
    conditions.reported(bought + books.column("prices", "rationed") - wanted, Q, name)
    conditions.reported(
        books.column("prices", "supply") - books.market_total("supply") - np.maximum(mapped, 0),
        Q,
        name,
    )

    ceiling, floor = (
        spec.by_market("price_bounds", c) / books.reading.local_currency
        for c in ("ceiling", "floor")
    )
    name = books.in_market("rationing does not fit the price ceiling")
    conditions.complementary(bought, Q, books.price - ceiling, P, name, 0.0, wanted)

    held, total = books.traders.held_market, books.column("prices", "purchased")
    # A market with one holder need not say who sold to the state.
    purchased = books.numbers[books.traders.holdings_table].get("purchased", total[held])
    name = books.in_holding("state purchases do not fit the price floor")
    conditions.complementary(purchased, Q[held], books.value - floor[held], P[held], name)
    name = books.in_market("purchased is not the sum over its sellers")
    conditions.zero(total - sum_by(held, purchased, len(total)), Q, name)
    floored = np.flatnonzero(np.isfinite(floor[held]))
    books.produce(floored, -purchased[floored])


def check_sales(books: Books) -> None:
    spec, traders, table = books.spec, books.traders, books.spec["demand"]
    market = traders.held_market
    (P, Q), good = books.scales_at(market), spec.market_good[market]
    home = books.held("home_sales")
    books.at_origin -= home
    books.on_arrival += home
    name = books.in_holding("home sales do not fit the producers' and consumers' prices")
    books.conditions.complementary(
        home, books.sizes.holding, books.value - books.landed_value, P, name
    )
    if not traders.any_power:
        return

    _check_sellers_totals(books)
    sales, (factor, tax), faced = books.held("sales"), _wedge(books, "demand"), spec.market(table)
    books.on_arrival -= sales
    books.consume(market, -sales)
    # The slope of each inverse demand curve, in the market price.
    elasticity, paid = table.numbers("elasticity"), (factor * books.price + tax)[faced]
    at_point = np.where(
        is_isoelastic(table),
        paid / books.quantities("demand"),
        table.numbers("price") / table.numbers("quantity"),
    )
    slope = np.where(
        table.numbers("quantity_slope") != 0,
        1 / table.numbers("quantity_slope"),
        table.numbers("price_slope"),
    )
    slope = np.where(elasticity != 0, at_point / elasticity, slope) / factor[faced]
    lost = np.where(sales != 0, sum_by(faced, slope, spec.market_count)[market] * sales, 0.0)
    for other, cross in table.by_good("price_slope").items():
        # Sales of `other` move the price of each row's good, on which the seller earns too.
        mover, moved = traders.holding[:, spec.market(table, good=other)], traders.holding[:, faced]
        both = (mover >= 0) & (moved >= 0) & (np.abs(cross) > 0)
        lost += sum_by(mover[both], (cross / factor[faced] * sales[moved])[both], len(sales))
    revenue = books.price[market] + books.reading.conduct[traders.holder, good] * lost
    sells: Mask = books.reading.has_power[good] & spec.has_rows("demand")[market]
    name = books.in_holding("sales do not equate marginal revenue and cost")
    books.conditions.complementary(
        sales, Q, books.landed_value - revenue, P, name, 0.0, np.where(sells, np.inf, 0.0)
    )


def _check_sellers_totals(books: Books) -> None:
    """Each seller's supply, and their mean producer price by output, or the lowest without any."""
    market, count = books.traders.held_market, books.spec.market_count
    made = sum_by(books.supply_holding, books.quantities("supply"), len(market))
    name = books.in_holding("supply is misreported")
    books.conditions.reported(books.held("supply") - made, books.sizes.holding, name)
    total = sum_by(market, made, count)
    mean = sum_by(market, made * books.value, count) / total
    mean = np.where(total > 0, mean, min_by(market, books.value, count))
    name = books.in_market("producer_price is misreported")
    books.conditions.reported(
        books.column("prices", "producer_price") - mean, books.sizes.price, name
    )
