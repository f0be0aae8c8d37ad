"""Adaptive refinement, which Elken's Chapter VI proposes: solve, re-centre, narrow, solve again."""

from collections.abc import Iterator, Sequence
from typing import Protocol

from netequil.arrays import Floats
from netequil.solvers.budget import Budget
from netequil.solvers.paths.driver import Search
from netequil.solvers.paths.polyhedral import Point, Polyhedral, Work

_MOST_ROUNDS = 40
_FIRST_WIDTH, _NEAR_WIDTH, _LEAST_WIDTH = 0.25, 0.004, 1e-10


class Approximation(Protocol):
    """A smooth model, which keeps a centre to be approximated about."""

    exact: bool  # it is piecewise linear already
    near: bool  # its centre is the equilibrium of a similar model

    def polyhedral(self, width: float) -> tuple[Polyhedral, Sequence[Floats]]:
        """An economy whose finest pieces have this relative width, and utilities to start from."""

    def recentre(self, point: Point) -> float:
        """Take the equilibrium of that economy as the centre; returns the relative move."""


class Refinement:
    """`points()` yields equilibria of finer and finer approximations, each found by a path."""

    def __init__(self, model: Approximation, method: str, budget: Budget) -> None:
        self.model, self.method, self.budget = model, method, budget
        self.work, self.status = Work(), "iteration_limit"

    def points(self) -> Iterator[Point]:
        width, misses = _NEAR_WIDTH if self.model.near else _FIRST_WIDTH, 0
        for _ in range(1 if self.model.exact else _MOST_ROUNDS):
            economy, guesses = self.model.polyhedral(width)
            perturbation = min(max(1e-4 * width, 1e-10), 1e-7)
            search = Search(economy, self.method, self.budget, self.work, guesses, perturbation)
            self.work.approximations += not self.model.exact
            self.budget.iterations += not self.model.exact
            move = None
            for point in search.points():
                move = self.model.recentre(point)
                yield point
                if not self.model.exact:
                    break
            if move is None:
                self.status, misses = search.status, misses + 1
                if misses == 3 or self.budget.spent():
                    return
                width *= 1.7
            elif width < _LEAST_WIDTH:
                return
            else:
                width = min(max(move, width) / 4, 0.8 * width)
