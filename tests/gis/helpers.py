"""Small layers whose answers can be worked out by hand."""

import warnings
import zipfile

import geopandas as gpd
from pyproj import Geod
from shapely import LineString

import netequil as ne

# Two ways from A to B: through a canal on the equator, or round a cape.
CANAL = [(0, 0), (4, 0), (6, 0), (10, 0)]
CAPE = [(0, 0), (5, -8), (10, 0)]

CURVES = """
supply = [{node = "A", price_intercept = 10, price_slope = 1}]
demand = [{node = "B", price_intercept = 100, price_slope = -1}]
"""


def read(folder, text):
    (folder / "model.toml").write_text(f"format = 1\n{text}", encoding="utf-8")
    return ne.read(folder)


def save(frame, path):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about names cut short, and a missing CRS
        if path.suffix == ".parquet":
            frame.to_parquet(path)
        elif path.suffix == ".zip":
            frame.to_file(path.with_suffix(".shp"))
            with zipfile.ZipFile(path, "w") as archive:
                for suffix in (".shp", ".shx", ".dbf", ".prj"):
                    archive.write(path.with_suffix(suffix), f"inner/{path.stem}{suffix}")
        else:
            frame.to_file(path)


def km(points):
    return Geod(ellps="WGS84").line_length(*zip(*points, strict=True)) / 1000


def layer(*lines, **columns):
    shapes = [LineString(line) if isinstance(line, list) else line for line in lines]
    return gpd.GeoDataFrame(columns, geometry=shapes, crs="EPSG:4326")


def sea(**columns):
    names = ["west", "canal", "east", "cape"]
    return layer(CANAL[:2], CANAL[1:3], CANAL[2:], CAPE, name=names, **columns)


def two_markets(a=(0, 0), b=(10, 0), **more):
    """Supply p = 10 + x at A and demand p = 100 - x at B, so the flow is (90 - freight) / 2."""
    tables = {
        "nodes": [{"node": "A", "lon": a[0], "lat": a[1]}, {"node": "B", "lon": b[0], "lat": b[1]}],
        "supply": [{"node": "A", "price_intercept": 10, "price_slope": 1}],
        "demand": [{"node": "B", "price_intercept": 100, "price_slope": -1}],
    }
    return ne.Network(**tables | more)


def routed(lines=None, a=(0, 0), b=(10, 0), options=None, **more):
    routes = {"lines": sea() if lines is None else lines, "cost_per_km": 0.01, **(options or {})}
    return two_markets(a, b, routes=routes, **more)


def canal(**edit):
    return ne.Scenario({"table": "lines", "where": {"name": "canal"}, **edit})


def outward(result):
    flows = result.flows
    (row,) = flows[(flows["from"] == "A") & (flows["to"] == "B")].to_dict("records")
    return row


def gap(result):
    prices = result.prices.set_index("node").price
    return prices["B"] - prices["A"]
