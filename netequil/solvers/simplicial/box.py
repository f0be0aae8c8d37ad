"""Any complementarity problem as an exchange of its variables against a money good."""

from collections.abc import Callable

import numpy as np
import scipy.sparse as sp

from netequil.arrays import Floats, Mask
from netequil.solvers.sequential import NCP
from netequil.solvers.simplicial.path import End, Vertex
from netequil.solvers.simplicial.reach import Reach


class Box:
    """A chart of a scaled problem. Its last good is money, whose excess is by Walras' law.

    Each variable moves by its own offset less that of money. The chart covers only the region
    around its centre, so a path may end on its edge, and the next then starts from there.

    A level whose row depends on prices, and perhaps linearly on itself, takes its best response
    within a bound that is widened whenever it is in the way. Every other variable is a good.
    """

    def __init__(self, problem: NCP, worth: Floats, is_level: Mask, start: Floats) -> None:
        """`worth` is the money that one unit of a variable times one unit of its row stands for."""
        self.value: Callable[[Floats], Floats] = problem.F
        self.lower, self.upper, self.centre = problem.lower, problem.upper, start.copy()
        inside = np.clip(start + np.linspace(0.3, 0.7, len(start)), self.lower, self.upper)
        J = sp.csr_array(problem.jacobian(inside))
        slope = J.diagonal()
        coupled = abs(J - sp.diags_array(slope)) @ (1.0 * is_level) > 0
        bent = problem.jacobian(np.clip(1.7 * inside, self.lower, self.upper)).diagonal() != slope
        responds = is_level & ~coupled & ~bent & (slope >= 0)
        self.levels, self.slope = np.flatnonzero(responds), np.maximum(slope[responds], 1e-200)
        self.goods = np.flatnonzero(~responds & (self.lower < self.upper))
        self.size, self.worth = len(self.goods) + 1, worth[self.goods]
        self.reach = Reach(np.full(len(self.levels), 8.0), start[self.levels])
        self.centre[self.levels] = np.clip(0.0, self.lower, self.upper)[self.levels]
        # F is undefined at the lower bound of some, which are then resolved relative to their size.
        self.open_ended = np.zeros(len(self.goods), dtype=bool)
        for k, good in enumerate(self.goods):
            if np.isfinite(self.lower[good]):
                edge = np.where(np.arange(len(start)) == good, self.lower, inside)
                with np.errstate(all="ignore"):
                    self.open_ended[k] = not np.isfinite(self.value(edge)).all()
        self._place(start)

    def _place(self, z: Floats) -> None:
        goods, lower = self.goods, np.where(self.open_ended, self.lower[self.goods], 0.0)
        above = np.maximum(z[goods] - lower, 1e-100)
        self.width = np.where(self.open_ended, above, np.maximum(np.abs(z[goods]), 0.25))
        self.centre[goods] = np.where(self.open_ended, lower + above, z[goods])
        value = self.worth * self.width
        self.weight = np.maximum(value / value.max(initial=1e-300), 1e-2)
        self.least = np.where(self.open_ended, lower + 1e-2 * self.width, self.lower[goods])

    def label(self, offset: Floats) -> Vertex:
        goods, levels, z = self.goods, self.levels, self.centre.copy()
        change = offset[:-1] - offset[-1]
        wanted = z[goods] + self.width * change
        z[goods] = np.clip(wanted, self.least, self.upper[goods])
        loss = self.value(z)[levels]
        response = np.clip(z[levels] - loss / self.slope, -self.reach.most, self.reach.most)
        z[levels] = np.clip(response, self.lower[levels], self.upper[levels])
        excess = -self.value(z)[goods]
        excess = np.where(wanted > self.upper[goods], np.minimum(excess, 0) - 1, excess)
        excess = np.where(wanted <= self.lower[goods], np.maximum(excess, 0) + 1, excess)
        excess = np.append(self.weight * excess, -self.weight @ excess)
        excess[offset <= -1] = np.abs(excess).max() + 1
        return Vertex(excess, z)

    def recentre(self, end: End) -> tuple[Floats, bool]:
        z, states = end.state, end.states[end.weights > 0]
        self._place(z)
        for bound in (self.lower, self.upper):
            touched = (states == bound).any(axis=0)
            touched[self.levels] = (states == bound).all(axis=0)[self.levels]
            z[touched] = bound[touched]
        return z, self.reach.follow(z[self.levels])
