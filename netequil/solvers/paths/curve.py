"""What the curves of the BCA and the HRA share: a cell's facets, and a few guards of their own."""

import numpy as np

from netequil.arrays import Floats
from netequil.solvers.paths import kernel
from netequil.solvers.paths.cell import Cell


def guard(number: int) -> int:
    """The facet number of a guard, and the reverse. A cell's own facets count up from zero."""
    return -2 - number


class Curve:
    """A `tracing.Piece`, but for its equations. `guards` has an affine function in each column.

    The point of entry counts as on the curve and in the cell, whatever rounding error says.
    """

    def __init__(self, cell: Cell, guards: Floats) -> None:
        self.cell, self.guards = cell, np.ascontiguousarray(guards)

    def facet(self, facet: int, z: Floats) -> tuple[float, Floats]:
        affine = self.cell.facet(facet) if facet >= 0 else self.guards[:, guard(facet)]
        return float(max(affine[0], 0.0) + z @ affine[1:]), affine[1:]

    def first_facet(self, z: Floats, way: Floats, lenient: bool) -> tuple[float, int]:
        slack = self.cell.rounding if lenient else 0.0
        length, number = kernel.first_guard(self.guards, z, way, slack)
        return min((length, guard(number)), self.cell.first_facet(z, way, slack))
