"""Linear equations at a solution, which are singular wherever the solution is not unique."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from netequil.arrays import Floats, Mask, Sparse
from netequil.solvers.problem import submatrix

# Past this order, eliminating the activities first beats a general sparse factorisation.
LARGE = 20_000


class _Direct:
    """`hold` prepares to `solve` with J + diag(shift), on the variables that are not held."""

    def __init__(self, J: Sparse) -> None:
        self.shift = np.full(J.shape[0], 1e-8)
        self.matrix = sp.csc_array(J + sp.diags_array(self.shift))

    def hold(self, held: Mask) -> None:
        self.free = ~held
        self.factors = splu(submatrix(self.matrix, self.free)) if self.free.any() else None

    def solve(self, b: Floats) -> Floats:
        x = np.zeros(len(b))
        if self.factors is not None:
            x[self.free] = self.factors.solve(b[self.free])
        return x


class _Eliminated:
    def __init__(self, J: Sparse, is_price: Mask, weight: Floats) -> None:
        from netequil.solvers.interior.active_set import proximal_shift
        from netequil.solvers.interior.system import System

        self.system = System(J, is_price, weight)
        self.shift = proximal_shift(self.system)[self.system.rank]

    def hold(self, held: Mask) -> None:
        self.system.factorise(np.where(held, np.inf, self.shift)[self.system.order])

    def solve(self, b: Floats) -> Floats:
        return self.system.solve(b[self.system.order])[self.system.rank]


Equations = _Direct | _Eliminated


def equations_of(J: Sparse, is_price: Mask, weight: Floats) -> Equations:
    return _Eliminated(J, is_price, weight) if len(weight) > LARGE else _Direct(J)


def refined(J: Sparse, equations: Equations, b: Floats) -> Floats | None:
    """A solution of J x = b, or None if the equations contradict."""
    x, size = np.zeros(len(b)), np.abs(b).max(initial=0.0)
    for _ in range(8):
        error = b - J @ x
        if np.abs(error).max(initial=0.0) <= 1e-12 * size:
            return x
        x += equations.solve(error)
    return x if np.abs(error).max() <= 1e-7 * size else None
