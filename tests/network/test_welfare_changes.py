"""Changes in surplus, against areas worked out by hand or by a quadrature of the tests' own."""

from dataclasses import dataclass
from decimal import Decimal, localcontext

import numpy as np
import pytest

import netequil as ne
from benchmarks import applied
from benchmarks.mixed import mixed_model
from benchmarks.networks import affine_network
from netequil.network.welfare.by_node import Welfare
from tests.network.surplus_by_quadrature import integrate, surplus_change
from tests.support import close, two_markets

BEEF_DUTY = ne.Scenario({"table": "links", "where": {"good": "beef"}, "set": {"tariff_rate": 0.1}})
SURPLUS = ["consumer_surplus", "producer_surplus"]


def meats(beef, pork, prices=(100, 100), **more):
    """A home that buys two goods at the world's prices."""
    supply = [
        {"node": "world", "good": good, "price": price}
        for good, price in zip(("beef", "pork"), prices, strict=True)
    ]
    demand = [{"node": "home", "good": "beef", **beef}, {"node": "home", "good": "pork", **pork}]
    return ne.Network(supply=supply, demand=demand, links=[{"from": "world", "to": "home"}], **more)


def point(quantity, form="linear", **elasticity):
    return {"quantity": quantity, "price": 100, "form": form, "elasticity": elasticity}


def at_home(*cases):
    return ne.compare(*cases).welfare.set_index("node").loc["home"]


def shift(good, **amounts):
    return ne.Scenario({"table": "demand", "where": {"good": good}, "add": amounts})


def world_prices(beef, pork):
    changes = [
        {"table": "supply", "where": {"good": good}, "set": {"price": price}}
        for good, price in (("beef", beef), ("pork", pork))
    ]
    return ne.Scenario(changes)


LINEAR = point(100, beef=-0.3, pork=0.1), point(500, pork=-0.2, beef=0.1)
ISOELASTIC = (
    point(100, "isoelastic", beef=-0.8, pork=0.2),
    point(100, "isoelastic", pork=-1.3, beef=0.2),
)
ELASTIC = (
    point(100, "isoelastic", beef=-1.3, pork=0.2),
    point(100, "isoelastic", pork=-1.3, beef=0.2),
)
# These are the same system: q = (120, 550) + [[-0.3, 0.1], [0.5, -1]] p, and its inverse.
QUANTITY_LINES = (
    {"quantity_intercept": 120, "quantity_slope": {"beef": -0.3, "pork": 0.1}},
    {"quantity_intercept": 550, "quantity_slope": {"beef": 0.5, "pork": -1}},
)
PRICE_LINES = (
    {"price_intercept": 700, "price_slope": {"beef": -4, "pork": -0.4}},
    {"price_intercept": 900, "price_slope": {"beef": -2, "pork": -1.2}},
)


@pytest.mark.parametrize(
    ("curves", "consumers", "revenue"),
    [
        (ISOELASTIC, -1e4 * (1.1**0.2 - 1) / 0.2, 1e3 * 1.1**-0.8),
        (ELASTIC, -1e4 * (1 - 1.1**-0.3) / 0.3, 1e3 * 1.1**-1.3),
        (LINEAR, -985, 970),
        (QUANTITY_LINES, -985, 970),
        (PRICE_LINES, -985, 970),
    ],
)
def test_a_duty_costs_consumers_the_area_beside_that_goods_demand(curves, consumers, revenue):
    compared = ne.compare(meats(*curves), BEEF_DUTY)
    close(compared.welfare[["consumer_surplus", "total"]].sum(), [consumers, consumers + revenue])
    assert "straight line between the two equilibria's" in compared.notes[-1]
    assert "level is measured" in compared.base.notes[-1]


def upheaval(model, seed):
    """Duties, taxes, exchange rates and ceilings all move, and no curve does."""
    random = np.random.default_rng(seed)
    good = model.goods[0]
    changes = [
        {"table": "links", "where": {"good": good}, "add": {"tariff_rate": 0.15}},
        {"table": "links", "scale": {"cost": 1.3}},
    ]
    for node in random.choice(model.nodes.node, 2, replace=False):
        rate = random.uniform(0.7, 1.4)
        changes += [{"table": "nodes", "where": {"node": node}, "scale": {"exchange_rate": rate}}]
    if len(model.taxes):
        changes += [
            {"table": "taxes", "add": {"consumer_tax_rate": 0.1, "producer_tax_rate": 0.05}}
        ]
    if "ceiling" in model.price_bounds:
        changes += [{"table": "price_bounds", "scale": {"ceiling": 0.9}}]
    return ne.Scenario(changes)


