"""Columns that an economy shares with a network work alike, and the others are named as unused."""

import numpy as np
import pytest

import netequil as ne
from netequil.economy.assembly import Assembly
from netequil.economy.model.schema import SCHEMAS
from netequil.network.registry import REGISTRY
from tests.economy.cases import bakery, close, household, levels, prices

SUPPLY = {"good": "w", "price_intercept": 10, "price_slope": 1}
DEMAND = {"good": "w", "price_intercept": 100, "price_slope": -1}


def spellings(sign):
    """Each passes through a quantity of 45 at a price of 55."""
    point = {"quantity": 45, "price": 55, "elasticity": sign * 0.8}
    return [
        {"price_intercept": 55 - sign * 45, "price_slope": sign},
        {"quantity_intercept": 45 - sign * 55, "quantity_slope": sign},
        point,
        point | {"form": "isoelastic"},
        {"quantity": 45},
    ]


@pytest.mark.parametrize("method", ["auto", "slcp", "simplicial"])
@pytest.mark.parametrize("spelling", range(5))
@pytest.mark.parametrize(("side", "sign", "price"), [("supply", 1, 95), ("demand", -1, 15)])
def test_capacity_binds_on_every_form(side, sign, price, spelling, method):
    row = {"good": "w", "capacity": 5, **spellings(sign)[spelling]}
    found = ne.solve(ne.Economy(**{"supply": [SUPPLY], "demand": [DEMAND], side: [row]}), method)
    assert found.prices[["price", "supply", "demand"]].to_numpy()[0] == close([price, 5, 5])


@pytest.mark.parametrize("method", ["auto", "slcp", "simplicial"])
def test_isoelastic_demand_at_its_capacity_leaves_a_glut_free(method):
    demand = {"good": "w", "capacity": 5, **spellings(-1)[3]}
    found = ne.solve(ne.Economy(supply=[{"good": "w", "quantity": 8}], demand=[demand]), method)
    assert found.prices[["price", "supply", "demand"]].to_numpy().tolist() == [[0, 8, 5]]


def test_a_capacity_below_a_fixed_demand_is_proved_infeasible():
    model = ne.Economy(supply=[SUPPLY | {"capacity": 5}], demand=[{"good": "w", "quantity": 6}])
    with pytest.raises(ne.NoEquilibrium):
        ne.solve(model)


def random_tables(seed, affine=False):
    random = np.random.default_rng(seed)
    rates = dict(zip("ABC", np.exp(random.uniform(-3, 8, 3)), strict=True))
    tables = {"nodes": [{"node": node, "exchange_rate": rate} for node, rate in rates.items()]}
    for side, sign in (("supply", 1), ("demand", -1)):
        tables[side] = []
        for node, rate in rates.items():
            shape = random.integers(3 if affine else 4)
            for good, other in ("wv", "vw"):
                price = rate * random.uniform(40, 70)
                quantity = random.uniform(20, 60)
                slope = sign * quantity / price
                point = {"quantity": quantity, "price": price, "elasticity": sign * 0.7}
                point[f"elasticity.{other}"] = -sign * 0.1
                line = {"quantity_intercept": quantity - slope * price, "quantity_slope": slope}
                row = [
                    {"price_intercept": price - quantity / slope, "price_slope": 1 / slope},
                    line | {f"quantity_slope.{other}": -0.1 * slope},
                    point,
                    point | {"form": "isoelastic"},
                ][shape]
                if random.random() < 0.5:
                    row["capacity"] = quantity * random.uniform(0.7, 1.1)
                tables[side].append({"node": node, "good": good, **row})
    tables["links"] = [
        {"from": a, "to": b, "cost": random.uniform(1, 6), "two_way": True, "tariff": 1}
        for a, b in ("AB", "BC")
    ]
    return tables | {"goods": ["w", "v"]}


@pytest.mark.parametrize(
    ("method", "seed"),
    [*(("auto", seed) for seed in range(12)), ("lemke", 20), ("slcp", 21), ("simplicial", 22)],
)
def test_a_partial_equilibrium_is_the_same_as_a_network(method, seed):
    tables = random_tables(seed, affine=method == "lemke")
    ours = ne.solve(ne.Economy(**tables), method)
    theirs = ne.solve(ne.Network(**tables))
    assert prices(ours) == close(prices(theirs), 1e-6)
    assert ours.flows.flow.tolist() == close(theirs.flows.flow.tolist(), 1e-6)


@pytest.mark.parametrize("seed", range(6))
def test_slopes_of_capped_curves_match_differences(seed):
    assembly = Assembly(ne.Economy(**random_tables(seed))._spec)
    z = np.random.default_rng(seed).uniform(5, 90, assembly.size)
    steps = 1e-4 * np.eye(len(z))
    differences = [(assembly.value(z + h) - assembly.value(z - h)) / 2e-4 for h in steps]
    np.testing.assert_allclose(assembly.jacobian(z).toarray().T, differences, atol=1e-6)


