"""One case for each feature, solved by hand. Most start from `two_markets`."""

import numpy as np
import pytest

import netequil as ne
from tests.support import close, two_markets


@pytest.fixture(params=["auto", "interior"])
def solve(request):
    return lambda model: ne.solve(model, request.param)


def line(node, intercept, slope, good="wheat", **more):
    return {"node": node, "good": good, "price_intercept": intercept, "price_slope": slope, **more}


@pytest.mark.parametrize(
    "supply",
    [
        [{"quantity_intercept": -10, "quantity_slope": 1}],
        [{"quantity": 30, "price": 40, "elasticity": 4 / 3}],
        [{"quantity": 28}],
        [{"price": 38}],
        [{"price_intercept": 10, "price_slope": 2}] * 2,
        [{"price": 5, "capacity": 8}, {"price": 38, "capacity": 30}, {"price": 50}],
        [{"price_intercept": 0, "price_slope": 1, "capacity": 28}],
        [{"quantity": 7, "price": 9.5, "elasticity": 1, "form": "isoelastic"}],
        [{"quantity": 14, "price": 9.5, "elasticity": 0.5, "form": "isoelastic"}],
        [{"price_function": lambda q: 10 + q**2 / 28}],
        [{"quantity_function": lambda p: 28 * (p / 38) ** 2}],
    ],
)
def test_every_spelling_of_supply(solve, supply):
    rows = [{"node": "A", "good": "wheat", **row} for row in supply]
    eq = solve(two_markets(supply=rows, accept=["repeated_rows"]))  # two like firms are meant
    close(eq.prices.price, [38, 44])
    close(eq.prices[["supply", "demand", "net_export"]], [[28, 0, 28], [0, 28, -28]])


@pytest.mark.parametrize(
    "demand",
    [
        {"quantity_intercept": 50, "quantity_slope": -0.5},
        {"quantity": 25, "price": 50, "elasticity": -1},
        {"quantity": 28},
        {"price": 44},
        {"quantity": 14, "price": 176, "elasticity": -0.5, "form": "isoelastic"},
        {"quantity": 112, "price": 22, "elasticity": -2, "form": "isoelastic"},
        {"price_function": lambda q: 44 * 28 / q},
    ],
)
def test_every_spelling_of_demand(solve, demand):
    close(
        solve(two_markets(demand=[{"node": "B", "good": "wheat", **demand}])).prices.price, [38, 44]
    )


# With flow f, the price is 10 + f at A and 100 - 2 f at B.
@pytest.mark.parametrize(
    ("link", "flow", "unit_cost", "duty", "rent"),
    [
        ({"cost_per_km": 0.01, "length_km": 300}, 27, 9, 0, 0),
        ({"cost_slope": 1}, 21, 27, 0, 0),
        ({"congestion": 4, "congestion_power": 1}, 12, 54, 0, 0),
        ({"congestion": 0.06, "congestion_power": 2}, 20, 30, 0, 0),
        ({"congestion": 9, "congestion_power": 0.5}, 16, 42, 0, 0),
        ({"tariff": 9}, 25, 6, 9, 0),
        ({"tariff_rate": 1}, 17, 6, 33, 0),
        ({"export_tax": -6}, 30, 6, -6, 0),
        ({"export_tax_rate": 0.8}, 20, 6, 24, 0),
        ({"export_tax_rate": 0.5, "export_tax": 2, "tariff_rate": 1, "tariff": 4}, 10, 6, 54, 0),
        ({"capacity": 20}, 20, 6, 0, 24),
        ({"total_capacity": 40, "capacity_weight": 2}, 20, 6, 0, 24),
        ({"loss": 0.5}, 34 / 1.5, 6, 0, 0),
        ({"adjustment": 2, "adjustment_slope": 2, "tariff_rate": 1}, 11, 6, 27, 0),
        ({"cost": 95}, 0, 95, 0, 0),
    ],
)
def test_links(solve, link, flow, unit_cost, duty, rent):
    close(
        solve(two_markets(link)).flows[["flow", "unit_cost", "duty", "rent"]],
        [[flow, unit_cost, duty, rent]],
    )


def test_a_ban_leaves_exactly_zero(solve):
    assert solve(two_markets({"capacity": 0})).flows.flow.tolist() == [0]


