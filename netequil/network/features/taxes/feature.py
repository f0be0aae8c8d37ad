"""A tax parts the price that a curve responds to from the market's."""

from netequil.arrays import Floats
from netequil.links.columns import ANY_GOOD, NODE, PERIOD
from netequil.network.feature import Faults, Feature, Spec, require_curves
from netequil.tables.schema import Schema, amount, money, rate

TAXES = Schema(
    "taxes",
    "Taxes on a market's supply and demand curves. Negative ones are subsidies.",
    (
        NODE,
        ANY_GOOD,
        PERIOD,
        money("producer_tax", "Producers receive price x (1 - rate) - tax."),
        amount("producer_tax_rate", "That rate.", maximum=1, strict=(1,), is_rate=True),
        money("consumer_tax", "Consumers pay price x (1 + rate) + tax."),
        rate("consumer_tax_rate", "That rate."),
    ),
)


class Taxes(Feature):
    name = "taxes"
    schemas = (TAXES,)
    supports = ("theorem_1", "theorem_2", "theorem_3", "calibration", "gradient", "path_methods")
    one_row_a_market = ("taxes",)

    def validate(self, spec: Spec, faults: Faults) -> None:
        for side, who in (("supply", "producer"), ("demand", "consumer")):
            for column in (f"{who}_tax", f"{who}_tax_rate"):
                require_curves(spec, spec["taxes"], column, side, faults)

    def price_wedge(self, spec: Spec, side: str) -> tuple[Floats, Floats]:
        sign, who = (-1, "producer") if side == "supply" else (1, "consumer")
        rate = spec.by_market("taxes", f"{who}_tax_rate")
        return sign * rate, sign * spec.by_market("taxes", f"{who}_tax")


FEATURE = Taxes()
