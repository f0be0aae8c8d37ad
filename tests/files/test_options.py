"""Leaving rows out, marks of missing values, and sums."""

import json

import pytest

import netequil as ne
from tests.files.support import LINKS, links_of, put, read, remarks, said, with_links
from tests.support import close, faults_of, two_markets

TRADE = "Reporter,Partner,cost\nA,B,6\nA,World,7\nA,EU,8\n"
NAMES = ', columns = {from = "Reporter", to = "Partner"}'


@pytest.mark.parametrize(
    "where",
    [
        '{to = {not = ["World", "EU"]}}',
        '{Partner.not = ["World", "EU"]}',
        '{"to.not" = "World", cost = {not = 8}}',
        '{to = ["B", "EU"], "to.not" = "EU"}',
    ],
)
def test_a_file_without_some_rows(tmp_path, where):
    model = with_links(tmp_path, TRADE, f"{NAMES}, where = {where}")
    assert links_of(model) == [["A", "B", 6]]
    assert "leaves out 2 of 3 rows" in remarks(model)


@pytest.mark.parametrize(
    ("where", "words"),
    [('{to.not = "world"}', "did you mean 'World'"), ('{not = {to = "EU"}}', "to.not = ")],
)
def test_slips_in_leaving_out(tmp_path, where, words):
    assert words in faults_of(with_links, tmp_path, TRADE, f"{NAMES}, where = {where}")


def star(**more):
    """A sells at 10 to B, C and D, whose demand is p = 100 - q. Freight is 5."""
    regions = {"A": None, "B": "East", "C": "West", "D": None}
    tables = {
        "nodes": [{"node": node, "region": region} for node, region in regions.items()],
        "supply": [{"node": "A", "price": 10}],
        "demand": [{"node": node, "price_intercept": 100, "price_slope": -1} for node in "BCD"],
        "links": [{"from": "A", "to": node, "cost": 5} for node in "BCD"],
    }
    return ne.Network(**tables | more)


@pytest.mark.parametrize(
    "where",
    [
        {"to": {"not": "B"}},
        {"to.not": ["B"]},
        {"to": {"region": {"not": "East"}}},
        {"to.region": {"not": "East"}},
        {"to.region.not": "East"},
    ],
)
def test_scenarios_and_limits_leave_rows_out(tmp_path, where):
    ne.write(
        ne.Scenario({"table": "links", "where": where, "add": {"cost": 1}}), tmp_path / "s.toml"
    )
    assert ne.read_scenario(tmp_path / "s.toml").apply(star()).links.cost.tolist() == [5, 6, 6]
    model = star(limits=[{"name": "quota", "where": where, "quantity": 40}])
    result = ne.solve(model)
    close(result.flows.flow, [85, 20, 20])
    for name in ("folder", "m.toml", "m.xlsx"):
        ne.write(model, tmp_path / name)
        assert ne.solve(read(tmp_path / name)).summary()["digest"] == result.summary()["digest"]


def test_a_column_of_limits_leaves_rows_out():
    model = star(limits=[{"name": "quota", "where.to.not": '["B", "C"]', "quantity": 40}])
    close(ne.solve(model).flows.flow, [85, 85, 40])


def test_the_command_line_leaves_rows_out(run, tmp_path):
    ne.write(star(), tmp_path / "m.toml")
    run("sensitivity", "m.toml", "links.cost", "--where", "to.not=B", "--out", "out")
    assert json.loads((tmp_path / "out/summary.json").read_text())["where"] == {"to.not": ["B"]}
    close(ne.read_results(tmp_path / "out").tables()["d_flows"].flow, [0, -1, -1])


def test_an_attribute_called_not_keeps_its_meaning():
    nodes = [{"node": node, "not": "x" if node == "C" else "y"} for node in "ABCD"]
    change = {"table": "links", "where": {"to": {"not": "x"}}, "add": {"cost": 1}}
    assert ne.Scenario(change).apply(star(nodes=nodes)).links.cost.tolist() == [5, 6, 5]


