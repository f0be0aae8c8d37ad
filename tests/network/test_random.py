"""Seeded families: every feature mixed, degenerate networks, changes of units, and large models."""

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from scipy.optimize import linprog, nnls

import netequil as ne
from benchmarks import cases
from benchmarks.mixed import FEATURES, mixed_model
from benchmarks.networks import affine_network
from benchmarks.programs import road_residual as residual
from benchmarks.robustness import outcome
from tests.support import close

AFFINE_METHODS = ["lemke", "interior", "slcp"]


@pytest.mark.parametrize("first", range(0, 60, 20))
def test_mixed_models_solve_and_their_money_adds_up(first):
    assert [outcome(seed)[0] for seed in range(first, first + 20)] == ["solved"] * 20


@pytest.mark.parametrize("feature", FEATURES)
def test_the_methods_agree_on_each_feature(feature):
    model = ne.Network(**mixed_model(FEATURES.index(feature), (feature, "tariffs")))
    first, second = ne.solve(model, "slcp"), ne.solve(model, "interior")
    assert (first.method, second.method) == ("slcp", "interior")
    close(second.prices[["supply", "demand"]], first.prices[["supply", "demand"]], 1e-8)
    assert ne.solve(model, start=second).iterations <= 1


@pytest.mark.parametrize("method", AFFINE_METHODS)
def test_degenerate_networks(method):
    """Equal costs, duplicate routes, zero slopes and equal markets."""
    for seed in range(25):
        random = np.random.default_rng(seed)
        net = affine_network(12, 2, congested=False, seed=seed)
        twice = np.tile(np.arange(len(net.tail)), 2)
        A = np.eye(2) * random.integers(0, 2, (12, 1, 1))
        a = np.where(A[:, :1, 0] == 0, 5.0, random.integers(0, 4, (12, 2)) * 3.0)
        cost = np.full((len(twice), 2), seed % 2 * 1.0)
        net = net._replace(
            tail=net.tail[twice], head=net.head[twice], A=A, a=a, C=net.C[twice], c=cost
        )
        flow = ne.solve(ne.Network.from_arrays(*net), method).flows.flow.to_numpy()
        assert residual(net, flow) < 1e-9


@pytest.mark.parametrize("method", AFFINE_METHODS)
@pytest.mark.parametrize("unit", [1e-9, 1e-3, 1e9])
def test_units_do_not_matter(method, unit):
    for seed in range(4):
        net = affine_network(10, 2, symmetric=False, seed=seed)
        base = ne.solve(ne.Network.from_arrays(*net))
        for quantity, price in (([unit] * 2, [1, 1]), ([1, 1], [unit] * 2), ([unit, 1], [1, unit])):
            quantity, price = np.array(quantity), np.array(price)
            slope = price[:, None] / quantity
            eq = ne.solve(
                ne.Network.from_arrays(
                    net.tail, net.head, net.A * slope, net.a * price, net.C * slope, net.c * price
                ),
                method,
            )
            close(
                eq.flows.flow.to_numpy().reshape(-1, 2) / quantity,
                base.flows.flow.to_numpy().reshape(-1, 2),
            )
            close(
                eq.prices.price.to_numpy().reshape(-1, 2) / price,
                base.prices.price.to_numpy().reshape(-1, 2),
            )


def test_a_symmetric_network_agrees_with_least_squares():
    model = ne.Network.from_arrays(*affine_network(25, 2))
    M, q = model.lcp()
    root = np.linalg.cholesky(M.toarray())
    close(ne.solve(model).flows.flow, nnls(root.T, -np.linalg.solve(root, q))[0], 1e-8)


