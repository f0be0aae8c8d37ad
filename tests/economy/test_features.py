"""Each feature on a model solved by hand, by both general methods."""

import numpy as np
import pandas as pd
import pytest

import netequil as ne
from benchmarks.random_economies import random_economy
from netequil.economy.assembly import Assembly
from netequil.economy.starts import plain_prices, starting_point
from netequil.solvers.nonlinear import differences
from tests.economy.cases import bakery, bundled, close, edgeworth, household, levels, prices

both = pytest.mark.parametrize("method", ["slcp", "simplicial"])


@both
def test_exchange(method):
    found = ne.solve(edgeworth(), method)
    assert (found.method, found.numeraire) == (method, "y")
    assert prices(found) == close([2, 1])
    assert found.consumption.quantity.tolist() == close([0.25, 1.5, 0.75, 1.5])
    assert found.households.utility.tolist() == close([0.25**0.25 * 1.5**0.75, 1.125**0.5])


@both
def test_a_linear_household_mixes_goods_between_which_it_is_indifferent(method):
    homes = [
        household("ann", {"x": 2}, {"x": 3, "y": 2}, "linear"),
        household("bob", {"y": 3}, {"x": 1, "y": 1}),
    ]
    found = ne.solve(edgeworth(households=homes), method)
    assert prices(found) == close([1.5, 1])
    assert found.consumption.quantity.tolist() == close([1, 1.5, 1, 1.5])


@pytest.mark.parametrize("method", ["auto", "lemke"])
def test_linear_exchange_takes_one_linear_problem(method):
    homes = [
        household("ann", {"x": 2}, {"x": 3, "y": 2}, "linear"),
        household("bob", {"y": 1}, {"x": 1}, "linear"),
    ]
    found = ne.solve(edgeworth(households=homes), method)
    assert (found.methods, found.iterations, prices(found)) == (("lemke",), 0, close([1.5, 1]))


@both
def test_a_leontief_household_leaves_a_good_free(method):
    homes = [household("ann", {"x": 5, "y": 2}, {"x": 1, "y": 2}, "leontief")]
    found = ne.solve(edgeworth(households=homes), method)
    assert prices(found) == [0, 1]
    assert found.consumption.quantity.tolist() == close([1, 2])


def test_a_free_numeraire_gives_way_with_a_note():
    homes = [household("ann", {"x": 1, "y": 9}, {"x": 1, "y": 2}, "leontief")]
    found = ne.solve(edgeworth(households=homes))
    assert (prices(found), found.numeraire) == ([1, 0], "sum of prices")
    assert "free good" in found.notes[0]


@both
def test_the_rent_on_a_capacity_goes_to_the_households(method):
    oven = {"name": "baking", "net_output": {"bread": 4, "labour": -1}, "capacity": 10}
    found = ne.solve(bakery(activities=[oven]), method)
    # 50 hours of leisure take half the income, so 40 loaves cost 50.
    assert prices(found) == close([1.25, 1])
    assert found.households.transfers[0] == close(40)


@both
def test_decreasing_returns_pay_a_profit_to_the_owners(method):
    model = bakery(
        activities=[],
        households=[
            household("workers", {"labour": 8}, {"bread": 1, "labour": 1}),
            household("owner", {}, {"bread": 1}),
        ],
        sectors=[
            {
                "name": "mill",
                "output": {"bread": 1},
                "form": "leontief",
                "weights": {"labour": 1},
                "returns_to_scale": 0.5,
                "productivity": 3,
                "firm": "co",
            }
        ],
        firms=[{"name": "co", "owners": {"owner": 1}}],
    )
    found = ne.solve(model, method)
    # 4 hours make 3 sqrt(4) loaves, and wages are half of sales.
    assert (prices(found), levels(found)) == (close([4 / 3, 1]), close([6]))
    assert found.tables()["firms"].profit[0] == close(4)
    assert found.inputs.quantity.tolist() == close([4])


