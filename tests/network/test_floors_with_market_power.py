"""A price floor on a good sold with market power, solved by hand.

Unless a case says otherwise, a monopolist at A has marginal cost 10 + q, and pays 6 to reach demand
p = 100 - 2 q at B. With no floor it sells 16.8 there, and its marginal cost is 26.8.
"""

import numpy as np
import pytest

import netequil as ne
from benchmarks.mixed import mixed_model
from netequil.network.check.all_conditions import check
from tests.support import close, faults_of, two_markets

MONOPOLIST = {"node": "A", "good": "wheat", "price_intercept": 10, "price_slope": 1, "conduct": 1}
FRINGE = {"node": "A", "good": "wheat", "price_intercept": 30, "price_slope": 1}


@pytest.fixture(params=["auto", "interior"])
def solve(request):
    def balanced(model):
        result = ne.solve(model, request.param)
        money = result.tables()["accounts"].drop(columns="node").sum()
        close(money.drop("consumer_spending").sum(), money.consumer_spending)
        return result

    return balanced


def floored(floor, node="A", supply=(MONOPOLIST,), **more):
    return two_markets(supply=list(supply), price_bounds=[{"node": node, "floor": floor}], **more)


def sellers_at(result, node):
    return result.tables()["sellers"].query("node == @node")


@pytest.mark.parametrize("transshipment", [True, False])
def test_the_floor_is_the_sellers_opportunity_cost(solve, transshipment):
    # It makes 30 at a floor of 40, and sells to consumers until 100 - 4 q = 46.
    result = solve(floored(40, transshipment=transshipment))
    close(result.prices[["supply", "demand", "purchased"]], [[30, 0, 16.5], [0, 13.5, 0]])
    close([result.prices.producer_price[0], result.prices.price[1]], [40, 73])
    close(result.welfare.producer_surplus, [30**2 / 2 + 27 * 13.5, 0])
    close(result.welfare.revenue, [-40 * 16.5, 0])
    assert result.uniqueness.quantities and result.uniqueness.prices


def test_a_floor_below_marginal_cost_does_nothing(solve):
    result = solve(floored(26))
    close(result.prices[["demand", "purchased"]], [[0, 0], [16.8, 0]])


@pytest.mark.parametrize(
    ("transshipment", "sold", "bought"), [(True, 13.5, 16.5), (False, 16.8, 0)]
)
def test_a_seller_ships_to_a_floor_only_with_transshipment(solve, transshipment, sold, bought):
    result = solve(floored(46, node="B", transshipment=transshipment))
    close(result.prices[["demand", "purchased"]], [[0, 0], [sold, bought]])


@pytest.mark.parametrize("transshipment", [True, False])
def test_the_state_pays_the_floor_and_not_the_mean_producer_price(solve, transshipment):
    # The fringe sells 18 to consumers at 54 - 6. The seller's marginal revenue is 54 - 2 x 5, which
    # nets the floor of 38; it makes 28.
    result = solve(floored(38, supply=[MONOPOLIST, FRINGE], transshipment=transshipment))
    sellers = sellers_at(result, "A")
    close(sellers[["producer_price", "supply", "purchased"]], [[48, 18, 0], [38, 28, 23]])
    close(result.welfare.revenue, [-38 * 23, 0])


def test_price_takers_and_sellers_all_sell_to_the_state(solve):
    # Consumers pay the floor and freight, which leaves a seller no margin on them.
    result = solve(floored(70, supply=[MONOPOLIST, FRINGE]))
    close(sellers_at(result, "A")[["supply", "purchased"]], [[40, 28], [60, 60]])
    close([result.prices.price[1], result.prices.purchased[0]], [76, 88])


def test_a_floor_in_local_currency_with_a_producer_tax(solve):
    # The seller nets 45 - 5 and makes 30. In the common currency, 100 - 4 q = 22.5 + 6.
    nodes = [{"node": "A", "exchange_rate": 2}, {"node": "B"}]
    result = solve(floored(45, nodes=nodes, taxes=[{"node": "A", "producer_tax": 5}]))
    close(result.prices.purchased, [30 - 17.875, 0])
    close(result.welfare.revenue, [2.5 * 30 - 22.5 * 12.125, 0])


@pytest.mark.parametrize("transshipment", [True, False])
def test_a_seller_stores_for_a_later_floor(solve, transshipment):
    # The harvest is worth 42 - 2, and consumers get (100 - 46) / 4 and then (100 - 48) / 4.
    model = two_markets(
        periods=2,
        supply=[MONOPOLIST | {"period": 1}],
        storage=[{"node": "A", "cost": 2}],
        price_bounds=[{"node": "A", "period": 2, "floor": 42}],
        transshipment=transshipment,
    )
    result = solve(model)
    close(result.prices[["demand", "purchased"]].T, [[0, 0, 13.5, 13], [0, 3.5, 0, 0]])


