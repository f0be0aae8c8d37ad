"""The state buys only at the floor, and no holder's price is below it."""

from typing import ClassVar

import numpy as np

from netequil.network.check.checker import Checker, FeatureCheck


class PriceFloorsCheck(FeatureCheck):
    claims: ClassVar = {"price_bounds": "node good period floor"}
    holds_goods = ("price_bounds",)

    def check(self, checker: Checker) -> None:
        spec = checker.spec
        held = checker.traders.held_market
        floor = (spec.by_market("price_bounds", "floor") / checker.reading.local_currency)[held]
        P, Q = checker.scales_at()
        total = checker.column("prices", "purchased")
        # A market with one holder need not say who sold to the state.
        purchased = checker.numbers[checker.traders.holdings_table].get("purchased", total[held])
        name = checker.in_holding("state purchases do not fit the price floor")
        checker.conditions.complementary(purchased, Q[held], checker.value - floor, P[held], name)
        name = checker.in_market("purchased is not the sum over its sellers")
        checker.conditions.zero(total - spec.market_totals(held, purchased), Q, name)
        floored = np.flatnonzero(np.isfinite(floor))
        checker.produce(floored, -purchased[floored])


CHECK = PriceFloorsCheck()
