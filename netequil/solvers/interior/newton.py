"""Newton's method on a nonlinear problem's active set, and two ways to solve its equations."""

from collections.abc import Callable, Iterator

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from netequil.arrays import Floats, Ints, Mask, Sparse
from netequil.solvers.budget import Budget
from netequil.solvers.interior.active_set import LinearSystem, finish, in_order
from netequil.solvers.interior.system import System
from netequil.solvers.local_units import LocalUnits
from netequil.solvers.problem import narrow, submatrix, times
from netequil.solvers.result import Guess
from netequil.solvers.sequential import NCP, linearised

# Gives the equations of a Jacobian, perhaps with what it learnt from earlier ones.
Systems = Callable[[Sparse], LinearSystem]
_MOST_STEPS = 12


class ByPrices:
    """For a network, whose activities can be eliminated. Each pattern is analysed once."""

    def __init__(self, is_price: Mask) -> None:
        self.is_price = is_price
        self._system: System | None = None

    def __call__(self, J: Sparse) -> System:
        if self._system is None or not self._system.reuse_for(J, self.is_price, None):
            self._system = System(J, self.is_price, None)
        return self._system


class Pivoted:
    """By SuperLU, for a Jacobian whose diagonal may be zero or negative."""

    def __init__(self, J: Sparse) -> None:
        self.J = J
        self.order: Ints = np.arange(J.shape[0])
        self.rank = self.order
        self.count = 0

    def times(self, z: Floats) -> Floats:
        return times(self.J, z)

    def factorise(self, shift: Floats) -> None:
        self._free = np.isfinite(shift)
        matrix = submatrix(self.J, self._free) + sp.diags_array(shift[self._free])
        # Pivots are chosen by size, so no row may be large merely by its unit.
        self._row_sizes = abs(matrix).sum(axis=1) + 1e-300
        try:
            self._factors = splu(narrow(sp.csc_array(matrix / self._row_sizes[:, None])))
        except RuntimeError:  # singular
            self._factors = None

    def solve(self, b: Floats) -> Floats:
        x = np.zeros(len(b))
        scaled = b[self._free] / self._row_sizes
        x[self._free] = self._factors.solve(scaled) if self._factors else np.nan
        return x


def exact_points(
    problem: NCP, guess: Guess, units: LocalUnits, systems: Systems, budget: Budget
) -> Iterator[Floats]:
    """Newton steps, each in the units of its own point. Yields the points once they settle."""
    z, held, moved = guess.z, guess.held, np.inf
    for _ in range(_MOST_STEPS):
        value = problem.F(z)
        if not np.isfinite(value).all() or not np.isfinite((J := problem.jacobian(z)).data).all():
            return
        scaling = units.at(z, value, J)
        linear = scaling.problem(linearised(problem, z, value, J))
        system = systems(linear.M)
        step = Guess((z / scaling.z)[system.order], held[system.order])
        if not finish(system, in_order(linear, system), step, budget, tries=2):
            return
        point, held = step.z[system.rank] * scaling.z, step.held[system.rank]
        before, moved = moved, np.abs((point - z) / scaling.z).max(initial=0.0)
        z = point
        # The error that is left is about the square of the last move.
        if moved < 1e-7 or before < 1e-6:
            yield z
        if moved < 1e-13 or before < 1e-10:
            return
