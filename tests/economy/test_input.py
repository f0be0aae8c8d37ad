"""Faults in an economy are named before solving; files and scenarios keep what they are given."""

import json

import pandas as pd
import pytest
from typer.testing import CliRunner

import netequil as ne
from netequil.cli.app import app
from tests.economy.cases import bakery, bundled, close, edgeworth, household, levels, prices

WORKERS = household("workers", {"labour": 60}, {"bread": 1})
BAKING = {"name": "baking", "net_output": {"bread": 4, "labour": -1}}
NEST = {"name": "n", "form": "cobb_douglas", "weights": {"n": 1}}


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"activities": []}, "'bread' has no source.*workers needs it"),
        (
            {"households": [WORKERS, household("poor", {}, {"bread": 1})]},
            "row 2.*poor.*no possible income",
        ),
        (
            {"activities": [BAKING, {"name": "undo", "net_output": {"bread": -3, "labour": 1}}]},
            "from nothing, by baking, undo",
        ),
        ({"activities": [{"name": "manna", "net_output": {"bread": 1}}]}, "from nothing, by manna"),
        ({"numeraire": "labor"}, "did you mean 'labour'"),
        ({"housholds": []}, "did you mean 'households'"),
        (
            {"households": [household("w", {"labor": 1}, {"bread": 1})]},
            "endowment.labor.*did you mean 'labour'",
        ),
        ({"households": [household("w", {"labour": -1}, {"bread": 1})]}, "at least 0"),
        ({"households": [household("w", [0, 60], {"bread": 1})]}, "needs a name for each number"),
        ({"households": [household("w", {"labour": 1}, {"bread": 1}, "ces")]}, "elasticity.*blank"),
        ({"households": [household("w", {"labour": 1}, {"bread": 1}, "cobb")]}, "form.*not known"),
        ({"households": [household("w", {"labour": 1}, {"bread": 0})]}, "weights.*zero"),
        (
            {"households": [household("w", {"labour": 1}, form="piecewise_linear")]},
            "needs either rows",
        ),
        ({"households": [{"name": "w", "utilty": {"form": "linear"}}]}, "did you mean 'utility'"),
        ({"households": [WORKERS, WORKERS]}, "used twice"),
        ({"activities": [BAKING | {"cost": 1}]}, "remove `numeraire`"),
        ({"activities": [BAKING | {"firm": "co"}]}, "firm.*not known"),
        ({"firms": [{"name": "co", "owners": {"workers": 0.5}}]}, "sum to 1"),
        ({"activities": [BAKING | {"capacity": [1]}]}, "give one value"),
        ({"goods": None, "activities": [BAKING | {"net_output": {"Bread": 1}}]}, "only in case"),
        ({"nests": [NEST]}, "contains itself"),
        ({"taxes": [{"payer": "bakin", "rate": 0.1}]}, "did you mean 'baking'"),
        ({"taxes": [{"rate": -0.6}, {"rate": -0.6}]}, "leaves no price"),
        ({"price_bounds": [{"good": "labour", "floor": 1}]}, "index.*only relative prices"),
        ({"constraints": [{"name": "oven", "limit": 1}]}, "no activity `uses` it"),
    ],
)
def test_a_fault_is_named(change, words):
    with pytest.raises(ne.InputError, match=words):
        bakery(**change)


def test_an_unused_good_is_a_warning():
    with pytest.warns(ne.InputWarning, match="'salt' has no source"):
        model = bakery(goods=["bread", "labour", "salt"])
    assert prices(ne.solve(model)) == close([0.25, 1, 0])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"method": "lemke"}, "affine"),
        ({"start": {"beer": 1}}, "beer"),
        ({"start": [1, -1]}, "zero or more"),
        ({"start": "x"}, "start must be"),
    ],
)
def test_a_method_or_start_that_does_not_fit(options, words):
    with pytest.raises(ne.InputError, match=words):
        ne.solve(bundled("shoven_whalley") if "method" in options else bakery(), **options)


@pytest.mark.parametrize("target", ["m.toml", "m.xlsx", "folder"])
@pytest.mark.parametrize("name", ["whisman", "pies", "two_regions", "three_towns", "minimum_wage"])
def test_a_model_survives_being_written(tmp_path, name, target):
    model = bundled(name)
    ne.write(model, tmp_path / target)
    assert (
        ne.solve(ne.read(tmp_path / target)).summary()["digest"]
        == ne.solve(model).summary()["digest"]
    )


def test_a_folder_of_tables_needs_no_model_file(tmp_path):
    (tmp_path / "households.csv").write_text(
        "Name,endowment.labour,utility.form,weights.bread\nNA,60,Cobb-Douglas,1\n"
    )
    (tmp_path / "activities.csv").write_text(
        "name;net_output.bread;net_output.labour\n004;2,5;-1\n"
    )
    found = ne.solve(ne.read(tmp_path))
    assert found.activities.to_numpy().tolist() == [["004", close(60)]]
    assert found.consumption.query("good == 'bread'").to_numpy().tolist() == [
        ["NA", "bread", close(150)]
    ]


