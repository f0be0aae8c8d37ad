import numpy as np
import pytest
import scipy.sparse as sp

from netequil.solvers import slcp
from tests.published import computed, data
from tests.support import close, faults_of

QUADRATIC, STARTS = np.array(data("josephy")["quadratic"]), data("josephy")["starts"]
ROOT = [6**0.5 / 2, 0, 0, 0.5]
SOLUTIONS = {"josephy": [ROOT], "kojima_shindo": [ROOT, [1, 0, 3, 0]]}


@pytest.mark.parametrize("name", SOLUTIONS)
@pytest.mark.parametrize("analytic", [False, True])
def test_kojima_problems_from_every_listed_start(name, analytic):
    linear, constant = (np.array(data(name)[key]) for key in ("linear", "constant"))
    solutions = np.array(SOLUTIONS[name])

    def F(x):
        return QUADRATIC @ [x[0] ** 2, x[0] * x[1], x[1] ** 2] + linear @ x + constant

    def J(x):
        return sp.csr_array(
            QUADRATIC @ [[2 * x[0], 0, 0, 0], [x[1], x[0], 0, 0], [0, 2 * x[1], 0, 0]] + linear
        )

    for start in STARTS:
        result = slcp(F, start, jacobian=J if analytic else None)
        assert result.status == "solved"
        assert np.abs(solutions - result.z).max(axis=1).min() < 1e-9


@pytest.mark.parametrize("start", [0, 3])
def test_billups_needs_proximal_steps_from_zero(start):
    result = slcp(lambda x: (x - 1) ** 2 - 1.01, [start])
    close(result.z, [1 + 1.01**0.5])
    assert any(step.damping for step in result.log) == (start == 0)


@pytest.mark.parametrize("name", ["nash_cournot_5", "nash_cournot_10"])
def test_cournot(name):
    c, scale, beta, gamma = (np.array(data(name)[key]) for key in ("c", "scale", "beta", "gamma"))

    def F(x):
        price = (5000 / x.sum()) ** (1 / gamma)
        return c + (scale * x) ** (1 / beta) - price + x * price / (gamma * x.sum())

    for start in data(name).get("starts", [np.ones(5), np.full(5, 100)]):
        result = slcp(F, start)
        assert result.status == "solved"
        close(result.z, computed(name)["solutions"][0])


def test_the_search_stays_inside_the_domain_and_the_bounds():
    seen = []

    def F(x):
        seen.append(x.copy())
        return [np.log(x[0]) + 5, x[1] - 9, x[2] ** 3 + 8]

    result = slcp(F, [50, 1, 1], lower=[0, 0, -np.inf], upper=[np.inf, 2, np.inf])
    close(result.z, [np.exp(-5), 2, -2])
    assert all(x[0] >= 0 and 0 <= x[1] <= 2 for x in seen)


def test_the_basis_is_reused():
    targets = np.linspace(-1, 3, 40)
    result = slcp(lambda x: np.exp(x) - np.exp(targets), np.zeros(40))
    close(result.z, np.maximum(targets, 0))
    assert result.log[0].pivots >= 30 and result.log[-1].pivots == 0


@pytest.mark.parametrize("F", [lambda x: -1 - x**2, lambda x: -1 / (1 + x), lambda x: -np.exp(-x)])
def test_a_problem_without_a_solution_is_not_called_solved(F):
    assert slcp(F, [1.0]).status in ("iteration_limit", "stalled")


def test_a_start_outside_the_domain_is_refused():
    assert "domain" in faults_of(slcp, lambda x: 1 / x, [0.0])