def assert_agrees_with_quadrature(model, seed):
    compared = ne.compare(model, upheaval(model, seed))
    (result,) = compared.results.values()
    for side, column in zip(("demand", "supply"), SURPLUS, strict=True):
        expected = surplus_change(compared.base, result, side)
        np.testing.assert_allclose(compared.welfare[column], expected, rtol=1e-8, atol=1e-9)
    return result


@pytest.mark.parametrize("seed", range(2, 50, 8))
def test_applied_models_agree_with_quadrature(seed):
    assert_agrees_with_quadrature(applied.build(applied.model(seed)), seed)


@pytest.mark.parametrize("seed", range(16))
def test_mixed_models_agree_with_quadrature(seed):
    features = ("cross", "isoelastic", "steps", "functions", "capacities", "taxes", "currencies")
    features += ("bounds", "tariffs", *["bilateral"] * (seed % 2), *["storage"] * (seed % 4 == 0))
    tables = mixed_model(seed, features)
    for row in tables.get("storage", ()):
        row["opening_stock"] = None  # its worth is producer surplus that lies under no curve
    assert_agrees_with_quadrature(ne.Network(**tables), seed)


@pytest.mark.parametrize("curves", [ISOELASTIC, ELASTIC, QUANTITY_LINES, PRICE_LINES])
@pytest.mark.parametrize("ceiling", [90, 200])
def test_rationing_beside_cross_effects_agrees_with_quadrature(curves, ceiling):
    model = rationed_meats(curves, ceiling=ceiling)
    assert assert_agrees_with_quadrature(model, 0).prices.rationed.max() > 1


def rationed_meats(curves, ceiling):
    """Pork is scarce at home, and its price is capped."""
    scarcity = ne.Scenario([
        {"table": "links", "set": {"cost": 2, "cost_slope": 0.02}},
        {"table": "links", "where": {"good": "pork"}, "set": {"capacity": 15}},
    ])  # fmt: skip
    model = meats(
        *curves,
        prices=(100, 40),
        nodes=[{"node": "world", "exchange_rate": 1}, {"node": "home", "exchange_rate": 1.2}],
        taxes=[{"node": "home", "consumer_tax_rate": 0.1}],
        price_bounds=[{"node": "home", "good": "pork", "ceiling": ceiling}],
    )
    return scarcity.apply(model)


def test_rationing_by_hand():
    # At a ceiling of 30, 14 units go to those who value them at 100 down to 72.
    ceiling = ne.Scenario({"table": "price_bounds", "append": {"node": "B", "ceiling": 30}})
    change = ne.compare(two_markets(), ceiling).welfare
    close(change[SURPLUS].sum(), [14 * (86 - 30) - 784, 98 - 392])


def test_rationing_where_the_last_unit_is_worth_millions_of_times_the_ceiling():
    def harvest(quantity):
        return ne.Network(
            supply=[{"node": "home", "good": "beef", "quantity": quantity}],
            demand=[{"node": "home", "good": "beef", **point(100, "isoelastic", beef=-0.2)}],
            price_bounds=[{"node": "home", "ceiling": 100}],
        )

    # The unit that is lost was worth the area under the inverse curve, and cost 100.
    close(at_home(harvest(5), harvest(4)).consumer_surplus, 100 - exact_area(-5, 4, 5))


def test_net_export_maps_share_the_area_between_importing_and_exporting():
    net = affine_network(8, 3, symmetric=False)
    rate = np.linspace(0.8, 1.2, 8)
    nodes = [
        {"table": "nodes", "where": {"node": k}, "set": {"exchange_rate": rate[k]}}
        for k in range(8)
    ]
    compared = ne.compare(ne.Network.from_arrays(*net), ne.Scenario(nodes))
    expected = np.zeros((8, 2))
    for market in compared.prices.itertuples():
        first = market.net_export_base
        move = market.net_export_change
        points = (0, -first / move, 1) if first * market.net_export < 0 else (0, 1)
        node = int(market.node)
        for column, clip in enumerate((min, max)):
            traded = integrate(lambda t, h=first, d=move, clip=clip: clip(h + t * d, 0.0), points)
            expected[node, column] += traded * (market.price * rate[node] - market.price_base)
    assert (compared.prices.net_export_base * compared.prices.net_export < 0).any()
    close(compared.welfare[SURPLUS], expected)


