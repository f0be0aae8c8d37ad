import json
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import pytest

import netequil as ne
from netequil.workflows.sweeps import sweep
from tests.support import ROOT, close, faults_of, two_markets

RANDOM = """
draws = {draws}
seed = 7
[parameters]
duty = {{grid = [0, 9]}}
wanted = {{uniform = {{low = 80, high = 120}}}}
[[change]]
table = "links"
set = {{tariff = "$duty"}}
[[change]]
table = "demand"
set = {{price_intercept = "$wanted"}}
"""


def written(tmp_path, text, model=None):
    ne.write(model or two_markets(), tmp_path / "model.toml", overwrite=True)
    (tmp_path / "sweep.toml").write_text('model = "model.toml"\n' + text)
    return tmp_path / "sweep.toml"


def contents(folder):
    files = [file for file in folder.rglob("*") if file.is_file() and file.name != "summary.json"]
    return {str(file.relative_to(folder)): file.read_bytes() for file in files}


def test_draws_against_the_formula_and_quantiles_against_numpy(tmp_path, monkeypatch):
    monkeypatch.setattr("netequil.workflows.quantiles._BLOCK", 1)
    done = sweep(written(tmp_path, RANDOM.format(draws=25)), tmp_path / "out", workers=1)
    draws = done.draws
    assert (
        draws.draw.tolist() == list(range(50))
        and draws.wanted[:25].tolist() == draws.wanted[25:].tolist()
    )
    assert draws.wanted.between(80, 120).all() and draws.wanted.nunique() == 25
    flow = (draws.wanted - 16 - draws.duty) / 3
    close(done.table("flows").flow, flow)
    close(draws.welfare_change, 1.5 * flow**2 + draws.duty * flow - 1176)
    row = done.quantiles.query("figure == 'price' and node == 'B'")
    price = draws.wanted - 2 * flow
    close(
        row[["mean", "sd", "p05", "median"]],
        [[price.mean(), price.std(), *np.quantile(price, [0.05, 0.5])]],
    )
    assert (tmp_path / "out/sweep.png").read_bytes().startswith(b"\x89PNG")


def test_draws_that_fail_are_recorded_and_counted(tmp_path):
    text = (
        '[parameters]\nroom = {grid = [40, 10, -1, 35]}\n[[change]]\ntable = "links"\nset = '
        '{capacity = "$room"}'
    )
    done = sweep(
        written(tmp_path, text, two_markets(demand=[{"node": "B", "quantity": 30}])),
        tmp_path / "out",
    )
    assert done.draws.status.tolist() == ["solved", "infeasible", "invalid", "solved"]
    assert "cannot be met" in done.draws.cause[1] and "at least 0" in done.draws.cause[2]
    assert done.summary()["counts"] == {
        "draws": 4,
        "solved": 2,
        "infeasible": 1,
        "failed": 0,
        "invalid": 1,
    }


def test_a_flow_that_is_not_listed_counts_as_zero(tmp_path):
    text = (
        '[parameters]\nduty = {grid = [200, 0]}\n[[change]]\ntable = "links"\nset = {tariff = '
        '"$duty"}'
    )
    close(
        sweep(written(tmp_path, text), tmp_path / "out").quantiles.query("table == 'flows'")[
            "mean"
        ],
        [14],
    )


