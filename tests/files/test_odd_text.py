"""Accents, control characters, very long names and infinities, in every file that is written."""

import codecs
import csv
import io
import math
from xml.dom import minidom

import pandas as pd
import pyogrio
import pytest
from python_calamine import CalamineWorkbook

import netequil as ne
from netequil.files.encode import workbook_bytes
from tests.support import close, faults_of, two_markets

CONTROLS = ["A\x1b[31m", "B\x0bC", "D\nE", "F\rG", "H\x07", "_x0041_", "I\uffff--"]


def named(name, link=None):
    return two_markets(
        {"from": name, **(link or {})},
        name=name,
        nodes=[{"node": name, "lon": 1, "lat": 2}, {"node": "B", "lon": 3, "lat": 4}],
        supply=[{"node": name, "good": "wheat", "price_intercept": 10, "price_slope": 1}],
    )


def sheets(content):
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    return {name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names}


@pytest.mark.parametrize("name", [*CONTROLS, pytest.param("L" * 40_000, id="long")])
def test_results_hold_any_name(tmp_path, name):
    result = ne.solve(named(name))
    ne.write(result, tmp_path, workbook=True, report=True)
    assert ne.read_results(tmp_path).prices.node[0] == name
    assert pyogrio.read_dataframe(tmp_path / "results.gpkg", layer="prices").node[0] == name
    cut = "L" * 4000 + "... [cut short; prices.csv has all 40,000 characters]"
    cell = sheets((tmp_path / "results.xlsx").read_bytes())["prices"][1][0]
    assert cell == (name if name in CONTROLS else cut)
    result.plot(tmp_path / "map.svg")
    assert minidom.parse(str(tmp_path / "map.svg")).documentElement.tagName == "svg"


@pytest.mark.parametrize("file", ["model.xlsx", "folder"])
@pytest.mark.parametrize("name", CONTROLS)
def test_a_model_reads_back_the_same(tmp_path, name, file):
    original = named(name, {"capacity": math.inf, f"note {name}!": name})
    ne.write(original, tmp_path / file)
    model = ne.read(tmp_path / file)
    assert (model.name, model.links["from"][0]) == (name, name)
    pd.testing.assert_frame_equal(model.links, original.links.dropna(axis=1))
    close(ne.solve(model).flows.flow, [28])


@pytest.mark.parametrize(
    "text", ["L" * 32_768, "\U0001f600" * 16_384, "a\x07" * 5000], ids=["plain", "wide", "escaped"]
)
def test_a_model_with_a_cell_too_long_is_refused(tmp_path, text):
    message = faults_of(ne.write, two_markets({"remark": text}), tmp_path / "model.xlsx")
    assert "links, row 2, column remark" in message and "write to a folder" in message
    assert not list(tmp_path.iterdir())


def test_infinities_and_names_of_sheets():
    frame = pd.DataFrame({"x": [math.inf, -math.inf, math.nan, 0.1 + 0.2], "y": "L" * 32_767})
    found = sheets(workbook_bytes(dict.fromkeys(["a" * 40, "A" * 41, "b/[c]"], frame)))
    assert list(found) == ["a" * 31, "A" * 27 + "_2", "b__c_"]
    assert found["b__c_"][1:] == [[x, "L" * 32_767] for x in ("inf", "-inf", "", 0.1 + 0.2)]


def test_only_files_with_accents_get_the_mark_that_excel_needs(tmp_path):
    ne.write(ne.solve(named("Côte")), tmp_path / "accents")
    ne.write(ne.solve(named("Cote")), tmp_path / "plain")
    file = tmp_path / "accents/prices.csv"
    assert file.read_bytes().startswith(codecs.BOM_UTF8 + b"node,")
    assert (tmp_path / "plain/prices.csv").read_bytes().startswith(b"node,")
    assert pd.read_csv(file).node[0] == ne.read_results(file.parent).prices.node[0] == "Côte"
    with file.open(encoding="utf-8-sig", newline="") as text:
        assert next(csv.DictReader(text))["node"] == "Côte"
    assert (tmp_path / "accents/summary.json").read_bytes().isascii()
