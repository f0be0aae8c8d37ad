import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

import netequil as ne
from netequil.workflows.calibration import calibrate
from tests.support import SHARED, close, faults_of, needs_shared

PAIRS = {"from": ["A", "A", "B", "B"], "to": ["X", "Y", "X", "Y"]}


def curves(sign, **rows):
    return [
        {"node": node, "quantity": q, "price": p, "elasticity": sign * 0.5}
        for node, (q, p) in rows.items()
    ]


def two_by_two(flows=(60, 20, 30, 50), prices=(100, 104, 115, 112), link=None, **more):
    A, B, X, Y = prices
    tables = {"supply": curves(1, A=(80, A), B=(80, B)), "demand": curves(-1, X=(90, X), Y=(70, Y))}
    links = pd.DataFrame({**PAIRS, "cost": [10.0, 14, 9, 7], **(link or {})})
    return {**tables, "links": links, "observed": {**PAIRS, "flow": flows}, **more}


@pytest.mark.parametrize("transshipment", [True, False])
@pytest.mark.parametrize("link", [{}, {"tariff_rate": 0.2, "export_tax": 1.0, "cost_slope": 0.01}])
def test_the_year_is_reproduced_and_a_tiny_shock_moves_it_a_tiny_bit(link, transshipment):
    calibration = calibrate(two_by_two(link=link, transshipment=transshipment))
    eq = ne.solve(calibration.model)
    close(eq.flows.flow, [60, 20, 30, 50], 1e-11)
    close([*eq.prices.producer_price[:2], *eq.prices.price[2:]], [100, 104, 115, 112], 1e-11)
    assert calibration.moved.empty and eq.uniqueness.flows
    nudged = ne.Scenario(
        {"table": "links", "where": {"from": "A", "to": "X"}, "add": {"cost": 0.001}}
    )
    assert 1e-5 < ne.compare(eq, nudged).flows.flow_change.abs().max() < 0.01


def test_the_trade_elasticity_sets_the_slope_and_duties_ignore_the_adjustment():
    calibration = calibrate(two_by_two(link={"tariff_rate": 0.2}), trade_elasticity=4)
    eq = calibration.equilibrium
    close(
        calibration.model.links.adjustment_slope,
        np.array([115, 112, 115, 112]) / 4 / [60, 20, 30, 50],
    )
    close(eq.flows.duty, 0.2 * np.array([110, 114, 113, 111]))
    close(
        eq.flows.adjustment, np.array([115, 112, 115, 112]) - 1.2 * np.array([110, 114, 113, 111])
    )
    close(eq.welfare.revenue.sum(), eq.flows.duty @ eq.flows.flow)
    close(eq.welfare.adjustment, [0, 0, 115 * 90 / 8, 112 * 70 / 8])
    assert "negative cost" in " ".join(calibration.notes)


def test_an_unused_link_opens_only_past_its_margin():
    model = calibrate(
        two_by_two(flows=(80, 0, 10, 70), link={"cost": [10.0, 1, 9, 7]}), margin=0.1
    ).model
    for cut, opens in ((11.1, False), (11.3, True)):
        cheaper = ne.Scenario(
            {"table": "links", "where": {"from": "A", "to": "Y"}, "add": {"cost": -cut}}
        )
        assert (ne.solve(cheaper.apply(model)).flows.flow[1] > 0) == opens


@pytest.mark.parametrize("transshipment", [True, False])
def test_cross_hauling_and_links_made_from_the_observations(transshipment):
    observed = {"from": ["A", "B", "A"], "to": ["B", "A", "A"], "flow": [30, 10, 70]}
    tables = {
        "supply": curves(1, A=(100, 50), B=(40, 55)),
        "demand": curves(-1, A=(80, 50), B=(60, 55)),
    }
    calibration = calibrate({**tables, "observed": observed, "transshipment": transshipment})
    close(calibration.equilibrium.flows.flow, [30, 10])
    assert "cross-hauling" in " ".join(calibration.notes)


def test_balancing_is_weighted_least_squares():
    seen = np.array([80, 80, 90, 70, 65, 20, 28, 41.0])
    balance = np.hstack(
        [np.eye(4), -np.array([[1, 1, 0, 0], [0, 0, 1, 1], [1, 0, 1, 0], [0, 1, 0, 1]])]
    )
    constraint = {"type": "eq", "fun": lambda x: balance @ x}
    best = minimize(
        lambda x: ((x - seen) ** 2 / seen).sum(), seen, constraints=constraint, tol=1e-13
    ).x
    calibration = calibrate(two_by_two(flows=seen[4:]))
    model = calibration.model
    close(
        [*model.supply.quantity, *model.demand.quantity, *calibration.equilibrium.flows.flow],
        best,
        1e-6,
    )
    assert len(calibration.moved) == 8 and calibration.moved.share.abs().is_monotonic_decreasing