def test_a_frame_may_hold_mappings_in_its_cells():
    assert levels(ne.solve(bakery(activities=pd.DataFrame([BAKING])))) == close([30])


@pytest.mark.parametrize(
    ("edit", "level"),
    [
        ({"set": {"endowment": {"labour": 80}}}, 40),
        ({"scale": {"endowment.labour": 2}}, 60),
        ({"scale": {"endowment": 2}}, 60),
        ({"add": {"endowment": {"labour": 10}}}, 35),
        ({"set": {"utility": {"weights": {"bread": 3}}}}, 45),
        ({"set": {"utility.form": "leontief"}}, 12),
    ],
)
def test_a_scenario_reaches_nested_keys(edit, level):
    model = bakery()
    changed = ne.Scenario({"table": "households", "where": {"name": "workers"}, **edit}).apply(
        model
    )
    assert (levels(ne.solve(changed)), levels(ne.solve(model))) == (close([level]), close([30]))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"table": "household", "remove": True}, "did you mean 'households'"),
        (
            {"table": "households", "where": {"name": "worker"}, "remove": True},
            "did you mean 'workers'",
        ),
        ({"table": "households", "set": {"endowment": {"labor": 1}}}, "did you mean 'labour'"),
        ({"table": "households", "set": {"endowment": 1}}, "needs a name"),
        ({"table": "activities", "remove": True}, "no source"),
    ],
)
def test_a_faulty_scenario(change, words):
    with pytest.raises(ne.InputError, match=words):
        ne.Scenario(change).apply(bakery())


def test_equivalent_variation():
    better = {"name": "oven", "net_output": {"bread": 16, "labour": -1}}
    tastes = {"table": "households", "set": {"weights": {"bread": 2}}}
    compared = ne.compare(
        bakery(),
        ne.Scenario({"table": "activities", "append": better}, "oven"),
        ne.Scenario(tastes, "tastes"),
    )
    # A quarter of the price, on half of the budget, is as good as twice the income.
    assert compared.welfare.equivalent_variation[0] == close(60)
    assert compared.activities.level_change[:2].tolist() == close([-30, 30])
    assert [entry["welfare_change"] for entry in compared.summary()["scenarios"]] == [
        close(60),
        None,
    ]
    assert "preferences" in compared.notes[0]


def test_equivalent_variation_of_a_linear_household():
    model = edgeworth(households=[household("ann", {"x": 1, "y": 1}, {"x": 3, "y": 1}, "linear")])
    gift = ne.Scenario({"table": "households", "add": {"endowment": {"x": 2}}})
    assert ne.compare(model, gift).welfare.equivalent_variation[0] == close(6)


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)))


def test_the_commands(tmp_path):
    model, tax = ne.example("shoven_whalley"), ne.example("shoven_whalley", "capital_tax")
    solved = run("solve", model, "--scenario", tax, "--out", tmp_path / "a")
    assert "in units of labour" in solved.stdout
    assert json.loads((tmp_path / "a/summary.json").read_text("utf-8"))[
        "tax_revenue"
    ] == pytest.approx(2.277, abs=1e-3)
    assert list(pd.read_csv(tmp_path / "a/consumption.csv")) == ["household", "good", "quantity"]
    assert "Winners and losers" in run("compare", model, tax).stdout
    assert "quasi-equilibrium exists" in run("check", model).stdout
    searched = run(
        "equilibria", ne.example("kehoe"), "--starts", 30, "--json", "--out", tmp_path / "b"
    )
    assert len(json.loads(searched.stdout)["equilibria"]) == 3
    assert (tmp_path / "b/equilibrium-3/prices.csv").exists()


def test_rows_may_differ_in_how_they_give_preferences():
    tastes = {"form": "cobb_douglas", "weights": {"x": 0.25, "y": 0.75}}
    flat = {"name": "a", "endowment": {"x": 1}, **tastes}
    grouped = {"name": "b", "endowment": {"y": 1}, "utility": tastes}
    x, y = ne.solve(ne.Economy(goods=["x", "y"], households=[flat, grouped])).prices.price
    assert y == pytest.approx(3 * x)
    with pytest.raises(ne.InputError, match="appears twice"):
        ne.Economy(households=[flat | {"utility": tastes}, grouped])


@pytest.mark.parametrize("form", [{"form": "cobb_douglas"}, {"form": "ces", "elasticity": 2}])
def test_a_weight_of_zero_is_a_blank(form):
    def solved(**zeros):
        workers = {"name": "workers", "endowment": {"labour": 60}, **form}
        workers["weights"] = {"n": 1, **zeros}
        nest = {"name": "n", "form": "leontief", "weights": {"bread": 1, **zeros}}
        idle = {"name": "idle", "form": "leontief", "weights": {"n": 1}}
        return ne.solve(bakery(households=[workers], nests=[nest, idle]))

    result = solved(labour=0, idle=0)
    assert prices(result) == close([0.25, 1]) and levels(result) == close([60])
    pd.testing.assert_frame_equal(result.households, solved().households)


def test_weights_that_are_all_zero_are_refused():
    with pytest.raises(ne.InputError, match="all blank or zero"):
        bakery(households=[household("workers", {"labour": 60}, {"bread": 0})])
