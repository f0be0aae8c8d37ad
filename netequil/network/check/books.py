"""The reported numbers, their scales, and the running totals of what enters and leaves."""

from collections.abc import Mapping

import numpy as np

from netequil.arrays import Floats, Ints, max_by, sum_by
from netequil.conditions import Conditions, Name
from netequil.network.model.schema import CURVE_TABLES
from netequil.network.model.spec import Spec

# The number columns of each table of results.
Numbers = Mapping[str, Mapping[str, Floats]]


class Books:
    def __init__(self, spec: Spec, numbers: Numbers) -> None:
        self.spec, self.numbers, self.traders = spec, numbers, spec.traders
        self.conditions = Conditions()
        self.price = numbers["prices"]["price"]
        self.value = self.held("producer_price")
        self.landed_value = (
            numbers["sellers"]["marginal_revenue"] if self.traders.any_power else self.price
        )
        self.price_scale, self.quantity_scale = self._scales()

        # What each trader has left over where it produces and where its shipments arrive, and what
        # is left over on the consumers' side.
        holdings = len(self.traders.holder)
        self.at_origin, self.on_arrival = np.zeros(holdings), np.zeros(holdings)
        self.at_outlet = np.zeros(spec.market_count)

    def column(self, table: str, name: str) -> Floats:
        """A reported column. One that is absent claims that it is zero throughout."""
        columns = self.numbers[table]
        return columns[name] if name in columns else np.zeros(len(next(iter(columns.values()))))

    def held(self, name: str) -> Floats:
        return self.column(self.traders.holdings_table, name)

    def quantities(self, table: str) -> Floats:
        return self.numbers["curves"]["quantity"][self.spec.curve_rows(table)]

    def market_total(self, table: str) -> Floats:
        return sum_by(
            self.spec.market(self.spec[table]), self.quantities(table), self.spec.market_count
        )

    def produce(self, holding: Ints, amount: Floats) -> None:
        self.at_origin += sum_by(holding, amount, len(self.at_origin))

    def consume(self, market: Ints, amount: Floats) -> None:
        self.at_outlet -= sum_by(market, amount, len(self.at_outlet))

    def scales_at(self, market: Ints | slice = slice(None)) -> tuple[Floats, Floats]:
        """The scales of price and of quantity for each of these markets."""
        good = self.spec.market_good[market]
        return self.price_scale[good], self.quantity_scale[good]

    def in_market(self, words: str, market: Ints | None = None) -> Name:
        return lambda i: f"{self.spec.market_name(i if market is None else market[i])}: {words}"

    def in_holding(self, words: str, holding: Ints | None = None) -> Name:
        def name(i: int) -> str:
            at = i if holding is None else holding[i]
            holder = self.traders.holder[at]
            whose = f", held by {self.traders.names[holder]}" if holder else ""
            return f"{self.spec.market_name(self.traders.held_market[at])}{whose}: {words}"

        return name

    def _scales(self) -> tuple[Floats, Floats]:
        """Each good's largest price and quantity, in the markets where something happens.

        The price at an idle hub, or a flow round a cycle, can be as large as a solver likes. If
        those set the scale, they could hide any error elsewhere.
        """
        spec, goods, held = self.spec, self.spec.shape[1], self.traders.held_market
        made, taken = np.zeros((2, spec.market_count))
        for name in CURVE_TABLES:
            side = made if name == "supply" else taken
            side += np.abs(self.market_total(name))
        made += spec.by_market("storage", "opening_stock")
        for side, name in ((taken, "input"), (made, "output")):
            for good, amount in spec["processing"].by_good(name).items():
                volume = np.nan_to_num(amount) * np.abs(self.numbers["processes"]["level"])
                side += sum_by(spec.market(spec["processing"], good=good), volume, len(side))
        quantity = max_by(spec.market_good, np.maximum(made, taken), goods)
        flow = max_by(spec["links"].codes("good"), np.abs(self.numbers["flows"]["flow"]), goods)
        quantity = np.where(quantity > 0, np.clip(flow, quantity, 1e6 * quantity), flow)

        producer = max_by(held, np.abs(self.value), spec.market_count)
        level = np.maximum(np.abs(self.price), producer)
        active = np.maximum(
            np.abs(self.price) * ((taken > 0) | spec.has_rows("markets")),
            np.abs(self.column("prices", "producer_price")) * (made > 0),
        )
        price = max_by(spec.market_good, active, goods)
        return np.where(price > 0, price, max_by(spec.market_good, level, goods)), quantity
