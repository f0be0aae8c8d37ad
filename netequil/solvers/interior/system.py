"""Products with M and solves with M + diag(shift), by way of the system in the prices alone."""

import numpy as np
import scipy.sparse as sp

from netequil.arrays import Floats, Ints, Mask, Sparse
from netequil.solvers.frontal import Factors
from netequil.solvers.interior import blocks as loops
from netequil.solvers.problem import narrow, times
from netequil.solvers.threads import Team

# Below this many entries a second thread costs more to wake than it saves.
_WORTH_A_THREAD = 1_000_000
_ROUNDING = 1e-14


class System:
    """Vectors are in the order `order`: the activities, block by block, and then the prices.

    `weight` multiplies the rows. If that makes S symmetric, half the factorisation is saved.
    Without one, no symmetry is looked for.
    """

    def __init__(self, M: Sparse, is_price: Mask, weight: Floats | None) -> None:
        root = loops.find_blocks(M.indices, M.indptr, is_price)
        kept = is_price | (np.bincount(root)[root] > loops.MOST_IN_BLOCK)
        self.order, self.starts = loops.breadth_first(M.indices, M.indptr, kept, root)
        self.count = int(self.starts[-1])
        self.rank: Ints = np.empty(len(root), dtype=np.int32)
        self.rank[self.order] = np.arange(len(root))
        self.is_price = is_price
        self.symmetric = self._is_symmetric(M, weight)
        self._split(M, weight)
        size = len(self.weight)
        extra = narrow(sp.csc_array(abs(self.R) + sp.eye_array(size)))
        pattern = loops.pattern(self.blocks, size, extra.indices, extra.indptr)
        self.indices, self.indptr, self.slots, slots = pattern
        columns = np.repeat(np.arange(size), np.diff(extra.indptr))
        self.extra = slots, extra.indices, columns
        self.diagonal = slots[extra.indices == columns]
        self.factors = Factors(self.indices, self.indptr, self.symmetric) if size else None
        self.inverse = np.empty(len(self.blocks.Q))
        self.parts = np.empty((2, len(self.indices)))
        self.shift: Floats | None = None  # what the factors were last computed for
        middle = int(np.searchsorted(self.blocks.slot_starts, self.blocks.slot_starts[-1] / 2))
        self.cuts = 0, middle, len(self.starts) - 1
        self.team = self.factor_team = Team()

    def _is_symmetric(self, M: Sparse, weight: Floats | None) -> bool:
        """Whether M is symmetric with its rows weighted, judged by a random vector's product."""
        if weight is None:
            return False
        weight = np.where(self.rank >= self.count, -weight, weight)
        probe = np.random.default_rng(0).uniform(1, 2, len(weight))
        left, right = weight * times(M, probe), M.T @ (weight * probe)
        return bool((np.abs(left - right) <= 1e-12 * (np.abs(left) + np.abs(weight))).all())

    def _split(self, M: Sparse, weight: Floats | None) -> None:
        prices = self.order[self.count :]
        self.M = M
        self.weight = np.ones(len(prices)) if weight is None else weight[prices]
        self.weighted = self.symmetric and (self.weight != self.weight[:1]).any()
        dense_starts = np.append(0, np.cumsum(np.diff(self.starts) ** 2))
        arrays = M.data, M.indices, M.indptr
        Q, g, h, R = loops.split(arrays, self.order, self.rank, self.starts, dense_starts)
        G, H = loops.Couplings(*g), loops.Couplings(*h)
        pairs = np.diff(G.starts[self.starts]).astype(np.int64) * np.diff(H.starts[self.starts])
        slot_starts = np.append(0, np.cumsum(pairs))
        self.blocks = loops.Blocks(self.starts, dense_starts, Q, G, H, slot_starts)
        self.R = sp.csr_array((R[2], R[:2]), shape=(len(prices), len(prices)))

    def has_pattern(self, M: Sparse) -> bool:
        return np.array_equal(M.indptr, self.M.indptr) and np.array_equal(M.indices, self.M.indices)

    def reuse_for(self, M: Sparse, is_price: Mask, weight: Floats | None) -> bool:
        """Use the numbers of M from now on, if the analysis fits it."""
        if not (self.has_pattern(M) and np.array_equal(is_price, self.is_price)):
            return False
        if np.array_equal(M.data, self.M.data):
            return True
        if self.symmetric and not self._is_symmetric(M, weight):
            return False
        self.shift = None
        self._split(M, weight)
        return True

    @property
    def has_slope(self) -> Mask:
        """The prices, and the activities whose own entry of M is positive."""
        return ((self.M.diagonal() > 0) | (self.rank >= self.count))[self.order]

    def use(self, team: Team) -> None:
        self.team = team if self.M.nnz > _WORTH_A_THREAD else Team()
        self.factor_team = team

    def factorise(self, shift: Floats) -> None:
        """An infinite shift holds its variable still."""
        count, blocks, before = self.count, self.blocks, self.shift
        self.shift = None  # an interrupt must not leave half-made factors looking whole
        todo, changed = self._affected(shift, before)
        if changed is not None and not changed.any() and not len(todo):
            self.shift = shift
            return
        halves = todo[todo < self.cuts[1]], todo[todo >= self.cuts[1]]

        def eliminate(k: int) -> None:
            swaps = np.empty(loops.MOST_IN_BLOCK, np.uint64)
            loops.invert(blocks, halves[k], shift, self.inverse, swaps)
            loops.subtract(blocks, *self.cuts[k : k + 2], self.slots, self.inverse, self.parts[k])

        self.team.both(eliminate)
        if self.factors is not None:
            S = np.add(self.parts[0], self.parts[1], out=self.parts[0])
            if self.R.nnz:
                slots, rows, columns = self.extra
                S[slots] += self.R[rows, columns]
            held = np.isinf(shift[count:])
            if held.any():
                S[held[self.indices] | np.repeat(held, np.diff(self.indptr))] = 0.0
            S[self.diagonal] += np.where(held, 1.0, shift[count:])
            if self.weighted:
                S *= self.weight[self.indices]
            least = _ROUNDING * np.abs(S[self.diagonal]) + 1e-300
            self.factors.factorise(S, least, self.factor_team, changed)
        self.shift = shift

    def _affected(self, shift: Floats, before: Floats | None) -> tuple[Ints, Mask | None]:
        """The blocks whose shift differs, and the prices that they touch; None for all."""
        differs = None if before is None else shift != before
        if differs is None or differs.sum() > len(shift) / 10:
            return np.arange(len(self.starts) - 1), None
        activities = np.flatnonzero(differs[: self.count])
        todo = np.unique(np.searchsorted(self.starts, activities, "right") - 1)
        changed = differs[self.count :].copy()
        if changed.any():  # holding a price also clears its entries in its neighbours' columns
            changed[self.indices[np.repeat(changed, np.diff(self.indptr))]] = True
            changed |= np.logical_or.reduceat(differs[self.count :][self.indices], self.indptr[:-1])
        for side in (self.blocks.G, self.blocks.H):
            low, high = (side.starts[self.starts[todo + k]].astype(np.int64) for k in (0, 1))
            size = high - low
            entries = np.arange(size.sum()) + np.repeat(low - np.cumsum(size) + size, size)
            changed[side.price[entries]] = True
        return todo, changed

    def _scatter(self, side: loops.Couplings, k: int, sign: float, x: Floats, out: Floats) -> None:
        """out += sign * side x, for the entries of G or H in half k of the blocks."""
        span = slice(*(side.starts[self.starts[cut]] for cut in self.cuts[k : k + 2]))
        activity, price = side.activity[span], side.price[span]
        source, target = (price, activity) if side is self.blocks.G else (activity, price)
        loops.scatter(side.value[span], source, target, sign, x, out)

    def times(self, z: Floats) -> Floats:
        blocks, prices = self.blocks, z[self.count :]
        out, parts = np.empty(len(z)), np.zeros((2, len(prices)))

        def multiply(k: int) -> None:
            loops.multiply(blocks, *self.cuts[k : k + 2], blocks.Q, z, out)
            self._scatter(blocks.G, k, 1.0, prices, out)
            self._scatter(blocks.H, k, 1.0, z, parts[k])

        self.team.both(multiply)
        out[self.count :] = parts[0] + parts[1] + self.R @ prices
        return out

    def solve(self, b: Floats) -> Floats:
        """b is overwritten."""
        assert self.shift is not None
        blocks, count = self.blocks, self.count
        x, parts = np.empty(len(b)), np.zeros((2, len(self.weight)))

        def reduce(k: int) -> None:
            loops.multiply(blocks, *self.cuts[k : k + 2], self.inverse, b, x)
            self._scatter(blocks.H, k, 1.0, x, parts[k])

        def recover(k: int) -> None:
            self._scatter(blocks.G, k, -1.0, x[count:], b)
            loops.multiply(blocks, *self.cuts[k : k + 2], self.inverse, b, x)

        self.team.both(reduce)
        if self.factors is not None:
            rest = np.where(np.isinf(self.shift[count:]), 0.0, b[count:] - parts[0] - parts[1])
            x[count:] = self.factors.solve(rest * self.weight if self.weighted else rest, self.team)
            self.team.both(recover)
        return x