def test_hubs_islands_and_modes(solve):
    links = [
        {"from": "A", "to": "H", "mode": "rail", "cost": 1, "capacity": 5},
        {"from": "A", "to": "H", "mode": "road", "cost": 4},
        {"from": "H", "to": "B", "cost": 2},
    ]
    supply, demand = (
        [line("A", 10, 1), line("Isle", 0, 1)],
        [line("B", 100, -2), line("Isle", 8, -1)],
    )
    eq = solve(two_markets(supply=supply, demand=demand, links=links))
    assert eq.prices.node.tolist() == ["A", "Isle", "B", "H"]
    close(eq.prices.price, [38, 4, 44, 42])
    close(eq.flows[["flow", "rent"]], [[5, 3], [23, 0], [28, 0]])


@pytest.mark.parametrize(
    ("node", "name"), [("H", "H throughput"), ("A", "A departures"), ("B", "B arrivals")]
)
def test_throughput(solve, node, name):
    nodes = [{"node": n, "throughput": 20 if n == node else None} for n in "AHB"]
    eq = solve(
        two_markets(
            nodes=nodes,
            links=[{"from": "A", "to": "H", "cost": 3}, {"from": "H", "to": "B", "cost": 3}],
        )
    )
    close(eq.limits.set_index("name").loc[name], [20, 20, 24])
    close(eq.welfare.set_index("node").rent[node], 480)


def test_goods_share_a_capacity_by_weight(solve):
    # 84 - 3 w = r and 84 - 3 m = 2 r, with w + 2 m = 54, so r = 18.
    goods = ("wheat", "maize")
    tables = {
        "supply": [line("A", 10, 1, g) for g in goods],
        "demand": [line("B", 100, -2, g) for g in goods],
    }
    on_link = two_markets({"total_capacity": 54, "capacity_weight": {"maize": 2}}, **tables)
    as_limit = two_markets(
        limits=[{"name": "quay", "where": {"to": "B"}, "quantity": 54, "weight": {"maize": 2}}],
        **tables,
    )
    for model in (on_link, as_limit):
        close(solve(model).flows[["flow", "rent"]], [[22, 18], [16, 36]])


@pytest.mark.parametrize(
    ("quota", "over", "flow", "rent", "revenue"),
    [
        (20, {}, 20, 21, 60),
        (30, {"over_tariff": 9}, 27, 0, 81),
        (26, {"over_tariff": 9}, 26, 3, 78),
        (20, {"over_tariff": 9}, 25, 6, 60 + 45),
        (10, {"over_tariff_rate": 1}, 17, 30, 30 + 7 * 33),
    ],
)
def test_quotas_and_tariff_rate_quotas(solve, quota, over, flow, rent, revenue):
    nodes = [{"node": "A", "bloc": "west"}, {"node": "B", "bloc": "east"}]
    limit = {"name": "q", "where": {"from": {"bloc": "west"}}, "quantity": quota, **over}
    eq = solve(two_markets({"tariff": 3}, nodes=nodes, limits=[limit]))
    close(eq.limits[["quantity", "used", "rent"]], [[quota, flow, rent]])
    close(eq.welfare[["revenue", "rent"]], [[0, 0], [revenue, rent * min(quota, flow)]])


def test_producer_and_consumer_taxes(solve):
    # (10 + f + 2) / 0.5 + 6 = (100 - 2 f - 5) / 1.25, so f = 46 / 3.6.
    taxes = [
        {"node": "A", "producer_tax": 2, "producer_tax_rate": 0.5},
        {"node": "B", "consumer_tax": 5, "consumer_tax_rate": 0.25},
    ]
    eq, f = solve(two_markets(taxes=taxes)), 46 / 3.6
    close(eq.prices.price, [24 + 2 * f, 30 + 2 * f])
    close([eq.prices.price_received[0], eq.prices.price_paid[1]], [10 + f, 100 - 2 * f])
    close(eq.welfare.revenue, [f * (14 + f), f * (70 - 4 * f)])


def test_a_floor_buys_the_surplus(solve):
    eq = solve(two_markets(price_bounds=[{"node": "A", "floor": 50}]))
    close(eq.prices[["price", "supply", "demand", "purchased"]], [[50, 40, 0, 18], [56, 0, 22, 0]])
    close(eq.welfare.revenue, [-900, 0])


