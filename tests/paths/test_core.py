"""The array solvers: the factorisation, both curves, their starts, and the approximations."""

import numpy as np
import pytest
import scipy.sparse as sp

import netequil as ne
from benchmarks.path_models import first_approximation, random_economy
from netequil.solvers.budget import Budget
from netequil.solvers.paths import approximation, bilinear
from netequil.solvers.paths.auxiliary import Program, Simplex, safe_utilities
from netequil.solvers.paths.cell import Cell
from netequil.solvers.paths.driver import METHODS, Search, Start
from netequil.solvers.paths.polyhedral import Polyhedral, Work
from netequil.solvers.paths.tracing import NO_FACET, Lost, cross
from netequil.solvers.pivoting.basis import MAX_UPDATES, Basis, SingularBasis
from tests.support import close


def mas_colell():
    use, free = np.array([[0.5, 1, 0.25], [1, 0.5, 0.2]]), sp.eye_array(3, format="csc")
    bounds = np.zeros(3), np.full(3, np.inf)
    rows = np.zeros(2, dtype=bool), np.ones(2), np.ones(2)
    return Polyhedral(sp.csc_array(use), np.ones((3, 2)), free, free, *bounds, *rows)


def first_point(economy, method, guesses=()):
    search = Search(economy, method, Budget(), Work(), guesses)
    return next(search.points()), search


def assert_equilibrium(economy, point):
    """The definition, for activities with no upper bound."""
    left = economy.holdings.sum(axis=0) - economy.use @ point.levels
    loss = point.prices @ economy.use - point.weights @ economy.utility
    assert min(left.min(), loss.min(), point.prices.min(), point.levels.min()) > -1e-10
    assert abs(left @ point.prices) + abs(loss @ point.levels) < 1e-10
    close(point.weights * point.utilities, economy.holdings @ point.prices)


@pytest.mark.parametrize("density", [0.1, 1.0])
def test_transposed_solves_and_replacements_agree_with_dense_algebra(density):
    random, n = np.random.default_rng(0), 30
    A = random.normal(size=(n, 2 * n)) * (random.random((n, 2 * n)) < density) + 3 * np.eye(
        n, 2 * n
    )
    whole = np.hstack([np.eye(n), A])
    basis = Basis(sp.csc_array(A), np.arange(n) + n * (np.arange(n) % 3 > 0))
    while not basis.full:
        entering = random.choice(np.setdiff1d(np.arange(3 * n), basis.members))
        solved = basis.solve(whole[:, entering])
        if solved.any():
            basis.replace(np.abs(solved).argmax(), entering, solved)
        c = random.normal(size=n)
        close(basis.solve_transposed(c), np.linalg.solve(whole[:, basis.members].T, c))
        close(basis.solve(c), np.linalg.solve(whole[:, basis.members], c))
    assert basis.etas.count[0] - basis.factor_count <= MAX_UPDATES
    with pytest.raises(OverflowError):
        basis.replace(0, 0, np.ones(n))


def test_a_replacement_on_a_zero_pivot_is_refused():
    with pytest.raises(SingularBasis):
        Basis(sp.csc_array(np.eye(2)), np.arange(2)).replace(0, 3, np.array([0.0, 1.0]))


def test_tracing_keeps_to_its_branch_round_a_sharp_bend():
    """x y = 1e-8 from (1e-8, 1) to x = 1. The tangent at the start points at the other branch."""

    class Hyperbola:
        def system(self, z):
            return np.array([z[0] * z[1] - 1e-8, 0]), np.array([z[::-1], [0.0, 0.0]])

        def facet(self, facet, z):
            return 1 - z[0], np.array([-1.0, 0.0])

        def first_facet(self, z, way, lenient):
            return ((1 + 1e-12 * lenient - z[0]) / way[0], 0) if way[0] > 0 else (np.inf, NO_FACET)

    end, facet = cross(Hyperbola(), np.array([1e-8, 1.0]), np.array([0.0, -1.0]))
    assert facet == 0
    np.testing.assert_allclose(end, [1, 1e-8], rtol=1e-8)


def test_safe_utilities_are_just_under_elkens_utilities_without_trade():
    close(safe_utilities(mas_colell(), Budget()), 0.98 * np.array([1, 1, 4]))


