"""Packed text, Stata's files, and paths."""

import gzip

import numpy as np
import pandas as pd
import pytest

import netequil as ne
from tests.files.support import (
    DEMAND,
    LINKS,
    SUPPLY,
    found,
    links_of,
    put,
    read,
    remarks,
    with_links,
    zipped,
)
from tests.support import faults_of

OTHER = "from,to,cost\nA,B,9\n"


def pack(path, text):
    if path.suffix == ".zip":
        zipped(path, {"data/t.csv": text, "__MACOSX/data/._t.csv": "", "README.txt": "Ours."})
    elif path.suffix == ".dta":
        rows = [line.split(",") for line in text.split()]
        pd.DataFrame(rows[1:], columns=rows[0]).to_stata(path, write_index=False, version=118)
    else:
        path.write_bytes(gzip.compress(text.encode()))


@pytest.mark.parametrize("name", ["links.csv.gz", "Links.CSV.zip", "links.zip", "links.dta"])
def test_in_a_folder_of_tables(tmp_path, name):
    pack(put(tmp_path, {"supply.csv": SUPPLY, "demand.csv": DEMAND}) / name, LINKS)
    assert links_of(ne.read(tmp_path)) == [["A", "B", 6]]


@pytest.mark.parametrize("name", ["links.csv.gz", "links.csv.zip", "links.dta", "links.xls"])
def test_a_plain_table_comes_before_its_archive(tmp_path, name):
    put(tmp_path, {"supply.csv": SUPPLY, "demand.csv": DEMAND, "links.csv": LINKS})
    pack(tmp_path / name, OTHER)
    model = read(tmp_path)
    assert links_of(model) == [["A", "B", 6]]
    assert found(model) == [("unread_file", name)]


def test_a_survey_of_households_makes_no_economy(tmp_path):
    put(tmp_path, {"supply.csv": SUPPLY, "demand.csv": DEMAND, "links.csv": LINKS})
    pack(tmp_path / "households.dta", "id,income\n1,5")
    assert isinstance(ne.read(tmp_path), ne.Network)


def test_a_download_with_its_lists_of_codes(tmp_path):
    lists = {f"Trade_E_{name}.csv": "Code,Name\n1,x" for name in ("AreaCodes", "Flags", "Elements")}
    zipped(tmp_path / "t.zip", {"Trade_E_All_Data_(Normalized).csv": LINKS, **lists})
    model = with_links(tmp_path, name="t.zip")
    assert links_of(model) == [["A", "B", 6]]
    assert model.findings == ()
    assert "Trade_E_Flags.csv: not read" in remarks(model)


def test_a_zip_of_several_tables(tmp_path):
    zipped(tmp_path / "t.zip", {"a.csv": LINKS, "old/b.csv": OTHER})
    assert 'member = "..."' in faults_of(with_links, tmp_path, name="t.zip")
    model = with_links(tmp_path, None, ', member = "b.csv"', "t.zip")
    assert links_of(model) == [["A", "B", 9]]
    assert found(model) == [("unread_file", "a.csv")]
    assert "has no member 'c'" in faults_of(with_links, tmp_path, None, ', member = "c"', "t.zip")


def test_a_zipped_shapefile_with_a_readme_is_a_layer(tmp_path):
    import geopandas as gpd

    points = gpd.points_from_xy([0, 1], [2, 3])
    (tmp_path / "parts").mkdir()
    gpd.GeoDataFrame({"node": ["A", "B"]}, geometry=points, crs=4326).to_file(
        tmp_path / "parts/n.shp"
    )
    parts = {file.name: file.read_bytes() for file in (tmp_path / "parts").iterdir()}
    zipped(tmp_path / "n.zip", parts | {"about.txt": "Ours."})
    assert with_links(tmp_path, LINKS, more='nodes = "n.zip"').nodes.lat.tolist() == [2, 3]


@pytest.mark.parametrize("name", ["t.zip", "t.csv.gz"])
def test_archives_that_are_too_large_or_cut_short(tmp_path, name):
    pack(tmp_path / name, LINKS + "\n" * 60_000_000)
    assert "unpacks to more than 50 MB" in faults_of(with_links, tmp_path, name=name)
    cut = (tmp_path / name).read_bytes()[:200]
    assert "cannot be unpacked" in faults_of(with_links, tmp_path, cut, name=name)


def test_stata_labels_and_missing_values(tmp_path):
    frame = pd.DataFrame({"origin": [1, 2], "to": ["B", "A"], "kind": [1, 2]})
    frame["cost"] = np.array([0.1, np.nan], dtype="float32")
    labels = {"origin": {1: "A", 2: "B"}, "kind": {1: "same", 2: "same"}}
    frame.to_stata(tmp_path / "t.dta", write_index=False, value_labels=labels)
    model = with_links(tmp_path, None, ', columns = {from = "origin"}', "t.dta")
    assert links_of(model, "kind") == [["A", "B", 0.1, 1], ["B", "A", 0, 2]]
    assert "not a readable Stata file" in faults_of(with_links, tmp_path, LINKS, name="t.dta")


@pytest.mark.parametrize("path", [r"C:\Users\me\a.csv", r"data\new.csv", r"data\trade.csv", r"a\l"])
def test_a_backslash_between_double_quotes(tmp_path, path):
    put(tmp_path, {"m.toml": f'name = "x"\nlinks = "{path}"\n', "s.toml": f'include = "{path}"'})
    assert "forward slashes" in faults_of(ne.read, tmp_path / "m.toml")
    assert "forward slashes" in faults_of(ne.read_scenario, tmp_path / "s.toml")
