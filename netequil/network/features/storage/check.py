"""A stock is held only if the rise in price pays for it, and earns a rent only in a full store."""

from typing import ClassVar

import numpy as np

from netequil.arrays import Floats, Ints, Mask, membership
from netequil.network.check.checker import Checker, FeatureCheck, Reported, Spec, Volumes


class StorageCheck(FeatureCheck):
    claims: ClassVar = {"storage": "node good period cost loss interest capacity opening_stock"}
    holds_goods = ("storage",)

    def sources(self, spec: Spec) -> Ints:
        return np.flatnonzero(spec.by_market("storage", "opening_stock"))

    def add_volumes(self, reported: Reported, volumes: Volumes) -> None:
        np.add.at(volumes.made, *_opening_stocks(reported))
        volumes.kept += np.abs(reported.held("stock"))
        volumes.kept_by_consumers += np.abs(reported.column("prices", "consumer_stock"))

    def check(self, checker: Checker) -> None:
        spec, sizes = checker.spec, checker.sizes
        stored = spec.market(spec["storage"])
        rent = checker.column("stocks", "rent")
        cost = spec.by_market("storage", "cost") / checker.reading.local_currency
        cost += spec.market_totals(stored, rent)
        kept = 1 - spec.by_market("storage", "loss")
        interest = spec.by_market("storage", "interest")
        parent = spec.names.timeline.parent
        follows = membership(parent + 1, len(parent) + 1)[1:]  # periods by the periods after them
        allowed = spec.has_rows("storage") & (follows.sum(axis=1) > 0)[spec.market_codes[2]]

        def carry(stock: Floats, price: Floats, market: Ints, Q: Floats, may: Mask) -> Floats:
            """Check one kind of stock, and return what it adds to each period."""
            P = np.maximum(sizes.price[market], np.abs(cost[market]))
            next_price = (price.reshape(-1, len(parent)) @ follows.T).ravel()
            gap = (1 + interest[market]) * price + cost[market] - kept[market] * next_price
            name = checker.in_market("the stock does not fit the rise in price", market)
            most = np.where(may, np.inf, 0.0)
            checker.conditions.complementary(stock, Q, gap, P, name, high=most)
            return ((kept[market] * stock).reshape(-1, len(parent)) @ follows).ravel() - stock

        held = checker.held("stock")
        market = checker.traders.held_market
        checker.at_origin += carry(held, checker.value, market, sizes.holding, allowed[market])
        consumers = checker.column("prices", "consumer_stock")
        importers = allowed & ~checker.reading.has_power[spec.market_good]
        importers &= not spec.settings.transshipment
        everywhere = np.arange(spec.market_count)
        checker.at_outlet += carry(consumers, checker.price, everywhere, sizes.quantity, importers)
        checker.produce(*_opening_stocks(checker))

        total = (spec.market_totals(market, held) + consumers)[stored]
        P, Q = checker.scales_at(stored)
        name = checker.in_market("storage capacity and its rent do not fit", stored)
        checker.conditions.reported(checker.column("stocks", "stock") - total, Q, name)
        room = checker.capacity("storage", "capacity") - total
        checker.conditions.complementary(rent, P, room, Q, name)


def _opening_stocks(reported: Reported) -> tuple[Ints, Floats]:
    """The holdings that have one, and its size."""
    opening = reported.spec.by_market("storage", "opening_stock")
    return reported.traders.holding[0, opening > 0], opening[opening > 0]


CHECK = StorageCheck()
