"""Results replace earlier results, and nothing that is the user's."""

import json
import os
import shutil

import pytest

import netequil as ne
from netequil.cli.steps import load
from netequil.files.folder_names import scenario_folders
from tests.support import ROOT, close, faults_of, two_markets

LIMITS = 'name,where,quantity\nquota,"{to = ""B""}",10\n'
KEPT = ROOT / "tests" / "format_1"


def everything(folder):
    return {file: file.is_file() and file.read_bytes() for file in folder.rglob("*")}


def edit_summary(folder, **changes):
    summary = json.loads((folder / "summary.json").read_bytes()) | changes
    (folder / "summary.json").write_text(json.dumps(summary))


def link(name, target):
    try:
        name.symlink_to(target, target_is_directory=target.is_dir())
    except OSError:
        pytest.skip("this account may not make links")


@pytest.fixture(scope="module")
def result():
    return ne.solve(two_markets())


@pytest.fixture
def limited(tmp_path):
    """A model in the folder of its own results, which has since gained a table limits.csv."""
    ne.write(two_markets(), tmp_path)
    ne.write(ne.solve(ne.read(tmp_path)), tmp_path)
    edit_summary(tmp_path, files=["limits.csv", *ne.read_results(tmp_path).summary()["files"]])
    (tmp_path / "limits.csv").write_text(LIMITS)
    with (tmp_path / "model.toml").open("a") as file:
        file.write('limits = "limits.csv"\n')
    return tmp_path


@pytest.mark.parametrize(
    "command",
    ["solve .", "compare . s.toml", "sensitivity .", "trace . links.cost --to 9"],
)
def test_no_command_replaces_a_table_of_the_model(run, limited, command):
    (limited / "s.toml").write_text('change = [{table = "links", add = {cost = 1}}]')
    before = everything(limited)
    assert "limits.csv" in run(*command.split(), "--out", ".", code=2).output
    assert everything(limited) == before


def test_not_even_where_no_checksum_shows_that_it_is_the_users(limited):
    edit_summary(limited, checksums=None)
    before = everything(limited)
    words = "limits.csv: is a file that the model reads"
    assert words in faults_of(load, limited, None, limited)
    assert words in faults_of(ne.write, ne.solve(ne.read(limited)), limited)
    assert everything(limited) == before


@pytest.mark.parametrize(
    "text",
    ['{"files": ["thesis.txt"]}', '{"format": 1, "files": ["thesis.txt"]}', "[]", "", "notes"],
)
def test_a_summary_of_another_program_is_refused(tmp_path, result, text):
    (tmp_path / "summary.json").write_text(text)
    (tmp_path / "thesis.txt").write_text("x")
    before = everything(tmp_path)
    assert "summary.json: is not the summary" in faults_of(ne.write, result, tmp_path)
    assert everything(tmp_path) == before


@pytest.mark.parametrize("kind", ["results", "economy_results", "comparison"])
def test_results_of_the_first_release_are_replaced(tmp_path, result, kind):
    shutil.copytree(KEPT / kind, tmp_path / "out", copy_function=shutil.copyfile)
    ne.write(result, tmp_path / "out")
    ne.write(result, tmp_path / "fresh")
    assert sorted(os.listdir(tmp_path / "out")) == sorted(os.listdir(tmp_path / "fresh"))


def test_a_result_that_the_user_has_changed_is_kept(tmp_path, result):
    ne.write(result, tmp_path)
    prices = tmp_path / "prices.csv"
    prices.write_bytes(prices.read_bytes().replace(b"\n", b"\r\n"))
    ne.write(result, tmp_path)
    assert not list(tmp_path.glob("*edited*"))
    for number in (1, 2):
        edited = prices.read_text() + f"remark {number}\n"
        prices.write_text(edited)
        ne.write(result, tmp_path)
        assert (tmp_path / f"prices.edited-{number}.csv").read_text() == edited
    prices.write_text("mine")
    assert "prices.csv: is no longer the file" in faults_of(ne.write, result, tmp_path)
    assert prices.read_text() == "mine"

    edit_summary(tmp_path, checksums=None)
    next_day = (tmp_path / "summary.json").stat().st_mtime + 86_400
    os.utime(prices, (next_day, next_day))
    ne.write(result, tmp_path)
    assert (tmp_path / "prices.edited-3.csv").read_text() == "mine"
    assert len(list(tmp_path.glob("*edited*"))) == 3 and ne.verify(result.model, tmp_path) <= 1e-9