def test_a_seller_with_market_power_and_asymmetric_cross_effects():
    # Profit x (30 - t - 2 x - y) + y (30 - 2 y) peaks at (6, 6), and at (2, 7) for a tax t of 15.
    # Prices go from (12, 18) to (19, 16).
    model = ne.Network(
        supply=[{"node": "home", "good": good, "price": 0, "conduct": 1} for good in "xy"],
        demand=[
            {"node": "home", "good": "x", "price_intercept": 30, "price_slope": {"x": -2, "y": -1}},
            {"node": "home", "good": "y", "price_intercept": 30, "price_slope": -2},
        ],
    )
    tax = ne.Scenario(
        {"table": "taxes", "append": {"node": "home", "good": "x", "producer_tax": 15}}
    )
    close(at_home(model, tax)[[*SURPLUS, "revenue"]], [-4 * 7 + 6.5 * 2, 120 - 180, 30])


def exact_area(elasticity, first, last):
    """Of 100 (p / 100) ^ elasticity."""
    with localcontext(prec=60):
        power = Decimal(elasticity) + 1
        low, high = (Decimal(price) / 100 for price in (first, last))
        return float(10_000 * ((high**power - low**power) / power if power else (high / low).ln()))


def change_at_prices(curve, side, before, after):
    """Of one curve for beef, between made-up prices that no solver need be able to reach."""
    other = {"node": "home", "good": "pork", "quantity": 0, "price": 100, "elasticity": 0}
    spec = ne.Network(**{side: [{"node": "home", "good": "beef", **curve}, other]})._spec
    ends = []
    for prices in (before, after):
        price = np.array(prices, dtype=float)
        numbers = {
            "prices": {"price": price, "producer_price": price},
            "curves": {"quantity": np.zeros(2)},
            "flows": dict.fromkeys(("flow", "duty", "unit_cost"), np.zeros(0)),
            "limits": {"rent": np.zeros(0)},
        }
        ends.append(Welfare(spec, numbers))
    return ends[1].change_from(ends[0]).total[0]


@pytest.mark.parametrize("elasticity", [-3, -1, -0.999999, -0.2, 0.05, 2.5])
@pytest.mark.parametrize("ends", [(1e-18, 1e9), (100, 1e-18), (1e9, 100), (100, 100 + 1e-11)])
def test_areas_hold_over_any_range_of_prices(elasticity, ends):
    side = "supply" if elasticity > 0 else "demand"
    expected = np.sign(elasticity) * exact_area(elasticity, *ends)
    # With both prices equal, the cross term only adds to the elasticity.
    curves = (
        point(100, "isoelastic", beef=elasticity),
        point(100, "isoelastic", beef=2 * elasticity, pork=-elasticity),
        {"quantity_function": lambda p: 100 * (p / 100) ** elasticity},
    )
    for curve in curves:
        found = change_at_prices(curve, side, *([price] * 2 for price in ends))
        assert found == pytest.approx(expected, rel=1e-11, abs=0)


@pytest.mark.parametrize("pork", [0, 0.3])
@pytest.mark.parametrize("lowest", [0, -7])
@pytest.mark.parametrize("highest", [1000, 1e9])
def test_capacities_and_prices_of_zero(pork, lowest, highest):
    ends = (lowest, 100), (highest, 100)
    # Demand leaves its capacity at a price of 25, and supply reaches its own at 100 x 1.1^20.
    demand = point(100, "isoelastic", beef=-1.5, pork=pork) | {"capacity": 800}
    expected = -800 * (25 - lowest) - exact_area(-1.5, 25, highest)
    close(change_at_prices(demand, "demand", *ends), expected, 1e-10)
    supply = point(100, "isoelastic", beef=0.05, pork=pork) | {"capacity": 110}
    kink = 100 * 1.1**20
    expected = exact_area(0.05, 0, kink) + 110 * (highest - kink)
    close(change_at_prices(supply, "supply", *ends), expected, 1e-10)


