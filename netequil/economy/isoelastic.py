"""Many isoelastic curves, evaluated together."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from netequil.arrays import Floats, Ints, Mask
from netequil.economy.model.cells import Cells


@dataclass(frozen=True)
class Isoelastic:
    """Each curve is level x the product of p^powers / exp(shift).

    Demand with a capacity is defined at a price of zero, though its formula is not. So where the
    formula exceeds the capacity, and its value no longer matters, it goes on along its tangent.
    """

    level: Floats
    shift: Floats
    powers: Cells  # curves by markets
    market: Ints
    capacity: Floats

    @cached_property
    def straightened(self) -> Mask:
        """The entries of `powers` that are the own elasticity of demand with a capacity."""
        curve = self.powers.row
        own = self.powers.col == self.market[curve]
        return own & (self.powers.data < 0) & np.isfinite(self.capacity[curve])

    def evaluate(self, prices: Floats) -> tuple[Floats, Floats]:
        """The value of each curve, and its slope at each entry of `powers`."""
        curve, market, power = self.powers.entries
        price = prices[market]
        own = self.straightened
        if not own.any():
            value = self._formula(price)
            return value, value[curve] * power / price
        capped = curve[own]
        at_unit_price = np.abs(self._formula(np.where(own, 1.0, price))[capped])
        price_at_capacity = (self.capacity[capped] / at_unit_price) ** (1 / power[own])
        touching = price.copy()
        touching[own] = np.maximum(price[own], price_at_capacity)
        value = self._formula(touching)
        along = np.ones(len(value))
        along[capped] = price[own] / touching[own]
        slopes = value[curve] * power / touching * np.where(own, 1.0, along[curve])
        value[capped] *= 1 + power[own] * (along[capped] - 1)
        return value, slopes

    def _formula(self, price: Floats) -> Floats:
        logs = self.powers.row_sums(self.powers.data * np.log(price))
        return self.level * np.exp(logs - self.shift)
