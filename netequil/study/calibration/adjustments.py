"""The cost adjustments that make the observed flows an equilibrium, and a stable one."""

import numpy as np

from netequil.arrays import Floats, ratio, sum_by
from netequil.errors import InputError
from netequil.network.model.spec import Spec
from netequil.study.calibration.year import Prices, Year
from netequil.tables.table import Table


def landed_line(spec: Spec, year: Year, beyond_quota: bool = False) -> tuple[Floats, Floats]:
    """At the observed flows, the landed cost is slope x the price at the origin + constant.

    With `beyond_quota`, links whose tariff-rate quota is overfilled pay the duty beyond it.
    """
    overfilled = beyond_quota & (spec.limits.weights @ year.flow > spec.limits.quantity)
    over = np.append(overfilled, False)[spec.limits.quota_of]
    duties = spec.duties.unless(over, spec.duties_beyond_quota)
    return duties.price_factor, duties.landed_constant(spec.costs.value(year.flow))


def adjusted_links(
    spec: Spec, year: Year, prices: Prices, elasticity: float, margin: float
) -> Table:
    """A used link's cost rises through its observed flow; an unused one is `margin` too dear.

    A constant adjustment would leave every used route tied, so that the smallest change in a cost
    would move whole flows. With the slope, a 1% gap between the landed cost and the price moves a
    flow by `elasticity` percent.
    """
    links = spec["links"]
    flow = year.flow
    used = year.flow > 0
    worth = (1 - links.numbers("loss")) * prices.consumer[spec.destination]
    gap = worth - _landed(spec, year, prices.producer[spec.origin])

    # A link that opens grows like an average one into that market, or else of that good.
    size = np.where(used, flow, 0.0)
    for group in (spec.destination, links.codes("good"), np.zeros(len(flow), dtype=np.int64)):
        mean = ratio(sum_by(group, flow, 1), sum_by(group, used.astype(float), 1))[group]
        size = np.where(size > 0, size, mean)
    size = np.where(size > 0, size, year.quantity["demand"].max(initial=0.0))
    slope = ratio(worth, elasticity * size)
    adjustment = np.where(used, gap - slope * flow, np.maximum(gap + margin * worth, 0.0))
    return links.assign({"adjustment": adjustment, "adjustment_slope": slope})


def _landed(spec: Spec, year: Year, start: Floats) -> Floats:
    """With the rent of each overfilled tariff-rate quota."""
    lines = (landed_line(spec, year, beyond_quota) for beyond_quota in (False, True))
    within, beyond = (slope * start + constant for slope, constant in lines)
    limits = spec.limits
    landed = within.copy()
    used = limits.weights @ year.flow
    for limit in np.flatnonzero(used > limits.quantity * (1 + 1e-9)):
        entries = limits.weights[[limit]].tocoo()
        row, weight = entries.col, entries.data
        if (limits.quota_of[row] != limit).any():
            raise InputError(
                f"the observed flows use {used[limit]:,.6g} of the limit {limits.name[limit]!r}, "
                f"which is {limits.quantity[limit]:,.6g}; raise it, or give it an over_tariff or "
                "over_tariff_rate"
            )
        # The quota goes to the cargoes that save most by it, and the last of them sets its rent.
        saving = (beyond - within)[row] / weight
        order = np.argsort(-saving)
        taken = np.cumsum((weight * year.flow[row])[order])
        last = order[np.argmax(taken > limits.quantity[limit])]
        landed[row] = np.minimum(beyond[row], within[row] + weight * max(saving[last], 0.0))
    return landed
