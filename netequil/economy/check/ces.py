"""The checker's own reading of CES preferences and technologies, and the choices that they give."""

from typing import Any

import numpy as np

from netequil.arrays import Floats, Index, Ints, sum_by
from netequil.economy.model.columns import ROUNDING_OF_WEIGHTS
from netequil.economy.model.spec import Spec

_FIXED_ELASTICITIES = {"cobb_douglas": 1.0, "leontief": 0.0}


class Ces:
    """A unit costs `factor` x the mean of price / `divisors`, of order 1 - `elasticity`."""

    def __init__(self, spec: Spec, name: str, row: Index, node: str | None) -> None:
        """A row of `households`, `sectors` or `nests`, for an agent at `node`."""
        form = spec.names(name, "form")[row]
        elasticity = _FIXED_ELASTICITIES.get(form, spec.numbers(name, "elasticity")[row])
        by_shares = spec.keyed_rows(name, "shares")[row]
        cells = by_shares or spec.keyed_rows(name, "weights")[row]
        nest_names = spec.index("nests")
        goods = [key for key in cells if key not in nest_names]
        nests = [key for key in cells if key in nest_names]
        self.elasticity = float(elasticity)
        self.markets = np.array([spec.market(good, node) for good in goods], dtype=int)
        self.nests = [Ces(spec, "nests", nest_names[nest], node) for nest in nests]

        stated = np.array([cells[key] for key in (*goods, *nests)])
        total = stated.sum()
        self.weights = stated / total  # of the markets and then the nests
        on_quantities = by_shares or form == "cobb_douglas"
        self.divisors = self.weights if on_quantities else np.ones(len(stated))
        self.factor = 1.0
        is_utility = name == "households" and form == "ces"
        if not (is_utility or elasticity == 1 or abs(total - 1) <= ROUNDING_OF_WEIGHTS):
            self.factor = total ** ((elasticity if by_shares else 1.0) / (1 - elasticity))

    def all_nests(self) -> list["Ces"]:
        return [self, *(inner for nest in self.nests for inner in nest.all_nests())]

    def cheapest(self, markets: Ints, prices: Floats) -> tuple[Floats, Floats]:
        """The least cost of one unit, and the bundle that attains it, which is NaN if none does.

        Prices and the bundle are in `markets`, which are in order and include its own.
        """
        inner = [nest.cheapest(markets, prices) for nest in self.nests]
        own = markets.searchsorted(self.markets)
        paid = np.append(prices[own], [cost for cost, _ in inner]) / self.divisors
        mean = _power_mean(self.weights, paid, 1 - self.elasticity)
        amounts = self.factor * self.weights / self.divisors
        if self.elasticity > 0:
            amounts *= (mean / paid) ** self.elasticity if (paid > 0).all() else np.nan
        bundle = sum_by(own, amounts[: len(own)], len(markets))
        for amount, (_, goods) in zip(amounts[len(own) :], inner, strict=True):
            bundle += amount * goods
        return self.factor * mean, bundle


def _power_mean(weights: Floats, values: Floats, order: float) -> Any:
    if order == 0:
        return np.prod(values**weights)
    if abs(order) > 0.02:
        return (weights @ values**order) ** (1 / order)
    # Each power is so close to 1 that only its difference from 1 keeps its digits.
    above_one = weights @ np.expm1(order * np.log(values))
    return np.exp(np.log1p(np.maximum(above_one, -1.0)) / order)
