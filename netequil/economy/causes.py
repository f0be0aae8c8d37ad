"""In economic terms: why an economy's prices are extreme, or why no equilibrium was found."""

from collections.abc import Sequence

import numpy as np

from netequil.economy.check import Numbers
from netequil.economy.model.curves import curves_of
from netequil.economy.model.spec import Spec
from netequil.far_prices import Departures


def departures(spec: Spec, numbers: Numbers) -> Departures:
    sides = {side: curves_of(spec, side) for side in ("demand", "supply")}
    market = np.concatenate([curves.market for curves in sides.values()])
    reference = np.concatenate([spec[side].numbers("price") for side in sides])
    return Departures(
        multiple=(numbers.prices * spec.exchange_rates)[market] / reference,
        isoelastic=np.concatenate([curves.isoelastic for curves in sides.values()]),
        market_name=lambda row: spec.market_names[market[row]],
    )


@np.errstate(all="ignore")
def likely_cause(spec: Spec, attempts: Sequence[Numbers]) -> str | None:
    """`attempts` are the points at which the methods gave up, best first."""
    return next(filter(None, (departures(spec, numbers).runaway() for numbers in attempts)), None)