def test_a_year_without_the_world_as_a_partner(tmp_path):
    curves = "node,quantity,price,elasticity\n"
    files = {
        "supply.csv": curves + "A,30,200,0.5",
        "demand.csv": curves + "B,30,230,-0.4",
        "t.csv": "from,to,month,flow\nA,B,1,10\nA,B,2,20\nA,World,1,10\nA,World,2,20",
        "model.toml": 'supply = "supply.csv"\ndemand = "demand.csv"\n'
        'links = [{from = "A", to = "B", cost = 30}]\n'
        'observed = {file = "t.csv", where = {to.not = "World"}, sum = "flow"}',
    }
    close(ne.solve(ne.calibrate(put(tmp_path, files)).model).flows.flow, [30])


def test_marks_of_missing_values(tmp_path):
    content = "from;to;cost;capacity\nA;B;..;-999,0\nB;A; n/a ;5\nA;C;2;-999\n"
    assert 'missing = [".."]' in faults_of(with_links, tmp_path, content)
    options = ', missing = ["..", "n/a", -999], defaults = {cost = 7}'
    model = with_links(tmp_path, content, options)
    assert links_of(model, "capacity") == [["A", "B", 7, 0], ["B", "A", 7, 5], ["A", "C", 2, 0]]
    assert "2 in cost, 2 in capacity" in remarks(model)


def test_marks_leave_names_alone(tmp_path):
    model = with_links(tmp_path, "from,to,cost,link\nA,NA,NA,0\n", ', missing = ["NA", 0]')
    assert links_of(model, "link") == [["A", "NA", 0, "0"]]


def test_a_mark_in_a_matrix_is_no_link(tmp_path):
    model = with_links(tmp_path, ",B,C\nA,6,NA\n", ', matrix = "cost", missing = "NA"')
    assert links_of(model) == [["A", "B", 6]]


MONTHS = "from,to,cost,month,firm,Tonnes\nA,B,6,1,x,10\nB,A,2,1,y,\nA,B,6,2,x,5.5\nA,C,7,2,x,1\n"


@pytest.mark.parametrize("name", ['"capacity"', '["Tonnes"]'])
def test_rows_that_agree_add_up(tmp_path, name):
    model = with_links(tmp_path, MONTHS, f', columns = {{capacity = "Tonnes"}}, sum = {name}')
    expected = [["A", "B", 6, 15.5, "x"], ["B", "A", 2, 0, "y"], ["A", "C", 7, 1, "x"]]
    assert links_of(model, "capacity", "firm") == expected
    assert model.links.capacity.isna().tolist() == [False, True, False]
    assert "month" not in model.links
    assert "adds 4 rows up into 3, over month" in remarks(model)


def test_a_sum_over_units_is_doubted(tmp_path):
    content = "from,to,cost,Unit,capacity\nA,B,6,t,1\nA,B,6,kg,500\n"
    assert "column Unit" in said(with_links(tmp_path, content, ', sum = "capacity"'), "mixed_rows")


@pytest.mark.parametrize(
    ("option", "words"),
    [
        ("sum = true", "sum must be a column's name"),
        ('sum = "to"', "must name the number columns"),
        ('sum = "cots"', "did you mean 'cost'"),
        ("missing = {a = 1}", "missing must be text or a number"),
        ('member = "a"', "is not a zip"),
    ],
)
def test_options_that_are_wrong(tmp_path, option, words):
    assert words in faults_of(with_links, tmp_path, LINKS, f", {option}")


@pytest.mark.parametrize(("column", "words"), [("tariff", "tariff_rate"), ("cost", "scale = ")])
def test_a_percentage_cannot_be_added_to_money(column, words):
    scenario = ne.Scenario({"table": "links", "add": {column: "25%"}})
    assert words in faults_of(scenario.apply, two_markets())


def test_a_scenario_file_may_accept_findings(tmp_path):
    change = '[[change]]\ntable = "links"\nset = {tariff_rate = 25}\n'
    put(tmp_path, {"a.toml": change, "b.toml": f'accept = ["large_rate"]\n{change}'})
    with pytest.warns(ne.InputWarning, match="large_rate"):
        ne.read_scenario(tmp_path / "a.toml").apply(two_markets())
    ne.write(ne.read_scenario(tmp_path / "b.toml"), tmp_path / "c.toml")
    assert ne.read_scenario(tmp_path / "c.toml").apply(two_markets()).findings == ()
    put(tmp_path, {"d.toml": 'accept = "large_rat"'})
    assert "did you mean 'large_rate'" in faults_of(ne.read_scenario, tmp_path / "d.toml")
