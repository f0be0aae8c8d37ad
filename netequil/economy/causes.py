"""In economic terms: why an economy's prices are extreme, or why no equilibrium was found."""

from collections.abc import Sequence
from itertools import chain

import numpy as np

from netequil.core.far_prices import Departures
from netequil.economy.check.reading import Numbers
from netequil.economy.model.curves import curve_column, curves_of
from netequil.economy.model.spec import Spec


def departures(spec: Spec, numbers: Numbers) -> Departures:
    curves = curves_of(spec)
    rates = spec.exchange_rates(curves.market // len(spec.goods))
    return Departures(
        multiple=numbers.prices[curves.market] * rates / curve_column(spec, "price"),
        isoelastic=curves.isoelastic,
        market_name=lambda row: spec.market_names[curves.market[row]],
    )


@np.errstate(all="ignore")
def likely_cause(spec: Spec, attempts: Sequence[Numbers]) -> str | None:
    """`attempts` are the points at which the methods gave up, best first."""
    runaways = (departures(spec, numbers).runaway() for numbers in attempts)
    collapses = (_worthless_endowments(spec, numbers) for numbers in attempts)
    return next(filter(None, chain(runaways, collapses)), None)


def _worthless_endowments(spec: Spec, numbers: Numbers) -> str | None:
    """If making a good takes more of it than comes out, its price outruns every wage and rent."""
    owned = spec.amounts("households", "endowment").in_column
    prices = numbers.prices
    if not (len(spec["sectors"]) and owned.any() and prices[owned].max() < 1e-8 * prices.max()):
        return None
    return (
        f"{spec.market_names[prices.argmax()]} grows ever dearer beside all that households own, "
        "as it does when sectors use up more of a good than they make. Raise their productivity, "
        "or let them substitute away from it"
    )
