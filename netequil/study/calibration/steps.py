"""The steps of a calibration, and its result."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from netequil.core.labels import labelled
from netequil.core.model import model_of
from netequil.core.result import solution_of
from netequil.errors import InputError, NotConverged
from netequil.network.building.steps import finish_spec
from netequil.network.equilibrium import Equilibrium
from netequil.network.labels import labels
from netequil.network.model.spec import Spec
from netequil.network.network import Network
from netequil.network.solution import Solution
from netequil.solving.methods import solve
from netequil.study.calibration import adjustments, findings
from netequil.study.calibration.balancing import balanced, with_flows
from netequil.study.calibration.erasure import refuse_erased
from netequil.study.calibration.prices import market_prices
from netequil.study.calibration.year import Year, observed_year, with_year
from netequil.tables.faults import Faults

_TOLERANCE = 1e-8


@dataclass(frozen=True, repr=False, eq=False)
class Calibration:
    """A calibrated `model`, the `equilibrium` that verifies it, and what was done to the data.

    Attributes
    ----------
    error : float
        The largest relative gap between a solved flow or quantity and its balanced value.
    moved, estimated_prices, adjustments : DataFrame
        The figures that had to change, the prices that were missing, and the links' new costs.

    Examples
    --------
    >>> point = {"node": "A", "price": 10, "quantity": 5}
    >>> curves = {"supply": [point | {"elasticity": 1}], "demand": [point | {"elasticity": -1}]}
    >>> len(ne.calibrate(curves).moved)
    0
    """

    model: Network
    equilibrium: Equilibrium
    error: float
    moved: pd.DataFrame
    estimated_prices: pd.DataFrame
    adjustments: pd.DataFrame
    notes: tuple[str, ...]

    def tables(self) -> dict[str, pd.DataFrame]:
        names = "moved", "estimated_prices", "adjustments"
        return {name: getattr(self, name).copy() for name in names}

    def summary(self) -> dict[str, Any]:
        own = {"kind": "calibration", "error": self.error, "notes": list(self.notes)}
        return self.equilibrium.summary() | own

    def __repr__(self) -> str:
        return f"<Calibration: {len(self.moved):,} figures moved, reproduced to {self.error:.0e}>"


def calibrate_spec(spec: Spec, trade_elasticity: float, margin: float) -> Calibration:
    for name, value in (("trade_elasticity", trade_elasticity), ("margin", margin)):
        if not isinstance(value, int | float) or not 0 < value < 1e6:
            raise InputError(f"{name} must be a number above 0, not {value!r}")
    audit = spec.audit
    spec, seen, notes = observed_year(spec)
    year = balanced(spec, seen)
    notes += refuse_erased(spec, seen, year)
    year = with_flows(spec, year)
    prices = market_prices(spec, year)
    links = adjustments.adjusted_links(spec, year, prices, trade_elasticity, margin)
    tables = with_year(spec, year, prices) | {"links": links}
    finished = finish_spec(tables, spec.settings, Faults(), spec.nodes_listed)
    # What is said of the user's tables holds; the tables made from them need no audit.
    model = model_of(Network, replace(finished, audit=audit))

    result = solve(model)
    error, worst = _error(solution_of(result), year)
    if not error <= _TOLERANCE:
        raise NotConverged(
            f"The calibrated model does not reproduce the observed year: {worst} is off by "
            f"{error:.1e} of its size. A price bound, a capacity or a curve with no observed "
            "quantity may act against the data; lift it, and add it by a scenario.",
            result.method,
            error,
        )
    moved = findings.moved(spec, seen, year, prices)
    notes += findings.warnings(spec, solution_of(result), moved, seen)
    estimated = labelled(labels(spec, "prices"), {"price": prices.consumer}, prices.estimated)
    listed = findings.adjustment_table(solution_of(result))
    return Calibration(model, result, error, moved, estimated, listed, tuple(notes))


def _error(solution: Solution, year: Year) -> tuple[float, str]:
    spec, numbers = solution.spec, solution.numbers
    market = np.concatenate([spec.market(spec[side]) for side in ("supply", "demand")])
    found = np.concatenate([numbers["flows"]["flow"], numbers["curves"]["quantity"]])
    wanted = np.concatenate([year.flow, year.quantity["supply"], year.quantity["demand"]])
    # A figure that should be zero is measured against the smallest that should not.
    gaps = np.abs(found - wanted) / np.maximum(wanted, wanted[wanted > 0].min(initial=1e300))
    at = int(gaps.argmax())
    curve = at - len(year.flow)
    name = spec.link_name(at) if curve < 0 else spec.market_name(market[curve])
    return float(gaps[at]), name
