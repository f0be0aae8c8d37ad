import html
import json
import re
import shutil
import subprocess
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from pyproj import Transformer
from pytest import approx
from typer.testing import CliRunner

import netequil as ne
from netequil.cli.app import app
from netequil.report.map_data import MapData
from netequil.report.page import report_bytes
from netequil.report.plots import plot
from netequil.report.projection import Projection
from netequil.workflows.writing import result_files
from tests.gis.helpers import CANAL, CAPE, canal, km, layer, routed, two_markets

BROWSER = (
    shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
)
ODD = '</script><script>document.title="ran"</script><b id="bold">$_$ & <!--'


def run(*arguments):
    result = CliRunner().invoke(app, [str(argument) for argument in arguments])
    assert result.exit_code == 0, result.output
    return result.output


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    assert run("demo", "--out", folder).strip().endswith("report.html")
    return folder


def visit(page: bytes, folder: Path):
    """What `visit.js` sees as it works the page in a real browser."""
    if BROWSER is None:
        pytest.skip("no Chromium is installed")
    watch = b"<script>window.errors=[];onerror=(words)=>errors.push(words)</script>"
    script = (Path(__file__).parent / "visit.js").read_bytes()
    page = page.replace(b"<body>", b"<body>" + watch) + b"<script>" + script + b"</script>"
    (folder / "page.html").write_bytes(page)
    flags = ["--headless", "--no-sandbox", "--disable-gpu", "--disable-background-networking"]
    flags += ["--window-size=1300,1000", f"--user-data-dir={folder / 'profile'}", "--dump-dom"]
    done = subprocess.run(
        [BROWSER, *flags, (folder / "page.html").as_uri()], capture_output=True, timeout=120
    )
    seen = json.loads(
        html.unescape(re.findall(r'<pre id="seen">(.*?)</pre>', done.stdout.decode(), re.S)[-1])
    )
    assert seen["errors"] == []
    return seen


def test_the_demo_s_report_in_a_browser(demo, tmp_path):
    page = (demo / "report.html").read_bytes()
    assert len(page) < 5e6 and not re.search(rb"https?:|src=|href=|url\(", page)
    seen = visit(page, tmp_path)
    assert len(seen["views"]) == 10 and len({view["cards"] for view in seen["views"]}) == 10
    assert all(view["markets"] >= 45 and view["flows"] > 20 for view in seen["views"])
    assert seen["zoom"] == approx(1.6)
    assert seen["ascending"] == sorted(seen["ascending"]) == seen["descending"][::-1]
    assert 0 < seen["picked_flows"] < seen["views"][0]["flows"]
    prices = pd.read_csv(demo / "base" / "prices.csv").set_index(["node", "good"]).price
    assert seen["market_tip"].startswith(f"Rest of worldPrice: {prices['ROW', 'wheat']:.4g}")
    assert "thousand tonnes" in seen["flow_tip"]


def test_names_stay_text(tmp_path):
    model = ne.Network(
        name=ODD,
        supply=[{"node": ODD, "good": ODD, "price": 1}],
        demand=[{"node": "B", "good": ODD, "quantity": 5}],
        links=[{"from": ODD, "to": "B", "cost": 1}],
    )
    comparison = ne.compare(model, ne.Scenario({"table": "links", "add": {"cost": 1}}, ODD))
    seen = visit(report_bytes(comparison), tmp_path)
    assert seen["title"] == ODD and not seen["has_bold"] and seen["market_tip"].startswith(ODD)
    assert (
        "<script>" not in comparison.base._repr_html_()
        and "<table" in comparison.base._repr_html_()
    )
    assert plot(comparison)._repr_png_().startswith(b"\x89PNG")


def test_an_economy_has_charts(tmp_path):
    def household(name, own, share):
        weights = {"x": share, "y": 1 - share}
        return {
            "name": name,
            "endowment": own,
            "utility": {"form": "cobb_douglas", "weights": weights},
        }

    model = ne.Economy(
        goods=["x", "y"], households=[household("a", {"x": 1}, 0.3), household("b", {"y": 3}, 0.6)]
    )
    result = ne.solve(model)
    seen = visit(report_bytes(result), tmp_path)
    assert seen["bars"] == 2 and seen["lines"] == 2
    bars, path = result.plot().axes
    assert [bar.get_width() for bar in bars.patches] == approx([1.8 / 2.5, 0.7 / 2.5])
    assert len(path.lines) == 2


