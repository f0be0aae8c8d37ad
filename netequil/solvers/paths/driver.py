"""Running the BCA or the HRA from one start after another, the quickest first."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from netequil.arrays import Floats
from netequil.solvers.budget import Budget
from netequil.solvers.paths import bilinear, newton_finish, retraction
from netequil.solvers.paths.auxiliary import Program, Simplex, safe_utilities, utility_for
from netequil.solvers.paths.cell import Cell, at
from netequil.solvers.paths.polyhedral import Point, Polyhedral, Work
from netequil.solvers.paths.tracing import Lost

METHODS = ("bca", "hra")
# The perturbation of each try, relative to the first. Too large a one ends in the wrong cell, and
# too small a one is lost in rounding error.
_TRIES = (1.0, 0.03, 30.0, 1.0, 0.003, 300.0)
# A path crosses about two cells for each activity that it switches. With more activities than this,
# it pays to shorten it by raising the starting utilities first.
_MANY_ACTIVITIES = 1500


class Start(NamedTuple):
    utilities: Floats | None  # by household, to start from; None for the HRA's proved start
    raises: int = 0
    size: float = 1.0
    seed: int = 0
    holdings: Floats | None = None  # in place of the economy's own


class Search:
    """`points()` yields the end of each path that arrives. `status` says why the last was lost.

    `guesses` are starting utilities to try before the safe ones, highest first.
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
        self.export = economy.export
        self.economy, self.units = economy.scaled()
        self.method, self.budget, self.work = method, budget, work
        self.guesses = [utilities / self.units.utility for utilities in guesses]
        self.perturbation, self.status = perturbation, "stalled"
        self.simplex = Simplex(budget, work)

    def points(self) -> Iterator[Point]:
        for number, start in enumerate(self._starts()):
            self.work.restarts += number > 0
            try:
                cell = self._follow(start)
                yield self._point(cell, *newton_finish.in_cell(cell))
            except Lost as lost:
                self.status = lost.status
                if self.budget.spent() or (lost.status == "no_start" and start.seed):
                    return

    def _starts(self) -> Iterator[Start]:
        # Households that may run into debt have fixed weights, so their paths are short anyway.
        if len(self.economy.lower) > _MANY_ACTIVITIES and np.isfinite(self.economy.lower).all():
            for raises in (20, 8, 3):
                yield Start(self.guesses[0] if self.guesses else self._safe, raises)
        yield from map(Start, self.guesses)
        for seed, size in enumerate(_TRIES):
            proved = [Start(None, size=size, seed=seed)] if self.method == "hra" else []
            yield from proved if self.guesses else ()  # a quick start has failed already
            lowered = self._safe - seed**2 / 4 * (np.abs(self._safe) + 0.01)
            yield Start(lowered, size=size, seed=seed)
            yield from () if self.guesses else proved
        if self.status == "floor" and (found := self._by_pooling()) is not None:
            yield Start(found)

    def _by_pooling(self) -> Floats | None:
        """For a household that cannot survive alone, and is bankrupt at the program's prices.

        Nobody is if incomes are pooled. Each path pools less, and gives the next one its start.
        """
        own, utilities, found = self.economy, self._safe, None
        for pooled in (1.0, 0.5, 0.2, 0.05):
            holdings = (1 - pooled) * own.holdings + pooled * own.holdings.mean(axis=0)
            try:
                cell = self._follow(Start(utilities, holdings=holdings))
            except Lost:
                break
            reached = own.utility @ cell.levels(cell.exit)[cell.rows : -1]
            utilities = found = reached - 0.05 * np.abs(reached)
        return found

    @cached_property
    def _safe(self) -> Floats:
        return safe_utilities(self.economy, self.budget)

    def _follow(self, start: Start) -> Cell:
        m = self.economy.households
        if start.utilities is None:
            cell = self._optimum(np.zeros(m), start)
            retraction.from_zero(cell)
            return cell
        utilities = self._raised(start.utilities, start) if start.raises else start.utilities
        cell = self._affordable(utilities, start)
        if self.method == "hra":
            retraction.from_optimum(cell)
        else:
            order = np.random.default_rng(start.seed).permutation(m) if start.seed else np.arange(m)
            bilinear.follow(cell, order.tolist(), guessed=start.raises > 0)
        return cell

    def _optimum(self, utilities: Floats, start: Start) -> Cell:
        holdings = self.economy.holdings if start.holdings is None else start.holdings
        program = Program.of(replace(self.economy, holdings=holdings), utilities)
        if start.utilities is None:
            program.lower[: len(utilities)] = -np.inf
        cell = Cell(program, self.simplex)
        cell.perturb(start.size * self.perturbation, start.seed)
        return cell

    def _affordable(self, utilities: Floats, start: Start) -> Cell:
        """The optimum of the auxiliary program, at utilities that leave everyone a surplus."""
        for _ in range(6):
            cell = self._optimum(utilities, start)
            surplus = cell.surplus
            # From a raised start a household may give up utility, provided that it has weight.
            excused = (cell.weights[0] > 1e5 * cell.rounding) & (start.raises * surplus.max() > 0)
            if ((surplus > 0) | excused).all():
                return cell
            cut = np.where(surplus > 0, 0.0, 1.5 * surplus - 0.1 * np.abs(surplus).mean())
            utilities = self._corrected(cell, utilities, cut)
        raise Lost("floor")

    def _raised(self, utilities: Floats, start: Start) -> Floats:
        """Utilities that leave about a hundredth of the surplus, and so of the way, to the path.

        Prices move against a household whose utility rises, so one that overshoots is reined in.
        """
        cell = self._optimum(utilities, start)
        enough, pace, before = 0.01 * cell.surplus.max(), np.full(len(utilities), 0.5), cell.surplus
        for _ in range(start.raises):
            worst = np.abs(cell.surplus).max()
            if worst < enough:
                break
            change = cell.surplus - max(0.5 * cell.surplus.mean(), 0.0)
            trial = utilities + pace * (self._corrected(cell, utilities, change) - utilities)
            after = self._optimum(trial, start)
            if after.surplus.min() < -worst:
                pace = np.where(after.surplus < 0, pace / 4, pace)
                continue
            pace = np.minimum(pace * np.where(change * before < 0, 0.6, 1.3), 1.0)
            cell, utilities, before = after, trial, change
        return utilities

    def _corrected(self, cell: Cell, utilities: Floats, change: Floats) -> Floats:
        """As in Elken's Section V.2: the utility that a change in spending buys at these prices."""
        x, y = cell.levels(np.zeros(0))[cell.rows : -1], cell.Y[0, cell.m :]
        return np.where(change == 0, utilities, utility_for(self.economy, x, y, change))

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
            levels=x * units.level,
            prices=path[-1] / worth[-1],
            utilities=(economy.utility @ x) * units.utility,
            weights=np.maximum(y[:m], 0.0) / units.utility / worth[-1],
            violation=violation,
            progress=np.array(cell.progress),
            path=path / worth[:, None],
        )