def abroad(**more):
    """Demand is p = 100 - q in a currency of which 4 make one of the common."""
    tables = {"nodes": [{"node": "A", "exchange_rate": 4}], "demand": [DEMAND | {"node": "A"}]}
    return ne.Economy(**tables | more)


@pytest.mark.parametrize("method", ["auto", "simplicial"])
def test_outside_costs_and_bounds_are_in_local_currency(method):
    making = {"name": "make", "node": "A", "net_output": {"w": 1}, "cost": 20}
    found = ne.solve(abroad(activities=[making]), method)
    assert prices(found) + levels(found) == close([5, 80])

    sector = {"name": "make", "node": "A", "output": {"w": 1}, "cost": 20, "form": "leontief"}
    ore = {"node": "A", "good": "ore", "price_intercept": 0, "price_slope": 1}
    found = ne.solve(abroad(sectors=[sector | {"weights": {"ore": 1}}], supply=[ore]), method)
    assert levels(found) == close([40])  # 100 - q = 20 + q

    for bound, price, unsold in (({"floor": 60}, 15, 10), ({"ceiling": 40}, 10, -30)):
        bounds = [{"node": "A", "good": "w", **bound}]
        found = ne.solve(abroad(supply=[SUPPLY | {"node": "A"}], price_bounds=bounds), method)
        assert prices(found) == close([price])
        assert found.tables()["price_bounds"].unsold.tolist() == close([unsold])


def test_capped_curves_trade_with_households():
    """Ann sells 3 of w on the capped curve and 1 on the other, at 99, and so buys q^2 = 4 x 99."""
    exports = {"node": "A", "good": "w", "quantity": 50, "price": 90, "elasticity": -2}
    model = abroad(
        goods=["w", "v"],
        households=[household("ann", {"w": 4}, {"v": 1}, node="A")],
        demand=[exports | {"form": "isoelastic", "capacity": 3}, DEMAND | {"node": "A"}],
        supply=[{"node": "A", "good": "v", "price_intercept": 0, "price_slope": 1}],
    )
    assert prices(ne.solve(model)) == close([99 / 4, 396**0.5 / 4])


def test_scenarios_set_both_columns():
    model = ne.Economy(
        nodes=[{"node": "A"}], supply=[SUPPLY | {"node": "A"}], demand=[DEMAND | {"node": "A"}]
    )
    changes = [
        {"table": "supply", "set": {"capacity": 5}},
        {"table": "nodes", "scale": {"exchange_rate": 5}},
    ]
    assert prices(ne.solve(ne.Scenario(changes).apply(model))) == close([19])


def test_an_exchange_rate_in_a_closed_economy_is_named_as_unused():
    homes = [household("ann", {"x": 1, "y": 1}, {"x": 1, "y": 1}, node="A")]
    with pytest.warns(ne.InputWarning, match="exchange_rate: is not used"):
        ne.Economy(households=homes, nodes=[{"node": "A", "exchange_rate": 4}])


LACKING = [
    (name, column.name)
    for name, schema in SCHEMAS.items()
    if name in REGISTRY.schemas
    for column in REGISTRY.schemas[name].columns
    if column.name not in schema.by_name
]


@pytest.mark.parametrize(("table", "column"), [*LACKING, ("demand", "price_slope.w")])
def test_no_column_of_a_network_is_dropped_in_silence(table, column):
    tables = {
        "nodes": [{"node": "A"}, {"node": "B"}],
        "supply": [SUPPLY | {"node": "A"}],
        "demand": [DEMAND | {"node": "B"}],
        "links": [{"from": "A", "to": "B"}],
        "taxes": [{"name": "none"}],
        "price_bounds": [{"node": "A", "good": "w", "floor": 1}],
    }
    ne.Economy(**tables)
    tables[table][0][column] = 1
    refused = table == "links" or "." in column
    with pytest.raises(ne.InputError) if refused else pytest.warns(ne.InputWarning) as caught:
        ne.Economy(**tables)
    assert f"column {column}" in str(caught.value if refused else caught[0].message)


def test_other_things_without_effect_are_named():
    sector = {"name": "s", "output": {"bread": 1}, "form": "leontief", "weights": {"labour": 1}}
    with pytest.warns(ne.InputWarning, match="capacity: is not used"):
        bakery(sectors=[sector | {"capacity": 3}])
    with pytest.warns(ne.InputWarning, match="Curves pay no taxes"):
        ne.Economy(supply=[SUPPLY], demand=[DEMAND], taxes=[{"good": "w", "rate": 0.1}])


def test_an_attribute_that_nearly_spells_capacity_is_not_refused():
    with pytest.warns(ne.InputWarning, match="did you mean 'capacity'"):
        model = ne.Economy(supply=[SUPPLY | {"capacty": 5}], demand=[DEMAND])
    assert prices(ne.solve(model)) == close([55])