def test_geopackage_follows_the_true_routes_and_is_reproducible(tmp_path):
    result = ne.solve(canal(set={"capacity": 15}).apply(routed()))
    ne.write(result, tmp_path)
    assert (tmp_path / "results.gpkg").read_bytes() == result_files(result)["results.gpkg"]
    prices, flows, segments = (
        gpd.read_file(tmp_path / "results.gpkg", layer=n) for n in ("prices", "flows", "segments")
    )
    assert prices.crs == "EPSG:4326" and prices.price.tolist() == result.prices.price.tolist()
    assert [km(part.coords) for part in flows.geometry[0].geoms] == approx([km(CANAL), km(CAPE)])
    assert segments.set_index("name").load["canal"] == approx(15)


def test_nothing_streaks_at_the_date_line(demo, tmp_path):
    pacific = (
        {"links": [{"from": "A", "to": "B", "cost": 1}]},
        {"links": layer([(170, 5), (190, 9)])},
    )
    files = [demo / "results.gpkg", demo / "base" / "results.gpkg"]
    for number, tables in enumerate(pacific):
        ne.write(ne.solve(two_markets((170, 5), (-170, 9), **tables)), tmp_path / str(number))
        files.append(tmp_path / str(number) / "results.gpkg")
    for file in files:
        parts = shapely.get_parts(gpd.read_file(file, layer="flows").geometry.to_numpy())
        places, part = shapely.get_coordinates(parts, return_index=True)
        assert np.abs(places[:, 0]).max() == 180
        assert np.abs(np.diff(places[:, 0]))[np.diff(part) == 0].max() < 90
    data = MapData([ne.solve(ne.read(ne.example("grain")))])
    lines = [*data.network, *(line for leg in data.legs for line in leg)]
    assert max(np.abs(np.diff(line[:, 0])).max() for line in lines) < np.ptp(data.bounds[:, 0]) / 4


def test_the_world_projection_is_equal_earth():
    places = np.array([[100.0, 40.0], [-30.0, -70.0]])
    proj = Transformer.from_proj("+proj=longlat +R=1", "+proj=eqearth +R=1", always_xy=True)
    expected = np.degrees(np.array(proj.transform(*places.T)).T)
    assert Projection(is_world=True).points(places) == approx(expected)


def test_the_command_line_writes_a_report_a_workbook_and_maps(tmp_path):
    model = ne.example("mississippi")
    run(
        "solve",
        model,
        "--out",
        tmp_path / "out",
        "--report",
        "--workbook",
        "--map",
        tmp_path / "a.svg",
    )
    listed = json.loads((tmp_path / "out" / "summary.json").read_text("utf-8"))["files"]
    assert {"report.html", "results.xlsx", "results.gpkg"} <= set(listed)
    sheet = pd.read_excel(tmp_path / "out" / "results.xlsx", "prices", engine="openpyxl")
    assert sheet.price.tolist() == approx(
        pd.read_csv(tmp_path / "out" / "prices.csv").price.tolist()
    )
    ne.solve(ne.read(model)).plot(tmp_path / "b.svg")
    assert (tmp_path / "a.svg").read_bytes() == (tmp_path / "b.svg").read_bytes()
    run("solve", model, "--out", tmp_path / "out")
    assert not (tmp_path / "out" / "report.html").exists()
    assert "one connected piece" in run("check", model)
    with pytest.raises(ne.InputError, match="did you mean 'maize'"):
        ne.solve(ne.read(model)).plot(good="maiz")


def test_a_result_without_trade_can_be_drawn():
    result = ne.solve(routed(options={"cost": 500}))
    assert {"report.html", "results.gpkg"} <= set(result_files(result, report=True))
    assert len(result.plot().axes[0].texts) == 2
