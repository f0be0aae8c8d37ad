"""M and q against Asmuth, Eaves and Peterson (1977)."""

import numpy as np
import pytest

import netequil as ne
from benchmarks.mixed import mixed_model
from tests.support import assert_solves, close, faults_of, two_markets

FIGURE_4 = [
    [4, -1, -2, 1, -1, 1, 0, 0, 1, -1, -1],
    [2, 3, -2, -2, 0, -1, 0, 0, 0, 1, 2],
    [-2, 1, 3, 0, 1, -1, 0, 0, -1, 1, -1],
    [-2, -2, 2, 3, 0, 1, 0, 0, 0, -1, -5],
    [-1, 1, 1, -1, 3, -3, -1, 1, -1, 1, -2],
    [0, -1, 0, 1, 2, 3, -1, -1, 0, -1, 1],
    [0, 0, 0, 0, -1, 1, 2, -2, 0, 2, 0],
    [0, 0, 0, 0, -1, -1, 4, 2, -2, 0, -3],
    [1, -1, -1, 1, -1, 1, 0, 2, 2, -3, 2],
    [0, 1, 0, -1, 0, -1, -2, 0, 4, 2, 4],
]


def test_figure_4_entry_by_entry():
    M, q = ne.read(ne.example("asmuth_eaves_peterson")).lcp()
    assert np.column_stack([M.toarray(), q]).tolist() == FIGURE_4


def block(s, t, tail, head, A, C):
    """The paper's table of cases, under its own letters."""
    i, j = tail[s], head[s]
    cases = {
        "self": (t == s, A[i] + A[j] + C[s]),
        "alpha": ((tail[t], head[t]) == (i, j), A[i] + A[j]),
        "beta": ((tail[t], head[t]) == (j, i), -A[i] - A[j]),
        "gamma": (tail[t] == i, A[i]),
        "delta": (head[t] == i, -A[i]),
        "xi": (head[t] == j, A[j]),
        "eta": (tail[t] == j, -A[j]),
        "none": (True, 0 * C[s]),
    }
    return next((name, value) for name, (holds, value) in cases.items() if holds)


@pytest.mark.parametrize("goods", [1, 2, 4])
def test_the_seven_cases_on_random_multigraphs(goods):
    seen = set()
    for seed in range(12):
        random = np.random.default_rng(seed)
        nodes, links = random.integers(2, 7), random.integers(1, 14)
        tail = random.integers(nodes, size=links)
        head = (tail + random.integers(1, nodes, links)) % nodes
        A, C = (random.normal(size=(count, goods, goods)) for count in (nodes, links))
        a, c = (random.normal(size=(count, goods)) for count in (nodes, links))
        M, q = ne.Network.from_arrays(tail, head, A, a, C, c).lcp()
        table = [[block(s, t, tail, head, A, C) for t in range(links)] for s in range(links)]
        close(M.toarray(), np.block([[value for _, value in row] for row in table]), 1e-14)
        close(q, (c + a[tail] - a[head]).ravel(), 1e-14)
        seen |= {name for row in table for name, _ in row}
    assert len(seen) == 8


def test_flows_go_link_by_link_whatever_the_order_of_the_rows():
    model = ne.read(ne.example("asmuth_eaves_peterson"))
    M, q = ne.Network(
        markets=model.markets, links=model.links.sort_values("good", kind="stable")
    ).lcp()
    assert np.column_stack([M.toarray(), q]).tolist() == FIGURE_4


def test_any_affine_model_has_a_standard_form_that_starts_with_its_flows():
    M, q = two_markets({"capacity": 20}).lcp()
    close(ne.solvers.lemke(M, q).z[0], 20)
    features = (
        "maps",
        "fixed",
        "slopes",
        "taxes",
        "quotas",
        "bounds",
        "losses",
        "capacities",
        "hubs",
    )
    for seed in range(4):
        model = ne.Network(**mixed_model(seed, features))
        M, q = model.lcp()
        result, flows = ne.solvers.lemke(M, q), ne.solve(model).flows.flow
        assert_solves(M, q, result)
        close(result.z[: len(flows)], flows, 1e-8)


def test_a_nonlinear_model_has_none():
    assert "congestion" in faults_of(two_markets({"congestion": 1, "congestion_power": 2}).lcp)
