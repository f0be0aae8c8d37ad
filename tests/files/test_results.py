"""Results appear whole or not at all, and read back as they were."""

import errno
import itertools
from pathlib import Path

import openpyxl
import pandas as pd
import pyarrow as pa
import pytest

import netequil as ne
from benchmarks.mixed import FEATURES, mixed_model
from netequil.files.encode import csv_bytes
from tests.support import faults_of, two_markets

NO_FUNCTIONS = tuple(feature for feature in FEATURES if feature != "functions")


def contents(folder, skip=()):
    return {
        file.name: file.read_bytes()
        for file in folder.iterdir()
        if file.is_file() and file.name not in skip
    }


class Killed(BaseException):
    pass


@pytest.mark.parametrize("kind", ["full disk", "kill"])
def test_stopped_at_any_step_the_earlier_results_survive(tmp_path, monkeypatch, kind):
    old, new = (
        ne.solve(two_markets(periods=2, storage=[{"node": "A"}])),
        ne.solve(two_markets({"cost": 9})),
    )
    ne.write(old, tmp_path)
    (tmp_path / "notes.txt").write_text("mine")
    before = contents(tmp_path)
    for last in itertools.count():
        steps = itertools.count()

        def failing(real, last=last, steps=steps):
            def call(*arguments):
                step = next(steps)
                if kind == "kill" and step >= last:  # after a kill, no clean-up runs either
                    raise Killed
                if step == last:
                    raise OSError(errno.ENOSPC, "No space left on device")
                return real(*arguments)

            return call

        with monkeypatch.context() as patch:
            patch.setattr(Path, "write_bytes", failing(Path.write_bytes))
            patch.setattr(Path, "replace", failing(Path.replace))
            try:
                ne.write(new, tmp_path)
                break
            except (Killed, ne.InputError):
                pass
        assert contents(tmp_path) == before or (
            kind == "kill" and not (tmp_path / "summary.json").exists()
        )
        assert ne.verify(old.model, tmp_path) <= 1e-9 and contents(tmp_path) == before
    assert last > 15 and ne.verify(new.model, tmp_path) <= 1e-9
    assert (tmp_path / "notes.txt").exists() and not (tmp_path / "stocks.csv").exists()


def test_only_its_own_files_are_replaced(tmp_path):
    eq = ne.solve(two_markets())
    for name, words in (("prices.csv", "would be overwritten"), ("supply.csv", "a model's folder")):
        (tmp_path / name).write_text("mine")
        assert words in faults_of(ne.write, eq, tmp_path)
        assert contents(tmp_path) == {name: b"mine"}
        assert "is a file" in faults_of(ne.write, eq, tmp_path / name)
        (tmp_path / name).unlink()


@pytest.mark.parametrize(
    "name", ["=1+1", "+A", "-2", "@x", "'=q", "'quoted", "NA", "004", 'a,"b"', "Côte"]
)
def test_names_stay_text_and_read_back(tmp_path, name):
    model = two_markets({"from": name}, supply=[{"node": name, "price": 38}])
    ne.write(model, tmp_path / "model")
    ne.write(ne.solve(ne.read(tmp_path / "model")), tmp_path / "out", workbook=True)
    assert ne.read_results(tmp_path / "out").prices.node[0] == name
    assert (
        pd.read_csv(tmp_path / "out/prices.csv", dtype=str, keep_default_na=False).node[0][0]
        not in "=+-@"
    )
    cell = openpyxl.load_workbook(tmp_path / "out/results.xlsx")["prices"]["A2"]
    assert (cell.value, cell.data_type) == (name, "s")


def models():
    yield ne.Network(**mixed_model(3, NO_FUNCTIONS))
    yield ne.read_scenario(ne.example("grain", "panama_drought")).apply(
        ne.read(ne.example("grain"))
    )
    yield from (
        ne.read(ne.example(name))
        for name in ("potatoes", "shoven_whalley", "whisman", "three_towns")
    )


def test_results_read_back_exactly_verify_and_repeat(tmp_path):
    for number, model in enumerate(models()):
        eq, folder = ne.solve(model), tmp_path / str(number)
        ne.write(eq, folder)
        saved = ne.read_results(folder)
        for name, table in eq.tables().items():
            figures = table.select_dtypes("number").astype(float)
            pd.testing.assert_frame_equal(
                saved.tables()[name][list(figures)],
                figures,
                check_exact=True,
                check_index_type=False,
                check_column_type=False,
            )
        assert ne.verify(model, saved) <= 1e-9
        assert ne.solve(model, start=saved).pivots <= eq.pivots
        first = contents(folder, skip=["summary.json"])
        ne.write(ne.solve(model), folder)
        assert contents(folder, skip=["summary.json"]) == first


@pytest.mark.parametrize(
    ("name", "file", "column"),
    [
        ("lumber", "prices", "price"),
        ("lumber", "flows", "flow"),
        ("lumber", "welfare", "total"),
        ("shoven_whalley", "prices", "price"),
        ("shoven_whalley", "households", "utility"),
    ],
)
def test_verify_catches_an_edited_figure(tmp_path, name, file, column):
    model = ne.read(ne.example(name))
    ne.write(ne.solve(model), tmp_path)
    table = pd.read_csv(tmp_path / f"{file}.csv")
    table[::-1].to_csv(tmp_path / f"{file}.csv", index=False)
    assert ne.verify(model, tmp_path) <= 1e-9
    table.loc[0, column] *= 1.0001
    table.to_csv(tmp_path / f"{file}.csv", index=False)
    with pytest.raises(ne.NotConverged):
        ne.verify(model, tmp_path)
    table[1:].to_csv(tmp_path / f"{file}.csv", index=False)
    with pytest.raises(ne.NetequilError):
        ne.verify(model, tmp_path)


def test_tables_without_rows_and_tables_joined_from_them():
    rows = pd.DataFrame({"node": ["A", "B"], "price": [1.5, 2.0]})
    assert csv_bytes(rows[rows.price > 9]) == b"node,price\n"
    chunks = pd.arrays.ArrowStringArray(pa.chunked_array([[], ["A"], [], ["B"]], pa.large_string()))
    assert csv_bytes(rows.assign(node=chunks)) == b"node,price\nA,1.5\nB,2\n"


@pytest.mark.parametrize("name", ["lumber", "shoven_whalley"])
def test_results_and_comparisons_draw_themselves(name, tmp_path):
    result = ne.solve(ne.read(ne.example(name)))
    for shown in (result, ne.compare(result, result)):
        assert "<table" in shown._repr_html_()
        shown.plot(tmp_path / "figure.png")
        assert (tmp_path / "figure.png").read_bytes().startswith(b"\x89PNG")
