"""The checker's own reading of CES preferences and technologies, and the choices that they give."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from netequil.arrays import Floats, Index, Ints
from netequil.economy.model.schema import ROUNDING_OF_WEIGHTS
from netequil.economy.model.spec import Spec

_FIXED_ELASTICITIES = {"cobb_douglas": 1.0, "leontief": 0.0}


@dataclass(frozen=True)
class Ces:
    """A unit costs `factor` x the mean of price / `divisors`, of order 1 - `elasticity`."""

    elasticity: float
    markets: Ints
    nests: tuple["Ces", ...]
    weights: Floats  # of the markets and then the nests; they sum to 1
    divisors: Floats
    factor: float

    def substitutes(self) -> list[int]:
        """The markets in which demand has no bound as the price falls."""
        inner = [market for nest in self.nests for market in nest.substitutes()]
        return [*self.markets, *inner] if self.elasticity > 0 else inner

    def cheapest(self, prices: Floats) -> tuple[Floats, Floats]:
        """The least cost of one unit, and the bundle that attains it, which is NaN if none does."""
        inner = [nest.cheapest(prices) for nest in self.nests]
        paid = np.append(prices[self.markets], [cost for cost, _ in inner]) / self.divisors
        mean = _power_mean(self.weights, paid, 1 - self.elasticity)
        amounts = self.factor * self.weights / self.divisors
        if self.elasticity > 0:
            amounts *= (mean / paid) ** self.elasticity if (paid > 0).all() else np.nan
        bundle = np.zeros(len(prices))
        np.add.at(bundle, self.markets, amounts[: len(self.markets)])
        for amount, (_, goods) in zip(amounts[len(self.markets) :], inner, strict=True):
            bundle += amount * goods
        return self.factor * mean, bundle


def read_ces(spec: Spec, name: str, row: Index, node: str | None) -> Ces:
    """A row of `households`, `sectors` or `nests`, for an agent at `node`."""
    table = spec[name]
    form = spec.names(name, "form")[row]
    elasticity = _FIXED_ELASTICITIES.get(form, table.numbers("elasticity")[row])
    by_shares = any(cells[row] > 0 for cells in table.by_good("shares").values())
    columns = table.by_good("shares" if by_shares else "weights")
    cells = {key: column[row] for key, column in columns.items() if column[row] > 0}
    nest_names = spec.names("nests")
    goods = [key for key in cells if key not in nest_names]
    nests = [key for key in cells if key in nest_names]
    stated = np.array([cells[key] for key in (*goods, *nests)])
    total = stated.sum()
    weights = stated / total

    is_utility = name == "households" and form == "ces"
    factor = 1.0
    if not (is_utility or elasticity == 1 or abs(total - 1) <= ROUNDING_OF_WEIGHTS):
        factor = total ** ((elasticity if by_shares else 1.0) / (1 - elasticity))
    on_quantities = by_shares or form == "cobb_douglas"
    return Ces(
        elasticity=float(elasticity),
        markets=np.array([spec.market(good, node) for good in goods], dtype=int),
        nests=tuple(read_ces(spec, "nests", nest_names.index(nest), node) for nest in nests),
        weights=weights,
        divisors=weights if on_quantities else np.ones(len(weights)),
        factor=factor,
    )


def _power_mean(weights: Floats, values: Floats, order: float) -> Any:
    if order == 0:
        return np.prod(values**weights)
    if abs(order) > 0.02:
        return (weights @ values**order) ** (1 / order)
    # Each power is so close to 1 that only its difference from 1 keeps its digits.
    above_one = weights @ np.expm1(order * np.log(values))
    return np.exp(np.log1p(np.maximum(above_one, -1.0)) / order)
