"""The pools in which goods are gathered and priced, and the bounds on those prices."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from netequil.arrays import Floats, Ints, max_by
from netequil.network.assembly.builder import Builder
from netequil.network.curves import Curves


@dataclass(frozen=True)
class Pools:
    """Price variables. In a plain market all five are one and the same.

    Goods go from `origin`, over a link or by a home sale, to `arrival`, and by a sale to `outlet`.
    """

    origin: Ints  # by holding
    arrival: Ints  # by holding
    outlet: Ints  # by market
    counter: Ints  # by market: where consumers buy, which is behind any ceiling
    quoted: Ints  # by market: the consumers' price as the demand for other goods sees it


def add_pools(build: Builder, sides: Sequence[Curves]) -> Pools:
    spec, traders = build.spec, build.spec.traders
    good, held = spec.market_good, traders.held_market
    lowest, guess = np.where(spec.free_disposal, 0.0, -np.inf)[good], _guess(build, sides)

    outlet = build.prices(good, lowest, guess=guess)
    build.report(outlet, "prices", "price")

    def own_pools(holdings: Ints, shared: Ints) -> Ints:
        pools, markets = shared.copy(), held[holdings]
        pools[holdings] = build.prices(good[markets], lowest[markets], guess=guess[markets])
        return pools

    strategic, everyone = np.flatnonzero(traders.power[good[held]]), np.arange(len(held))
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

    _add_floors(build, origin)
    return Pools(origin, arrival, outlet, *_add_ceilings(build, outlet, guess))


def _guess(build: Builder, sides: Sequence[Curves]) -> Floats:
    """Prices at which every isoelastic curve is defined, and near its reference point."""
    spec = build.spec
    guess = np.zeros(spec.market_count)
    for curves in sides:
        priced = curves.price > 0
        market = curves.market[priced]
        wanted = (curves.price[priced] - curves.offset[market]) / curves.factor[market]
        guess = np.maximum(guess, max_by(market, wanted, len(guess)))
    return np.where(guess > 0, guess, build.units.price[spec.market_good])


def _add_floors(build: Builder, origin: Ints) -> None:
    """The state buys from every holder in the market, and a sale to it moves no price."""
    spec, traders = build.spec, build.spec.traders
    floor = spec.by_market("price_bounds", "floor") / spec.exchange_rate
    if len(holdings := np.flatnonzero(np.isfinite(floor[traders.held_market]))):
        markets = traders.held_market[holdings]
        good = spec.market_good[markets]
        purchases = build.levels(good)
        build.deliver(purchases, origin[holdings], -1.0)
        build.constant(purchases, -floor[markets])
        build.report(purchases, "prices", "purchased", markets)
        if traders.power[good].any():
            build.report(purchases, "sellers", "purchased", holdings)


def _add_ceilings(build: Builder, outlet: Ints, guess: Floats) -> tuple[Ints, Ints]:
    """Consumers buy at a counter whose price is capped; its excess demand is what is rationed.

    Goods reach the counter only while the market price is no higher, so a ceiling cannot conjure
    up goods for export.
    """
    spec = build.spec
    ceiling = spec.by_market("price_bounds", "ceiling") / spec.exchange_rate
    markets = np.flatnonzero(np.isfinite(ceiling) & spec.has_rows("demand"))
    if not len(markets):
        return outlet, outlet
    good, counter, quoted = spec.market_good[markets], outlet.copy(), outlet.copy()
    counter[markets] = build.prices(good, -np.inf, ceiling[markets], guess[markets])
    served = build.levels(good)
    build.deliver(served, outlet[markets], -1.0)
    build.deliver(served, counter[markets], 1.0)
    build.report(counter[markets], "prices", "rationed", markets, "shadow")
    build.report(counter[markets], "prices", "price", markets, "seed")
    build.report(served, "prices", "demand", markets, "seed")

    # Where nothing is demanded the counter's price is loose, so cross terms get an exact one.
    crossed = np.zeros(spec.market_count, dtype=bool)
    for stem in ("quantity_slope", "elasticity"):
        for other, values in spec["demand"].by_good(stem).items():
            crossed[spec.market(spec["demand"], good=other)[np.abs(values) > 0]] = True
    markets = markets[crossed[markets]]
    unit = build.units.price[spec.market_good[markets]]
    quoted[markets] = build.variables(unit, unit, True, -np.inf, ceiling[markets], guess[markets])
    build.add(quoted[markets], quoted[markets], 1.0)
    build.add(quoted[markets], outlet[markets], -1.0)
    build.report(quoted[markets], "prices", "price", markets, "seed")
    return counter, quoted
