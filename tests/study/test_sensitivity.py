import numpy as np
import pytest

import netequil as ne
from benchmarks.mixed import FEATURES, mixed_model
from benchmarks.networks import affine_network
from netequil.study.sensitivity.derivatives import sensitivity
from netequil.study.sensitivity.gradients import gradient, rank_links
from netequil.study.sensitivity.tracing import trace
from tests.support import close, faults_of, two_markets


def differences(eq, table, column, where, step):
    """Central differences of two full solves."""
    up, down = (
        ne.compare(eq, ne.Scenario({"table": table, "where": where, "add": {column: h}}))
        for h in (step, -step)
    )
    pairs = {
        "price": ("prices", "price"),
        "flow": ("flows", "flow"),
        "demand": ("prices", "demand"),
        "total": ("welfare", "total"),
    }
    return {
        k: (getattr(up, t)[c] - getattr(down, t)[c]).to_numpy() / (2 * step)
        for k, (t, c) in pairs.items()
    }


def test_a_tariff_by_hand():
    found = sensitivity(ne.solve(two_markets({"tariff": 9})), "links", "tariff")
    close(found.prices.price, [-1 / 3, 2 / 3], 1e-8)
    close(found.flows[["flow", "duty"]], [[-1 / 3, 1]], 1e-8)
    close(
        found.welfare[["consumer_surplus", "producer_surplus", "revenue"]].sum(),
        [-50 / 3, -25 / 3, 22],
        1e-8,
    )
    assert not found.one_sided


@pytest.mark.parametrize("seed", range(6))
def test_derivatives_agree_with_finite_differences(seed):
    skipped = (
        "hubs",
        "cross",
        "bans",
        *(("power",) if seed % 2 else ()),
        *(("bilateral",) if seed % 3 else ()),
    )
    eq = ne.solve(ne.Network(**mixed_model(seed, tuple(f for f in FEATURES if f not in skipped))))
    flows, whole = eq.flows, gradient(eq)
    busiest, tightest = flows.flow.idxmax(), (flows.capacity_rent * flows.flow).idxmax()
    where = {
        row: flows.loc[row, ["link", "from", "to", "good", "period"]].to_dict()
        for row in (busiest, tightest)
    }
    cases = [
        ("links", column, where[busiest], busiest)
        for column in ("cost", "tariff", "tariff_rate", "export_tax_rate")
    ]
    cases += [("links", "capacity", where[tightest], tightest)] * bool(
        flows.capacity_rent[tightest] * flows.flow[tightest]
    )
    limit = eq.limits.rent[: len(eq.model.limits)].idxmax()
    cases += [
        ("limits", "quantity", eq.limits.loc[limit, ["name", "period"]].to_dict(), limit),
        ("supply", "quantity", {"period": "1"}, None),
    ]
    of_flow = gradient(eq, "flow", where[busiest])
    for table, column, picked, row in cases:
        found, expected = (
            sensitivity(eq, table, column, picked),
            differences(eq, table, column, picked, 1e-5),
        )
        for figure, actual in (
            ("flow", found.flows.flow),
            ("demand", found.prices.demand),
            ("total", found.welfare.total),
        ):
            np.testing.assert_allclose(
                actual,
                expected[figure],
                rtol=0,
                atol=1e-4 * np.nanmax(np.abs(expected[figure])) + 1e-4,
            )
        if row is not None and not np.isnan(expected["total"].sum()):
            np.testing.assert_allclose(
                whole[table][column][row], expected["total"].sum(), rtol=1e-3, atol=1e-3
            )
        if row is not None:
            np.testing.assert_allclose(
                of_flow[table][column][row], expected["flow"][busiest], rtol=1e-4, atol=1e-5
            )


def test_the_gradient_of_a_price_in_the_markets_parameters():
    eq = ne.solve(
        two_markets(
            taxes=[{"node": "A", "producer_tax_rate": 0.5}, {"node": "B", "consumer_tax_rate": 1}]
        )
    )
    # 2 (10 + f - x + t) + 6 = (100 - 2 f - c) / 2, for an extra supply x and taxes t and c.
    markets = gradient(eq, "price", {"node": "B"})["markets"]
    close(
        markets[["extra_supply", "producer_tax", "consumer_tax"]],
        [[-2 / 3, 2 / 3, 0], [-2 / 3, 0, -1 / 3]],
    )


def test_a_large_gradient_agrees_with_a_forward_derivative():
    eq = ne.solve(ne.Network.from_arrays(*affine_network(1500, 4, symmetric=False)))
    row = eq.flows.flow.idxmax()
    where = eq.flows.loc[row, ["link", "good"]].to_dict()
    node = eq.flows.to[row]
    forward = sensitivity(eq, "links", "cost", where).prices.query("node == @node").price.sum()
    close(gradient(eq, "price", {"node": node})["links"].cost[row], forward, 1e-6)


