"""The reported numbers, their scales, and the running totals of what enters and leaves."""

from collections.abc import Mapping

import numpy as np

from netequil.arrays import Floats, Ints, sum_by
from netequil.conditions import Conditions, Name
from netequil.network.check.reading import Reading
from netequil.network.check.sizes import sizes_of
from netequil.network.model.spec import Spec

# The number columns of each table of results.
Numbers = Mapping[str, Mapping[str, Floats]]


class Books:
    def __init__(self, spec: Spec, numbers: Numbers, leniency: float) -> None:
        self.spec, self.numbers, self.traders = spec, numbers, spec.traders
        self.reading = Reading.of(spec)
        self.conditions = Conditions()
        self.price = numbers["prices"]["price"]
        self.value = self.held("producer_price")
        self.landed_value = (
            numbers["sellers"]["marginal_revenue"] if self.traders.any_power else self.price
        )
        self.supply_holding = self.traders.holding[self.reading.seller, spec.market(spec["supply"])]
        self.leniency = leniency
        self.sizes = sizes_of(self, leniency)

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
        return self.sizes.price[market], self.sizes.quantity[market]

    def in_market(self, words: str, market: Ints | None = None) -> Name:
        return lambda i: f"{self.spec.market_name(i if market is None else market[i])}: {words}"

    def in_holding(self, words: str, holding: Ints | None = None) -> Name:
        def name(i: int) -> str:
            at = i if holding is None else holding[i]
            holder = self.traders.holder[at]
            whose = f", held by {self.traders.names[holder]}" if holder else ""
            return f"{self.spec.market_name(self.traders.held_market[at])}{whose}: {words}"

        return name
