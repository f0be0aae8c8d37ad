"""The last conditions: no market is short, and none has a surplus unless its good is free."""

import numpy as np

from netequil.arrays import Floats, Ints, sum_by
from netequil.conditions import Name
from netequil.network.check.books import Books


def check_balances(books: Books) -> None:
    spec, traders, held = books.spec, books.traders, books.traders.held_market
    power = books.reading.has_power[spec.market_good[held]]
    origin, arrival = books.at_origin, books.on_arrival
    surplus = books.at_outlet + sum_by(held, origin + arrival, spec.market_count)
    P, Q = books.scales_at(held)

    # Sides of a market between which goods move freely are one pool, with one price.
    one_price = books.in_holding("its producers' and consumers' prices should be equal")
    if spec.settings.transshipment:
        origin, arrival = 0 * origin, origin + arrival
        books.conditions.zero(books.value - books.landed_value, P, one_price)
    else:
        name = books.in_holding("production and sales do not balance")
        _clear(books, books.value, origin, held, books.sizes.holding, name)
    if traders.any_power:
        books.conditions.zero(
            np.where(power, 0.0, books.landed_value - books.price[held]), P, one_price
        )
        name = books.in_holding("arrivals and sales do not balance")
        _clear(books, books.landed_value, np.where(power, arrival, 0.0), held, Q, name)
    outlet = books.at_outlet + sum_by(held, np.where(power, 0.0, arrival), spec.market_count)
    everywhere = np.arange(spec.market_count)
    _, Q = books.scales_at()
    name = books.in_market("supply, trade and demand do not balance")
    _clear(books, books.price, outlet, everywhere, Q, name)

    flow, loss = books.column("flows", "flow"), spec["links"].numbers("loss")
    exported = sum_by(spec.origin, flow, len(Q)) - sum_by(
        spec.destination, flow * (1 - loss), len(Q)
    )
    for column, actual in (("net_export", exported), ("disposed", surplus)):
        name = books.in_market(f"{column} is misreported")
        books.conditions.reported(books.column("prices", column) - actual, Q, name)


def _clear(
    books: Books, price: Floats, surplus: Floats, market: Ints, size: Floats, name: Name
) -> None:
    """Only a price of exactly zero frees a good: isoelastic demand tells 1e-20 from 1e-30."""
    lowest = books.reading.lowest_price[market]
    books.conditions.zero(np.where(price == lowest, np.minimum(surplus, 0.0), surplus), size, name)
    books.conditions.zero(np.minimum(price - lowest, 0.0), books.sizes.price[market], name)
