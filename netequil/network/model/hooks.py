"""The ways in which a feature can change how the core itself reads a model."""

from collections.abc import Mapping

import numpy as np

from netequil.arrays import Floats, Mask
from netequil.core.layout import Layout
from netequil.core.registry import BaseFeature
from netequil.core.result_tables import Numbers

Capacity = tuple[str, str]  # a table and a column, such as ("links", "capacity")


class MarketHooks(BaseFeature):
    """Arrays are by market, and money is in local currency. By default a feature does nothing."""

    holds_goods: tuple[str, ...] = ()  # tables at whose nodes goods may enter or leave
    adds_names: tuple[
        str, ...
    ] = ()  # tables that may name nodes and goods that no curve or link does
    stands_alone = False  # a model with its rows needs no curves

    def active_markets(self, layout: Layout) -> Mask | bool:
        """Where it makes, uses or keeps goods."""
        return False

    def sources(self, layout: Layout) -> Mask | bool:
        """Where it gives the price takers goods of their own."""
        return False

    def endowment(self, layout: Layout) -> Floats | float:
        """Goods that the price takers have for nothing. The core places and values them."""
        return 0.0

    def price_wedge(self, layout: Layout, side: str) -> tuple[Floats, Floats] | None:
        """A rate and an amount: `supply` or `demand` responds to price x (1 + rate) + amount."""
        return None

    def price_cap(self, layout: Layout) -> Floats | float:
        """The most that consumers pay, before any wedge."""
        return np.inf

    def unmet_demand(self, numbers: Numbers) -> Floats | float:
        """What the demand curves ask for, and do not get."""
        return 0.0

    def implied_prices(self, layout: Layout, known: Floats) -> Floats:
        """By good: typical prices, with as many of the NaNs filled in as it can. For scaling."""
        return known

    def enlarges(self, layout: Layout) -> Mapping[Capacity, Mask]:
        """The rows whose capacity it may add to, with `Builder.enlarge`."""
        return {}

    def added_capacity(self, layout: Layout, numbers: Numbers) -> Mapping[Capacity, Floats]:
        """By row: what it has added in these results."""
        return {}
