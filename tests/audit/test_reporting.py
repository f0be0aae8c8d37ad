"""Where findings show, how they are accepted, and `--strict`."""

import ast
import json
import re
from pathlib import Path

import openpyxl
import pytest

import netequil as ne
from netequil.tables.audit import KINDS
from tests.support import ROOT, faults_of, found, two_markets

TABLES = 'supply = "supply.csv"\ndemand = "demand.csv"\nlinks = "links.csv"\n'


@pytest.fixture
def doubtful(run):
    """A row for the world, and freight under a name of its own."""
    folder = Path("model")
    folder.mkdir()
    curves = "node,quantity,price,elasticity\n{},40,50,{slope}\nWorld,40,55,{slope}\n"
    (folder / "supply.csv").write_text(curves.format("Farm", slope=0.5))
    (folder / "demand.csv").write_text(curves.format("City", slope=-0.5))
    (folder / "links.csv").write_text("From,To,Freight,Capacity (t),note\nFarm,City,10,99,x\n")
    (folder / "model.toml").write_text(TABLES)
    Path("ban.toml").write_text('change = [{table = "links", set = {capacity = 0}}]')
    return folder


def test_check_prints_every_column_and_finding(run, doubtful):
    printed = re.sub(" +", " ", run("check", doubtful).output)
    for line in (
        "links.csv: links, 1 row\n",
        "From as from\n",
        "Capacity (t) as capacity, in t\n",
        "Freight an attribute, not used\n",
        "note an attribute, not used\n",
        "2 findings",
    ):
        assert line in printed
    assert printed.count("did you mean 'cost'") == 1


def test_a_solve_carries_the_findings_everywhere(run, doubtful):
    printed = run("solve", doubtful, "--out", "out", "--report").output
    summary = json.loads(Path("out/summary.json").read_bytes())
    assert [own["kind"] for own in summary["findings"]] == ["unreached_market", "unused_column"]
    assert summary["findings"][0]["row"] == 3
    for text in (printed, Path("out/report.html").read_text(encoding="utf-8")):
        assert "no open link reaches this market" in text
        assert "has 2 findings" in text
    run("verify", doubtful, "out")


def test_a_comparison_has_those_of_its_scenarios_too(run, doubtful):
    summary = json.loads(run("compare", doubtful, "ban.toml", "--json").stdout)
    kinds = [own["kind"] for own in summary["findings"]]
    assert kinds == ["unreached_market", "unused_column", "stranded_market"]


@pytest.mark.parametrize(
    "command",
    [
        ["check"],
        ["solve"],
        ["compare", "ban.toml"],
        ["sensitivity"],
        ["calibrate", "--out", "out"],
        ["trace", "links.cost", "--to", "1"],
    ],
)
def test_strict_refuses_with_every_finding(run, doubtful, command):
    printed = run(command[0], doubtful, *command[1:], "--strict", code=2).output
    assert "'World'" in printed and "Freight" in printed
    assert not Path("out").exists()


def test_the_hint_in_a_finding_accepts_it(run, doubtful):
    hints = re.findall(r"accept = \[(.*?)\]", run("solve", doubtful).output)
    before = json.loads(run("solve", doubtful, "--json").stdout)
    (doubtful / "model.toml").write_text(f"accept = [{', '.join(hints)}]\n{TABLES}")
    after = json.loads(run("solve", doubtful, "--json", "--strict").stdout)
    assert (after["findings"], after["digest"]) == ([], before["digest"])
    assert "Accepted:" in run("check", doubtful, "--strict").output
    run("compare", doubtful, "ban.toml", "--strict", code=2)
    for copy in ("copy", "copy.toml", "copy.xlsx"):
        ne.write(ne.read(doubtful), copy)
        assert not ne.read(copy).findings


def test_accepting_some_names_leaves_the_others():
    names = ["Fiji", "Malta", "Nauru", "Samoa", "Tonga", "Tuvalu"]
    curve = {"good": "wheat", "price_intercept": 10, "price_slope": 1}
    supply = [{"node": name, **curve} for name in ("A", *names)]
    _, findings = found(two_markets, supply=supply)
    assert findings == {("unreached_market", name) for name in names}
    accept = [f"unreached_market: {name}" for name in names[:-1]]
    assert found(two_markets, supply=supply, accept=accept)[1] == {("unreached_market", "Tuvalu")}
    assert not two_markets(supply=supply, accept="unreached_market").findings


def test_a_scenario_adds_to_what_its_model_accepts():
    changes = [
        {"table": "settings", "set": {"accept": ["stranded_market"]}},
        {"table": "links", "set": {"capacity": 0}},
    ]
    base = two_markets({"cost": -1}, accept=["negative_cost"])
    assert not ne.Scenario(changes).apply(base).findings


def test_a_slip_in_accept_is_refused():
    assert "did you mean 'blank_cost'" in faults_of(two_markets, accept=["blank_costs"])


@pytest.mark.parametrize(
    "file", sorted(ROOT.glob("data/*/model.toml")), ids=lambda f: f.parent.name
)
def test_bundled_models_and_their_scenarios_have_no_findings(file):
    model = ne.read(file)
    scenarios = map(ne.read_scenario, ROOT.glob(f"scenarios/{file.parent.name}/*.toml"))
    assert not any(own.findings for own in (model, *(s.apply(model) for s in scenarios)))


def test_every_kind_can_be_accepted_and_is_in_the_manual():
    trees = [ast.parse(file.read_bytes()) for file in ROOT.glob("netequil/**/*.py")]
    calls = [node for tree in trees for node in ast.walk(tree) if isinstance(node, ast.Call)]
    raised = {
        call.args[0].value
        for call in calls
        if getattr(call.func, "attr", "") in ("doubt", "doubt_names", "notice")
        and isinstance(call.args[0], ast.Constant)
    }
    manual = (ROOT / "docs" / "input.md").read_text(encoding="utf-8")
    section = manual.partition("## Findings")[2].split("\n## ")[0]
    listed = re.findall(r"\w+", " ".join(re.findall(r"^\| (`.*?`) \|", section, re.MULTILINE)))
    assert raised <= set(KINDS) == set(listed)


def test_a_table_in_another_language_is_known_by_our_nodes(tmp_path):
    ne.write(two_markets(), tmp_path)
    (tmp_path / "aranceles.csv").write_text("de,a,tasa\nA,B,0.25\n")
    (tmp_path / "taxes.csv.bz2").write_bytes(b"BZh")
    names = {"aranceles.csv", "taxes.csv.bz2"}
    assert found(ne.read, tmp_path)[1] == {("unread_file", name) for name in names}


def test_settings_on_a_sheet_of_another_name(tmp_path):
    ne.write(two_markets(), file := tmp_path / "model.xlsx")
    book = openpyxl.load_workbook(file)
    book.create_sheet("Parameters").append(["transshipment", False])
    book.save(file)
    assert found(ne.read, file)[1] == {("unread_file", "Parameters")}
