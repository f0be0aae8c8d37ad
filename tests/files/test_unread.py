"""Files and sheets beside a model."""

import pytest

import netequil as ne
from tests.files.support import (
    CURVES,
    DEMAND,
    LINKS,
    SUPPLY,
    found,
    links_of,
    put,
    read,
    remarks,
    said,
    workbook,
)
from tests.support import faults_of

TABLES = {"supply.csv": SUPPLY, "demand.csv": DEMAND, "links.csv": LINKS}


def unread(path):
    return [subject for _, subject in found(read(path), {"unread_file"})]


@pytest.mark.parametrize("name", ["model.toml", "other.toml"])
def test_a_table_that_the_model_file_forgot(tmp_path, name):
    model = read(put(tmp_path, TABLES | {name: CURVES}) / name)
    assert found(model) == [("unread_file", "links.csv")]
    assert f'add links = "links.csv" to {name}' in said(model, "unread_file")


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("links (1).csv", LINKS),
        ("links_v2.csv", LINKS),
        ("Links.csv.txt", LINKS),
        ("freight.csv", "Loading,Discharge,Rate\nA,B,6"),
        ("table3.csv", "Title\n\nFrom;To;Cost (USD/t)\nA;B;6"),
        ("x.tsv", "origin\tdestination\tusd\nA\tB\t6"),
        ("km.csv", ",A,B\nA,0,1\nB,1,0"),
        ("buyers.txt", DEMAND.encode("utf-16")),
        ("sectors_old.csv", "node,floor\nA,4"),
        ("nests.csv", "name,form\nfood,ces"),
        ("storage.rds", b"\x1f\x8b"),
    ],
)
def test_misnamed_tables(tmp_path, name, content):
    assert unread(put(tmp_path, TABLES | {name: content})) == [name]


def test_a_forgotten_table_in_a_subfolder(tmp_path):
    (tmp_path / "data").mkdir()
    put(tmp_path / "data", TABLES)
    put(tmp_path, {"model.toml": CURVES.replace('= "', '= "data/')})
    assert 'add links = "data/links.csv"' in said(read(tmp_path), "unread_file")


def test_a_networks_table_in_an_economys_folder(tmp_path):
    ne.write(ne.read(ne.example("shoven_whalley")), tmp_path / "e")
    model = read(put(tmp_path / "e", {"storage.csv": "node,cost\nA,1"}))
    assert "only the other kind of model" in said(model, "unread_file")


def test_what_is_no_table_is_only_remarked_on(tmp_path):
    others = {
        "README.txt": "Supply, demand and links, as of 2020\nfrom the ministry",
        "links notes.txt": "The links, 12 in all, are from the atlas.\nAsk Ann.",
        "supply_chain.txt": "Wheat goes by rail, then by sea.\nMaize goes by barge.",
        "rainfall.csv": "year,mm\n2020,500",
        "config.json": "{}",
        "broken.xlsx": "PK",
        "map.png": b"\x89PNG",
    }
    litter = dict.fromkeys(["~$supply.xlsx", "._supply.csv", "links.dbf", "desktop.ini"], b"\0")
    model = ne.read(put(tmp_path, TABLES | others | litter))
    assert all(name in remarks(model) for name in others)
    assert not any(name in remarks(model) for name in litter)


def test_results_in_the_models_folder(tmp_path):
    put(tmp_path, TABLES | {"model.toml": 'name = "Ours"'})
    ne.write(ne.solve(ne.read(tmp_path)), tmp_path, workbook=True)
    assert (tmp_path / "flows.csv").exists()
    assert len(ne.read(tmp_path).limits) == 0
    put(tmp_path, {"limits.csv": "name,where.to,quantity\nquota,B,5"})
    assert len(ne.read(tmp_path).limits) == 1


def test_the_files_of_another_model(tmp_path):
    models = {
        "a.toml": CURVES + 'links = "links.csv"',
        "b.toml": CURVES + 'links = {file = "links_b.csv"}',
        "broken.toml": "[",
    }
    put(tmp_path, TABLES | models | {"links_b.csv": LINKS})
    workbook(supply=SUPPLY, demand=DEMAND, links=LINKS).save(tmp_path / "c.xlsx")
    assert [unread(tmp_path / name) for name in ("a.toml", "b.toml", "c.xlsx")] == [[], [], []]


def test_a_table_beside_a_workbook_that_lacks_it(tmp_path):
    workbook(supply=SUPPLY, demand=DEMAND).save(put(tmp_path, TABLES) / "b.xlsx")
    assert unread(tmp_path / "b.xlsx") == ["links.csv"]


def test_sheets(tmp_path):
    notes = [["These are the links, as of 2020"], ["Author", "Ann"]]
    sheets = {"Transport costs": "a,b,rate A,B,6", "Sheet3": LINKS, "Notes": notes, "Empty": []}
    workbook(supply=SUPPLY, demand=DEMAND, **sheets).save(tmp_path / "b.xlsx")
    assert unread(tmp_path / "b.xlsx") == ["Transport costs", "Sheet3"]
    assert "sheet Notes: not read" in remarks(read(tmp_path / "b.xlsx"))
    toml = 'supply = "b.xlsx"\nlinks = {file = "b.xlsx", sheet = "Sheet3"}'
    assert unread(put(tmp_path, {"a.toml": toml}) / "a.toml") == ["demand", "Transport costs"]
    put(tmp_path, {"other.toml": 'demand = "b.xlsx"'})
    assert unread(tmp_path / "a.toml") == ["Transport costs"]


def test_layers_of_a_geopackage(tmp_path):
    import geopandas as gpd

    points = gpd.points_from_xy([0, 1], [0, 1])
    layers = {"nodes": {"node": ["A", "B"]}, "silos": {"node": ["A", "B"], "opening_stock": [1, 2]}}
    for name, columns in (layers | {"lakes": {"depth": [1, 2]}}).items():
        gpd.GeoDataFrame(columns, geometry=points, crs=4326).to_file(
            tmp_path / "g.gpkg", layer=name
        )
    put(tmp_path, TABLES | {"model.toml": CURVES + 'links = "links.csv"\nnodes = "g.gpkg"'})
    assert unread(tmp_path) == ["silos"]


def test_a_model_file_of_settings_takes_the_folders_tables(tmp_path):
    put(tmp_path, {"model.toml": 'accept = ["unread_file: links_v2.csv"]'})
    assert "no markets" in faults_of(ne.read, tmp_path)
    put(tmp_path, TABLES | {"links_v2.csv": LINKS})
    for path in (tmp_path, tmp_path / "model.toml"):
        assert links_of(ne.read(path)) == [["A", "B", 6]]


@pytest.mark.parametrize("name", ["grain", "mississippi"])
def test_bundled_folders(name):
    assert unread(ne.example(name)) == []
