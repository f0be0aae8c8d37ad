"""The bilinear complementarity algorithm (Wilson 1976; Elken's Chapter III).

It balances the budgets one at a time. While household d's utility rises, those before it stay
balanced, and those after it stay at their starting utilities or have no weight.
"""

from collections.abc import Sequence

import numpy as np

from netequil.arrays import Floats
from netequil.solvers.paths.cell import Cell, Curve, guard
from netequil.solvers.paths.tracing import Lost, cross


class Stage(Curve):
    """The curve on which all of `moving` but the last balance their budgets.

    The guards are the superbasic variables, and then the last household's surplus above `keep`, or
    with `side` -1 its deficit.
    """

    def __init__(self, cell: Cell, moving: Sequence[int], keep: float = 0.0, side: int = 1) -> None:
        cell.reduce(moving)
        above = cell.slacks.copy()
        above[0] -= cell.lower[: cell.m]
        super().__init__(cell, np.where(cell.basic, cell.weights, above)[:, cell.moving])
        self.last, self.balanced = moving[-1], guard(len(moving))
        self.side, self.left = side, max(side * (cell.surplus[self.last] - keep), 0.0)

    def system(self, z: Floats) -> tuple[Floats, Floats]:
        value, jacobian = self.cell.changes(z)
        self.cell.count(len(z), len(z) - 1)
        return value[self.cell.moving], jacobian[self.cell.moving]

    def facet(self, facet: int, z: Floats) -> tuple[float, Floats]:
        if facet != self.balanced:
            return super().facet(facet, z)
        change, jacobian = self.cell.changes(z)
        return self.left + self.side * change[self.last], self.side * jacobian[self.last]

    def first_facet(self, z: Floats, way: Floats, lenient: bool) -> tuple[float, int]:
        cell, (surplus, gradient) = self.cell, self.facet(self.balanced, z)
        bend = -(way @ cell.weights[1:, self.last]) * (way @ cell.slacks[1:, self.last])
        room = max(surplus, 0.0) + lenient * cell.rounding
        root = _first_root(room, float(gradient @ way), self.side * float(bend))
        return min((root, self.balanced), super().first_facet(z, way, lenient))

    def stops(self, facet: int) -> int:
        """The moving household whose slack or weight is zero on `facet`, or -1."""
        if facet < 0:
            return int(self.cell.moving[guard(facet)])
        return facet // 3 if facet // 3 < self.cell.m and facet // 3 in self.cell.moving else -1


def follow(cell: Cell, order: Sequence[int], guessed: bool) -> None:
    """Move `cell` from the optimum of the auxiliary program to an equilibrium.

    `guessed` starting utilities may be too high, so a household's ceases to bind once it moves.
    """
    d = 1
    cell.note(np.zeros(0), 0.0)
    stage, inward = release(cell, order[:1], guessed=guessed)
    while True:
        z, facet = cross(stage, np.zeros(d), inward)
        cell.arrive(z, (d - (facet != stage.balanced)) / cell.m, facet)
        if facet == stage.balanced:
            if d == cell.m:
                return
            d += 1
            stage, inward = release(cell, order[:d], guessed=guessed)
        elif (household := stage.stops(facet)) < 0:
            entered = cell.switch(facet)
            stage = Stage(cell, order[:d], side=stage.side)
            inward = cell.inward(entered)
        elif household == stage.last and d > 1:
            # A backward step: d is complementary again, and the budget before it comes loose.
            if facet >= 0:
                cell.switch(facet)
            cell.t[household] = cell.weight[household] = 0.0
            cell.work.backward_steps += 1
            d -= 1
            stage = Stage(cell, order[:d])
            inward = stage.facet(stage.balanced, np.zeros(d))[1]
        else:
            raise Lost("floor")


def release(
    cell: Cell, moving: Sequence[int], keep: float = 0.0, guessed: bool = False
) -> tuple[Stage, Floats]:
    """Let the last of `moving` raise whichever of its slack and its weight is at zero.

    If it overspends at a guessed starting utility, it goes along the same curve the other way.
    """
    if guessed:
        cell.lower[moving[-1]] = -np.inf
    stage = Stage(cell, moving, keep)
    if not stage.left:
        if not guessed or cell.basic[stage.last]:
            raise Lost("floor")
        stage = Stage(cell, moving, keep, side=-1)
    return stage, stage.side * np.eye(len(moving))[-1]


def _first_root(constant: float, slope: float, bend: float) -> float:
    """Where constant + slope a + bend a^2 first turns negative, for a >= 0 and constant >= 0."""
    discriminant = slope * slope - 4 * bend * constant
    if discriminant < 0:
        return np.inf
    if slope < 0:
        return 2 * constant / (discriminant**0.5 - slope)
    return (slope + discriminant**0.5) / (-2 * bend) if bend < 0 else np.inf
