"""Products with M and solves with M + diag(shift), by way of the system in the prices alone."""

from collections.abc import Callable
from typing import Any

import numpy as np

from netequil.arrays import Floats, Ints, Mask, Sparse
from netequil.solvers.frontal import Factors
from netequil.solvers.interior import arcs, layout
from netequil.solvers.interior import blocks as loops
from netequil.solvers.orders import inverse
from netequil.solvers.problem import same_pattern
from netequil.solvers.threads import Team

# Below this many entries a second thread costs more to wake than it saves.
_WORTH_A_THREAD = 1_000_000
Bounds = tuple[Floats, Floats]  # lower and upper


class System:
    """Vectors are in the order `order`: the activities, block by block, and then the prices.

    `weight` multiplies the rows. If that makes S symmetric, half the factorisation is saved.
    Without one, no symmetry is looked for. Variables that `bounds` fix must always be held.
    """

    def __init__(
        self, M: Sparse, is_price: Mask, weight: Floats | None, bounds: Bounds | None = None
    ) -> None:
        root = layout.find_blocks(M.indices, M.indptr, is_price)
        kept = is_price | (np.bincount(root)[root] > loops.MOST_IN_BLOCK)
        found = layout.breadth_first(M.indices, M.indptr, kept, root)
        self.fixed = _fixed(bounds, len(root))
        capped = ~self.fixed & (bounds is not None and np.isfinite(bounds[1]))
        # Arcs come first. Those with an upper bound lead, so that loops over bounds can stop early.
        kind = np.where(layout.is_arc(M.indices, M.indptr, kept), 0, 2) + ~capped
        self.order, self.starts, ends = layout.by_kind(*found, kind)
        self.arc_count, self.singles = int(ends[1]), int(ends[3])
        self.count = int(self.starts[-1])
        self.rank = inverse(self.order)
        self.is_price = is_price
        self.symmetric = self._is_symmetric(M, weight, self.fixed)
        self._split(M, weight)

        starts = np.empty(len(self.blocks.G.price) + 1, np.int64)
        layout.count_slots(self.blocks, self.symmetric, starts)
        self.slots = loops.Slots(starts, *layout.pattern(self.blocks, starts, self.symmetric))
        self.cross = arcs.cross_slots(self.blocks, self.slots, self.arcs)
        prices = len(self.weight)
        self.factors = (
            Factors(self.slots.indices, self.slots.indptr, self.symmetric) if prices else None
        )
        self.inverse = np.empty(len(self.blocks.Q))
        self.least, self._spare = np.empty(prices), np.empty(self.count)
        self.shift: Floats | None = None  # what the factors were last computed for
        self.cuts = [0, len(self.starts) - 1]
        if M.nnz > _WORTH_A_THREAD:
            work = starts[self.blocks.G.starts]
            self.cuts.insert(1, int(np.searchsorted(work, work[-1] / 2)))
        self.parts = np.empty((len(self.cuts) - 1, len(self.slots.indices)))  # of S
        self.team = Team()

    def _is_symmetric(self, M: Sparse, weight: Floats | None, fixed: Mask) -> bool:
        if weight is None:
            return False
        weight = np.where(self.rank >= self.count, -weight, weight)
        probe = (1 + np.random.default_rng(0).random(len(weight))) * ~fixed
        return layout.is_symmetric((M.data, M.indices, M.indptr), weight, probe)

    def _split(self, M: Sparse, weight: Floats | None) -> None:
        self.M, self._row_weight = M, weight
        self.weight = np.ones(len(self.order) - self.count)
        if self.symmetric and weight is not None:
            self.weight = weight[self.order[self.count :]]
        dense_starts = np.append(0, np.cumsum(np.diff(self.starts) ** 2))
        ordered = (M.data, M.indices, M.indptr), self.order, self.rank.astype(np.uint32)
        (g_starts, *G), R = layout.price_columns(*ordered, self.count, self.weight)
        Q, H = layout.activity_columns(*ordered, self.starts, dense_starts, self.weight)
        sides = (loops.Couplings(*side) for side in ((g_starts[self.starts], *G), H, R))
        self.blocks = loops.Blocks(self.starts, self.singles, dense_starts, Q, *sides)
        self.arcs = arcs.Arcs(*arcs.arcs_of(self.blocks, self.arc_count))

    def reuse_for(
        self, M: Sparse, is_price: Mask, weight: Floats | None, bounds: Bounds | None = None
    ) -> bool:
        """Use the numbers of M from now on, if the analysis fits it."""
        if not (same_pattern(M, self.M) and _same(is_price, self.is_price)):
            return False
        fixed = _fixed(bounds, len(is_price))
        unchanged = _same(M.data, self.M.data)
        freed = self.symmetric and (self.fixed & ~fixed).any()
        if not freed and (unchanged or self._took_own_slopes(M, weight)):
            return True
        if self.symmetric and not self._is_symmetric(M, weight, fixed):
            return False
        self.fixed, self.shift = fixed, None
        self._split(M, weight)
        return True

    def _took_own_slopes(self, M: Sparse, weight: Floats | None) -> bool:
        """If M differs only on the activities' diagonal, the other blocks' factors stand."""
        if self.symmetric and not (weight is not None and _same(weight, self._row_weight)):
            return False
        at = np.flatnonzero(M.data != self.M.data)
        row = M.indices[at]
        own = (M.indptr[row] <= at) & (at < M.indptr[row + 1])
        place = self.rank[row]
        if not (own & (place < self.count)).all():
            return False
        block = np.searchsorted(self.starts, place, "right") - 1
        first, width = self.starts[block], self.starts[block + 1] - self.starts[block]
        if self.shift is not None:
            self.shift = self.shift.copy()
            self.shift[place] = np.nan  # which differs from any that comes next
        self.blocks.Q[self.blocks.dense_starts[block] + (place - first) * (width + 1)] = M.data[at]
        self.M = M
        return True

    @property
    def has_slope(self) -> Mask:
        """The prices, and the activities that share a block or whose own entry of M is positive."""
        sloped = np.ones(len(self.order), dtype=bool)
        sloped[: self.singles] = self.blocks.Q[: self.singles] > 0
        return sloped

    def _by_halves(self, job: Callable[[int, int, int, int], object]) -> None:
        """Run job(half, low, middle, high) on each stretch of blocks. Its arcs end at `middle`."""

        def run(half: int) -> None:
            low, high = self.cuts[half : half + 2]
            job(half, low, min(max(self.arc_count, low), high), high)

        if len(self.cuts) > 2:
            self.team.both(run)
        else:
            run(0)

    def factorise(self, shift: Floats) -> None:
        """An infinite shift holds its variable still."""
        before, self.shift = self.shift, None  # an interrupt must not leave factors looking whole
        differs = None if before is None else shift != before
        if before is None or differs is None or np.count_nonzero(differs) > len(shift) / 10:
            wanted = np.ones(len(self.weight), dtype=bool)
            self._eliminate_all(shift, wanted)
            self._factorise_prices(shift, wanted, None)
        elif differs.any():
            toggled = np.isinf(shift[self.count :]) != np.isinf(before[self.count :])
            toggled = toggled[: len(toggled) * toggled.any()]
            todo, changed = layout.affected(
                self.blocks, self.slots.indices, self.slots.indptr, differs, toggled
            )
            loops.invert(self.blocks, todo, shift, self.inverse, _swaps())
            loops.clear(self.slots, changed, self.parts[0])
            self._subtract(0, self.arc_count, self.cuts[-1], changed, self.parts[0])
            self._factorise_prices(shift, changed, changed)
        self.shift = shift

    def _eliminate_all(self, shift: Floats, wanted: Mask) -> None:
        def eliminate(half: int, low: int, middle: int, high: int) -> None:
            singles = slice(low, wide := min(max(self.singles, low), high))
            own = np.add(self.blocks.Q[singles], shift[singles], out=self.inverse[singles])
            with np.errstate(all="ignore"):
                np.reciprocal(own, out=own)
            if wide < high:
                loops.invert(self.blocks, np.arange(wide, high), shift, self.inverse, _swaps())
            self.parts[half].fill(0.0)
            self._subtract(low, middle, high, wanted, self.parts[half])

        self._by_halves(eliminate)
        if len(self.parts) > 1:
            self.parts[0] += self.parts[1]

    def _subtract(self, low: int, middle: int, high: int, wanted: Mask, S: Floats) -> None:
        places = self.slots.indptr, self.cross, self.symmetric
        arcs.subtract(self.arcs, low, middle, *places, self.inverse, wanted, S)
        if middle < high:
            loops.subtract(self.blocks, middle, high, self.slots, self.inverse, wanted, S)

    def _factorise_prices(self, shift: Floats, wanted: Mask, changed: Mask | None) -> None:
        if self.factors is not None:
            S, own = self.parts[0], shift[self.count :] * self.weight
            self._held_prices = np.flatnonzero(own == np.inf)
            loops.complete(self.blocks.R, self.slots, own, wanted, S, self.least)
            self.factors.factorise(S, self.least, self.team, changed)

    def times(self, z: Floats) -> Floats:
        blocks, prices = self.blocks, z[self.count :]
        out, parts = np.empty(len(z)), np.zeros((len(self.parts), len(prices)))

        def multiply(half: int, low: int, middle: int, high: int) -> None:
            arcs.multiply(self.arcs, low, middle, blocks.Q, z, prices, out, parts[half])
            if middle < high:
                loops.multiply(blocks, middle, high, blocks.Q, z, out)
                loops.scatter(blocks.G, middle, high, False, 1.0, prices, out)
                loops.scatter(blocks.H, middle, high, True, 1.0, z, parts[half])

        self._by_halves(multiply)
        if len(blocks.R.value):
            loops.scatter(blocks.R, 0, len(prices), False, 1.0, prices, parts[0])
        np.divide(_total(parts), self.weight, out=out[self.count :])
        return out

    def solve(self, b: Floats) -> Floats:
        assert self.shift is not None
        blocks, count = self.blocks, self.count
        x, parts = np.empty(len(b)), np.zeros((len(self.parts), len(self.weight)))
        np.multiply(b[count:], self.weight, out=parts[0])

        def reduce(half: int, low: int, middle: int, high: int) -> None:
            arcs.reduce(self.arcs, low, middle, self.inverse, b, parts[half])
            if middle < high:
                loops.multiply(blocks, middle, high, self.inverse, b, x)
                loops.scatter(blocks.H, middle, high, True, -1.0, x, parts[half])

        def recover(_: int, low: int, middle: int, high: int) -> None:
            arcs.recover(self.arcs, low, middle, self.inverse, b, x[count:], x)
            if middle < high:
                own = slice(self.starts[middle], self.starts[high])
                self._spare[own] = b[own]
                loops.scatter(blocks.G, middle, high, False, -1.0, x[count:], self._spare)
                loops.multiply(blocks, middle, high, self.inverse, self._spare, x)

        self._by_halves(reduce)
        if self.factors is not None:
            rest = _total(parts)
            rest[self._held_prices] = 0.0
            self.factors.solve(rest, self.team, x[count:])
            self._by_halves(recover)
        return x


def _fixed(bounds: Bounds | None, size: int) -> Mask:
    return np.zeros(size, dtype=bool) if bounds is None else bounds[0] == bounds[1]


def _same(one: Any, other: Any) -> bool:
    return one is other or np.array_equal(one, other)


def _total(parts: Floats) -> Floats:
    return parts[0] if len(parts) == 1 else parts[0] + parts[1]


def _swaps() -> Ints:
    return np.empty(loops.MOST_IN_BLOCK, np.uint64)
