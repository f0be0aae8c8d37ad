"""The conditions linearised at an equilibrium, and factorised once."""

from functools import cached_property

import numpy as np
import scipy.sparse as sp

from netequil.arrays import Floats, Mask, Sparse
from netequil.network.assembly.problem import Assembly
from netequil.solvers.budget import Budget
from netequil.solvers.equations import Equations, equations_of, refined
from netequil.solvers.pivoting.engine import Start, pivot
from netequil.solvers.problem import LCP, narrow, submatrix

_TIE = 1e-10


class Local:
    """Arguments and results are in the model's units. J and the factors are scaled.

    Variables are `free` between their bounds, or rest on one. A resting variable whose row is zero
    too is `tied`: the least push moves it one way but not the other.
    """

    def __init__(self, assembly: Assembly, z: Floats) -> None:
        self.assembly = assembly
        self.z = z
        self.scaling = assembly.scaling_at(z)
        self.value = assembly.value(z)
        self.J = self.scaling.matrix(assembly.jacobian(z))
        near = _TIE * self.scaling.z
        self.closed = assembly.affine.lower == assembly.affine.upper
        # A closed link rests on its capacity if it would gain by opening, and otherwise on zero.
        self.at_upper = (assembly.affine.upper - z <= near) & ~(self.closed & (self.value > 0))
        self.at_lower = (z - assembly.affine.lower <= near) & ~self.at_upper
        inside = ~self.at_lower & ~self.at_upper
        # The price at an idle hub takes part in no equation, and ties with it bind only in pairs.
        idle = inside & assembly.is_price & (abs(self.J).T @ inside == 0)
        tied = ~inside & ~self.closed & (np.abs(self.value) <= _TIE * self.scaling.w)
        touching = self.J[:, idle]
        squeezed = ((touching > 0).T @ tied > 0) & ((touching < 0).T @ tied > 0)
        self.tied: Mask = tied & ~(abs(touching) @ ~squeezed > 0)
        self.free: Mask = inside & ~idle
        self.idle, self.all_ties = idle, tied

    def _unfactorised(self) -> "Local":
        other = object.__new__(Local)
        vars(other).update({k: v for k, v in vars(self).items() if not k.startswith("_")})
        return other

    def past_ties(self, push: Floats, lower: Floats, upper: Floats) -> "Local":
        """With the active set that holds just beyond this point, in the direction of a change.

        Which tied variables leave their bounds is itself a small complementarity problem.
        """
        if not self.all_ties.any():
            return self
        loose = self.free | self.idle | self.all_ties
        moved = np.select([self.at_upper, self.at_lower], [upper, lower]) / self.scaling.z
        q = (push / self.scaling.w + self.J @ moved)[loose]
        low, high = np.where(self.at_lower, 0.0, -np.inf), np.where(self.at_upper, 0.0, np.inf)
        cone = LCP(submatrix(self.J, loose), q / (np.abs(q).max() or 1.0), low[loose], high[loose])
        start = Start.warm(cone, np.zeros(cone.size), self.free[loose])
        found = pivot(cone, [start], 1e-9, Budget(), prove=False)
        if found.status != "solved":
            return self
        other = self._unfactorised()
        other.free = np.zeros(len(loose), dtype=bool)
        other.free[loose] = found.basis
        other.at_lower, other.at_upper = self.at_lower & ~other.free, self.at_upper & ~other.free
        return other

    def on_bounds(self, assembly: Assembly, z: Floats) -> Floats:
        """z, with each resting variable exactly on its bound in `assembly`."""
        bounds = assembly.affine.upper, assembly.affine.lower
        return np.select([self.at_upper, self.at_lower], bounds, z)

    def continued(self, assembly: Assembly, z: Floats) -> "Local":
        """The same active set in a nearby problem, at its solution by Newton's method from z."""
        other = self._unfactorised()
        other.assembly = assembly
        still = np.zeros(len(z))
        other.z = self.on_bounds(assembly, z)
        for _ in range(20):
            other.value = assembly.value(other.z)
            other.J = self.scaling.matrix(assembly.jacobian(other.z))
            vars(other).pop("_forward", None)
            if not np.abs(other.value / other.scaling.w)[self.free].max(initial=0.0) > 1e-13:
                break
            if (step := other.response(other.value, still, still)) is None:
                break
            other.z = other.z + step[0]
        return other

    def _factorised(self, J: Sparse) -> tuple[Sparse, Equations]:
        J = submatrix(narrow(sp.csc_array(J)), self.free)
        worth = self.scaling.z * self.scaling.w
        equations = equations_of(J, self.assembly.is_price[self.free], worth[self.free])
        equations.hold(np.zeros(J.shape[0], dtype=bool))
        return J, equations

    @cached_property
    def _forward(self) -> tuple[Sparse, Equations]:
        return self._factorised(self.J)

    @cached_property
    def _backward(self) -> tuple[Sparse, Equations]:
        return self._factorised(self.J.T)

    def _solve(self, system: tuple[Sparse, Equations], b: Floats) -> Floats | None:
        if (found := refined(*system, b[self.free])) is None:
            return None
        x = np.zeros(len(b))
        x[self.free] = found
        return x

    def response(self, push: Floats, lower: Floats, upper: Floats) -> tuple[Floats, Floats] | None:
        """The change in z and in F, for a change in F and in the bounds with the active set held.

        None if tied routes are pulled apart, so that flows jump.
        """
        moved = np.select([self.at_upper, self.at_lower], [upper, lower]) / self.scaling.z
        push = push / self.scaling.w
        if (step := self._solve(self._forward, -push - self.J @ moved)) is None:
            return None
        return (moved + step) * self.scaling.z, (push + self.J @ (moved + step)) * self.scaling.w

    def adjoint(self, weights: Floats) -> tuple[Floats, Floats] | None:
        """How weights . z responds to each row of F, and to each resting variable's bound.

        None if that figure is not unique.
        """
        weights = weights * self.scaling.z
        found = self._solve(self._backward, weights)
        if found is None or weights[self.idle].any():
            return None
        return -found / self.scaling.w, (weights - self.J.T @ found) / self.scaling.z
