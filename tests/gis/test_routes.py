import copy
import itertools
import pickle

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import linprog

import netequil as ne
from netequil.network.building.steps import build_spec
from netequil.network.check.all_conditions import check
from netequil.tables.faults import Faults
from tests.gis.helpers import CANAL, CAPE, canal, gap, km, layer, outward, routed, sea

SHORT, LONG = 0.01 * km(CANAL), 0.01 * km(CAPE)


def books_balance(result):
    accounts = result.tables()["accounts"].sum(numeric_only=True)
    return accounts.drop("consumer_spending").sum() == approx(accounts.consumer_spending)


def test_cargo_takes_the_cheapest_way():
    result = ne.solve(routed())
    assert outward(result)["length_km"] == approx(km(CANAL))
    assert outward(result)["flow"] == approx((90 - SHORT) / 2)
    loads = result.segments.set_index("name").load
    assert (loads["canal"], loads["cape"]) == approx(((90 - SHORT) / 2, 0))


@pytest.mark.parametrize(
    "edit",
    [
        {"set": {"capacity": 0}},
        {"remove": True},
        {"add": {"cost": 50}},
        {"scale": {"cost_per_km": 9}},
    ],
)
def test_closing_or_charging_a_passage_reroutes(edit):
    row = outward(ne.solve(canal(**edit).apply(routed())))
    assert (row["length_km"], row["unit_cost"]) == approx((km(CAPE), LONG))


@pytest.mark.parametrize("method", ["auto", "lemke", "slcp"])
def test_a_capacity_reroutes_only_the_marginal_cargo(method):
    result = ne.solve(canal(set={"capacity": 15}).apply(routed()), method)
    row, flow = outward(result), (90 - LONG) / 2
    assert (row["flow"], row["unit_cost"], row["rent"]) == approx((flow, SHORT, LONG - SHORT))
    (limit,) = result.limits.to_dict("records")
    assert limit == {
        "name": "canal",
        "quantity": 15,
        "used": approx(15),
        "rent": approx(LONG - SHORT),
    }
    assert result.tables()["ways"].flow.tolist() == approx([15, flow - 15])
    assert result.welfare.rent.sum() == approx(15 * (LONG - SHORT))
    assert books_balance(result)


def test_a_toll_without_a_way_round_is_the_whole_price_gap():
    result = ne.solve(routed(sea(capacity=[None, 15, None, 0], owner=[None, "B", None, None])))
    assert outward(result)["rent"] == approx(60 - SHORT)
    assert result.welfare.rent.tolist() == approx([0, 15 * (60 - SHORT)])


def test_no_way_means_no_flow_and_the_market_stays_where_it_joined():
    shut = ne.Scenario({"table": "lines", "where": {"name": ["west", "cape"]}, "remove": True})
    row = outward(ne.solve(shut.apply(routed(accept=["cut_off: A", "stranded_market"]))))
    assert row["flow"] == 0 and np.isnan(row["length_km"])


def test_duties_and_quotas_act_on_routes_and_freight_is_dutiable():
    model = routed(
        sea(capacity=[None, 15, None, None]),
        links=[{"from": "A", "to": "B", "tariff_rate": 0.1}],
        limits=[{"name": "quota", "where": {"to": "B"}, "quantity": 20, "over_tariff_rate": 0.3}],
    )
    result = ne.solve(model)
    # Cargo beyond the quota gains most from cheap freight, so all of it takes the canal. Cargo
    # within the quota is split, and sets the toll.
    toll = 1.1 * (LONG - SHORT)
    assert outward(result)["flow"] == approx((100 - 1.3 * (10 + SHORT) - toll) / 2.3)
    assert result.limits.set_index("name").rent["canal"] == approx(toll)
    assert books_balance(result)


@pytest.mark.parametrize("name", ["folder", "model.toml", "model.xlsx"])
def test_link_columns_survive_files_pickling_and_new_routes(tmp_path, name):
    terms = {"from": "A", "to": "B", "tariff": 3, "adjustment": 2, "adjustment_slope": 0.5}
    model = ne.Scenario({"table": "links", "where": {"from": "B"}, "remove": True}).apply(
        routed(links=[terms])
    )
    ne.write(model, tmp_path / name)
    again = pickle.loads(pickle.dumps(ne.read(tmp_path / name)))
    assert ne.solve(again).summary()["digest"] == ne.solve(model).summary()["digest"]
    result = ne.solve(canal(set={"capacity": 0}).apply(again))
    assert result.flows.flow.tolist() == approx([(90 - LONG - 5) / 2.5])


def test_a_model_without_prices_can_be_read_for_calibration():
    given = {"supply": [{"node": "A", "quantity": 5, "elasticity": 1}], "nodes": routed().nodes}
    given["accept"] = ["no_use", "dead_end"]
    spec = build_spec(given | {"routes": {"lines": sea()}}, Faults(), calibrating=True)
    assert spec.calibrating and spec["links"].numbers("length_km") == approx([km(CANAL)] * 2)


def test_a_link_with_a_cost_runs_beside_the_route():
    result = ne.solve(routed(links=[{"from": "A", "to": "B", "cost": 1, "capacity": 5}]))
    assert result.flows.flow.tolist() == approx([5, (90 - SHORT) / 2 - 5, 0])


def test_dearer_fuel_changes_the_way():
    model = routed(sea(cost=[None, 12, None, None]))
    assert outward(ne.solve(model))["unit_cost"] == approx(LONG)
    dearer = ne.Scenario({"table": "links", "scale": {"cost_per_km": 2}}).apply(model)
    assert outward(ne.solve(dearer))["unit_cost"] == approx(2 * SHORT + 12)