@both
@pytest.mark.parametrize(
    ("tax", "price"),
    [
        ({"good": "bread", "rate": 1}, 0.25),
        ({"payer": "baking", "rate": 1}, 0.5),
        ({"payer": "baking", "output_rate": 0.5}, 0.5),
    ],
)
def test_equivalent_taxes_give_one_allocation(method, tax, price):
    found = ne.solve(bakery(taxes=[tax]), method)
    # Bread costs twice its labour, so leisure is twice the hours worked.
    assert (prices(found), levels(found)) == (close([price, 1]), close([20]))
    assert found.tax_revenue == close(20)


@both
@pytest.mark.parametrize("benefit", [0, 0.5])
def test_a_minimum_wage_causes_unemployment(method, benefit):
    model = ne.Economy(
        goods=["corn", "labour", "land"],
        numeraire="corn",
        households=[
            household("workers", {"labour": 100}, {"corn": 1}, revenue_share=0),
            household("owners", {"land": 100}, {"corn": 1}, revenue_share=1),
        ],
        sectors=[
            {
                "name": "farm",
                "output": {"corn": 1},
                "form": "cobb_douglas",
                "weights": {"labour": 1, "land": 1},
            }
        ],
        price_bounds=[{"good": "labour", "floor": 0.625, "index": {"corn": 1}, "benefit": benefit}],
    )
    found = ne.solve(model, method)
    # The marginal product 0.5 sqrt(100 / L) is 0.625 at L = 64.
    assert found.tables()["price_bounds"].unsold[0] == close(36)
    assert found.households.income.tolist() == close([40 + 22.5 * benefit, 40 - 22.5 * benefit])


@both
def test_a_sector_closes_and_leaves_its_own_factor_free(method):
    # Even with free land, a loaf from the farm takes 4 hours.
    farm = {
        "name": "farm",
        "output": {"bread": 1},
        "form": "ces",
        "elasticity": 0.5,
        "weights": {"labour": 2, "land": 1},
    }
    owners = household("workers", {"labour": 60, "land": 5}, {"bread": 1, "labour": 1})
    found = ne.solve(
        bakery(goods=["bread", "labour", "land"], households=[owners], sectors=[farm]), method
    )
    assert (prices(found), levels(found)) == (close([0.25, 1, 0]), close([30, 0]))


@both
def test_in_an_open_economy_exports_pay_for_outside_costs(method):
    oven = {"name": "baking", "net_output": {"bread": 1, "labour": -1}, "cost": 1}
    model = bakery(
        numeraire=None,
        activities=[oven],
        demand=[
            {"good": "bread", "quantity": 120, "price": 1, "elasticity": -2, "form": "isoelastic"}
        ],
    )
    # Exports earn 120 / p, and 30 hours of work cost 30.
    assert prices(ne.solve(model, method)) == close([4, 3])


def test_a_vanishingly_thin_market_is_still_supplied():
    wants = {"form": "ces", "elasticity": 8, "weights": {"bread": 1, "labour": 1}}
    model = bakery(
        households=[{"name": "workers", "endowment": {"labour": 60}, "utility": wants}],
        activities=[{"name": "baking", "net_output": {"bread": 1e-3, "labour": -1}}],
    )
    # At a price of 1,000, demand is 1,000^-8 times that for leisure.
    assert levels(ne.solve(model, "slcp")) == pytest.approx([60e-21], rel=1e-9, abs=0)


def market(**more):
    given = {
        "demand": [{"good": "x", "quantity_intercept": 100, "quantity_slope": -2}],
        "activities": [{"name": "make", "net_output": {"x": 1}, "cost": 10}],
    }
    return ne.Economy(**given | more)


@pytest.mark.parametrize("method", ["auto", "lemke", "slcp", "simplicial"])
def test_an_affine_partial_equilibrium(method):
    found = ne.solve(market(taxes=[{"payer": "make", "output_rate": 0.5}]), method)
    assert (prices(found), levels(found), found.tax_revenue) == (
        close([20]),
        close([60]),
        close(600),
    )
    assert (found.numeraire, found.methods) == ("money", (method.replace("auto", "lemke"),))


