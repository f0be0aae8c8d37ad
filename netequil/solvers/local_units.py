"""Units taken from a point, in which a small market counts for as much as a large one."""

from dataclasses import dataclass

import numpy as np

from netequil.arrays import Floats, Ints, Mask, Sparse
from netequil.solvers.compiled import compiled
from netequil.solvers.problem import times
from netequil.solvers.scaling import Scaling


@dataclass(frozen=True)
class LocalUnits:
    """A row's unit is the sum of its terms, and a variable's is the move that would swamp a row.

    No variable counts as less than `least`, or an idle one would have no size. But the `exact`
    rows tell any price or level from a smaller one. So their own activities have no least, and that
    of the prices follows them down.
    """

    least: Floats
    is_price: Mask
    exact: Mask

    def at(self, z: Floats, value: Floats, J: Sparse) -> Scaling:
        constant = np.abs(value - times(J, z))
        least = self.least
        if self.exact.any():
            terms = np.where(self.exact, times(J, z, absolute=True) + constant, 0.0)
            lowest = (_reach(J.data, J.indices, J.indptr, terms) / least)[self.is_price]
            least = least * np.where(self.is_price, lowest.min(initial=1.0), ~self.exact)
        size = np.maximum(np.abs(z), least)
        terms = times(J, size, absolute=True) + constant
        reach = _reach(J.data, J.indices, J.indptr, terms)
        unit = np.where(np.isfinite(reach), reach, size)
        row_unit = np.where(terms > 0, terms, 1.0)
        return Scaling.near(unit.clip(1e-140, 1e140), row_unit.clip(1e-140, 1e140))


@compiled
def _reach(data: Floats, indices: Ints, indptr: Ints, terms: Floats) -> Floats:
    """How far each variable can move before it outweighs some row. Rows of no size are left out."""
    reach = np.full(len(indptr) - 1, np.inf)
    for j in range(len(reach)):
        for k in range(indptr[j], indptr[j + 1]):
            if data[k] != 0 and terms[indices[k]] > 0:
                reach[j] = min(reach[j], terms[indices[k]] / abs(data[k]))
    return reach
