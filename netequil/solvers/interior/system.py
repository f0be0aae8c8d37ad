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
        self.order, self.starts = loops.sweep(M.indices, M.indptr, kept, root)
        self.count = int(self.starts[-1])
        self.rank = np.empty(len(root), dtype=np.int32)
        self.rank[self.order] = np.arange(len(root))
        self.is_price = is_price
        self._split(M, weight)
        size = len(self.weight)
        extra = narrow(sp.csc_array(abs(self.R) + sp.eye_array(size)))
        self.indices, self.indptr, self.slots, slots = loops.pattern(
            self.blocks, size, extra.indices, extra.indptr
        )
        columns = np.repeat(np.arange(size), np.diff(extra.indptr))
        self.extra = slots, extra.indices, columns
        self.diagonal = slots[extra.indices == columns]
        self.symmetric = self._is_symmetric(M, weight)
        self.factors = Factors(self.indices, self.indptr, self.symmetric) if size else None
        self.inverse = np.empty(len(self.blocks.Q))
        self.parts = np.empty((2, len(self.indices)))
        self.shift: Floats | None = None  # what the factors were last computed for
        middle = int(np.searchsorted(self.blocks.slot_starts, self.blocks.slot_starts[-1] / 2))
        self.cuts = 0, middle, len(self.starts) - 1
        self.team = self.factor_team = Team()

    def _is_symmetric(self, M: Sparse, weight: Floats | None) -> bool:
        return weight is not None and _is_symmetric(
            M, np.where(self.rank >= self.count, -weight, weight)
        )

    def _split(self, M: Sparse, weight: Floats | None) -> None:
        prices = self.order[self.count :]
        self.M = M
        self.weight = np.ones(len(prices)) if weight is None else weight[prices]
        dense_starts = np.append(0, np.cumsum(np.diff(self.starts) ** 2))
        Q, G, H, (row, column, value) = loops.split(
            M.data, M.indices, M.indptr, self.order, self.rank, self.starts, dense_starts
        )
        pairs = np.diff(G[0][self.starts]).astype(np.int64) * np.diff(H[0][self.starts])
        self.blocks = loops.Blocks(
            self.starts,
            dense_starts,
            Q,
            loops.Couplings(*G),
            loops.Couplings(*H),
            np.append(0, np.cumsum(pairs)),
        )
        self.R = sp.csr_array((value, (row, column)), shape=(len(self.weight),) * 2)

    def has_pattern(self, M: Sparse) -> bool:
        return np.array_equal(M.indptr, self.M.indptr) and np.array_equal(M.indices, self.M.indices)

    def take_on(self, M: Sparse, is_price: Mask, weight: Floats | None) -> bool:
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
    def weighted(self) -> bool:
        return self.symmetric and self.weight.min() < self.weight.max()

    @property
    def has_slope(self) -> Mask:
        """The prices, and the activities whose own entry of M is positive."""
        width = np.diff(self.starts)
        block = np.repeat(np.arange(len(width)), width)
        own = self.blocks.dense_starts[block] + (np.arange(self.count) - self.starts[block]) * (
            width[block] + 1
        )
        return np.append(self.blocks.Q[own] > 0, np.ones(len(self.weight), dtype=bool))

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
        parts = self.parts

        def eliminate(k: int) -> None:
            loops.invert(
                blocks, halves[k], shift, self.inverse, np.empty(loops.MOST_IN_BLOCK, np.uint64)
            )
            loops.subtract(blocks, *self.cuts[k : k + 2], self.slots, self.inverse, parts[k])

        self.team.both(eliminate)
        if self.factors is not None:
            S, (slots, rows, columns) = np.add(parts[0], parts[1], out=parts[0]), self.extra
            if self.R.nnz:
                S[slots] += self.R[rows, columns]
            held = np.isinf(shift[count:])
            if held.any():
                S[held[self.indices] | np.repeat(held, np.diff(self.indptr))] = 0.0
            S[self.diagonal] += np.where(held, 1.0, shift[count:])
            if self.weighted:
                S *= self.weight[self.indices]
            self.factors.factorise(
                S, _ROUNDING * np.abs(S[self.diagonal]) + 1e-300, self.factor_team, changed
            )
        self.shift = shift

    def _affected(self, shift: Floats, before: Floats | None) -> tuple[Ints, Mask | None]:
        """The blocks whose shift differs, and the prices that they touch; None for all."""
        differs = None if before is None else shift != before
        if differs is None or differs.sum() > len(shift) / 10:
            return np.arange(len(self.starts) - 1), None
        todo = np.unique(
            np.searchsorted(self.starts, np.flatnonzero(differs[: self.count]), "right") - 1
        )
        changed = differs[self.count :].copy()
        if changed.any():  # holding a price also clears its entries in its neighbours' columns
            changed[self.indices[np.repeat(changed, np.diff(self.indptr))]] = True
            changed |= np.logical_or.reduceat(differs[self.count :][self.indices], self.indptr[:-1])
        for side in (self.blocks.G, self.blocks.H):
            low, high = (side.starts[self.starts[todo + k]].astype(np.int64) for k in (0, 1))
            size = high - low
            changed[
                side.price[np.arange(size.sum()) + np.repeat(low - np.cumsum(size) + size, size)]
            ] = True
        return todo, changed

    def _entries(self, side: loops.Couplings, k: int) -> tuple[int, int]:
        return int(side.starts[self.starts[self.cuts[k]]]), int(
            side.starts[self.starts[self.cuts[k + 1]]]
        )

    def times(self, z: Floats) -> Floats:
        blocks, G, H, prices = self.blocks, self.blocks.G, self.blocks.H, z[self.count :]
        out, parts = np.empty(len(z)), np.zeros((2, len(prices)))

        def multiply(k: int) -> None:
            loops.times_blocks(blocks, self.cuts[k], self.cuts[k + 1], blocks.Q, z, out)
            loops.scatter(G.value, G.price, G.activity, *self._entries(G, k), 1.0, prices, out)
            loops.scatter(H.value, H.activity, H.price, *self._entries(H, k), 1.0, z, parts[k])

        self.team.both(multiply)
        out[self.count :] = parts[0] + parts[1] + self.R @ prices
        return out

    def solve(self, b: Floats) -> Floats:
        """b is overwritten."""
        assert self.shift is not None
        blocks, G, H = self.blocks, self.blocks.G, self.blocks.H
        x, parts = np.empty(len(b)), np.zeros((2, len(self.weight)))

        def reduce(k: int) -> None:
            loops.times_blocks(blocks, self.cuts[k], self.cuts[k + 1], self.inverse, b, x)
            loops.scatter(H.value, H.activity, H.price, *self._entries(H, k), 1.0, x, parts[k])

        def recover(k: int) -> None:
            loops.scatter(G.value, G.price, G.activity, *self._entries(G, k), -1.0, prices, b)
            loops.times_blocks(blocks, self.cuts[k], self.cuts[k + 1], self.inverse, b, x)

        self.team.both(reduce)
        if self.factors is not None:
            rest = np.where(
                np.isinf(self.shift[self.count :]), 0.0, b[self.count :] - parts[0] - parts[1]
            )
            x[self.count :] = prices = self.factors.solve(
                rest * self.weight if self.weighted else rest, self.team
            )
            self.team.both(recover)
        return x


def _is_symmetric(M: Sparse, weight: Floats) -> bool:
    """Whether diag(weight) M is symmetric, judged by its product with a random vector."""
    probe = np.random.default_rng(0).uniform(1, 2, len(weight))
    left, right = weight * times(M, probe), M.T @ (weight * probe)
    return bool((np.abs(left - right) <= 1e-12 * (np.abs(left) + np.abs(weight))).all())