def test_demand_stops_at_zero_and_a_ceiling_leaves_a_shortage():
    dear = [{"name": "make", "net_output": {"x": 1}, "cost": 70}]
    assert levels(ne.solve(market(activities=dear))) == [0]
    capped = ne.solve(market(price_bounds=[{"good": "x", "ceiling": 5}]))
    assert capped.tables()["price_bounds"].unsold[0] == close(-90)


@pytest.mark.parametrize(
    "curve",
    [
        {"price_intercept": 50, "price_slope": -0.5},
        {"quantity": 60, "price": 20, "elasticity": -2 / 3},
        {"quantity": 160, "price": 2.5, "elasticity": {"x": -0.5}, "form": "isoelastic"},
        {"quantity": 80},
    ],
)
def test_each_way_to_give_a_curve(curve):
    assert levels(ne.solve(market(demand=[{"good": "x", **curve}]))) == close([80])


def test_demand_beyond_capacity_is_proved_infeasible():
    small = [{"name": "make", "net_output": {"x": 1}, "cost": 1, "capacity": 5}]
    with pytest.raises(ne.NoEquilibrium, match="cannot meet demand for x"):
        ne.solve(market(demand=[{"good": "x", "quantity": 8}], activities=small))


def test_a_nest_with_its_parents_elasticity_changes_nothing():
    def model(weights, **nests):
        sector = {
            "name": "s",
            "output": {"z": 1},
            "form": "ces",
            "elasticity": 2,
            "weights": weights,
        }
        home = household("h", {"a": 1, "b": 2, "c": 3}, {"z": 1})
        return ne.Economy(goods=list("abcz"), households=[home], sectors=[sector], **nests)

    nest = {"name": "n", "form": "ces", "elasticity": 2, "weights": {"b": 0.5, "c": 2}}
    nested = ne.solve(model({"a": 1, "n": 3}, nests=[nest]))
    assert levels(nested) == close([(1 + (1.5 * 2) ** 0.5 + (6 * 3) ** 0.5) ** 2])
    assert prices(nested) == close(prices(ne.solve(model({"a": 1, "b": 1.5, "c": 6}))))


@both
def test_pieces_give_a_kinked_utility(method):
    homes = [
        household("ann", {"x": 4}, form="piecewise_linear"),
        household("bob", {"y": 3}, {"x": 1, "y": 1}, "linear"),
    ]
    # Utility is x + 3 y up to y = 1, and x + 0.5 y + 2.5 beyond. Bob holds the price at 1.
    pieces = [
        {"household": "ann", "weights": {"x": 1, "y": 3}},
        {"household": "ann", "weights": {"x": 1, "y": 0.5}, "constant": 2.5},
    ]
    found = ne.solve(edgeworth(households=homes, pieces=pieces), method)
    assert prices(found) == close([1, 1])
    assert found.consumption.quantity.tolist() == close([3, 1, 1, 2])
    assert found.households.utility[0] == close(6)


def polyhedral():
    """The firm's oven bakes 40 loaves at most, best by the lean recipe; it also owns 10 hours."""
    recipes = [
        {
            "name": "lean",
            "firm": "co",
            "net_output": {"bread": 4, "labour": -1},
            "uses": {"oven": 1},
        },
        {
            "name": "slow",
            "firm": "co",
            "net_output": {"bread": 4, "labour": -2},
            "uses": {"oven": 1},
        },
    ]
    return bakery(
        activities=recipes,
        constraints=[{"name": "oven", "limit": 10}],
        firms=[{"name": "co", "endowment": {"labour": 10}, "owners": {"workers": 1}}],
    )


@both
def test_a_polyhedral_firm(method):
    found = ne.solve(polyhedral(), method)
    assert (prices(found), levels(found)) == (close([1.5, 1]), close([10, 0]))
    assert found.tables()["firms"].profit[0] == close(60)