def test_missing_prices_follow_from_arbitrage():
    link = {"cost": [10.0, 14, 6, 10], "tariff_rate": 0.1, "loss": 0.0}
    calibration = calibrate(two_by_two(prices=(100, None, None, None), link=link))
    close(calibration.estimated_prices.price, [104, 121, 125.4])
    close(calibration.adjustments.adjustment + 1, [1] * 4)
    assert "no price" in faults_of(calibrate, two_by_two(prices=[None] * 4))


def test_without_observed_flows_the_cheapest_are_taken():
    tables = two_by_two(observed=None)
    close(calibrate(tables).equilibrium.flows.flow, [80, 0, 10, 70])


def test_taxes_currencies_losses_and_an_overfilled_quota():
    limit = {"name": "q", "where": {"to": "X"}, "quantity": 70}
    extras = {
        "nodes": [{"node": node, "exchange_rate": 1.25 if node == "Y" else 1} for node in "ABXY"],
        "taxes": [{"node": "X", "consumer_tax_rate": 0.1}],
    }
    calibration = calibrate(
        two_by_two(link={"loss": 0.02}, limits=[{**limit, "over_tariff_rate": 0.3}], **extras)
    )
    close(calibration.equilibrium.prices.price_paid[2:], [115, 112])
    close(calibration.equilibrium.limits.rent, [0.3 * 110])
    assert "raise it" in faults_of(calibrate, two_by_two(limits=[limit]))


def test_what_cannot_be_calibrated_is_refused():
    assert "has no link" in faults_of(
        calibrate, two_by_two(observed=[{"from": "X", "to": "A", "flow": 1}])
    )
    assert "keep one year" in faults_of(
        calibrate, two_by_two(observed=[{"from": "A", "to": "X", "flow": 1}] * 2)
    )
    assert "no observed point" in faults_of(
        calibrate, two_by_two(supply=[{"node": "A", "price": 3}])
    )


@pytest.mark.parametrize("seed", range(12))
def test_random_inconsistent_years(seed):
    random, n = np.random.default_rng(seed), 7
    tail, head = np.nonzero(~np.eye(n, dtype=bool))
    flow = random.lognormal(1, 2, len(tail)) * (random.random(len(tail)) < 0.6)
    home = random.lognormal(3, 1, n) * (random.random(n) < 0.8)
    price = np.where(random.random(n) < 0.3, np.nan, random.uniform(80, 120, n))
    price[0] = 100

    def side(end, sign):
        quantity = (home + np.bincount(end, flow, n)) * random.lognormal(0, 0.1, n)
        return {
            "node": range(n),
            "quantity": quantity,
            "price": price,
            "elasticity": [sign * 0.4] * n,
            "form": [["linear", "isoelastic"][seed % 2]] * n,
        }

    links = {
        "from": tail,
        "to": head,
        "cost": random.uniform(1, 9, len(tail)),
        "tariff_rate": random.uniform(0, 0.1, len(tail)),
    }
    tables = {
        "supply": side(tail, 1),
        "demand": side(head, -1),
        "links": links,
        "observed": {"from": tail, "to": head, "flow": flow},
    }
    model = calibrate({**tables, "transshipment": seed % 3 == 0}).model
    flows = ne.solve(model, "interior").flows
    np.testing.assert_allclose(flows.flow[flows.flow > 0], model.observed.flow, rtol=1e-8)


def downloaded(tmp_path, observed, nodes):
    def rows(sign):
        row = '{{node = "{}", quantity = 3e5, price = 3000, elasticity = {}}}'
        return ", ".join(row.format(node, sign) for node in nodes)

    (tmp_path / "model.toml").write_text(
        f"transshipment = false\nsupply = [{rows(1)}]\ndemand = "
        f"[{rows(-1)}]\n[observed]\n{observed}",
        "utf-8",
    )
    return calibrate(tmp_path)


@needs_shared
def test_a_faostat_download(tmp_path):
    file = SHARED / "data/exports/FAOSTAT_trade_matrix.csv"
    options = (
        'columns = {from = "Reporter Countries", to = "Partner Countries", flow = '
        '"Value"}\nwhere = {Element = "Export Quantity", Year = 2005}'
    )
    calibration = downloaded(
        tmp_path,
        f"file = '{file}'\n{options}",
        ["France", "Germany", "Ireland", "Italy", "Netherlands"],
    )
    rows = pd.read_csv(file).query(
        "Element == 'Export Quantity' and Year == 2005 and `Reporter Countries` != `Partner "
        "Countries`"
    )
    close(calibration.equilibrium.flows.flow, rows.Value, 0.03)


@needs_shared
def test_a_comtrade_download(tmp_path):
    options = (
        'columns = {from = "Reporter", to = "Partner", flow = "Netweight (kg)"}\nwhere = {Year = '
        "2018}\nscale = {flow = 0.001}"
    )
    file = f"file = '{SHARED / 'data/exports/comtrade.csv'}'\n{options}"
    with pytest.warns(ne.InputWarning, match="nothing uses the numbers in .*Trade Value"):
        calibration = downloaded(tmp_path, file, ["EU-28", "Ukraine"])
    close(calibration.equilibrium.flows.flow, [62.038], 1e-3)
