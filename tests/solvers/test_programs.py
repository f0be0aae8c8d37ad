import numpy as np
import pytest
from scipy.optimize import linprog

from netequil.solvers import linear_program, quadratic_program
from tests.support import close, faults_of


def test_urzua_section_2_2():
    result = linear_program([6, 20, 3, 20], [[3, 6, -1, 2], [-4, 2, 1, 5]], [4, 2])
    assert result.x.round(2).tolist() == [0, 0.62, 0, 0.15]
    assert result.y.round(2).tolist() == [2.31, 3.08]


def test_urzua_section_2_3_with_equalities_in_either_form():
    P, c = np.diag([1, 1, 0, 0]), [-1, -2, 0, 0]
    A, b = np.array([[2, 3, 1, 0], [1, 4, 0, 1]]), np.array([6, 5])
    for result in (
        quadratic_program(P, c, np.vstack([A, -A]), np.append(b, -b)),
        quadratic_program(P, c, A_eq=A, b_eq=b),
    ):
        assert result.x.round(2).tolist() == [0.76, 1.06, 1.29, 0]


@pytest.mark.parametrize("size", [3, 8, 30])
def test_linear_programs_agree_with_highs(size):
    seen = set()
    for seed in range(60):
        random = np.random.default_rng(seed)
        A, E = random.integers(-3, 4, (size, size)), random.integers(-3, 4, (size // 3, size))
        c, b, e = (
            random.integers(-2, 6, size),
            random.integers(-6, 2, size),
            random.integers(-3, 4, len(E)),
        )
        lower, upper = random.choice([0, 0, -np.inf], size), random.choice([np.inf, 3], size)
        ours = linear_program(c, A, b, A_eq=E, b_eq=e, lower=lower, upper=upper)
        theirs = linprog(
            c, -A, -b, E, e, np.column_stack([lower, upper]), options={"presolve": False}
        )
        assert ours.status == {0: "solved", 2: "infeasible", 3: "unbounded"}[theirs.status]
        if theirs.status == 0:
            close(ours.objective, theirs.fun, 1e-7)
        seen.add(ours.status)
    assert len(seen) > 1


def test_a_program_that_is_not_convex_is_refused():
    assert "semidefinite" in faults_of(quadratic_program, [[1, 2], [2, 1]], [0, 0])