def test_a_scenario_can_dig_a_canal():
    dig = ne.Scenario({"table": "lines", "append": {"geometry": "LINESTRING (10 0, 0 0)"}})
    assert gap(ne.solve(dig.apply(routed(layer(CAPE))))) == approx(SHORT)


def test_one_way_lines():
    flows = ne.solve(routed(sea(two_way=[None, False, None, None]))).flows
    assert flows.length_km.tolist() == approx([km(CANAL), km(CAPE)])


def test_capacity_holds_in_each_period_and_under_market_power():
    supply = [{"node": "A", "price_intercept": 10, "price_slope": 1, "conduct": 1}]
    model = routed(sea(capacity=[None, 15, None, None]), periods=2, supply=supply)
    result = ne.solve(model)
    assert result.limits.rent.tolist() == approx([LONG - SHORT] * 2)
    assert result.flows.flow.max() == approx((90 - LONG) / 3)


def grid(seed, demand):
    """A 4 x 4 grid whose every line has a capacity, with two goods that cross."""
    rng = np.random.default_rng(seed)
    cells = list(itertools.product(range(4), repeat=2))
    edges = [(a, b) for a in cells for b in cells if a < b and np.abs(np.subtract(a, b)).sum() == 1]
    rate, room = rng.uniform(0.01, 0.05, len(edges)), rng.uniform(2, 6, len(edges))
    trips = {"x": ((0, 1), (3, 2)), "y": ((1, 3), (2, 0))}
    model = ne.Network(
        nodes=[{"node": str(p), "lon": p[0], "lat": p[1]} for t in trips.values() for p in t],
        supply=[{"node": str(a), "good": g, "price": 1} for g, (a, _) in trips.items()],
        demand=[{"node": str(b), "good": g, "quantity": demand} for g, (_, b) in trips.items()],
        routes={"lines": layer(*map(list, edges), cost_per_km=rate, capacity=room)},
        transshipment=False,
    )
    along = np.array([[(c == b) - (c == a) for a, b in edges] for c in cells])
    program = linprog(
        np.tile(rate * [km(edge) for edge in edges], 4),
        A_ub=np.tile(np.eye(len(edges)), 4),
        b_ub=room,
        A_eq=np.kron(np.eye(2), np.hstack([along, -along])),
        b_eq=[demand * ((c == b) - (c == a)) for a, b in trips.values() for c in cells],
    )
    return model, program


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("demand", [5.5, 8])
def test_many_capacities_agree_with_a_linear_program_on_arcs(seed, demand):
    model, program = grid(seed, demand)
    if program.status == 2:
        with pytest.raises(ne.NoEquilibrium):
            ne.solve(model)
    else:
        assert ne.solve(model).tables()["accounts"].freight.sum() == approx(program.fun)


def test_the_checker_needs_only_the_tables_and_sees_every_altered_figure():
    model = routed(sea(capacity=[None, 15, None, None]))
    result = ne.solve(model)
    tables = result.tables()
    numbers = {
        t: {c: tables[t][c].to_numpy(copy=True) for c in own}
        for t, own in result._solution.numbers.items()
    }
    assert check(model._spec, numbers).residual < 1e-12
    for table in ("ways", "way_steps", "limits", "flows"):
        for column in set(numbers[table]) - {"way"}:
            wrong = copy.deepcopy(numbers)
            wrong[table][column][0] += -2 if column == "direction" else 1
            assert check(model._spec, wrong).residual > 1e-4, (table, column)


def test_the_checker_finds_a_cheaper_way_and_an_overloaded_passage():
    model = routed(sea(capacity=[None, 15, None, None]))
    for other, words in (({"capacity": 1e-3}, "cheaper"), ({"capacity": 99}, "capacity")):
        numbers = copy.deepcopy(ne.solve(canal(set=other).apply(model))._solution.numbers)
        numbers["limits"]["rent"][:] = 0
        verdict = check(model._spec, numbers)
        assert words in verdict.describe(1e-9)


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ({"options": {"cost_per_kn": 1}}, "did you mean 'cost_per_km'"),
        ({"options": {"snap_m": -1}}, "at least 0"),
        ({"options": {"where": {"from": "Z"}}}, "no row has from"),
        ({"options": {"transfer_cost": 2}}, "needs a column `mode`"),
        ({"lines": sea(tariff=[1, 1, 1, 1])}, "does not act on the lines"),
        ({"lines": sea(cost=[-1, 0, 0, 0])}, "at least 0"),
        ({"nodes": [{"node": "A", "lon": 0, "lat": 0}, {"node": "B"}]}, "no lon and lat"),
        ({"links": [{"from": "A", "to": "B", "tariff": 1}] * 2}, "repeats row 1"),
    ],
)
def test_faults(more, words):
    with pytest.raises(ne.InputError, match=words):
        routed(**more)


def test_a_scenario_cannot_set_what_the_lines_decide():
    with pytest.raises(ne.InputError, match="follows from the lines"):
        ne.Scenario({"table": "links", "set": {"length_km": 1}}).apply(routed())


def test_routes_that_do_not_settle_name_the_method(monkeypatch):
    monkeypatch.setattr("netequil.solving.loop._MOST_ROUNDS", 0)
    with pytest.raises(ne.NotConverged, match="had not settled") as caught:
        ne.solve(routed(), "lemke")
    assert caught.value.method == "lemke"