def test_a_route_on_the_point_of_closing_is_one_sided():
    eq = ne.solve(two_markets({"tariff": 84}))
    found = sensitivity(eq, "links", "tariff")
    assert found.flows.one_sided.all() and gradient(eq, "flow")["links"].one_sided.all()
    close([found.flows.flow[0], found.down.flows.flow[0]], [0, -1 / 3], 1e-6)
    assert not gradient(ne.solve(two_markets()), "flow")["links"].one_sided.any()


def test_opening_a_closed_link():
    demand = [{"node": node, "price_intercept": 100, "price_slope": -2} for node in "AB"]
    supply = [
        {"node": "A", "price_intercept": 10, "price_slope": 1},
        {"node": "B", "price_intercept": 70, "price_slope": 1},
    ]
    eq = ne.solve(two_markets({"capacity": 0}, supply=supply, demand=demand))
    found = sensitivity(eq, "links", "capacity")
    close(
        [found.flows.flow[0], found.welfare.total.sum(), gradient(eq)["links"].capacity[0]],
        [1, 34, 34],
        1e-7,
    )
    assert found.down.flows.flow.isna().all()


def test_tied_routes_jump():
    links = [{"link": name, "from": "A", "to": "B", "cost": 6} for name in "xy"]
    eq = ne.solve(two_markets(links=links))
    found = sensitivity(eq, "links", "cost", {"link": eq.flows.link[eq.flows.flow.idxmax()]})
    assert found.flows.flow.isna().all() and found.one_sided
    close([found.prices.price[1], found.down.prices.price[1]], [0, 2 / 3], 1e-6)


def test_the_ranking():
    links = [
        {"link": "canal", "from": "A", "to": "B", "cost": 1, "capacity": 10},
        {"link": "road", "from": "A", "to": "B", "cost": 6},
        {"link": "air", "from": "A", "to": "B", "cost": 60},
    ]
    ranking = rank_links(ne.solve(two_markets(links=links)))
    assert ranking.link.tolist() == ["road", "canal"]
    close(
        ranking[["per_unit_cheaper", "per_percent_cheaper", "per_unit_capacity"]],
        [[18, 1.08, 0], [10, 0.1, 5]],
    )


def routes(path):
    return path.events.query("what == 'route'")


@pytest.mark.parametrize(
    ("column", "to", "stop"),
    [("tariff", 200, 84), ("tariff_rate", 4.9, None), ("export_tax_rate", 4.5, None)],
)
def test_at_what_duty_does_this_trade_stop(column, to, stop):
    supply = [{"node": "A", "price_intercept": 10 if stop else 30, "price_slope": 1}]
    path = trace(two_markets(supply=supply), "links", column, to=to)
    assert routes(path).event.tolist() == ["closes"]
    close(
        routes(path).value,
        [stop or {"tariff_rate": 100 / 36 - 1, "export_tax_rate": 94 / 30 - 1}[column]],
        1e-11,
    )


def test_a_jump_between_routes_and_the_end_of_all_equilibria():
    links = [
        {"link": "x", "from": "A", "to": "B", "cost": 6},
        {"link": "y", "from": "A", "to": "B", "cost": 15},
    ]
    path = trace(two_markets(links=links), "links", "cost", {"link": "x"}, to=20)
    assert routes(path)[["link", "event"]].values.tolist() == [["x", "closes"], ["y", "opens"]]
    close(routes(path).value, [15, 15])
    close(path.flows.flow, [28, 0, 25, 0, 0, 25, 0, 25])
    path = trace(
        two_markets({"capacity": 40}, demand=[{"node": "B", "quantity": 30}]),
        "links",
        "capacity",
        to=0,
    )
    assert path.beyond.startswith("Past 30: No equilibrium")


@pytest.mark.parametrize("congested", [True, False])
def test_the_path_is_straight_between_its_points_and_misses_no_event(congested):
    model = ne.Network.from_arrays(*affine_network(12, 2, symmetric=False, congested=congested))
    where = {"node": 3, "good": 0}
    path = trace(model, "markets", "price_intercept", where, start=160, to=40)
    flows = path.flows.pivot_table("flow", "value", ["link", "good"], sort=False).sort_index()
    assert len(routes(path)) > 8
    for value in np.linspace(41, 159, 23):
        actual = ne.solve(
            ne.Scenario(
                {"table": "markets", "where": where, "set": {"price_intercept": value}}
            ).apply(model)
        )
        close(
            [np.interp(value, flows.index, flows[column]) for column in flows],
            actual.flows.flow,
            1e-6,
        )


def test_faults():
    eq = ne.solve(two_markets())
    assert "did you mean 'tariff'" in faults_of(sensitivity, eq, "links", "tarif")
    assert "value to start from" in faults_of(trace, eq.model, "links", "capacity", to=3)
    assert "did you mean 'price'" in faults_of(gradient, eq, "prize")
