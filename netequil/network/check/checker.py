"""One check in progress: its scales, its findings, and the totals of what enters and leaves."""

from abc import ABC, abstractmethod

import numpy as np

from netequil.arrays import Floats, Ints, sum_by
from netequil.core.conditions import Conditions, Name
from netequil.core.result_tables import Numbers
from netequil.network.check.reading import FeatureReading, Reported, Volumes
from netequil.network.check.sizes import Sizes
from netequil.network.model.spec import Spec

__all__ = ["Checker", "FeatureCheck", "Reported", "Spec", "Volumes"]  # all that a check needs


class Checker(Reported):
    def __init__(self, spec: Spec, numbers: Numbers, leniency: float) -> None:
        super().__init__(spec, numbers)
        self.conditions = Conditions()
        self.leniency = leniency
        self.sizes = Sizes(self, leniency)
        # What each trader has left over where it produces and where its shipments arrive, and what
        # is left over on the consumers' side.
        self.at_origin, self.on_arrival = np.zeros((2, len(self.traders.holder)))
        self.at_outlet = np.zeros(spec.market_count)

    def added_capacity(self, table: str, column: str) -> list[Floats]:
        added = (check.added_capacity(self).get((table, column)) for check in self.reading.features)
        return [amounts for amounts in added if amounts is not None]

    def capacity(self, table: str, column: str) -> Floats:
        """By row: as stated, with all that features have added."""
        added = map(np.nan_to_num, self.added_capacity(table, column))
        return sum(added, self.spec[table].numbers(column))

    def produce(self, holding: Ints, amount: Floats) -> None:
        self.at_origin += sum_by(holding, amount, len(self.at_origin))

    def consume(self, market: Ints, amount: Floats) -> None:
        self.at_outlet -= sum_by(market, amount, len(self.at_outlet))

    def scales_at(self, market: Ints | slice = slice(None)) -> tuple[Floats, Floats]:
        """The scales of price and of quantity for each of these markets."""
        return self.sizes.price[market], self.sizes.quantity[market]

    def restates(self, table: str, column: str, actual: Floats, scale: Floats) -> None:
        """A column of `prices`, `flows` or `sellers` that only follows from others."""
        place = {"prices": self.in_market, "flows": self.on_link, "sellers": self.in_holding}[table]
        gap = self.column(table, column) - actual
        self.conditions.reported(gap, scale, place(f"{column} is misreported"))

    def in_market(self, words: str, market: Ints | None = None) -> Name:
        return lambda i: f"{self.spec.market_name(i if market is None else market[i])}: {words}"

    def on_link(self, words: str, rows: Ints | None = None) -> Name:
        return lambda i: f"{self.spec.link_name(i if rows is None else rows[i])}: {words}"

    def of_limit(self, kind: str, rent: str, first: int = 0) -> Name:
        def name(i: int) -> str:
            limits = self.spec.limits
            when = self.spec.names.timeline.during(limits.period[first + i])
            return f"the {kind} {limits.name[first + i]!r}{when} and its {rent} do not fit"

        return name

    def in_holding(self, words: str) -> Name:
        def name(at: int) -> str:
            holder = self.traders.holder[at]
            whose = f", held by {self.traders.names[holder]}" if holder else ""
            return f"{self.spec.market_name(self.traders.held_market[at])}{whose}: {words}"

        return name


class FeatureCheck(FeatureReading, ABC):
    @abstractmethod
    def check(self, checker: Checker) -> None:
        """Its conditions. It must also `produce` and `consume` whatever it moves."""
