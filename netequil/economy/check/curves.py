"""The checker's own reading of `demand` and `supply`: each row's formula as it is written."""

from functools import cached_property

import numpy as np

from netequil.arrays import Floats, ratio
from netequil.economy.model.spec import Spec

_OTHER_SIDE = {"demand": "supply", "supply": "demand"}


class CurveRows:
    def __init__(self, spec: Spec, side: str, rates: Floats) -> None:
        """`rates` are the exchange rates, by market."""
        table = spec[side]
        self.market = spec.markets_of(side)
        self.rates = rates
        self.capacity = table.numbers("capacity")
        self.quantity = np.nan_to_num(table.numbers("quantity"))
        self.quantity_intercept = np.nan_to_num(table.numbers("quantity_intercept"))
        self.price_intercept = np.nan_to_num(table.numbers("price_intercept"))
        self.price_slope = table.numbers("price_slope")
        self.isoelastic = np.asarray(table.text("form"), dtype=object) == "isoelastic"

        own = np.arange(spec.size) == self.market[:, None]
        self.quantity_slopes, self.elasticities = (
            spec.amounts(side, column) + own * table.numbers(column)[:, None]
            for column in ("quantity_slope", "elasticity")
        )
        stated: dict[int, float] = {}
        for name in (side, _OTHER_SIDE[side]):
            for market, price in zip(
                spec.markets_of(name), spec[name].numbers("price"), strict=True
            ):
                if price > 0:
                    stated.setdefault(market, price)
        others = np.array([stated.get(market, np.nan) for market in range(spec.size)])
        self.reference = np.where(own, table.numbers("price")[:, None], others)

    @np.errstate(all="ignore")
    def at(self, prices: Floats) -> tuple[Floats, Floats]:
        """By row: the quantity, and the size of the terms whose rounding errors it carries."""
        local = prices * self.rates
        moved = np.where(self.elasticities != 0, local / self.reference, 1.0)
        curved = np.where(self.quantity > 0, self.quantity * (moved**self.elasticities).prod(1), 0)
        terms = np.array([
            self.quantity * (1 - self.elasticities.sum(axis=1)),
            self.quantity * (self.elasticities * moved).sum(axis=1),
            self.quantity_intercept,
            self.quantity_slopes @ prices * self.rates[self.market],
            ratio(local[self.market], self.price_slope),
            -ratio(self.price_intercept, self.price_slope),
        ])  # fmt: skip
        wanted = np.where(self.isoelastic, curved, terms.sum(axis=0))
        quantity = np.clip(wanted, 0, self.capacity)
        gross = np.where(self.isoelastic, quantity, np.abs(terms).sum(axis=0))
        clipped = np.abs(wanted - quantity) > 1e-13 * gross
        return quantity, np.where(clipped, quantity, gross)

    @cached_property
    def named_prices(self) -> Floats:
        """By row: the price of its point, or where its line meets the axis; infinity if none."""
        own = np.arange(len(self.market)), self.market
        crossing = self.price_intercept + ratio(self.quantity_intercept, self.quantity_slopes[own])
        local = np.fmax(self.reference[own], np.abs(crossing))
        return np.where(local > 0, local / self.rates[self.market], np.inf)