@pytest.mark.parametrize("method", AFFINE_METHODS)
def test_transport_problems_agree_with_highs(method):
    seen = set()
    for seed in range(25):
        random, net = np.random.default_rng(seed), affine_network(9, 1, seed=seed)
        made, wanted = random.integers(0, 7, 9), random.integers(0, 5, 9)
        cost, capacity = random.integers(1, 4, len(net.tail)), random.integers(0, 3, len(net.tail))
        model = ne.Network(
            supply={"node": range(9), "quantity": made},
            demand={"node": range(9), "quantity": wanted},
            links={"from": net.tail, "to": net.head, "cost": cost, "capacity": capacity},
        )
        ends = np.append(net.tail, net.head), np.tile(np.arange(len(cost)), 2)
        best = linprog(
            cost,
            sp.coo_array((np.repeat([1, -1], len(cost)), ends)),
            made - wanted,
            bounds=np.column_stack([0 * cost, capacity]),
        )
        seen.add(best.status)
        if best.status == 0:
            close(ne.solve(model, method).flows.flow @ cost, best.fun)
        else:
            with pytest.raises(ne.NoEquilibrium, match="fixed demand"):
                ne.solve(model, method)
    assert seen == {0, 2}


@pytest.mark.parametrize(
    "net",
    [
        affine_network(1200, 3),
        affine_network(1200, 3, symmetric=False),
        affine_network(400, 7, symmetric=False),
        affine_network(2000, 1, congested=False),
        affine_network(90, 3, "complete", congested=False),
    ],
)
def test_large_networks_are_exact_cold_and_warm(net):
    cold = ne.solve(ne.Network.from_arrays(*net))
    flow = cold.flows.flow.to_numpy()
    assert cold.method == "interior" and residual(net, flow) < 1e-11
    assert flow[flow > 0].min() > 1e-7 and (flow == 0).mean() > 0.5
    shocked = net._replace(a=net.a + 10 * (np.arange(len(net.a)) == 17)[:, None])
    warm = ne.solve(ne.Network.from_arrays(*shocked), start=cold)
    assert residual(shocked, warm.flows.flow.to_numpy()) < 1e-11
    if net.C.any():
        assert warm.iterations < cold.iterations / 2


def test_independent_goods_give_the_same_bytes_on_any_number_of_cores(monkeypatch):
    net = affine_network(1500, 3)
    model = ne.Network.from_arrays(*net._replace(A=net.A * np.eye(3), C=net.C * np.eye(3)))
    results = []
    for cores in (1, 3):
        monkeypatch.setattr("netequil.solvers.threads.cores", lambda cores=cores: cores)
        results.append(ne.solve(model))
    assert len(results[0]._solution.workspace.systems) == 3
    pd.testing.assert_frame_equal(results[0].flows, results[1].flows, check_exact=True)


def test_a_grid_of_hubs_with_equal_costs():
    eq = ne.solve(ne.Network(**cases.grid(60, 2)))
    (seller, buyer), prices = (
        (eq.model.supply.node[0], eq.model.demand.node[0]),
        eq.prices.set_index("node"),
    )
    steps = sum(
        abs(a - b) for a, b in zip(divmod(int(seller), 60), divmod(int(buyer), 60), strict=True)
    )
    close(prices.supply[seller], (190 - steps) / 3)
    assert eq.method == "interior" and eq.uniqueness.flows is False


def test_a_world_with_tariffs_and_isoelastic_curves():
    model = ne.Network(**cases.world(85, 2))
    eq = ne.solve(model, "interior")
    close(
        eq.prices.demand,
        model.demand.quantity * (eq.prices.price / model.demand.price) ** model.demand.elasticity,
    )


@pytest.mark.parametrize("tariff_rate", [0, 0.01])
def test_a_large_shortage_is_proved_without_pivoting(tariff_rate):
    tables = cases.shortage(affine_network(1000, 2))
    tables["links"]["tariff_rate"] = tariff_rate
    with pytest.raises(ne.NoEquilibrium, match="fixed demand"):
        ne.solve(ne.Network(**tables), max_pivots=1)


def test_a_negative_cycle_in_a_large_network_is_proved_without_pivoting():
    net = affine_network(2000, 1, congested=False)
    net.c[5] = -50
    with pytest.raises(ne.NoEquilibrium, match="cycle"):
        ne.solve(ne.Network.from_arrays(*net), max_pivots=1)
