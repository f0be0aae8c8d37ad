"""A cell of the subdivided complex: one basis of the auxiliary program (Elken's III.3 and III.5).

A *moving* household need not keep its slack t and its weight lambda complementary. Whichever of
the two the basis does not determine is superbasic, and the changes in the superbasic variables
since the cell was entered are its coordinates z. All else is affine in them.
"""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from netequil.arrays import Floats, Ints
from netequil.solvers.paths import kernel
from netequil.solvers.paths.auxiliary import Program, Simplex
from netequil.solvers.paths.kernel import LOWER, PRICED, UPPER
from netequil.solvers.paths.tracing import Lost
from netequil.solvers.pivoting.basis import Basis, SingularBasis

# Updates between factorisations. Fewer than Lemke's, since each cell takes a solve a household.
_UPDATES = 50


class Cell:
    def __init__(self, program: Program, simplex: Simplex) -> None:
        """The cell at the optimum of the program, with no household moving."""
        self.program, self.budget, self.work = program, simplex.budget, simplex.work
        self.m, self.rows = program.holdings.shape
        basic, at_upper = simplex.optimum(program)
        # The sign that each reduced cost must keep: 1 at a lower bound, -1 at an upper, else 0.
        self.sign = np.where(basic, 0.0, np.where(at_upper, -1.0, 1.0))
        self.t, self.weight = np.zeros(self.m), np.zeros(self.m)  # where they are superbasic
        self.exit = np.zeros(0)  # where the path last left a cell, in that cell's coordinates
        self.progress: list[float] = []
        self.path: list[Floats] = []
        self._visits: Counter[tuple[int, ...]] = Counter()
        self._key = 0
        self._factorise(np.flatnonzero(basic))
        self.restore()
        self.reduce([])

    def restore(self) -> None:
        """Take the program's own data, with no perturbation."""
        program = self.program
        self.lower, self.upper = program.lower.copy(), program.upper.copy()
        self.b, self.cost, self.gift = program.b.copy(), program.cost.copy(), np.zeros(self.m)
        self.sign[self.lower == self.upper] = 0.0
        self.rounding = 0.0
        self._tally()

    def perturb(self, size: float, seed: int) -> None:
        """Make the present point the one optimum, and every later cell non-degenerate.

        Bounds of basic variables widen and other activities get dearer, by random amounts. A gift
        to each household stands in for Elken's strictly positive endowments.
        """
        random, members = np.random.default_rng(seed), self.basis.members
        shift = size * random.uniform(0.5, 1.5, (2, len(self.cost)))
        x, reduced = self.X[0], self.reduced_costs(self.Y[0])
        self.lower[members] = np.minimum(self.lower[members], x) - shift[0, members]
        self.upper[members] = np.maximum(self.upper[members], x) + shift[1, members]
        own = np.flatnonzero(np.isfinite(self.lower[: self.m]))
        self.b[own] -= self.lower[own]  # a lower starting utility, so that t still ends at zero
        self.lower[own] = 0.0
        self.cost -= self.sign * (np.maximum(-self.sign * reduced, 0.0) + shift[0])
        wealth = np.abs(self.holdings).sum(axis=1)
        self.gift = 4 * size * (1 + wealth) * random.uniform(1, 2, self.m)
        self.rounding = 1e-4 * size
        self._tally()
        self.reduce([])

    def reduce(self, moving: Sequence[int], extra: int = 0) -> None:
        """Express the cell in the superbasics of `moving`, and `extra` further coordinates."""
        m, basis, position = self.m, self.basis, self.position
        self.moving, width = np.array(moving, dtype=np.int64), len(moving) + extra
        self.basic = basic = position[:m] >= 0
        side, worth = self.side.copy(), self.cost[basis.members]
        side[:m] -= np.where(basic, 0.0, self.t)
        worth[position[:m][basic]] += self.weight[basic]
        factors = basis.etas, basis.place
        self.X, self.Y = kernel.reduce(factors, position, side, worth, self.moving, width)
        self.slacks = self.X.take(position[:m], axis=1) * basic
        self.slacks[0] += np.where(basic, 0.0, self.t)
        free = np.flatnonzero(~basic[self.moving])
        self.slacks[1 + free, self.moving[free]] = 1.0
        self.weights = self.Y[:, :m].copy()
        self.weights[0] -= self.cost[:m]
        self.incomes = self.Y @ self.holdings.T
        self.surplus = self.incomes[0] + self.rents + self.gift - self.weights[0] * self.slacks[0]

    def changes(self, z: Floats) -> tuple[Floats, Floats]:
        """What z adds to each household's `surplus`, and the Jacobian of that."""
        return kernel.budgets(self.incomes, self.weights, self.slacks, z)

    def count(self, budgets: int, coordinates: int) -> None:
        self.work.function_evaluations += budgets
        self.work.jacobian_evaluations += budgets * coordinates / self.m**2

    def reduced_costs(self, y: Floats) -> Floats:
        return y @ self.program.A - self.cost

    def first_facet(self, z: Floats, way: Floats, slack: float) -> tuple[float, int]:
        A, line = self.program.A, (z, way, slack)
        columns = A.data, A.indices, A.indptr
        bound = kernel.first_bound(self.X, self.basis.members, self.lower, self.upper, line)
        priced = kernel.first_priced(self.Y, columns, self.cost, self.sign, line)
        return min(bound, priced)

    def facet(self, facet: int) -> Floats:
        """The affine function that is zero on a facet, and positive inside."""
        j, kind = divmod(facet, 3)
        if kind == PRICED:
            rows, values = self._column(j)
            affine, level, sign = self.Y[:, rows] @ values, self.cost[j], self.sign[j]
        else:
            affine = self.X[:, self.position[j]].copy()
            level, sign = (self.lower[j], 1.0) if kind == LOWER else (self.upper[j], -1.0)
        affine[0] -= level
        return sign * affine

    def arrive(self, z: Floats, progress: float, facet: int) -> None:
        """Move to z, where the path leaves this cell by `facet`."""
        self.exit, self.t, self.weight = z, at(self.slacks, z), at(self.weights, z)
        self.note(z, progress)
        self.work.cells += 1
        self.budget.pivots += 1
        if self.work.cells % 100 == 0:
            self.budget.report(f"cell {self.work.cells:,}", min(max(progress, 0.0), 1.0))
        # A curve may cut one facet more than once, but so often only if it has closed on itself.
        self._visits[place := (self._key, facet, *self.moving.tolist())] += 1
        if self._visits[place] > 4:
            raise Lost("stalled")
        if spent := self.budget.spent():
            raise Lost(spent)

    def note(self, z: Floats, progress: float) -> None:
        self.progress.append(progress)
        self.path.append(at(self.Y, z)[self.m :])

    def switch(self, facet: int) -> int:
        """Pivot into the cell beyond `facet`; returns that cell's number for the same facet.

        The variable trades places with the slack of the moving household that affects it most.
        """
        j, kind = divmod(facet, 3)
        affine = self.facet(facet)
        household = int(self.moving[np.abs(affine[1 : 1 + len(self.moving)]).argmax()])
        # The facet gives way to rounding error, which a small pivot would turn into a jump.
        gap = float(at(affine, self.exit)) if j >= self.m else 0.0
        if kind == PRICED:
            bound = LOWER if self.sign[j] > 0 else UPPER
            self._rest(j, -self._resting(j))
            self.cost[j] += self.sign[j] * gap
            self._exchange(j, household, 1.0)
            if j < self.m:
                self.weight[j] = 0.0
            return 3 * j + bound
        bounds, sign = (self.lower, 1.0) if kind == LOWER else (self.upper, -1.0)
        bounds[j] += sign * gap
        self._exchange(household, j, sign)
        self._rest(j, self._resting(j))
        if j < self.m:
            self.t[j] = 0.0
        return 3 * j + PRICED

    def inward(self, facet: int) -> Floats:
        """The gradient of the facet by which the cell was entered."""
        return self.facet(facet)[1:]

    def levels(self, z: Floats) -> Floats:
        x = self._all_resting()
        x[: self.m] = at(self.slacks, z)
        x[self.basis.members] = at(self.X, z)
        return x

    def refresh(self) -> None:
        self._factorise(self.basis.members)
        self._tally()

    def _exchange(self, entering: int, leaving: int, sign: float) -> None:
        if self.basis.full or self.basis.etas.count[0] - self.basis.factor_count >= _UPDATES:
            self._factorise(self.basis.members)
        basis, place = self.basis, int(self.position[leaving])
        rows, values = self._column(entering)
        column = np.zeros(self.rows)
        column[rows] = values
        try:
            basis.replace(place, entering, basis.solve(column))
        except SingularBasis:
            raise Lost("stalled") from None
        self._key ^= hash((entering, self.sign[entering])) ^ hash((leaving, sign))
        self.position[entering], self.position[leaving] = place, -1
        self.sign[entering], self.sign[leaving] = 0.0, sign

    def _factorise(self, members: Ints) -> None:
        try:
            self.basis = Basis(self.program.D, members)
        except SingularBasis:
            raise Lost("stalled") from None
        self.position = np.full(len(self.sign), -1)
        self.position[self.basis.members] = np.arange(self.rows)

    def _column(self, j: int) -> tuple[Ints, Floats]:
        A = self.program.A
        span = slice(A.indptr[j], A.indptr[j + 1])
        return A.indices[span], A.data[span]

    def _resting(self, j: int) -> float:
        bound = self.upper[j] if self.sign[j] < 0 else self.lower[j]
        return float(bound) if np.isfinite(bound) else 0.0

    def _all_resting(self) -> Floats:
        bound = np.where(self.sign < 0, self.upper, self.lower)
        return np.where((self.position < 0) & np.isfinite(bound), bound, 0.0)

    def _tally(self) -> None:
        """Take what rests on a bound out of the right-hand side, and out of its owners' stocks."""
        program, x = self.program, self._all_resting()
        owned = program.shares.multiply(x[None, :]).tocsr()
        self.side = self.b - program.A @ x
        self.holdings = program.holdings - (owned @ program.A.T).toarray()
        self.rents = owned @ self.cost

    def _rest(self, j: int, amount: float) -> None:
        """`_tally` for a change in one variable."""
        if amount:
            shares, (rows, values) = self.program.shares, self._column(j)
            self.side[rows] -= amount * values
            for k in range(shares.indptr[j], shares.indptr[j + 1]):
                self.holdings[shares.indices[k], rows] -= shares.data[k] * amount * values
                self.rents[shares.indices[k]] += shares.data[k] * amount * self.cost[j]


class Curve:
    """What the curves of the BCA and the HRA share: a `tracing.Piece`, but for its equations.

    Its facets are the cell's, and an affine function in each column of `guards`. The point of entry
    counts as on the curve and in the cell, whatever rounding error says.
    """

    def __init__(self, cell: Cell, guards: Floats) -> None:
        self.cell, self.guards = cell, np.ascontiguousarray(guards)

    def facet(self, facet: int, z: Floats) -> tuple[float, Floats]:
        affine = self.cell.facet(facet) if facet >= 0 else self.guards[:, guard(facet)]
        return float(max(affine[0], 0.0) + z @ affine[1:]), affine[1:]

    def first_facet(self, z: Floats, way: Floats, lenient: bool) -> tuple[float, int]:
        slack = self.cell.rounding if lenient else 0.0
        length, number = kernel.first_guard(self.guards, (z, way, slack))
        return min((length, guard(number)), self.cell.first_facet(z, way, slack))


def guard(number: int) -> int:
    """The facet number of a guard, and the reverse. A cell's own facets count up from zero."""
    return -2 - number


def at(affine: Floats, z: Floats) -> Floats:
    return affine[0] + z @ affine[1:]