@pytest.mark.parametrize(
    "curve",
    [
        {"price_intercept": 1e9, "price_slope": -(1e9 - 100) / 28},
        {"quantity_intercept": 28 + 1e-6, "quantity_slope": -1e-8},
        {"price_function": lambda q: 1e9 - (1e9 - 100) * q / 28},
        point(28, "isoelastic", beef=-1.0000001),
    ],
)
def test_a_tiny_change_beside_a_huge_level(curve):
    step = 2.0**-23
    compared = ne.compare(meats(curve, {"quantity": 1}), world_prices(100 + step, 100))
    (rise,) = compared.prices.query("node == 'home' and good == 'beef'").price_change
    assert rise > 0
    close(compared.welfare.consumer_surplus.sum() / rise, -28, 1e-8)


def test_a_price_line_that_stops_buying():
    # Beef goes from 100 to nothing as its line's price rises to 700 - 0.4 x 2000 / 3; pork's stays.
    for price in (500, 1e9):
        change = at_home(meats(*PRICE_LINES), world_prices(price, 100)).consumer_surplus
        close(change, -50 * (600 - 800 / 3))


SYMMETRIC = {
    "quantity_intercept": (
        {"quantity_intercept": 120, "quantity_slope": {"beef": -0.3, "pork": 0.1}},
        {"quantity_intercept": 550, "quantity_slope": {"beef": 0.1, "pork": -1}},
    ),
    "price_intercept": (
        {"price_intercept": 700, "price_slope": {"beef": -4, "pork": -0.4}},
        {"price_intercept": 900, "price_slope": {"beef": -0.4, "pork": -1.2}},
    ),
}


def quadratic_surplus(model, prices):
    """Of a symmetric linear demand system, which has one value on every path."""
    rows = model.demand
    stem = "price" if "price_intercept" in rows else "quantity"
    slopes = np.diag(rows[f"{stem}_slope"])
    slopes[0, 1] = rows[f"{stem}_slope.pork"][0]
    slopes[1, 0] = rows[f"{stem}_slope.beef"][1]
    intercept = rows[f"{stem}_intercept"].to_numpy()
    gap = prices - intercept if stem == "price" else intercept + slopes @ prices
    return -gap @ np.linalg.solve(slopes, gap) / 2


@pytest.mark.parametrize("intercept", SYMMETRIC)
def test_a_symmetric_system_stays_exact_when_some_of_its_curves_change(intercept):
    model = meats(*SYMMETRIC[intercept])
    slope = intercept.replace("intercept", "slope")
    cross = shift("beef", **{f"{slope}.pork": 0.05}) + shift("pork", **{f"{slope}.beef": 0.05})
    for change in (shift("beef", **{intercept: 40}), shift("pork", **{slope: -0.2}), cross):
        after = quadratic_surplus(change.apply(model), np.array([110, 100]))
        expected = after - quadratic_surplus(model, np.array([100, 100]))
        close(at_home(model, BEEF_DUTY + change).consumer_surplus, expected)


@pytest.mark.parametrize(
    ("curves", "column"),
    [(ELASTIC, "quantity"), (LINEAR, "quantity"), (PRICE_LINES, "price_intercept")],
)
@pytest.mark.parametrize("good", ["beef", "pork"])
def test_a_slight_change_to_a_curve_makes_a_slight_difference(curves, column, good):
    model = meats(*curves)
    slight = at_home(model, BEEF_DUTY + shift(good, **{column: 1e-8})).consumer_surplus
    close(slight, at_home(model, BEEF_DUTY).consumer_surplus, 1e-7)
    changed = (BEEF_DUTY + shift(good, **{column: 20})).apply(model)
    close(at_home(model, changed).consumer_surplus, -at_home(changed, model).consumer_surplus)


def test_a_slight_change_to_a_map_makes_a_slight_difference():
    model = ne.Network.from_arrays(*affine_network(8, 3, symmetric=False))
    duty = ne.Scenario({"table": "links", "where": {"good": 0}, "add": {"tariff": 12}})
    slight = ne.Scenario(
        {"table": "markets", "where": {"good": 1}, "add": {"price_intercept": 1e-8}}
    )
    expected = ne.compare(model, duty).welfare[SURPLUS]
    close(ne.compare(model, duty + slight).welfare[SURPLUS], expected, 1e-7)


def test_a_price_line_that_is_added_to_a_symmetric_system():
    # Alone, beef is 150 and gives 4 x 150^2 / 2.
    model = meats(*SYMMETRIC["price_intercept"])
    alone = ne.Scenario({"table": "demand", "where": {"good": "pork"}, "remove": True}).apply(model)
    expected = quadratic_surplus(model, np.array([100, 100])) - 45_000
    close(at_home(alone, model).consumer_surplus, expected)
    close(at_home(model, alone).consumer_surplus, -expected)


