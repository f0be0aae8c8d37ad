"""Consumers get all that they want below the ceiling, and nothing above it."""

from typing import ClassVar

import numpy as np

from netequil.arrays import Floats
from netequil.network.check.checker import Checker, FeatureCheck, Reported, Spec


class PriceCeilingsCheck(FeatureCheck):
    claims: ClassVar = {"price_bounds": "node good period ceiling"}
    holds_goods = ("price_bounds",)

    def price_cap(self, spec: Spec) -> Floats:
        return spec.by_market("price_bounds", "ceiling")

    def unmet_demand(self, reported: Reported) -> Floats:
        return reported.column("prices", "rationed")

    def check(self, checker: Checker) -> None:
        imported = np.maximum(-checker.market_total("markets"), 0)
        bought = checker.column("prices", "demand") - imported
        wanted = checker.market_total("demand")
        above = checker.price - checker.reading.price_cap
        P, Q = checker.scales_at()
        name = checker.in_market("rationing does not fit the price ceiling")
        checker.conditions.complementary(bought, Q, above, P, name, high=wanted)


CHECK = PriceCeilingsCheck()
