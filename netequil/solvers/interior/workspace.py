"""What one solve leaves for the next."""

import threading
from collections.abc import Hashable

import numpy as np

from netequil.arrays import Floats, Mask, Sparse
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
        self.systems: dict[Hashable, System] = {}
        self.working_sets: dict[int, Mask] = {}
        self.lock = threading.Lock()
        self._restricted: dict[Hashable, tuple[Sparse, Mask, Sparse]] = {}
        self._parts: tuple[Sparse, list[Mask]] | None = None
        self._scaled: tuple[Sparse, Scaling, Sparse] | None = None

    def parts(self, M: Sparse) -> list[Mask]:
        if self._parts is None or not same_pattern(M, self._parts[0]):
            self._parts = M, _parts(M)
        return self._parts[1]

    def restricted(self, problem: LCP, keep: Mask, z: Floats, key: Hashable) -> LCP:
        """`problem.restricted`, with the same M as before if it can be, which spares comparing."""
        whole, kept, part = self._restricted.get(key, (None, None, None))
        found = problem.restricted(keep, z, part if whole is problem.M and kept is keep else None)
        self._restricted[key] = problem.M, keep, found.M
        return found

    def in_market_units(
        self, problem: LCP, is_price: Mask, typical: Scaling, afresh: bool
    ) -> tuple[LCP, Scaling]:
        """Unless `afresh`, those of the last problem with its pattern, in which the factors are."""
        M, last = problem.M, self._scaled
        if last is None or afresh or not same_pattern(M, last[0]):
            scaling = market_units(problem, is_price, typical)
            scaled = scaling.matrix(M)
        else:
            earlier, scaling, scaled = last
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
