"""Conditions on processing and storage."""

import numpy as np

from netequil.arrays import Floats, Ints, Mask, sum_by
from netequil.network.check.books import Books


def check_processing(books: Books) -> None:
    spec, table = books.spec, books.spec["processing"]
    if not len(table):
        return
    level, rent = books.column("processes", "level"), books.column("processes", "rent")
    cost = table.numbers("cost") / spec["nodes"].numbers("exchange_rate")[table.codes("node")]
    loss, P, Q = cost + rent, np.abs(cost), np.full(len(table), np.inf)
    for side in ("input", "output"):
        for good in table.by_good(side):
            amount, market = table.numbers(f"{side}.{good}"), spec.market(table, good=good)
            if side == "input":
                loss += amount * books.price[market]
                books.consume(market, amount * level)
            else:
                holding = books.traders.holding[0, market]
                loss -= amount * books.value[holding]
                books.produce(holding, amount * level)
            price, quantity = books.scales_at(market)
            if side == "output":
                quantity = books.sizes.holding[holding]
            P, Q = (
                np.maximum(P, amount * price),
                np.where(amount > 0, np.minimum(Q, quantity / amount), Q),
            )

    def name(i: int) -> str:
        place = f"{table.cell('node', i)}{spec.during(table.codes('period')[i])}"
        return (
            f"the process {table.cell('process', i)!r} at {place}: its level does not fit its "
            "margin"
        )

    books.conditions.complementary(level, Q, loss, P, name)
    books.conditions.complementary(rent, P, table.numbers("capacity") - level, Q, name)


def check_storage(books: Books) -> None:
    spec, table, traders = books.spec, books.spec["storage"], books.traders
    if not len(table):
        return
    stored, everywhere = spec.market(table), np.arange(spec.market_count)
    rent = sum_by(stored, books.column("stocks", "rent"), spec.market_count)
    cost = spec.by_market("storage", "cost") / books.reading.local_currency + rent
    kept, interest = 1 - spec.by_market("storage", "loss"), spec.by_market("storage", "interest")
    allowed = spec.has_rows("storage") & (spec.market_codes[2] < spec.shape[2] - 1)

    def carry(stock: Floats, price: Floats, market: Ints, Q: Floats, may: Mask) -> Floats:
        """Check one kind of stock, and return what it adds to each period."""
        P = np.maximum(books.sizes.price[market], np.abs(cost[market]))
        gap = (1 + interest[market]) * price + cost[market] - kept[market] * np.roll(price, -1)
        name = books.in_market("the stock does not fit the rise in price", market)
        books.conditions.complementary(stock, Q, gap, P, name, 0.0, np.where(may, np.inf, 0.0))
        return np.roll(kept[market] * stock, 1) - stock

    held, consumers = books.held("stock"), books.column("prices", "consumer_stock")
    market = traders.held_market
    books.at_origin += carry(held, books.value, market, books.sizes.holding, allowed[market])
    importers = (
        allowed & ~books.reading.has_power[spec.market_good] & (not spec.settings.transshipment)
    )
    books.at_outlet += carry(consumers, books.price, everywhere, books.sizes.quantity, importers)
    opening = np.flatnonzero(table.numbers("opening_stock"))
    books.produce(traders.holding[0, stored[opening]], table.numbers("opening_stock")[opening])

    total = (sum_by(traders.held_market, held, spec.market_count) + consumers)[stored]
    (P, Q), name = (
        books.scales_at(stored),
        books.in_market("storage capacity and its rent do not fit", stored),
    )
    books.conditions.reported(books.column("stocks", "stock") - total, Q, name)
    books.conditions.complementary(rent[stored], P, table.numbers("capacity") - total, Q, name)
