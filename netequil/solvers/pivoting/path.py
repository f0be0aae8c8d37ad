"""One almost complementary path, from any starting basis to its end."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from netequil.arrays import Floats, Ints, Mask, Sparse
from netequil.solvers.budget import Budget
from netequil.solvers.pivoting import inverse as dense
from netequil.solvers.pivoting import kernel
from netequil.solvers.pivoting.basis import MAX_UPDATES, Basis, SingularBasis, independent
from netequil.solvers.problem import LCP, times

# Up to this order ties are broken on the whole inverse of the basis, as in the textbooks. That
# costs n^2 a pivot, so larger problems use two random combinations of its columns, which order
# tied rows just as strictly with probability one.
_FULL_LEXICOGRAPHIC = 48


@dataclass(frozen=True)
class End:
    """Where a path ended: `arrived` (t reached zero), `ray`, `stalled`, `singular` or a limit."""

    reason: str
    z: Floats
    basic: Mask
    ray: Floats | None = None


class Path:
    """Lemke's path for a scaled problem.

    It starts with the variables `basic` in the basis (fewer if they are dependent) and the others
    resting at z. `cover[i]` is the rate at which the artificial variable moves the basic one of
    z_i and w_i away from its bound. From the slack basis that is the usual covering vector.
    """

    def __init__(self, problem: LCP, z: Floats, basic: Mask, cover: Floats, seed: int = 0) -> None:
        self.problem = problem
        self.n = n = problem.size
        basic = basic & (problem.lower < problem.upper)
        try:
            self.basis = Basis(problem.M, np.arange(n) + n * basic)
        except SingularBasis:
            self.basis = Basis(problem.M, np.arange(n) + n * independent(problem.M, basic))
        members = self.basis.members
        self.inverse: dense.Inverse | None = None
        resting = np.concatenate([np.zeros(n), problem.clip(z), [0.0]])
        low, high = self._bounds(resting, members)
        x = self._values(problem.M, resting, members)

        drift, self.height = _drift(x, low, high, np.tile(cover, 2)[members])
        moves = np.zeros(2 * n)
        moves[members] = drift
        r = -(times(problem.M, moves[n:]) + moves[:n])
        self.A = A = _with_column(problem.M, r)
        self.columns = kernel.Columns(A.data, A.indices, A.indptr, problem.lower, problem.upper)
        resting[2 * n] = self.height
        x += self.height * drift
        inward = np.where(x - low <= high - x, 1.0, -1.0) * (low < high)
        lexico = _tie_breakers(inward, members, seed)
        cursor = np.array([2 * n, -1, 0, 0, -1], dtype=np.int64)
        self.at = kernel.Vertex(members, x, low, high, lexico, resting, np.zeros(n), cursor)
        if not basic.any():
            self.inverse = dense.Inverse.for_slacks(problem.M)

    def follow(self, budget: Budget, max_pivots: float = np.inf) -> End:
        """Pivot in short compiled bursts; between them Python sees Ctrl-C and the clock."""
        cursor = self.at.cursor
        code = kernel.PAUSED if self.height > 0 else kernel.ARRIVED
        while code in (kernel.PAUSED, kernel.REFACTOR):
            before = int(cursor[kernel.PIVOTS])
            if spent := budget.spent():
                return self._end(spent)
            if before >= max_pivots:
                return self._end("stalled")
            if code == kernel.REFACTOR and not self._refactor():
                return self._end("singular")
            basis = self.basis
            burst = min(MAX_UPDATES + 1, 1 + 2e7 // self.n, budget.max_pivots - budget.pivots)
            limits = basis.factor_count, basis.entry_limit, int(np.ceil(burst))
            code = kernel.advance(
                self.columns, self.at, basis.etas, self.inverse, basis.place, *limits
            )
            budget.pivots += int(cursor[kernel.PIVOTS]) - before
            budget.report(f"pivot {budget.pivots:,}", self._share_done())
            is_updated = self.inverse is not None or basis.etas.count[0] > basis.factor_count
            if code == kernel.RAY and is_updated:
                code = kernel.REFACTOR  # only fresh factors are trusted to show a ray
        if code == kernel.RAY:
            return self._end("ray", self._ray())
        return self._end("arrived" if code == kernel.ARRIVED else "stalled")

    def _point(self) -> Floats:
        point = self.at.resting.copy()
        point[self.at.members] = self.at.x
        return point

    def _share_done(self) -> float:
        """How far the artificial variable has fallen, over the four decades where the work is."""
        left = max(self._point()[-1] / self.height, 1e-4)
        return float(np.clip(-np.log10(left) / 4, 0, 1))

    def _bounds(self, resting: Floats, members: Ints) -> tuple[Floats, Floats]:
        lower, upper, z = self.problem.lower, self.problem.upper, resting[self.n : -1]
        low = np.concatenate([np.where(z == lower, -np.inf, 0.0), lower])
        high = np.concatenate([np.where(z == upper, np.inf, 0.0), upper])
        return low[members], high[members]

    def _values(self, A: Sparse, resting: Floats, members: Ints) -> Floats:
        """The basic variables, from the original data, with a step of iterative refinement."""
        n, point = self.n, resting.copy()
        point[members] = 0.0
        for _ in range(2):
            error = times(A, point[n : n + A.shape[1]]) + point[:n] + self.problem.q
            if self.inverse is None:
                error = self.basis.solve(error)
            else:
                dense.solve(self.inverse, error)
            point[members] -= error
        return point[members]

    def _refactor(self) -> bool:
        at = self.at
        try:
            self.basis = Basis(self.A, at.members)
        except SingularBasis:
            return False
        self.inverse = None
        members = self.basis.members
        position = np.empty(2 * self.n + 1, dtype=np.int64)
        position[at.members] = np.arange(self.n)
        old = position[members]
        self.at = at._replace(
            members=members,
            x=self._values(self.A, at.resting, members),
            low=at.low[old],
            high=at.high[old],
            lexico=np.ascontiguousarray(at.lexico[:, old]),
        )
        return True

    def _ray(self) -> Floats:
        at, direction = self.at, np.zeros(2 * self.n + 1)
        direction[at.members] = -at.column
        direction[at.cursor[kernel.ENTERING]] = 1.0
        return at.cursor[kernel.DIRECTION] * direction[self.n : -1]

    def _end(self, reason: str, ray: Floats | None = None) -> End:
        at = self.at
        if reason == "arrived":
            at.x[:] = self._values(self.A, at.resting, at.members)
        basic = np.zeros(2 * self.n + 1, dtype=bool)
        basic[at.members] = True
        z = self._point()[self.n : -1]
        z = self.problem.clip(z if np.isfinite(z).all() else np.nan_to_num(z))
        return End(reason, z, basic[self.n : -1], ray)


def _drift(x: Floats, low: Floats, high: Floats, cover: Floats) -> tuple[Floats, float]:
    """Each basic variable's change per unit of t, and a t at which all are within bounds."""
    shortfall = np.maximum(np.maximum(low - x, x - high), 0.0)
    shortfall[shortfall < 1e-15] = 0.0
    # A variable that starts out of bounds has to be covered, whatever the vector says.
    cover = np.where((shortfall > 0) & (cover <= 0), 1.0, cover)
    short = shortfall > 0
    height = 2 * float(np.max(shortfall[short] / cover[short], initial=0.0))
    drift = cover * (1.0 * np.isfinite(low) - np.isfinite(high))
    # Between two bounds there is no room for a ray, so aim just inside the violated one.
    boxed = short & np.isfinite(low) & np.isfinite(high)
    depth = np.minimum((high[boxed] - low[boxed]) / 2, height * cover[boxed])
    aim = np.where(x[boxed] < low[boxed], low[boxed] + depth, high[boxed] - depth)
    drift[boxed] = (aim - x[boxed]) / height
    return drift, height


def _tie_breakers(inward: Floats, members: Ints, seed: int) -> Floats:
    """Columns for the lexicographic rule, which push each basic variable off its nearer bound."""
    n = len(inward)
    if seed == 0 and n <= _FULL_LEXICOGRAPHIC:
        return np.ascontiguousarray(np.eye(n)[:, members % max(n, 1)] * inward)
    return np.random.default_rng(seed).uniform(1, 2, (2, n)) * inward


def _with_column(M: Sparse, r: Floats) -> Sparse:
    rows = np.flatnonzero(r)
    parts = (
        np.concatenate([M.data, r[rows]]),
        np.concatenate([M.indices, rows], dtype=M.indices.dtype),
        np.append(M.indptr, M.nnz + len(rows)).astype(M.indices.dtype),
    )
    return sp.csc_array(parts, shape=(len(r), len(r) + 1))
