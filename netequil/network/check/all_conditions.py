"""Every condition of equilibrium, recomputed from a model's tables and the reported numbers."""

from typing import cast

import numpy as np

from netequil.arrays import Floats, Ints, sum_by
from netequil.core.conditions import Name, Verdict
from netequil.core.result_tables import Numbers
from netequil.network.check.checker import Checker, FeatureCheck
from netequil.network.check.markets import check_markets
from netequil.network.check.shipping import check_shipping
from netequil.network.model.spec import Spec


def check(spec: Spec, numbers: Numbers, leniency: float = 1.0) -> Verdict:
    """Errors are measured against each market's own size, times `leniency`: see `sizes`."""
    # An overflow or a NaN is not an accident here: it counts as an infinite violation.
    with np.errstate(all="ignore"):
        checker = Checker(spec, numbers, leniency)
        check_markets(checker)
        check_shipping(checker)
        for feature in cast(list[FeatureCheck], checker.reading.features):
            feature.check(checker)
        _check_balances(checker)
    verdict = checker.conditions.verdict()
    del checker.conditions  # whose names hold the checker, and so the model, in a cycle
    return verdict


def _check_balances(checker: Checker) -> None:
    """No market is short, and none has a surplus unless its good is free. This comes last."""
    spec = checker.spec
    held = checker.traders.held_market
    power = checker.reading.has_power[spec.market_good[held]]
    origin, arrival = checker.at_origin, checker.on_arrival
    surplus = checker.at_outlet + sum_by(held, origin + arrival, spec.market_count)
    P, Q = checker.scales_at(held)
    zero = checker.conditions.zero

    def clear(price: Floats, surplus: Floats, market: Ints, size: Floats, name: Name) -> None:
        """Only a price of exactly zero frees a good: isoelastic demand tells 1e-20 from 1e-30."""
        lowest = checker.reading.lowest_price[market]
        zero(np.where(price == lowest, np.minimum(surplus, 0.0), surplus), size, name)
        zero(np.minimum(price - lowest, 0.0), checker.sizes.price[market], name)

    # Sides of a market between which goods move freely are one pool, with one price.
    one_price = checker.in_holding("its producers' and consumers' prices should be equal")
    if spec.settings.transshipment:
        origin, arrival = 0 * origin, origin + arrival
        zero(checker.value - checker.landed_value, P, one_price)
    else:
        name = checker.in_holding("production and sales do not balance")
        clear(checker.value, origin, held, checker.sizes.holding, name)
    if checker.traders.any_power:
        gap = np.where(power, 0.0, checker.landed_value - checker.price[held])
        zero(gap, P, one_price)
        name = checker.in_holding("arrivals and sales do not balance")
        clear(checker.landed_value, np.where(power, arrival, 0.0), held, Q, name)
    outlet = checker.at_outlet + sum_by(held, np.where(power, 0.0, arrival), spec.market_count)
    Q = checker.sizes.quantity
    name = checker.in_market("supply, trade and demand do not balance")
    clear(checker.price, outlet, np.arange(spec.market_count), Q, name)

    used = checker.used
    flow = checker.column("flows", "flow")[used]
    kept = 1 - spec["links"].numbers("loss")[used]
    arrived = spec.market_totals(spec.destination[used], flow * kept)
    exported = spec.market_totals(spec.origin[used], flow) - arrived
    checker.restates("prices", "net_export", exported, Q)
    checker.restates("prices", "disposed", surplus, Q)
