"""In economic terms: why a network's prices are extreme, or why no equilibrium was found."""

from collections.abc import Sequence

import numpy as np

from netequil.arrays import ratio, sum_by
from netequil.core.far_prices import Departures
from netequil.core.result_tables import Numbers
from netequil.network.model.curves import Form, curves_of
from netequil.network.model.spec import Spec
from netequil.network.welfare.surplus import Position


def departures(spec: Spec, numbers: Numbers) -> Departures:
    with np.errstate(all="ignore"):
        sides = [Position.of(spec, numbers, side) for side in ("demand", "supply")]
        multiple = np.concatenate([at.price / at.curves.price for at in sides])
    form = np.concatenate([at.curves.form for at in sides])
    market = np.concatenate([at.curves.market for at in sides])
    # The price of a flat curve, or beside a function, is not a point that was observed.
    through_point = np.isin(form, [Form.DIRECT, Form.ISOELASTIC])
    # A seller with market power stands on its curve at its own marginal cost, not at a price.
    through_point[len(spec["demand"]) :] &= spec.traders.of_supply == 0
    return Departures(
        multiple=np.where(through_point, multiple, np.nan),
        isoelastic=form == Form.ISOELASTIC,
        market_name=lambda row: spec.market_name(market[row]),
    )


def likely_cause(spec: Spec, attempts: Sequence[Numbers]) -> str | None:
    """`attempts` are the points at which the methods gave up, best first."""
    runaways = (departures(spec, numbers).runaway() for numbers in attempts)
    cause = _too_few_sellers(spec) or _free_good_with_cross_effects(spec, attempts)
    return cause or next(filter(None, runaways), None)


def _too_few_sellers(spec: Spec) -> str | None:
    """At any price, a seller's share of isoelastic demand is below |elasticity| / its conduct."""
    demand = curves_of(spec, "demand")
    if not spec.traders.any_power:
        return None
    present = _reach(spec)[:, demand.market]
    conduct = spec.traders.conduct[:, spec.market_good[demand.market]]
    shares = np.where(present, ratio(-demand.slope, conduct, np.inf), 0.0).sum(axis=0)
    held_back = (demand.form == Form.ISOELASTIC) & present.any(axis=0) & (shares <= 1)
    if not held_back.any():
        return None
    row = held_back.argmax()
    return (
        f"{spec.market_name(demand.market[row])} has only sellers with market power, and its "
        f"demand is so inelastic ({demand.slope[row]:.3g}) that they gain from every rise in "
        "price. Add a price-taking supply, lower `conduct`, or give it a linear demand curve"
    )


def _reach(spec: Spec) -> np.ndarray:
    """Traders by markets: where each has goods of its own, or can ship them."""
    traders, count = spec.traders, spec.market_count
    has_goods = np.zeros(traders.holding.shape, dtype=bool)
    has_goods[traders.of_supply, spec.market(spec["supply"])] = True
    has_goods[:, spec.active_markets] = True
    origin, destination = spec.origin[spec.may_carry], spec.destination[spec.may_carry]
    while True:
        arrives = np.array([sum_by(destination, own[origin], count) > 0 for own in has_goods])
        wider = has_goods | arrives
        if not spec.settings.transshipment or np.array_equal(wider, has_goods):
            return wider & (traders.holding >= 0)
        has_goods = wider


def _free_good_with_cross_effects(spec: Spec, attempts: Sequence[Numbers]) -> str | None:
    for numbers in attempts:
        for side in ("supply", "demand"):
            with np.errstate(all="ignore"):
                at = Position.of(spec, numbers, side)
            cross = at.curves.cross
            curved = at.curves.form[cross.row] == Form.ISOELASTIC
            free = curved & (at.cross_price < 1e-8 * cross.price)
            if free.any():
                term = free.argmax()
                return (
                    f"{spec.market_name(cross.market[term])} is in such a glut that its price "
                    f"falls to zero, where its cross elasticity in the {side} of "
                    f"{spec.market_name(at.curves.market[cross.row[term]])} is not defined. Give "
                    "it a price floor, or make that curve linear"
                )
    return None