def test_a_kept_copy_does_not_pass_for_a_models_table(tmp_path, result):
    (tmp_path / "households.edited-1.csv").write_text("mine")
    ne.write(result, tmp_path)
    assert (tmp_path / "households.edited-1.csv").read_text() == "mine"


def test_listed_names_lead_nowhere_else(tmp_path, result):
    out, other = tmp_path / "out", tmp_path / "other"
    other.mkdir()
    (other / "data.csv").write_text("mine")
    ne.write(result, out)
    (out / "thesis.txt").write_text("mine")
    link(out / "base", other)
    names = ["../other/data.csv", str(other / "data.csv"), "base/data.csv", "thesis.txt", 7, "\0"]
    edit_summary(out, checksums=None, files=names + ne.read_results(out).summary()["files"])
    ne.write(result, out)
    assert "base: is a link" in faults_of(ne.write, ne.compare(result, result), out)
    assert everything(other) == {other / "data.csv": b"mine"}
    assert (out / "thesis.txt").read_text() == "mine"


@pytest.mark.parametrize("table", ["Supply.CSV", "households.xlsx", "base/demand.csv"])
def test_results_never_join_the_tables_of_a_folder(tmp_path, result, table):
    (tmp_path / table).parent.mkdir(exist_ok=True)
    (tmp_path / table).write_text("mine")
    before = everything(tmp_path)
    assert "a model's folder" in faults_of(ne.write, ne.compare(result, result), tmp_path)
    assert everything(tmp_path) == before


def test_a_map_does_not_replace_the_model(tmp_path):
    ne.write(two_markets(), tmp_path / "model.toml")
    odd = (tmp_path / "model.toml").rename(tmp_path / "model.svg")
    assert "the model reads" in faults_of(ne.solve(ne.read(odd)).plot, odd)


def test_a_check_before_the_solve_leaves_no_folder(run, tmp_path):
    run("solve", "missing.toml", "--out", "deep/er", code=2)
    assert everything(tmp_path) == {}


@pytest.mark.parametrize(
    ("names", "folders"),
    [
        (["Suez closed!", "A" * 70, "?"], ["suez-closed", "a" * 60, "scenario"]),
        (["Cost 3", "Cost +", "Cost -"], ["cost-3", "cost", "cost-4"]),
        (["a", "A", "a-2"], ["a", "a-2", "a-2-3"]),
        (["Base", "summary.json", "end. "], ["base-1", "summary-json", "end"]),
        (["CON", "nul.", "com\u00b9", "console"], ["con-1", "nul-2", "com1-3", "console"]),
        (["Шлюз", "ШЛЮЗ", "干旱", "सूखा"], ["шлюз", "шлюз-2", "干旱", "सूखा"]),
        (["C\u00f4te", "Co\u0302te", "Cote"], ["c\u00f4te", "c\u00f4te-2", "cote"]),
        (["Straße", "STRASSE", "\u0131", "I"], ["straße", "strasse-2", "\u0131", "i-4"]),
        (["\u2764\ufe0f", "../.."], ["scenario", "scenario-2"]),
    ],
)
def test_folders_of_scenarios(names, folders):
    assert scenario_folders(names) == folders


def test_each_scenario_keeps_its_own_results(tmp_path):
    costs = {"Cost 3": 3, "Cost +": 9, "Cost -": -3, "\U00020000" * 99: 6, "\U00020000" * 98: 12}
    scenarios = [ne.Scenario({"table": "links", "add": {"cost": c}}, n) for n, c in costs.items()]
    for _ in range(2):
        ne.write(ne.compare(two_markets(), *scenarios), tmp_path)
    listed = ne.read_results(tmp_path).summary()["scenarios"]
    flows = [ne.read_results(tmp_path / entry["folder"]).flows.flow[0] for entry in listed]
    close(flows, [27, 25, 29, 26, 24])
