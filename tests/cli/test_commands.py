import json
import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import netequil as ne
from netequil.cli.session import _Bar
from tests.support import ROOT, close, two_markets

COLUMNS = {
    "prices": "node good price producer_price supply demand net_export",
    "flows": "link from to good flow unit_cost duty rent",
    "limits": "name quantity used rent",
    "welfare": "node consumer_surplus producer_surplus revenue rent total",
}


def test_solve_writes_the_files_of_the_contract(run):
    ne.write(two_markets({"two_way": True}), "model.toml")
    printed = json.loads(run("solve", "model.toml", "--out", "out", "--json").stdout)
    assert printed == json.loads(Path("out/summary.json").read_text("utf-8"))
    assert (printed["format"], printed["status"], printed["method"]) == (1, "solved", "lemke")
    assert printed.keys() >= {"residual", "counts", "seconds", "version", "digest"}
    for name, columns in COLUMNS.items():
        assert list(pd.read_csv(f"out/{name}.csv"))[: len(columns.split())] == columns.split()
    assert pd.read_csv("out/flows.csv").flow.tolist() == [28, 0]


def test_tables_in_the_terminal_show_names_as_they_are(run):
    name = "[red]A\x1b[2J"
    ne.write(two_markets({"from": name}, supply=[{"node": name, "price": 38}]), "model.toml")
    output = run("solve", "model.toml").stdout
    assert "[red]A" in output and "\x1b" not in output and "44" in output


@pytest.mark.parametrize(
    ("model", "options", "code", "words"),
    [
        (None, [], 2, "does not exist"),
        (two_markets(), ["--method", "newton"], 2, "no method 'newton'"),
        (two_markets(), ["--tol", "-1"], 2, "tol"),
        (
            two_markets({"capacity": 1}, demand=[{"node": "B", "quantity": 2}]),
            ["--json"],
            3,
            "cannot be met",
        ),
        (two_markets(), ["--time-limit", "0", "--json"], 4, "time limit"),
    ],
)
def test_failures_have_their_exit_codes_and_leave_results_alone(run, model, options, code, words):
    ne.write(ne.solve(two_markets()), "out")
    before = {file: file.read_bytes() for file in Path("out").iterdir()}
    if model is not None:
        ne.write(model, "model.toml")
    result = run("solve", "model.toml", "--out", "out", *options, code=code)
    assert words in result.stderr and "Traceback" not in result.output
    assert {file: file.read_bytes() for file in Path("out").iterdir()} == before
    if "--json" in options:
        assert json.loads(result.stdout)["status"] == {3: "infeasible", 4: "failed"}[code]


def test_every_example_can_be_copied_checked_and_solved(run):
    for name in [line.split()[0] for line in run("example").stdout.splitlines()]:
        run("example", name)
        assert "valid" in run("check", name).stdout
        assert json.loads(run("solve", name, "--json").stdout)["residual"] <= 1e-9
    assert "overwritten" in run("example", "grain", code=2).stderr
    assert "did you mean 'grain'" in run("example", "grian", code=2).stderr


def test_check_names_the_theorem(run):
    output = run("check", ne.example("asmuth_eaves_peterson")).stdout
    assert "Theorem 2 applies" in output and "node 4" in output


def test_compare(run):
    output = run(
        "compare",
        ne.example("lumber"),
        ne.example("lumber", "duty"),
        "--out",
        "out",
        "--by",
        "node",
    ).stdout
    assert "Winners and losers" in output
    close(pd.read_csv("out/price_changes.csv").price, [149.120211691, 189.120211691])
    folder = json.loads(Path("out/summary.json").read_text("utf-8"))["scenarios"][0]["folder"]
    run("verify", ne.example("lumber"), f"out/{folder}", "--scenario", ne.example("lumber", "duty"))
    assert "apply it too" in run("verify", ne.example("lumber"), f"out/{folder}", code=4).stderr


def test_studies_write_their_tables(run):
    lumber, link = ne.example("lumber"), ["links.tariff", "--where", "from=Canada"]
    run("sensitivity", lumber, *link, "--out", "one")
    run("trace", lumber, *link, "--to", "2000", "--out", "path")
    # Canada's exports fall in a straight line: by 28,277 - 27,036.093 for the first 28 dollars.
    close(ne.read_results("one").d_flows.flow[0], -1240.9069731 / 28, 1e-7)
    assert ne.read_results("path").path_events.query("what == 'route'").event.tolist() == ["closes"]


def test_help_loads_nothing_heavy():
    script = "import sys, netequil.cli; print({'numpy', 'pandas', 'numba'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], cwd=ROOT).strip() == b"set()"


def test_a_plain_model_loads_no_gis_and_no_plotting():
    heavy = "{'geopandas', 'shapely', 'matplotlib', 'networkx', 'scipy.optimize'}"
    script = (
        "import sys, netequil as ne; ne.solve(ne.read(ne.example('lumber'))).tables(); "
        f"print({heavy} & set(sys.modules))"
    )
    assert (
        subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, env=os.environ).strip()
        == b"set()"
    )


@pytest.mark.parametrize("terminal", [True, False])
def test_a_long_solve_shows_progress(capsys, monkeypatch, terminal):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    bar = _Bar()
    bar("pivot 1", 0.1)
    assert capsys.readouterr().err == ""
    bar.began = bar.printed = bar.began - 10
    bar("pivot 2", 0.5)
    bar.close()
    assert "pivot 2" in capsys.readouterr().err


def test_results_are_written_though_nobody_reads_the_output(tmp_path):
    reading, writing = os.pipe()
    os.close(reading)
    words = ["-m", "netequil", "solve", str(ne.example("lumber")), "--out", str(tmp_path)]
    done = subprocess.run([sys.executable, *words], cwd=ROOT, stdout=writing, stderr=writing)
    os.close(writing)
    assert done.returncode == 0
    assert (tmp_path / "prices.csv").is_file()
