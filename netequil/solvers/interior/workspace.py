"""What one solve leaves for the next."""

import threading

import numpy as np

from netequil.arrays import Mask, Sparse
from netequil.solvers.interior.layout import find_blocks
from netequil.solvers.interior.system import System
from netequil.solvers.market_units import market_units
from netequil.solvers.problem import LCP, same_pattern
from netequil.solvers.scaling import Scaling

# Independent pieces smaller than this are solved together, since each solve has a fixed cost.
_OWN_PART = 10_000


class Workspace:
    """Analyses and factors from earlier solves. A problem with the same pattern reuses them."""

    def __init__(self) -> None:
        self.systems: dict[int, System] = {}
        self.lock = threading.Lock()
        self._parts: tuple[Sparse, list[Mask]] | None = None
        self._scaled: tuple[Sparse, Scaling, Sparse] | None = None

    def parts(self, M: Sparse) -> list[Mask]:
        if self._parts is None or not same_pattern(M, self._parts[0]):
            self._parts = M, _parts(M)
        return self._parts[1]

    def in_market_units(
        self, problem: LCP, is_price: Mask, typical: Scaling, afresh: bool
    ) -> tuple[LCP, Scaling]:
        """Unless `afresh`, those of the last problem with its pattern, in which the factors are."""
        M = problem.M
        if self._scaled is None or afresh or not same_pattern(M, self._scaled[0]):
            scaling = market_units(problem, is_price, typical)
            scaled = scaling.matrix(M)
        else:
            earlier, scaling, scaled = self._scaled
            scaled = scaled if M is earlier else scaling.matrix(M)
        self._scaled = M, scaling, scaled
        return scaling.problem(problem, scaled), scaling

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return Workspace, ()  # a copy for another process starts empty


def _parts(M: Sparse) -> list[Mask]:
    """Goods and islands that do not interact, largest first."""
    root = find_blocks(M.indices, M.indptr, np.zeros(M.shape[0], dtype=bool))
    if not root.any():
        return []
    sizes = np.bincount(root)
    large = np.flatnonzero(sizes >= _OWN_PART)
    parts = [root == own for own in large[np.argsort(-sizes[large], kind="stable")]]
    rest = sizes[root] < _OWN_PART
    if parts and rest.sum() < _OWN_PART:
        parts[-1] = parts[-1] | rest
        return parts
    return [*parts, rest]
