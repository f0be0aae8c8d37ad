"""The last conditions: no market is short, and none has a surplus unless its good is free."""

import numpy as np

from netequil.arrays import Floats, Mask, sum_by
from netequil.conditions import Name
from netequil.network.check.books import Books
from netequil.network.model.curve_forms import isoelastic


def check_balances(books: Books) -> None:
    spec, traders, held = books.spec, books.traders, books.traders.held_market
    power = traders.power[spec.market_good[held]]
    origin, arrival = books.at_origin, books.on_arrival
    surplus = books.at_outlet + sum_by(held, origin + arrival, spec.market_count)
    P, Q = books.scales_at(held)

    # Sides of a market between which goods move freely are one pool, with one price.
    one_price = books.in_holding("its producers' and consumers' prices should be equal")
    if spec.settings.transshipment:
        origin, arrival = 0 * origin, origin + arrival
        books.conditions.zero(books.value - books.landed_value, P, one_price)
    else:
        _clear(
            books,
            books.value,
            origin,
            held,
            books.in_holding("production and sales do not balance"),
        )
    if traders.any_power:
        books.conditions.zero(
            np.where(power, 0.0, books.landed_value - books.price[held]), P, one_price
        )
        name = books.in_holding("arrivals and sales do not balance")
        _clear(books, books.landed_value, np.where(power, arrival, 0.0), held, name)
        alone = np.where(power, 0.0, books.column("prices", "producer_price")[held] - books.value)
        books.conditions.zero(alone, P, books.in_holding("producer_price is misreported"))
    outlet = books.at_outlet + sum_by(held, np.where(power, 0.0, arrival), spec.market_count)
    everywhere = np.arange(spec.market_count)
    _clear(
        books,
        books.price,
        outlet,
        everywhere,
        books.in_market("supply, trade and demand do not balance"),
    )

    _, Q = books.scales_at()
    flow, loss = books.column("flows", "flow"), spec["links"].numbers("loss")
    exported = sum_by(spec.origin, flow, len(Q)) - sum_by(
        spec.destination, flow * (1 - loss), len(Q)
    )
    for column, actual in (("net_export", exported), ("disposed", surplus)):
        name = books.in_market(f"{column} is misreported")
        books.conditions.zero(books.column("prices", column) - actual, Q, name)

    # Isoelastic demand dwindles as its price soars, until any shortage looks like rounding error.
    endless: Mask = np.zeros(spec.market_count, dtype=bool)
    endless[spec.market(spec["demand"])[isoelastic(spec["demand"])]] = True
    if endless.any():
        demand = books.column("prices", "demand")
        short = np.where(endless & (demand > 0), np.minimum(outlet, 0.0), 0.0)
        books.conditions.zero(
            short, np.minimum(Q, 1e6 * demand), books.in_market("demand is not met")
        )


def _clear(books: Books, price: Floats, surplus: Floats, market: np.ndarray, name: Name) -> None:
    P, Q = books.scales_at(market)
    lowest = np.where(books.spec.free_disposal[books.spec.market_good[market]], 0.0, -np.inf)
    books.conditions.complementary(price, P, surplus, Q, name, lowest)