def test_an_economy(tmp_path):
    households = [
        {
            "name": "a",
            "endowment": {"x": 1},
            "utility": {"form": "cobb_douglas", "weights": {"x": 0.5, "y": 0.5}},
        },
        {
            "name": "b",
            "endowment": {"y": 1},
            "utility": {"form": "cobb_douglas", "weights": {"x": 0.5, "y": 0.5}},
        },
    ]
    text = (
        '[parameters]\nk = {grid = [2, 4]}\n[[change]]\ntable = "households"\nwhere = {name = '
        '"a"}\nscale = {endowment = {x = "$k"}}'
    )
    economy = ne.Economy(goods=["x", "y"], numeraire="y", households=households)
    close(
        sweep(written(tmp_path, text, economy), tmp_path / "out").table("prices").price,
        [0.5, 1, 0.25, 1],
    )


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("$duty", "$dutty", "did you mean 'duty'"),
        ("uniform", "unifrom", "did you mean 'uniform'"),
        ("high = 120", "high = 1", "low < high"),
        ("tariff", "tarif", "did you mean 'tariff'"),
        ("draws = 5", "", "draws must be"),
        ("draws = 5", "draws = 9000000", "the most is"),
        ("[0, 9]", "{from = 0, to = 1, points = 1e12}", "points must be"),
    ],
)
def test_a_bad_sweep_is_refused_before_anything_is_written(tmp_path, old, new, words):
    assert words in faults_of(
        sweep, written(tmp_path, RANDOM.format(draws=5).replace(old, new)), tmp_path / "out"
    )
    assert not (tmp_path / "out").exists()


def test_it_will_not_resume_anything_else(tmp_path):
    text, out = RANDOM.format(draws=2), tmp_path / "out"
    sweep(written(tmp_path, text), out)
    before = contents(out)
    assert "sweep has changed" in faults_of(
        sweep, written(tmp_path, text.replace("seed = 7", "seed = 8")), out
    )
    assert "model has changed" in faults_of(
        sweep, written(tmp_path, text, two_markets({"cost": 7})), out
    )
    assert "not empty" in faults_of(sweep, written(tmp_path, text), tmp_path)
    assert contents(out) == before


@pytest.fixture(scope="module")
def reference(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sweep")
    file = written(folder, RANDOM.format(draws=60))
    return file, contents(sweep(file, folder / "out", workers=1).folder)


def test_killed_outright_it_resumes_with_the_same_bytes(reference, tmp_path):
    file, expected = reference
    script = f"from netequil import sweep; sweep({str(file)!r}, {str(tmp_path)!r}, workers=2)"
    with subprocess.Popen(
        [sys.executable, "-c", script], cwd=ROOT, stderr=subprocess.DEVNULL
    ) as child:
        while child.poll() is None and not list(tmp_path.glob("draws.parquet/part-*")):
            time.sleep(0.005)
        child.kill()
    kept = {part: part.stat().st_mtime_ns for part in tmp_path.glob("draws.parquet/part-*")}
    assert kept and not (tmp_path / "summary.json").exists()
    sweep(file, tmp_path, workers=1)
    assert contents(tmp_path) == expected
    assert all(part.stat().st_mtime_ns == stamp for part, stamp in kept.items())


def test_a_lost_local_worker_costs_nothing(reference, tmp_path):
    import psutil

    file, expected = reference
    killed = []

    def kill_one(*_):
        workers = [
            child
            for child in psutil.Process().children()
            if "LokyProcess" in " ".join(child.cmdline())
        ]
        if workers and not killed:
            workers[0].kill()
            killed.append(True)

    sweep(file, tmp_path, workers=2, progress=kill_one)
    assert killed and contents(tmp_path) == expected


@pytest.mark.filterwarnings(
    "ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning"
)
def test_on_dask_with_a_worker_lost_midway(reference, tmp_path):
    distributed = pytest.importorskip("distributed")
    file, expected = reference
    options = {
        "host": "127.0.0.1",
        "scheduler_port": 0,
        "dashboard_address": "127.0.0.1:0",
        "silence_logs": 50,
    }
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster:
        victims = [cluster.workers[0].process.process]

        def kill_one(*_):
            while victims:
                cluster.sync(victims.pop().kill)

        sweep(file, tmp_path, scheduler=cluster.scheduler_address, progress=kill_one)
    assert not victims and contents(tmp_path) == expected
    assert json.loads((tmp_path / "summary.json").read_text("utf-8"))["counts"]["solved"] == len(
        pd.read_parquet(tmp_path / "draws.parquet")
    )