def test_a_ceiling_rations_demand(solve):
    eq = solve(two_markets(price_bounds=[{"node": "B", "ceiling": 30}]))
    close(eq.prices[["price", "demand", "rationed"]], [[24, 0, 0], [30, 14, 21]])
    close(eq.welfare.consumer_surplus, [0, 14 * (70 + 42) / 2])


def test_a_ceiling_cannot_conjure_goods_for_export(solve):
    eq = solve(
        two_markets(
            demand=[line("A", 30, -1), line("B", 100, -2)],
            price_bounds=[{"node": "A", "ceiling": 20}],
        )
    )
    close(eq.prices[["price", "supply", "demand", "rationed"]], [[38, 28, 0, 10], [44, 0, 28, 0]])
    close(eq.welfare.consumer_surplus, [0, 784])


def test_exchange_rates(solve):
    # (10 + f) / 2 + 6 = 100 - 2 f
    eq = solve(two_markets(nodes=[{"node": "A", "exchange_rate": 2}, {"node": "B"}]))
    close(eq.flows.flow, [35.6])
    close([*eq.prices.price, eq.prices.price_received[0]], [22.8, 28.8, 45.6])


def test_without_transshipment_a_tariff_cannot_be_dodged(solve):
    links = [
        {"from": "A", "to": "B", "cost": 6, "tariff": 9},
        {"from": "A", "to": "C", "cost": 3},
        {"from": "C", "to": "B", "cost": 3},
    ]
    demand = [line("B", 100, -2), line("C", 5, -1)]
    close(solve(two_markets(links=links, demand=demand)).flows.flow, [0, 28, 28])
    eq = solve(two_markets(links=links, demand=demand, transshipment=False))
    close(eq.flows.flow, [25, 0, 0])
    close([eq.prices.producer_price[0], eq.prices.price[0], eq.prices.price[1]], [35, 35, 50])


def test_free_disposal(solve):
    glut = {"supply": [{"node": "A", "good": "wheat", "quantity": 60}]}
    close(
        solve(two_markets(**glut)).prices[["price", "net_export", "disposed"]],
        [[0, 47, 13], [6, -47, 0]],
    )
    close(solve(two_markets(**glut, free_disposal=False)).prices.price, [-26, -20])


def test_cross_effects_in_each_form(solve):
    supply = [{"node": "A", "good": "x", "quantity": 4}, {"node": "A", "good": "y", "quantity": 9}]
    point = {"node": "A", "quantity": 1, "price": 1}
    for demand, prices in (
        ([line("A", 30, {"x": -1, "y": -2}, "x"), line("A", 50, {"x": 1, "y": -3}, "y")], [8, 27]),
        (
            [
                {
                    "node": "A",
                    "good": "x",
                    "quantity_intercept": 7,
                    "quantity_slope": {"x": -2, "y": 1},
                },
                {"node": "A", "good": "y", "quantity_intercept": 12, "quantity_slope": -1},
            ],
            [3, 3],
        ),
        (
            [
                {**point, "good": "x", "elasticity": {"x": -8, "y": 1}},
                {**point, "good": "y", "elasticity": -16},
            ],
            [0.5625, 0.5],
        ),
        (
            [
                {**point, "good": "x", "elasticity": {"x": -1, "y": 1}, "form": "isoelastic"},
                {**point, "good": "y", "elasticity": -2, "form": "isoelastic"},
            ],
            [1 / 12, 1 / 3],
        ),
    ):
        close(solve(ne.Network(supply=supply, demand=demand)).prices.price, prices)


@pytest.mark.parametrize(("capacity", "level", "rent"), [(None, 50, 0), (30, 30, 40)])
def test_processing(solve, capacity, level, rent):
    # The margin is 0.8 (100 - 0.8 x) + 0.2 (175 - 1.8 x) - (10 + x) - 5 = 100 - 2 x.
    mill = {
        "process": "crush",
        "node": "A",
        "input": {"beans": 1},
        "output": {"meal": 0.8, "oil": 0.2},
        "cost": 5,
    }
    model = ne.Network(
        supply=[line("A", 10, 1, "beans")],
        demand=[line("A", 100, -1, "meal"), line("A", 175, -9, "oil")],
        processing=[{**mill, "capacity": capacity}],
    )
    close(solve(model).tables()["processes"][["level", "rent"]], [[level, rent]])