@dataclass
class Hyperbola:
    """A function that cannot be hashed."""

    spending: float

    def __call__(self, price):
        return self.spending / price


def test_curves_are_known_again_wherever_their_rows_stand():
    rows = [
        {"node": "home", "good": "beef", "price_intercept": 200, "price_slope": -1},
        {"node": "home", "good": "beef", "quantity": 7},
        {"node": "home", "good": "beef", "quantity_function": Hyperbola(50)},
        {"node": "home", "good": "beef", "quantity_function": lambda p: 3.0},
        {"node": "home", "good": "beef", **ISOELASTIC[0]},
        {"node": "home", "good": "pork", **ISOELASTIC[1]},
    ]
    island = {"node": "island", "good": "beef", "price_intercept": 120, "price_slope": -1}

    def model(demand, goods):
        return ne.Network(
            goods=goods,
            demand=demand,
            supply=[{"node": "world", "good": good, "price": 100} for good in goods],
            links=[{"from": "world", "to": node} for node in sorted({r["node"] for r in demand})],
        )

    before = model(rows, ["beef", "pork"])
    after = BEEF_DUTY.apply(model([island, *rows[:0:-1]], ["pork", "beef"]))
    change = ne.compare(before, after).welfare.set_index("node").consumer_surplus
    lost = 100**2 / 2 + 70 + 50 * np.log(1.1) + 30 + exact_area(-0.8, 100, 110)
    close(change[["home", "island"]], [-lost, 10**2 / 2])


def total_per_unit(result, table, column, where, step=1e-3):
    """By node: a central difference of two comparisons."""
    changes = ({"table": table, "where": where, "add": {column: h}} for h in (step, -step))
    up, down = (ne.compare(result, ne.Scenario(c)).welfare.total.to_numpy() for c in changes)
    return (up - down) / (2 * step)


@pytest.mark.parametrize("curves", [ISOELASTIC, ELASTIC, QUANTITY_LINES, PRICE_LINES])
@pytest.mark.parametrize("ceiling", [90, 1e4])
def test_derivatives_agree_with_comparisons(curves, ceiling):
    result = ne.solve(rationed_meats(curves, ceiling))
    whole = ne.gradient(result)
    beef = {"good": "beef"}
    pork = {"good": "pork"}
    cases = [
        ("links", "cost", beef, whole["links"].cost[0]),
        ("links", "tariff", beef, whole["links"].tariff[0]),
        ("links", "capacity", pork, whole["links"].capacity[1]),
        ("taxes", "consumer_tax", beef, whole["markets"].consumer_tax[2]),
        ("taxes", "consumer_tax", pork, whole["markets"].consumer_tax[3]),
    ]
    for table, column, where, from_gradient in cases:
        expected = total_per_unit(result, table, column, where)
        close(ne.sensitivity(result, table, column, where).welfare.total, expected, 1e-5)
        assert from_gradient == pytest.approx(expected.sum(), rel=1e-6, abs=1e-6)
    ranked = ne.rank_links(result).set_index("good")
    close(
        ranked.per_unit_cheaper["beef"], -total_per_unit(result, "links", "cost", beef).sum(), 1e-6
    )


@pytest.mark.parametrize("family", ["applied", "maps"])
def test_gradients_of_seeded_models_with_asymmetric_cross_effects(family):
    if family == "maps":
        model = ne.Network.from_arrays(*affine_network(8, 3, symmetric=False))
    else:
        model = applied.build(applied.model(2))
    result = ne.solve(model)
    row = result.flows.flow.idxmax()
    where = result.flows.loc[row, ["link", "good"]].to_dict()
    expected = total_per_unit(result, "links", "cost", where)
    close(ne.gradient(result)["links"].cost[row], expected.sum(), 1e-6)
    close(ne.sensitivity(result, "links", "cost", where).welfare.total, expected, 1e-6)


def test_a_trace_measures_each_point_from_its_start():
    path = ne.trace(meats(*ELASTIC), "links", "tariff_rate", {"good": "beef"}, to=0.5)
    home = path.welfare.query("node == 'home'")
    close(home.consumer_surplus, -1e4 * (1 - (1 + home.value) ** -0.3) / 0.3)
