"""Findings in cells and in how a model hangs together."""

import pytest

import netequil as ne
from tests.support import close, found, two_markets


def rows(*nodes, good="wheat", sign=1, **more):
    curve = {"good": good, "quantity": 40, "price": 50, "elasticity": sign * 0.5}
    return [{"node": node, **curve, **more} for node in nodes]


def network(supply=("A",), demand=("B",), links=("AB",), **more):
    tables = {
        "supply": rows(*supply),
        "demand": rows(*demand, sign=-1),
        "links": [{"from": one, "to": other, "cost": 1} for one, other in links],
    }
    return found(ne.Network, **tables | more)


def test_a_blank_among_the_costs():
    links = [{"from": "A", "to": "B", "cost": 6}, {"from": "B", "to": "A", "cost": None}]
    model, findings = found(two_markets, links=links)
    assert findings == {("blank_cost", "cost")}
    assert model.findings[0].row == 2
    for reason in ({"cost": 0}, {"capacity": 0}, {"cost_per_km": 1, "length_km": 2}):
        assert not two_markets(links=[links[0], links[1] | reason]).findings


def test_a_negative_cost():
    assert found(two_markets, {"cost": -999})[1] == {("negative_cost", "cost")}


@pytest.mark.parametrize(
    ("column", "values"),
    [
        ("Year", (2020, 2021)),
        ("Market_Year", ("2020/21", "2021/22")),
        ("Element", ("Production", "Yield")),
        ("Unit", ("t", "1000 t")),
        ("Commodity", ("Wheat", "Maize")),
    ],
)
def test_rows_of_one_market_that_differ(column, values):
    supply = [row for value in values for row in rows("A", **{column: value})]
    assert found(two_markets, supply=supply)[1] == {("mixed_rows", column)}


def test_rows_that_may_add_up_and_markets_that_may_differ():
    farms = [*rows("A", farm="north", year=2020), *rows("A", farm="south", year=2020)]
    assert not two_markets(supply=[*farms, *rows("B", year=2021)]).findings


def test_units_must_agree_between_markets_too():
    supply = [*rows("A", unit="t"), *rows("B", unit="1000 t")]
    assert found(two_markets, supply=supply)[1] == {("mixed_rows", "unit")}


@pytest.mark.parametrize("column", ["year", "period"])
def test_observed_flows_of_two_years(column):
    observed = [{"from": "A", "to": "B", "flow": 28, column: year} for year in (2020, 2021)]
    assert found(two_markets, observed=observed)[1] == {("mixed_rows", column)}


def test_tables_that_each_name_another_unit():
    tables = {"supply": rows("A", unit="1000 t"), "demand": rows("B", sign=-1, unit="tonnes")}
    assert found(two_markets, **tables)[1] == {("unit", "unit")}
    assert not two_markets(**tables | {"supply": rows("A", unit="t")}).findings


def test_rows_pasted_twice_and_subtotals():
    assert found(two_markets, supply=rows("A", "A"))[1] == {("repeated_rows", "supply")}
    farms = [*rows("A", farm="north"), *rows("A", farm="Total")]
    assert found(two_markets, supply=farms)[1] == {("total_row", "Total")}
    assert network(supply=["Total Refinery"], links=[("Total Refinery", "B")])[1] == set()


def test_lengths_without_any_cost():
    links = [{"from": "A", "to": "B", "length_km": 400}]
    assert found(two_markets, links=links)[1] == {("blank_cost", "length_km")}


def test_a_scenario_that_makes_a_cost_negative():
    subsidy = ne.Scenario({"table": "links", "add": {"cost": -100}})
    assert found(subsidy.apply, two_markets())[1] == {("negative_cost", "cost")}


def test_links_that_run_against_the_markets_own_balances():
    supply = [*rows("A", quantity=90), *rows("B", quantity=10)]
    sides = {"supply": supply, "demand": rows("A", "B", sign=-1)}
    assert not two_markets(**sides).findings
    backwards = {"from": "B", "to": "A"}
    expected = {("unreached_market", "A"), ("unreached_market", "B")}
    assert found(two_markets, backwards, **sides)[1] == expected


def test_a_year_given_as_a_count_of_periods():
    assert found(two_markets, periods=2024)[1] == {("period_count", "periods")}
    assert not two_markets(periods=365).findings


def test_a_market_that_no_link_reaches():
    _, findings = network(supply=("A", "World"), demand=("B", "World"))
    assert findings == {("unreached_market", "World")}


def test_a_total_is_named_even_where_links_reach_it():
    _, findings = network(demand=("B", "Grand total"), links=("AB", ("A", "Grand total")))
    assert findings == {("total_row", "Grand total")}


def test_links_that_run_the_wrong_way():
    assert network(links=("BA",))[1] == {("unreached_market", "A"), ("unreached_market", "B")}