@pytest.mark.parametrize(
    ("store", "stock", "prices", "rent"),
    [
        ({"cost": 10}, 35, [55, 65], 0),
        ({"cost": 10, "capacity": 20}, 20, [40, 80], 30),
        ({"interest": 1}, 20, [40, 80], 0),
        ({"loss": 0.5}, 24, [44, 88], 0),
        ({"opening_stock": 20}, 50, [50, 50], 0),
    ],
)
def test_storage(solve, store, stock, prices, rent):
    # With a stock s, the prices are 20 + s now and 100 - s later.
    model = ne.Network(
        periods=["now", "later"],
        supply=[{"node": "A", "good": "wheat", "period": "now", "quantity": 80}],
        demand=[line("A", 100, -1)],
        storage=[{"node": "A", **store}],
    )
    eq = solve(model)
    close(eq.prices.price, prices)
    close(eq.tables()["stocks"][["stock", "rent"]], [[stock, rent], [0, 0]])


def test_a_limit_holds_in_each_period_or_across_them(solve):
    limit = {"name": "q", "where": {"to": "B"}, "quantity": 20}
    close(solve(two_markets(periods=2, limits=[limit])).flows.flow, [20, 20])
    close(
        solve(two_markets(periods=2, limits=[{**limit, "across_periods": True}])).flows.flow,
        [10, 10],
    )


@pytest.mark.parametrize("transshipment", [True, False])
@pytest.mark.parametrize(("conduct", "flow"), [(0, 28), (0.5, 21), (1, 16.8)])
def test_conduct_from_price_taking_to_monopoly(solve, conduct, flow, transshipment):
    eq = solve(two_markets(supply=[line("A", 10, 1, conduct=conduct)], transshipment=transshipment))
    close(
        [eq.flows.flow[0], eq.prices.producer_price[0], eq.prices.price[1]],
        [flow, 10 + flow, 100 - 2 * flow],
    )
    close(eq.welfare.producer_surplus, [flow**2 * (0.5 + 2 * conduct), 0])


@pytest.mark.parametrize("firms", [1, 2, 5])
def test_cournot_on_linear_and_isoelastic_demand(solve, firms):
    supply = [
        {"node": "A", "good": "wheat", "price": 10, "seller": f"f{k}", "conduct": 1}
        for k in range(firms)
    ]
    close(solve(two_markets(supply=supply)).prices.price[1], (100 + firms * 16) / (firms + 1))
    demand = [
        {
            "node": "B",
            "good": "wheat",
            "quantity": 5,
            "price": 30,
            "elasticity": -2,
            "form": "isoelastic",
        }
    ]
    close(
        solve(two_markets(supply=supply, demand=demand)).prices.price[1], 16 / (1 - 1 / (2 * firms))
    )


def test_a_monopolist_of_two_goods_weighs_the_cross_effect(solve):
    # Profit x (30 - 2 x - y) + y (30 - 2 y) peaks where 4 x + y = 30 = x + 4 y.
    supply = [{"node": "A", "good": good, "price": 0, "conduct": 1} for good in "xy"]
    demand = [line("A", 30, {"x": -2, "y": -1}, "x"), line("A", 30, -2, "y")]
    close(solve(ne.Network(supply=supply, demand=demand)).prices.demand, [6, 6])


def test_isoelastic_supply_with_nobody_to_sell_to_is_zero(solve):
    supply = [
        line("A", 10, 1),
        {
            "node": "C",
            "good": "wheat",
            "quantity": 9,
            "price": 30,
            "elasticity": 0.1,
            "form": "isoelastic",
        },
    ]
    assert solve(two_markets(supply=supply)).prices.set_index("node").supply["C"] == 0


def test_lengths_come_from_coordinates():
    nodes = [{"node": "A", "lon": 179.5, "lat": 0}, {"node": "B", "lon": -179.5, "lat": 0}]
    flows = ne.solve(two_markets({"cost_per_km": 0.01}, nodes=nodes)).flows
    close(flows.length_km, [6378.137 * np.pi / 180])
