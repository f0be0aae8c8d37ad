import numpy as np
import pytest
from scipy.integrate import quad

import netequil as ne
from benchmarks.mixed import mixed_model
from benchmarks.networks import affine_network
from tests.support import close, faults_of, two_markets

TARIFF = ne.Scenario({"table": "links", "set": {"tariff": 9}}, "Tariff")
COLUMNS = ["consumer_surplus", "producer_surplus", "revenue", "rent", "total"]


def test_the_textbook_tariff():
    close(ne.solve(two_markets()).welfare[COLUMNS], [[0, 392, 0, 0, 392], [784, 0, 0, 0, 784]])
    change = ne.compare(two_markets(), TARIFF).welfare
    close(change[COLUMNS], [[0, -79.5, 0, 0, -79.5], [-159, 0, 225, 0, 66]])
    close(change.total.sum(), -9 * 3 / 2)


@pytest.mark.parametrize(
    ("rules", "owner", "revenue", "rent"),
    [
        ({}, None, [40, 60], [190, 190]),
        (
            {"tariff": "exporter", "export_tax": "split", "capacity_rent": "importer"},
            None,
            [80, 20],
            [0, 380],
        ),
        ({"capacity_rent": "importer"}, "A", [40, 60], [380, 0]),
    ],
)
def test_who_gets_duties_and_rents_can_be_changed(rules, owner, revenue, rent):
    eq = ne.solve(
        two_markets({"tariff": 3, "export_tax": 2, "capacity": 20, "owner": owner}, welfare=rules)
    )
    close(eq.welfare[["revenue", "rent"]].T, [revenue, rent])
    assert eq.summary()["welfare_rules"].items() >= rules.items()


def test_a_rising_cost_yields_a_rent_only_if_asked():
    for rule, rent in (("none", 0), ("B", 21**2 / 2)):
        close(
            ne.solve(
                two_markets({"cost_slope": 1}, welfare={"congestion_rent": rule})
            ).welfare.rent,
            [0, rent],
        )


@pytest.mark.parametrize(
    ("curve", "demand", "finite"),
    [
        ({"quantity": 28}, lambda p: 28, False),
        *(
            (
                {"quantity": 28, "price": 44, "elasticity": e, "form": "isoelastic"},
                lambda p, e=e: 28 * (p / 44) ** e,
                e < -1,
            )
            for e in (-0.3, -1, -2.5)
        ),
        (
            {"quantity": 28, "price": 44, "elasticity": -0.5, "form": "isoelastic", "capacity": 27},
            lambda p: min(27, 28 * (p / 44) ** -0.5),
            False,
        ),
        (
            {"quantity_intercept": 50, "quantity_slope": -0.5, "capacity": 26},
            lambda p: np.clip(50 - p / 2, 0, 26),
            True,
        ),
        (
            {"quantity_function": lambda p: 28 * np.exp(1 - p / 44)},
            lambda p: 28 * np.exp(1 - p / 44),
            True,
        ),
        (
            {"quantity_function": lambda p: 28 * (44 / p) ** 0.5},
            lambda p: 28 * (44 / p) ** 0.5,
            False,
        ),
        ({"price_function": lambda q: 44 * (28 / q) ** 2}, lambda p: 28 * (44 / p) ** 0.5, False),
    ],
)
def test_consumer_surplus_is_the_area_beside_the_curve(curve, demand, finite):
    compared = ne.compare(two_markets(demand=[{"node": "B", **curve}]), TARIFF)
    before, after = compared.prices.loc[1, ["price_base", "price"]]
    close(compared.welfare.consumer_surplus[1], -quad(demand, before, after, epsabs=1e-11)[0], 1e-8)
    level = compared.base.welfare.consumer_surplus[1]
    if finite:
        close(level, quad(demand, before, 100)[0] + quad(demand, 100, np.inf)[0], 1e-7)
    else:
        assert np.isnan(level) and "left blank" in compared.base.notes[-1]


def test_producer_surplus_counts_no_negative_costs():
    for row in (
        {"price_intercept": -18, "price_slope": 2},
        {"quantity_intercept": 9, "quantity_slope": 0.5},
    ):
        close(
            ne.solve(two_markets(supply=[{"node": "A", **row}])).welfare.producer_surplus[0],
            38 * (9 + 28) / 2,
        )
    curved = {"node": "A", "quantity": 28, "price": 38, "elasticity": 0.25, "form": "isoelastic"}
    close(ne.solve(two_markets(supply=[curved])).welfare.producer_surplus[0], 38 * 28 / 1.25)


def test_no_change_is_claimed_when_an_infinite_curve_itself_moves():
    compared = ne.compare(
        two_markets(demand=[{"node": "B", "quantity": 28}]),
        ne.Scenario({"table": "demand", "scale": {"quantity": 2}}),
    )
    assert compared.welfare.total.isna().tolist() == [False, True]
    assert "left blank at B" in compared.notes[0]


def test_total_welfare_is_the_quadratic_programs_objective():
    net = affine_network(15, 3)
    model = ne.Scenario(
        {"table": "settings", "set": {"welfare": {"congestion_rent": "split"}}}
    ).apply(ne.Network.from_arrays(*net))
    eq, (M, q) = ne.solve(model), model.lcp()
    flow = eq.flows.flow.to_numpy()
    close(eq.welfare.total.sum(), -(q @ flow + flow @ M @ flow / 2))
    assert not eq.notes


def test_symmetric_cross_effects_give_the_line_integral_and_others_name_their_path():
    shock = ne.Scenario({"table": "links", "set": {"tariff": 0.4}})
    model = ne.read(ne.example("takayama_judge"))
    compared = ne.compare(model, shock)
    prices = compared.prices
    area = -(prices.demand + prices.demand_base) / 2 * prices.price_change
    close(compared.welfare.consumer_surplus, area.groupby(prices.node).sum())
    assert not compared.notes
    lopsided = ne.Scenario(
        {
            "table": "demand",
            "where": {"node": "r2", "good": "g1"},
            "set": {"quantity_slope": {"g2": 2}},
        }
    )
    assert (
        "r2 are not symmetric" in (note := ne.solve(lopsided.apply(model)).notes[0])
        and "straight line in prices" in note
    )


def test_a_small_tariff_costs_the_world_nothing_at_first_order():
    """So each formula for a change in surplus must agree with the accounts."""
    features = (
        "isoelastic",
        "steps",
        "fixed",
        "functions",
        "currencies",
        "losses",
        "capacities",
        "storage",
        "processing",
        "quotas",
    )
    for seed in range(8):
        model = ne.Network(**mixed_model(seed, features + ("bilateral",) * (seed % 2)))
        # Interest is a cost that moves with prices, so it would have a first-order effect.
        model = ne.Scenario({"table": "storage", "set": {"interest": 0}}).apply(model)
        change = ne.compare(model, ne.Scenario({"table": "links", "set": {"tariff": 1e-5}})).welfare
        assert abs(change.total.sum(skipna=False)) <= 1e-3 * change.revenue.sum() + 1e-9


def test_summed_by_an_attribute():
    nodes = [
        {"node": "A", "bloc": "one"},
        {"node": "B", "bloc": "one"},
        {"node": "C", "bloc": "two"},
    ]
    compared = ne.compare(two_markets(nodes=nodes), TARIFF)
    close(compared.base.welfare_by("bloc").total, [1176, 0])
    close(compared.welfare_by("bloc").total, [-13.5, 0])
    assert "'bloc'" in faults_of(compared.base.welfare_by, "block")
