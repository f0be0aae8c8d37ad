"""What a path method adds to a result: its counts, and its path."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd

from netequil.arrays import Floats
from netequil.conditions import Verdict
from netequil.errors import NotConverged
from netequil.solvers.paths.polyhedral import Work
from netequil.solvers.paths.refinement import Refinement

_STOPS = {
    "ray": "followed a path that left for infinity",
    "no_start": "found no optimum of its auxiliary linear program",
    "floor": "found no starting utilities that every household can afford",
    "turned_back": "followed a path that turned back",
    "pivot_limit": "reached its limit on pivots",
    "time_limit": "reached its time limit",
    "iteration_limit": "found only points that fail the check",
    "stalled": "stalled",
}


@dataclass(frozen=True)
class Record:
    """For each approximation, the share of the way done and the market prices at each facet."""

    work: Work
    legs: Sequence[tuple[Floats, Floats]]
    markets: Mapping[str, Any]  # the columns that name them

    def table(self) -> pd.DataFrame:
        progress, prices = (np.concatenate(part) for part in zip(*self.legs, strict=True))
        number = np.repeat(np.arange(len(self.legs)), [len(leg[0]) for leg in self.legs])
        step, market = np.indices(prices.shape).reshape(2, -1)
        columns = {"step": step, "approximation": number[step] + 1, "progress": progress[step]}
        names = {label: cells[market] for label, cells in self.markets.items()}
        return pd.DataFrame({**columns, **names, "price": prices.ravel() + 0.0})


def counts(work: Work) -> dict[str, int]:
    return {name: round(count) for name, count in asdict(work).items()}


def not_converged(refinement: Refinement, verdicts: Sequence[Verdict], tol: float) -> NotConverged:
    method, status = refinement.method, refinement.budget.spent() or refinement.status
    words = f"No equilibrium was found: {method} {_STOPS[status]}."
    if not verdicts:
        return NotConverged(words, method)
    best = min(verdicts, key=lambda verdict: verdict.residual)
    return NotConverged(
        f"{words} Its best point has residual {best.residual:.1e}, against a tolerance of {tol:g}. "
        f"The worst conditions are:{best.describe(tol)}",
        method,
        best.residual,
    )
