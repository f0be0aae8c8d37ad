"""Linear exchange by Lemke's method, and the price homotopy of Elken's Section II.1."""

import numpy as np
import pytest

import netequil as ne
from netequil.solvers.paths import exchange
from netequil.solvers.paths.exchange import linear_exchange, price_homotopy
from tests.published import computed
from tests.support import close, faults_of


def ces_excess(weights, elasticity, endowment):
    a, s, w = np.array(weights), np.array(elasticity)[:, None], np.array(endowment)
    return lambda p: (a * p**-s * ((w @ p) / (a * p ** (1 - s)).sum(axis=1))[:, None] - w).sum(0)


def test_linear_exchange_by_hand_in_one_call(monkeypatch):
    """The second trader keeps some of its own good and buys the first's, so prices are 1 : 2."""
    calls, lemke = [], exchange.lemke
    monkeypatch.setattr(exchange, "lemke", lambda *a, **k: calls.append(a) or lemke(*a, **k))
    found = linear_exchange([[1, 5, 0], [1, 2, 0]], [[1, 0, 1], [0, 1, 1]])
    assert (found.status, len(calls)) == ("solved", 1)
    close(found.prices, [1 / 3, 2 / 3, 0])
    close(found.allocation, [[0, 0.5, 0], [1, 0.5, 0]])


@pytest.mark.parametrize("seed", range(20))
def test_linear_exchange_meets_the_definition(seed):
    random = np.random.default_rng(seed)
    U, W = random.integers(0, 3, (2, 5, 6)) if seed % 2 else random.random((2, 5, 6))
    U[:, 0] += 1
    W[0] += 1
    W[:, 0] += 1
    found = linear_exchange(U, W)
    p, x, wanted = found.prices, found.allocation, U.any(axis=0)
    close(x.sum(axis=0)[wanted], W.sum(axis=0)[wanted])
    close((U * x).sum(axis=1), (W @ p) * (U[:, wanted] / p[wanted]).max(axis=1))
    close(x @ p, W @ p)


def test_gales_economy_without_an_equilibrium_is_not_solved():
    assert linear_exchange([[1, 0], [0, 1]], [[1, 1], [0, 1]]).status == "infeasible"


def test_bad_arrays_are_named():
    assert "traders by goods" in faults_of(linear_exchange, [[1, 1]], [[1]])
    assert "trader 1 wants nothing" in faults_of(linear_exchange, [[1], [0]], [[1], [1]])
    assert "nobody owns good 1" in faults_of(linear_exchange, [[1, 1]], [[1, 0]])
    assert "zero or more" in faults_of(linear_exchange, [[1, np.nan]], [[1, 1]])
    assert "positive price" in faults_of(price_homotopy, lambda p: p, [1, 0])
    assert "2 entries" in faults_of(price_homotopy, lambda p: [1, 2, 3], [1, 1])


@pytest.mark.parametrize("start", [[1, 5, 0.2], [1, 0.1, 0.3], [3, 2, 1]])
def test_the_homotopy_solves_scarfs_economy_where_tatonnement_circles(start):
    excess = ces_excess([[1, 1, 0], [0, 1, 1], [1, 0, 1]], [0.05] * 3, np.eye(3))
    found = price_homotopy(excess, start)
    assert found.status == "solved"
    close(found.prices, np.full(3, 1 / 3))
    close(found.path[0], np.divide(start, sum(start)))


def test_the_homotopy_takes_a_jacobian():
    shares = np.array([0.2, 0.3, 0.5])

    def jacobian(p):
        return (shares / p)[:, None] - np.diag(shares * p.sum() / p**2)

    close(
        price_homotopy(lambda p: shares * p.sum() / p - 1, [9, 1, 1], jacobian=jacobian).prices,
        shares,
    )


def test_the_homotopy_reports_failure_where_no_price_clears_the_market():
    assert price_homotopy(lambda p: np.array([-p[1] / p[0], 1.0]), [1, 1]).status != "solved"


def test_the_homotopy_solves_problem_3():
    economy = ne.read(ne.example("scarf_10"))
    weights, endowment = (
        economy.households[[f"{column}.{good}" for good in economy.goods]].to_numpy(float)
        for column in ("weights", "endowment")
    )
    excess = ces_excess(weights, economy.households.elasticity, endowment)
    close(price_homotopy(excess, np.ones(10)).prices, computed("scarf_10")["prices"])
