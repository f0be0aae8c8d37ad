"""The checker's reading of taxes."""

from functools import partial
from typing import ClassVar

from netequil.arrays import Floats
from netequil.network.check.checker import Checker, FeatureCheck, Spec


class TaxesCheck(FeatureCheck):
    claims: ClassVar = {
        "taxes": "node good period producer_tax producer_tax_rate consumer_tax consumer_tax_rate"
    }

    def price_wedge(self, spec: Spec, side: str) -> tuple[Floats, Floats]:
        column = partial(spec.by_market, "taxes")
        if side == "supply":
            return -column("producer_tax_rate"), -column("producer_tax")
        return column("consumer_tax_rate"), column("consumer_tax")

    def check(self, checker: Checker) -> None:
        """The curves are checked at these prices, and a tax has no condition of its own."""


CHECK = TaxesCheck()