def test_sellers_whose_costs_tie_with_the_floor():
    flat = {"node": "A", "good": "wheat", "price": 40, "capacity": 50, "conduct": 1}
    assert ne.solve(floored(40, supply=[flat])).uniqueness.quantities is False
    with pytest.raises(ne.NoEquilibrium, match="selling wheat at A at its floor"):
        ne.solve(floored(41, supply=[flat | {"capacity": None}]))


def test_a_floor_as_a_scenario():
    floor = ne.Scenario({"table": "price_bounds", "append": {"node": "A", "floor": 40}})
    change = ne.compare(two_markets(supply=[MONOPOLIST]), floor).welfare
    expected = [13.5**2 - 16.8**2, 814.5 - 2.5 * 16.8**2, -660]
    close(change[["consumer_surplus", "producer_surplus", "revenue"]].sum(), expected)


def test_derivatives():
    result = ne.solve(floored(38, supply=[MONOPOLIST, FRINGE]))
    # With freight c and floor f, the fringe's sales x and the seller's s meet 3 x + 2 s = 70 - c
    # and 2 x + 4 s = 100 - f - c. A unit more freight is paid on 23, and moves 1/8 from s, which
    # has a markup of 10, to the state.
    close(ne.gradient(result)["links"].cost, [-23 - 10 / 8 - 38 / 8])
    # A unit more on the floor adds 1 to the seller's output, and takes 3/8 from s.
    found = ne.sensitivity(result, "price_bounds", "floor")
    close(found.welfare.total.sum(), -10 * 3 / 8 - 38 * (1 + 3 / 8), 1e-7)
    events = ne.trace(floored(20), "price_bounds", "floor", to=40).events
    assert events[["what", "event"]].values.tolist() == [["floor", "binds"]]
    close(events.value, [26.8])


def test_saved_results_verify_and_serve_as_a_start(tmp_path):
    model = floored(70, supply=[MONOPOLIST, FRINGE])
    ne.write(ne.solve(model), tmp_path / "out")
    saved = ne.read_results(tmp_path / "out")
    assert ne.verify(model, saved) <= 1e-9
    assert ne.solve(model, start=saved).pivots == 0
    with pytest.raises(ne.NotConverged, match="held by A: state purchases do not fit"):
        ne.verify(floored(71, supply=[MONOPOLIST, FRINGE]), saved)


def test_the_checker_holds_each_seller_to_the_floor():
    unbound = ne.solve(two_markets(supply=[MONOPOLIST, FRINGE]))
    floor = sellers_at(unbound, "A").producer_price.min() + 0.1
    assert unbound.prices.producer_price[0] > floor
    verdict = check(floored(floor, supply=[MONOPOLIST, FRINGE])._spec, unbound._solution.numbers)
    assert "held by A: state purchases" in verdict.describe(1e-9)
    result = ne.solve(floored(38, supply=[MONOPOLIST, FRINGE]))
    prices = {**result._solution.numbers["prices"], "purchased": np.array([22.0, 0.0])}
    verdict = check(result.model._spec, {**result._solution.numbers, "prices": prices})
    assert "not the sum over its sellers" in verdict.describe(1e-9)


def test_a_floor_on_another_good_adds_no_column_to_sellers():
    model = two_markets(
        supply=[MONOPOLIST, FRINGE | {"good": "oats"}],
        price_bounds=[{"node": "A", "good": "oats", "floor": 35}],
    )
    result = ne.solve(model)
    close(result.prices.purchased.sum(), 5)
    assert "purchased" not in result.tables()["sellers"]


def test_a_ceiling_is_refused():
    bounds = [{"node": "B", "ceiling": 50}]
    assert "a floor but no ceiling" in faults_of(
        two_markets, supply=[MONOPOLIST], price_bounds=bounds
    )


def test_seeded_models(solve):
    binding = 0
    for seed in range(10):
        features = ("power", "bounds", "tariffs", "currencies", "taxes", "losses")
        features += ("bilateral",) * (seed % 2) + ("storage",) * (seed % 3 == 0)
        sellers = solve(ne.Network(**mixed_model(seed, features))).tables().get("sellers", {})
        binding += np.any(sellers.get("purchased", 0))
    assert binding >= 5
