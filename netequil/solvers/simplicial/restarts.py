"""Paths on finer and finer grids, each from the end of the one before."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Protocol

import numpy as np

from netequil.arrays import Floats
from netequil.solvers.budget import Budget
from netequil.solvers.simplicial.path import End, Vertex, follow

_LAST_GRID, _REFINEMENT = 10**15, 3
_MOST_ROUNDS = 400
_FINEST_SEEN = 2000  # on a finer grid a path is too short to show in a plot
_LARGEST_EXCESS = 1e3


class Chart(Protocol):
    """Lays the simplex over a problem, with its barycentre at the best point so far."""

    size: int

    def label(self, offset: Floats) -> Vertex:
        """At a vertex. Where the offset is -1, the excess must be the largest."""

    def recentre(self, end: End) -> tuple[Floats, bool]:
        """Gives the approximate solution, and whether a bound on the choices had to be widened."""


@dataclass(frozen=True)
class Round:
    state: Floats
    grid: int
    trail: list[Floats]


def restarts(chart: Chart, budget: Budget, most_pivots: float | None = None) -> Iterator[Round]:
    """Ends when the pivots are spent, or the grid is as fine as rounding error allows."""
    if most_pivots is None:  # far more than a solution takes; a problem may have none
        most_pivots = 1e5 + 1e3 * chart.size**2 if np.isinf(budget.max_pivots) else np.inf
    last_pivot = budget.pivots + most_pivots
    grid = coarsest = 2 + chart.size
    allowance = 200 + 50 * chart.size**2
    random = np.random.default_rng(0)
    for _ in range(_MOST_ROUNDS):
        if grid > _LAST_GRID or budget.spent() or budget.pivots >= last_pivot:
            return
        # Far below the grid's own error, and in general position, so that no two ratios tie.
        nudge = random.uniform(-1, 1, chart.size) * 1e-3 / grid
        label = partial(_balanced_label, chart, nudge)
        most = int(min(allowance, last_pivot - budget.pivots))
        with np.errstate(all="ignore"):
            end = follow(label, chart.size, grid, budget, most)
            state, widened = chart.recentre(end)
        budget.report(f"grid {grid:.0e}", float(np.log(grid) / np.log(_LAST_GRID)))
        yield Round(state, grid, end.trail if grid < _FINEST_SEEN else [])
        if not end.arrived:  # the answer is many steps away on this grid
            grid, allowance = max(grid // _REFINEMENT**2, coarsest), allowance * 3 // 2
        elif widened or np.abs(end.offset).max() > 0.7:  # there may be a long way still to go
            grid += 1 + grid // 8
        else:
            grid *= _REFINEMENT


def _balanced_label(chart: Chart, nudge: Floats, offset: Floats) -> Vertex:
    """Bounded, and measured from its mean.

    A path ends when no excess is positive, or none negative. Walras' law makes that an equilibrium
    only for goods with a price that counts. Measured from the mean, all then have the same excess,
    and the law makes it zero however cheap some are.
    """
    vertex = chart.label(offset)
    excess = np.nan_to_num(vertex.excess, nan=0.0, posinf=1e300, neginf=-1e300)
    weight = _LARGEST_EXCESS / max(np.abs(excess).max(), _LARGEST_EXCESS)
    excess = weight * excess + nudge
    return Vertex(excess - excess.mean(), vertex.state, weight)
