"""Nested CES functions, and the unit in which each is measured."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from netequil.economy.model.columns import ROUNDING_OF_WEIGHTS

# Within this of an elasticity of 1, a power of 1 / (1 - s) would magnify rounding errors.
NEAR_ONE = 0.01


@dataclass(frozen=True)
class Tree:
    """A CES function of goods and of further such functions. Every weight is positive.

    With the weights w scaled to sum to 1, a unit costs exp(log_scale) (sum of w p^(1-s))^(1/(1-s)),
    which at s = 1 is exp(log_scale) times the product of p^w.
    """

    elasticity: float
    markets: tuple[int, ...]
    weights: tuple[float, ...]  # of the markets, and then of the nests
    nests: tuple["Tree", ...] = ()
    log_scale: float = 0.0

    def all_markets(self) -> list[int]:
        return [*self.markets, *(market for nest in self.nests for market in nest.all_markets())]


def log_scale_of_weights(weights: Sequence[float], elasticity: float) -> float:
    """For a unit cost of (sum of w p^(1-s))^(1/(1-s)). At s = 1 only the weights' ratios count."""
    total = math.fsum(weights)
    if elasticity == 1 or abs(total - 1) <= ROUNDING_OF_WEIGHTS:
        return 0.0
    return math.log(total) / (1 - elasticity)


def log_scale_of_shares(shares: Sequence[float], elasticity: float) -> float:
    """For inputs that combine as (sum of d x^r)^(1/r), which at s = 1 is the product of x^d."""
    parts = np.array(shares) / sum(shares)
    power = 1 - elasticity
    if power == 0:
        return float(-parts @ np.log(parts))
    if abs(power) < NEAR_ONE:
        log_total = np.log1p(parts @ np.expm1(-power * np.log(parts)))
    else:
        log_total = np.log(np.sum(parts**elasticity))
    return float(log_total / power) + elasticity * log_scale_of_weights(shares, elasticity)