@pytest.mark.parametrize(("method", "cells"), [("bca", 4), ("hra", 2)])
def test_from_elkens_start_problem_1_takes_as_many_cells_as_he_reports(method, cells):
    point, search = first_point(mas_colell(), method, [np.array([0.9, 0.95, 3.92])])
    close(point.prices, [3**0.5 - 1, 2 - 3**0.5], 1e-13)
    assert (search.work.cells, search.work.restarts) == (cells, 0)
    assert len(point.path) == len(point.progress) == cells + 1
    assert point.progress[-1] == pytest.approx(1)


@pytest.mark.parametrize("method", METHODS)
def test_floors_that_nobody_can_afford_are_lowered(method):
    point, _ = first_point(mas_colell(), method, [np.array([2.0, 0.1, 5.0])])
    close(point.prices, [3**0.5 - 1, 2 - 3**0.5], 1e-13)


def test_the_bca_gives_up_utility_from_a_guessed_floor_that_is_too_high():
    """The first trader's utility in equilibrium is 1 + 1 / sqrt(3), which is under 1.7."""
    program = Program.of(mas_colell(), np.array([1.7, 1.0, 4.0]))
    cells = [Cell(program, Simplex(Budget(), Work())) for _ in range(2)]
    with pytest.raises(Lost, match="floor"):
        bilinear.follow(cells[0], [0, 1, 2], guessed=False)
    bilinear.follow(cells[1], [0, 1, 2], guessed=True)
    close(1.7 + cells[1].t[0], 1 + 3**-0.5)


@pytest.mark.parametrize("seed", [93, 146, 151])
def test_the_bca_steps_backward_and_still_arrives(seed):
    economy = first_approximation(ne.Economy(**random_economy(seed)))
    point, search = first_point(economy, "bca")
    assert search.work.backward_steps > 0 and search.work.restarts == 0
    assert (np.diff(point.progress) < 0).any()
    assert_equilibrium(economy, point)


def test_when_theta_turns_back_the_hra_starts_again_from_zero():
    economy = first_approximation(ne.Economy(**random_economy(258)))
    point, search = first_point(economy, "hra", [np.zeros(economy.households)])
    assert (search.status, search.work.restarts, point.progress[0]) == ("turned_back", 1, 0)
    assert_equilibrium(economy, point)


@pytest.mark.parametrize("seed", range(12))
def test_the_proved_start_arrives_by_itself(seed, monkeypatch):
    monkeypatch.setattr(Search, "_starts", lambda self: [Start(None)])
    economy = first_approximation(ne.Economy(**random_economy(seed)))
    assert_equilibrium(economy, first_point(economy, "hra")[0])


def test_a_curve_that_meets_no_facet_is_a_ray():
    class Line:
        def system(self, z):
            return np.array([z[0] - z[1], 0]), np.array([[1.0, -1.0], [0.0, 0.0]])

        def first_facet(self, z, way, lenient):
            return np.inf, NO_FACET

    with pytest.raises(Lost, match="ray"):
        cross(Line(), np.zeros(2), np.ones(2))


def test_the_appendix_points_for_three_goods():
    points = approximation.tangent_points(np.array([0.5, 0.3, 0.2]))
    close(points[[0, 3]], [[0.75, 0.15, 0.1], [0.25, 0.4, 0.35]])
    close(points.sum(axis=1), np.ones(6))


@pytest.mark.parametrize("s", [0.3, 1.0, 4.0])
def test_planes_touch_the_utility_from_above_and_techniques_lie_on_its_isoquant(s):
    shares = np.array([0.5, 0.3, 0.2])

    def utility(x):
        return (
            np.exp(np.log(x) @ shares) if s == 1 else (x ** (1 - 1 / s) @ shares) ** (s / (s - 1))
        )

    points = approximation.tangent_points(shares) / shares
    planes = approximation.tangent_planes(shares, s, points)
    close((planes * points).sum(axis=1), utility(points))
    others = np.random.default_rng(0).lognormal(size=(200, 3))
    assert ((others @ planes.T).min(axis=1) >= utility(others)).all()
    mixes = approximation.techniques(shares, s, 0.1)
    close(utility(mixes), np.ones(len(mixes)))


def test_a_staircase_has_the_area_of_its_line():
    """Marginal cost 2 x between 0 and 5, about x = 1: areas of 1 below and 24 above."""
    spacing = approximation.rings(0.1, 100)[None, :]
    steps = approximation.cost_steps(
        lambda x: 2 * x, np.ones(1), spacing, np.zeros(1), np.full(1, 5)
    )
    areas = [(steps.length * steps.slope)[steps.direction == way].sum() for way in (-1, 1)]
    close(areas, [1, 24])
