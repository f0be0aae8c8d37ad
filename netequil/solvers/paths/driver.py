"""Running the BCA or the HRA from one start after another, the quickest first."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from netequil.arrays import Floats
from netequil.solvers.budget import Budget
from netequil.solvers.paths import bilinear, retraction, tail
from netequil.solvers.paths.auxiliary import Program, safe_floors
from netequil.solvers.paths.cell import Cell, at
from netequil.solvers.paths.polyhedral import Point, Polyhedral, Work
from netequil.solvers.paths.tracing import Lost

METHODS = ("bca", "hra")
# The perturbation of each try, relative to the first. Too large a one ends in the wrong cell, and
# too small a one is lost in rounding error.
_TRIES = (1.0, 0.03, 30.0, 1.0, 0.003, 300.0)


class Search:
    """`points()` yields the end of each path that arrives. `status` says why the last was lost.

    `guesses` are utility floors to try before the safe ones, highest first.
    """

    def __init__(
        self,
        economy: Polyhedral,
        method: str,
        budget: Budget,
        work: Work,
        guesses: Sequence[Floats] = (),
        perturbation: float = 1e-7,
    ) -> None:
        self.export, (self.economy, self.units) = economy.export, economy.scaled()
        self.method, self.budget, self.work = method, budget, work
        self.guesses = [floors / self.units.utility for floors in guesses]
        self.perturbation, self.status = perturbation, "stalled"

    def points(self) -> Iterator[Point]:
        for number, (floors, size, seed) in enumerate(self._starts()):
            self.work.restarts += number > 0
            try:
                cell = self._follow(floors, size * self.perturbation, seed)
                yield self._point(cell, *tail.in_cell(cell))
            except Lost as lost:
                self.status = lost.status
                if self.budget.spent() or (
                    lost.status == "no_start" and number > len(self.guesses)
                ):
                    return

    def _starts(self) -> Iterator[tuple[Floats | None, float, int]]:
        """Floors, perturbation and seed. No floors at all is the HRA's proved start."""
        for floors in self.guesses:
            yield floors, 1.0, 0
        if self.method == "hra" and not self.guesses:
            yield self._safe_floors, 1.0, 0
        for seed, size in enumerate(_TRIES):
            if self.method == "hra":
                yield None, size, seed
            if self.method == "bca" or seed % 2:
                floors = self._safe_floors
                yield floors - seed**2 / 4 * (np.abs(floors) + 0.01), size, seed

    @cached_property
    def _safe_floors(self) -> Floats:
        return safe_floors(self.economy, self.budget)

    def _follow(self, floors: Floats | None, size: float, seed: int) -> Cell:
        m = self.economy.households
        if floors is None:
            program = Program.of(self.economy, np.zeros(m))
            program.lower[:m] = -np.inf
            cell = Cell(program, self.budget, self.work)
            cell.perturb(size, seed)
            retraction.from_zero(cell)
            return cell
        cell = self._affordable(floors, size, seed)
        if self.method == "hra":
            retraction.from_optimum(cell)
        else:
            order = np.random.default_rng(seed).permutation(m) if seed else np.arange(m)
            bilinear.follow(cell, order.tolist())
        return cell

    def _affordable(self, floors: Floats, size: float, seed: int) -> Cell:
        """The optimum of the auxiliary program, with floors lowered until nobody overspends."""
        for _ in range(5):
            cell = Cell(Program.of(self.economy, floors), self.budget, self.work)
            cell.perturb(size, seed)
            surplus, weight = cell.surpluses(np.zeros(0))[0], cell.weights[0]
            if surplus.min() > 0:
                return cell
            cut = (2 * surplus - 0.01 * np.abs(surplus).mean()) / np.maximum(weight, 1e-9)
            floors = floors + np.where(surplus > 0, 0.0, cut)
        raise Lost("floor")

    def _point(self, cell: Cell, z: Floats, violation: float) -> Point:
        units, economy, m = self.units, self.economy, cell.m
        x = np.clip(cell.levels(z)[cell.rows : -1], economy.lower, economy.upper)
        y = at(cell.Y, z)
        # What is left of a zero after rounding would pass for a price, or for a running activity.
        x[np.abs(x) < 1e-13], y[np.abs(y) < 1e-13] = 0.0, 0.0
        path = np.array([*cell.path[:-1], y[m:]])
        path = np.where(economy.exact, path, np.maximum(path, 0.0)) / units.row
        worth = path @ self.export
        return Point(
            x * units.level,
            path[-1] / worth[-1],
            (economy.utility @ x) * units.utility,
            np.maximum(y[:m], 0.0) / units.utility / worth[-1],
            violation,
            np.array(cell.progress),
            path / worth[:, None],
        )