def test_shipping_matches_the_network_model():
    links = [
        {
            "from": "a",
            "to": "b",
            "cost": 2,
            "loss": 0.1,
            "tariff_rate": 0.2,
            "export_tax": 1,
            "two_way": True,
        },
        {"from": "a", "to": "c", "cost": 1, "capacity": 5, "tariff": 0.5, "export_tax_rate": 0.1},
        {"from": "b", "to": "c", "cost_per_km": 0.01, "length_km": 100},
    ]
    tables = {
        "supply": [{"node": "a", "good": "x", "price_intercept": 5, "price_slope": 0.5}],
        "demand": [
            {"node": n, "good": "x", "price_intercept": 90, "price_slope": -2} for n in "bc"
        ],
        "links": links,
    }
    ours, theirs = (ne.solve(kind(**tables)) for kind in (ne.Economy, ne.Network))
    assert dict(zip(ours.prices.node, ours.prices.price, strict=True)) == close(
        dict(zip(theirs.prices.node, theirs.prices.price, strict=True))
    )
    columns = ["flow", "unit_cost", "duty", "rent"]
    assert ours.flows[columns].to_numpy() == close(theirs.flows[columns].to_numpy())
    assert ours.flows.rent.max() > 0


@both
def test_spatial_general_equilibrium_with_a_tariff(method):
    model = ne.Economy(
        numeraire="x@a",
        households=[
            household("ann", {"x": 10}, {"y": 1}, node="a"),
            household("bob", {"y": 10}, {"x": 1, "y": 1}, node="b"),
        ],
        links=[
            {"from": "a", "to": "b", "good": "x", "tariff_rate": 0.5},
            {"from": "b", "to": "a", "good": "y", "loss": 0.2},
        ],
    )
    found = ne.solve(model, method)
    # Bob spends 15 on x, so his income is 30: a duty of 5, and 10 of y at 2.5.
    assert prices(found) == close([1, 2.5 / 0.8, 1.5, 2.5])
    assert found.flows.flow.tolist() == close([10, 4])
    assert found.households.transfers.tolist() == close([0, 5])


@both
def test_a_balance_of_payments_limits_borrowing(method):
    model = ne.Economy(
        goods=["now", "later", "home"],
        numeraire="now",
        households=[
            household("lender", {"now": 50, "later": 50}, {"now": 1, "later": 1}, "linear"),
            household("borrower", {"later": 10}, {"home": 1, "later": 1}),
        ],
        activities=[{"name": "import", "net_output": {"now": -1, "home": 1}}],
        balances=[
            {
                "name": "limit",
                "spending": {"import": 1},
                "allowance": {"now": 2},
                "recipient": "borrower",
            }
        ],
    )
    found = ne.solve(model, method)
    # Two units at 1 + m take half of an income of 10 + 2 m, so m = 3.
    assert (prices(found), levels(found)) == (close([1, 1, 4]), close([2]))
    assert found.tables()["balances"].premium[0] == close(3)


@pytest.mark.parametrize(
    ("name", "scenario"),
    [
        ("shoven_whalley", "capital_tax"),
        ("von_thunen", None),
        ("three_towns", "grain_tariff"),
        ("two_regions", None),
    ],
)
def test_real_results_do_not_depend_on_the_numeraire(name, scenario):
    model = bundled(name, scenario)
    other = ne.Scenario({"table": "settings", "set": {"numeraire": ""}}).apply(model)
    one, two = ne.solve(model), ne.solve(other)
    assert sum(prices(two)) == close(1)
    pd.testing.assert_frame_equal(one.consumption, two.consumption, rtol=1e-8)


@pytest.mark.parametrize(
    "name", [2, 6, 10, "pies", "minimum_wage", "two_regions", "three_towns", "small_open_economy"]
)
def test_the_jacobian_matches_differences(name):
    model = random_economy(name) if isinstance(name, int) else bundled(name)
    assembly = Assembly(model._spec)
    z = starting_point(assembly, plain_prices(model._spec))
    z += np.random.default_rng(0).uniform(0.5, 1, len(z))
    expected = differences(assembly.value, z, np.zeros(len(z)), np.full(len(z), np.inf))
    assert assembly.jacobian(z).toarray() == pytest.approx(expected, rel=1e-5, abs=1e-6)
