"""The numbers that are to be checked, and the hooks by which a feature changes their reading."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from netequil.arrays import Floats, Ints
from netequil.core.registry import Claims
from netequil.core.result_tables import Numbers
from netequil.network.model.spec import Spec


class Reported:
    def __init__(self, spec: Spec, numbers: Numbers) -> None:
        self.spec = spec
        self.numbers = numbers
        self.traders = spec.traders
        self.price = numbers["prices"]["price"]
        self.value = self.held("producer_price")
        sellers = self.traders.any_power
        self.landed_value = numbers["sellers"]["marginal_revenue"] if sellers else self.price

    def column(self, table: str, name: str) -> Floats:
        """A reported column. One that is absent claims that it is zero throughout."""
        columns = self.numbers[table]
        return columns[name] if name in columns else np.zeros(len(next(iter(columns.values()))))

    def held(self, name: str) -> Floats:
        return self.column(self.traders.holdings_table, name)

    def quantities(self, table: str) -> Floats:
        return self.numbers["curves"]["quantity"][self.spec.curve_rows(table)]

    def market_total(self, table: str) -> Floats:
        return self.spec.market_totals(self.spec.market(self.spec[table]), self.quantities(table))


@dataclass(frozen=True)
class Volumes:
    """The amounts of goods that give each market its size."""

    made: Floats  # by holding
    kept: Floats  # by holding
    used: Floats  # by market
    kept_by_consumers: Floats  # by market


class FeatureReading:
    """The checker's own counterpart of `MarketHooks`."""

    claims: ClassVar[Claims]
    holds_goods: tuple[str, ...] = ()  # tables at whose nodes goods may enter or leave

    def applies_to(self, spec: Spec) -> bool:
        """Its other methods are called only for models with rows in a table that it claims."""
        return any(len(spec[table]) for table in self.claims)

    def sources(self, spec: Spec) -> Ints:
        """The markets where it gives the price takers goods of their own."""
        return np.zeros(0, dtype=np.int64)

    def price_wedge(self, spec: Spec, side: str) -> tuple[Floats, Floats] | None:
        return None

    def price_cap(self, spec: Spec) -> Floats | float:
        return np.inf

    def unmet_demand(self, reported: Reported) -> Floats | float:
        return 0.0

    def add_volumes(self, reported: Reported, volumes: Volumes) -> None:
        """What it makes, uses and keeps."""

    def added_capacity(self, reported: Reported) -> Mapping[tuple[str, str], Floats]:
        """By table and column, and then by row; NaN in a row that it cannot enlarge."""
        return {}
