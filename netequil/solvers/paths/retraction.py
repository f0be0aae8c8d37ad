"""The homotopy retraction algorithm (Elken's Chapter IV).

It balances all budgets at once, along theta f = (1 - theta) (lambda - anchor) up to theta = 1.
"""

import numpy as np

from netequil.arrays import Floats
from netequil.solvers.paths.bilinear import Stage, release
from netequil.solvers.paths.cell import Cell, Curve, guard
from netequil.solvers.paths.tracing import Lost, cross

_ARRIVED, _TURNED_BACK = guard(0), guard(1)


class Retraction(Curve):
    """The last coordinate is the change in theta. Guards keep theta in [0, 1] and weights >= 0."""

    def __init__(self, cell: Cell, anchor: Floats, theta: float) -> None:
        cell.reduce(range(cell.m), extra=1)
        ends = np.zeros((cell.m + 2, 2))
        ends[0], ends[-1] = (1 - theta, theta), (-1.0, 1.0)
        super().__init__(cell, np.hstack([ends, cell.weights[:, cell.basic]]))
        self.theta, self.drive = theta, cell.surplus + cell.weights[0] - anchor

    def system(self, z: Floats) -> tuple[Floats, Floats]:
        cell, theta = self.cell, self.theta + z[-1]
        (change, slopes), rise = cell.changes(z), z @ cell.weights[1:]
        cell.count(cell.m, cell.m)
        value, jacobian = np.empty(len(z)), np.empty((len(z), len(z)))
        value[:-1] = theta * change - (1 - theta) * rise + z[-1] * self.drive
        jacobian[:-1] = theta * slopes - (1 - theta) * cell.weights[1:].T
        jacobian[:-1, -1] = self.drive + change + rise
        return value, jacobian


def from_optimum(cell: Cell) -> None:
    """The quick start (Elken's IV.2): the anchor is where surpluses point back to the boundary."""
    _give_weight(cell)
    weight, surplus = cell.weights[0], cell.surplus
    if weight.min() <= 0 or surplus.max() <= 0:
        raise Lost("floor")
    reach = float((weight[surplus > 0] / surplus[surplus > 0]).min())
    _follow(cell, weight - reach * surplus, reach / (1 + reach))


def from_zero(cell: Cell) -> None:
    """The proved start (Elken's IV.1), from the optimum of the program with utilities left free."""
    _follow(cell, np.zeros(cell.m), 0.0)


def _follow(cell: Cell, anchor: Floats, theta: float) -> None:
    cell.lower[: cell.m] = -np.inf  # on this path utilities may fall below where they started
    curve, start = Retraction(cell, anchor, theta), np.zeros(cell.m + 1)
    inward = np.eye(cell.m + 1)[-1]
    cell.note(start, theta)
    while True:
        z, facet = cross(curve, start, inward)
        theta += z[-1]
        cell.arrive(z, theta, facet)
        if facet == _ARRIVED:
            return
        if facet < 3 * cell.m:  # theta or a weight is back at zero: Elken's failure 7b
            raise Lost("turned_back" if facet == _TURNED_BACK else "floor")
        entered = cell.switch(facet)
        curve = Retraction(cell, anchor, theta)
        inward = cell.inward(entered)


def _give_weight(cell: Cell) -> None:
    """Elken's remedy (Chapter VI): a household with no weight spends half its surplus alone."""
    for _ in range(2 * cell.m):
        weightless = np.flatnonzero(cell.weights[0] < 1e5 * cell.rounding)
        if not len(weightless):
            return
        household = int(weightless[0])
        keep = cell.surplus[household] / 2
        stage, inward = release(cell, [household], keep)
        while True:
            z, facet = cross(stage, np.zeros(1), inward)
            cell.arrive(z, 0.0, facet)
            if facet == stage.balanced:
                break
            if stage.stops(facet) >= 0:
                raise Lost("floor")
            entered = cell.switch(facet)
            stage = Stage(cell, [household], keep)
            inward = cell.inward(entered)
        cell.reduce([])
