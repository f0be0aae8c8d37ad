"""The pools in which goods are gathered and priced."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from netequil.arrays import Floats, Ints, max_by
from netequil.network.assembly.builder import Builder
from netequil.network.model.curves import Curves


@dataclass
class Pools:
    """Price variables. In a plain market all five are one and the same.

    Goods go from `origin`, over a link or by a home sale, to `arrival`, and by a sale to `outlet`.
    """

    origin: Ints  # by holding
    arrival: Ints  # by holding
    outlet: Ints  # by market
    counter: Ints  # by market: where consumers buy, which a feature may part from the outlet
    quoted: Ints  # by market: the consumers' price as the demand for other goods sees it
    guess: Floats  # by market: a price to start from


def add_pools(build: Builder, sides: Sequence[Curves]) -> Pools:
    spec = build.spec
    traders = build.spec.traders
    good = spec.market_good
    held = traders.held_market
    lowest = np.where(spec.free_disposal, 0.0, -np.inf)[good]
    guess = _guess(build, sides)

    outlet = build.prices(good, lowest, guess=guess)
    build.report(outlet, "prices", "price")

    def own_pools(holdings: Ints, shared: Ints) -> Ints:
        pools = shared.copy()
        markets = held[holdings]
        pools[holdings] = build.prices(good[markets], lowest[markets], guess=guess[markets])
        return pools

    strategic = np.flatnonzero(traders.power[good[held]])
    everyone = np.arange(len(held))
    if spec.settings.transshipment:
        origin = arrival = own_pools(strategic, outlet[held])
    else:
        origin, arrival = own_pools(everyone, outlet[held]), own_pools(strategic, outlet[held])
        home = build.levels(good[held])
        build.deliver(home, origin, -1.0)
        build.deliver(home, arrival, 1.0)
        build.report(home, traders.holdings_table, "home_sales")
    build.report(origin, traders.holdings_table, "producer_price")
    if traders.any_power:
        build.report(arrival, "sellers", "marginal_revenue")

    endowed = np.flatnonzero(spec.endowment)
    build.constant(origin[traders.holding[0, endowed]], spec.endowment[endowed])
    return Pools(origin, arrival, outlet, counter=outlet.copy(), quoted=outlet.copy(), guess=guess)


def _guess(build: Builder, sides: Sequence[Curves]) -> Floats:
    """Prices at which every isoelastic curve is defined, and near its reference point."""
    guess = np.zeros(build.spec.market_count)
    for curves in sides:
        priced = curves.price > 0
        market = curves.market[priced]
        wanted = (curves.price[priced] - curves.offset[market]) / curves.factor[market]
        guess = np.maximum(guess, max_by(market, wanted, len(guess)))
    return np.where(guess > 0, guess, build.units.price[build.spec.market_good])