def test_a_way_through_hubs_reaches_a_market_only_with_transshipment():
    ways = ("AX", "XY", "YB")
    assert network(links=ways)[1] == set()
    assert ("unreached_market", "B") in network(links=ways, transshipment=False)[1]


def test_hubs_that_lead_nowhere():
    _, findings = network(links=("AB", "AX", "YB", "BZ", "ZB"))
    assert findings == {("dead_end", "X"), ("dead_end", "Y"), ("dead_end", "Z")}


def test_goods_without_a_source_or_a_use():
    supply = [*rows("A"), *rows("A", good="wheta")]
    demand = [*rows("B", sign=-1), *rows("B", good="rye", sign=-1)]
    model, findings = found(two_markets, supply=supply, demand=demand)
    assert findings == {("no_use", "wheta"), ("no_source", "rye")}
    assert "did you mean 'wheat'" in str(model.findings[1])


def test_a_good_that_a_process_makes_has_a_source():
    mill = [{"node": "B", "process": "mill", "input": {"wheat": 1}, "output": {"flour": 1}}]
    assert not two_markets(demand=rows("B", good="flour", sign=-1), processing=mill).findings


def test_a_slip_that_both_sides_share():
    supply = [*rows("A"), *rows("B", good="wheta")]
    demand = [*rows("B", sign=-1), *rows("B", good="wheta", sign=-1)]
    assert found(two_markets, supply=supply, demand=demand)[1] == {("similar_names", "wheta")}


@pytest.mark.parametrize(
    ("one", "other", "alike"),
    [
        ("004", "4", True),
        ("Côte d'Ivoire", "Cote dIvoire", True),
        ("New York", "New_York", True),
        ("R-01", "R1", True),
        ("n1_12", "n11_2", False),
        ("1.05", "1.5", False),
        ("10", "100", False),
    ],
)
def test_codes_that_are_nearly_the_same(one, other, alike):
    _, findings = network(demand=(one, other), links=(("A", one), ("A", other)))
    assert findings == ({("similar_names", other)} if alike else set())


@pytest.mark.parametrize(
    "change",
    [
        {"set": {"capacity": 0}, "where": {"to": "C"}},
        {"remove": True, "where": {"to": "C"}},
        {"set": {"from": "C", "to": "A"}, "where": {"to": "C"}},
    ],
)
def test_a_scenario_that_strands_a_market(change):
    base, _ = network(demand=("B", "C"), links=("AB", "AC"))
    _, findings = found(ne.Scenario({"table": "links", **change}).apply, base)
    assert findings == {("stranded_market", "C")}


def test_a_scenario_repeats_no_warning_and_keeps_the_findings():
    base, _ = found(two_markets, {"cost": -1, "tariff_rate": 25})
    changed = ne.Scenario({"table": "links", "set": {"capacity": 5}}).apply(base)
    assert changed.findings == base.findings
    assert len(base.findings) == 2


def test_a_scenario_that_leaves_another_way_strands_nothing():
    base, _ = network(links=("AB", "AX", "XB"))
    shut = ne.Scenario({"table": "links", "where": {"to": "X"}, "set": {"capacity": 0}})
    close(ne.solve(shut.apply(base)).flows.flow[1:], [0, 0])


def economy(*nodes, links=(), endowment=None, **more):
    taste = {"form": "cobb_douglas", "weights": {"wheat": 1, "wine": 1}}
    owns = endowment or {"wheat": 1, "wine": 1}
    households = [{"name": n, "node": n, "endowment": owns, "utility": taste} for n in nodes]
    ways = [{"from": one, "to": other, "two_way": True, "loss": 0.1} for one, other in links]
    return found(ne.Economy, households=households, links=ways, **more)


def test_an_economy_has_the_same_findings():
    assert economy("A", "B", "C", links=["AB"])[1] == {("unreached_market", "C")}
    assert economy("A", "B", links=["AB", "BX"])[1] == {("dead_end", "X")}
    assert economy("A", endowment={"wheat": 1, "wine": 1, "wheta": 1})[1] == {("no_use", "wheta")}
    assert ("total_row", "Total") in economy("A", "Total", links=[("A", "Total")])[1]
    base, findings = economy("A", "B", links=["AB"])
    assert not findings
    shut = ne.Scenario({"table": "links", "set": {"capacity": 0}})
    assert found(shut.apply, base)[1] == {("stranded_market", "A"), ("stranded_market", "B")}


def test_a_model_of_arrays_can_accept_its_findings():
    arrays = [0], [1], [[[1.0]]] * 3, [[10.0], [50.0], [30.0]], [[[0.0]]], [[2.0]]
    assert found(ne.Network.from_arrays, *arrays)[1] == {("unreached_market", "2")}
    assert not ne.Network.from_arrays(*arrays, accept=["unreached_market: 2"]).findings
