"""A model that cannot fit in memory is refused before memory is spent on it."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import netequil as ne
from netequil.tables import memory
from tests.support import ROOT

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="a limit that Linux enforces")
LINE = pd.DataFrame({"geometry": ["LINESTRING (0 0, 10 0)"]})


@pytest.fixture
def four_gigabytes(monkeypatch):
    monkeypatch.setenv("NETEQUIL_MEMORY_GB", "4")


def towns(count):
    names = [f"n{k}" for k in range(count)]
    return {
        "nodes": pd.DataFrame({"node": names, "lon": np.linspace(0, 10, count), "lat": 0.0}),
        "supply": pd.DataFrame({"node": names, "price_intercept": 10, "price_slope": 1}),
        "demand": pd.DataFrame({"node": names, "price_intercept": 100, "price_slope": -1}),
    }


@pytest.mark.parametrize(
    ("count", "more", "words"),
    [
        (3000, {"links": {"connect": "all"}}, r'"all" makes 8,997,000 links.*"nearest"'),
        (20000, {"links": {"connect": "nearest", "k": 19000}}, "k = 19000 makes 380,000,000 links"),
        (3000, {"routes": {"lines": LINE}}, r'8,997,000 flows.*pairs = "listed"'),
        (3000, {"routes": {"lines": LINE, "where": {"from.lat": 0}}}, "8,997,000 pairs"),
        (100, {"links": {"connect": "all"}, "periods": 2024}, r"20,037,600 flows.*= \[2024\]"),
        (3000, {"periods": 2024}, r"6,072,000 markets.*is a count"),
    ],
)
def test_the_cause_and_the_mend_are_named(four_gigabytes, count, more, words):
    with pytest.raises(ne.InputError, match=f"too large.*{words}") as caught:
        ne.Network(**towns(count), **more)
    assert "allows 4.0 GB" in str(caught.value)


def test_blank_goods_and_periods_multiply(four_gigabytes):
    goods = [f"g{k}" for k in range(50)]
    with pytest.raises(ne.InputError, match=r"24,750,000 flows.*blank period.*blank good"):
        ne.Network(**towns(100), links={"connect": "all"}, goods=goods, periods=50)


def test_an_economys_links(four_gigabytes):
    names = [f"n{k}" for k in range(300)]
    stock = {f"g{k}": 1 for k in range(200)}
    household = {
        "name": "h",
        "node": "n0",
        "form": "leontief",
        "endowment": stock,
        "weights": stock,
    }
    links = pd.DataFrame({"from": np.repeat(names, 300), "to": np.tile(names, 300), "loss": 0.1})
    with pytest.raises(ne.InputError, match=r"links: the model is too large.*17,940,000 rows"):
        ne.Economy(households=[household], links=links[links["from"] != links["to"]])


def test_the_limit_can_be_stated(monkeypatch):
    """A solve of these 489,300 flows was measured at over 0.7 GB."""
    tables = towns(700) | {"links": {"connect": "all", "cost": 1}}
    for enough in ("0.7", "inf"):
        monkeypatch.setenv("NETEQUIL_MEMORY_GB", enough)
        assert len(ne.Network(**tables).links) == 489_300
    for value, words in (("0.4", "too large"), ("plenty", "must be a number of gigabytes")):
        monkeypatch.setenv("NETEQUIL_MEMORY_GB", value)
        with pytest.raises(ne.InputError, match=words):
            ne.Network(**tables)


def test_no_machine_has_room_for_ten_billion_links(monkeypatch):
    monkeypatch.delenv("NETEQUIL_MEMORY_GB", raising=False)
    with pytest.raises(ne.InputError, match="9,999,900,000 links"):
        ne.Network(**towns(100_000), links={"connect": "all"})


@on_linux
@pytest.mark.parametrize(
    ("line", "folder", "file"),
    [
        ("0::/job/step", ".", "memory.max"),
        ("4:memory:/job/step", "memory", "memory.limit_in_bytes"),
    ],
)
def test_the_limit_of_a_control_group(tmp_path, monkeypatch, line, folder, file):
    (tmp_path / "own").write_text(f"5:cpu:/other\n{line}\n")
    (tmp_path / folder / "job" / "step").mkdir(parents=True)
    (tmp_path / folder / "job" / "step" / file).write_text("max\n")
    (tmp_path / folder / "job" / file).write_text("100000000\n")
    monkeypatch.delenv("NETEQUIL_MEMORY_GB", raising=False)
    monkeypatch.setattr(memory, "_OWN_GROUPS", tmp_path / "own")
    monkeypatch.setattr(memory, "_GROUPS", tmp_path)
    monkeypatch.setattr(memory, "_free_swap", lambda: 0)
    with pytest.raises(ne.InputError, match=r"container or job is allowed 0\.1 GB"):
        ne.Network(**towns(700), links={"connect": "all"})


@on_linux
def test_the_command_exits_with_2_under_ulimit(tmp_path, monkeypatch):
    monkeypatch.delenv("NETEQUIL_MEMORY_GB", raising=False)
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")  # each thread reserves addresses
    for name, table in towns(3000).items():
        table.to_csv(tmp_path / f"{name}.csv", index=False)
    files = "".join(f'{name} = "{name}.csv"\n' for name in ("nodes", "supply", "demand"))
    (tmp_path / "model.toml").write_text(files + 'links = {connect = "all", cost = 1}')
    command = ["sh", "-c", 'ulimit -v 4194304 && exec "$@"', "sh", sys.executable, "-m", "netequil"]
    run = subprocess.run([*command, "solve", tmp_path], cwd=ROOT, capture_output=True, text=True)
    assert run.returncode == 2 and "too large" in run.stderr, run.stderr
