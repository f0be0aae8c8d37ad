import subprocess
import sys
from pathlib import Path

import geopandas as gpd
import networkx as nx
import numpy as np
import pytest
from pytest import approx
from shapely import MultiLineString, MultiPolygon, Point, box

import netequil as ne
from netequil.report.geography import geography_notes
from tests.gis.helpers import (
    CANAL,
    CAPE,
    CURVES,
    gap,
    km,
    layer,
    outward,
    read,
    routed,
    save,
    sea,
    two_markets,
)

ROOT = Path(__file__).parents[2]
SHARED = ROOT.parent / "shared" / "data"
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="../shared/data is absent")
APART = ["cut_off", "unreached_market"]


def distance(lines, a, b, accept=(), **options):
    """By [routes] and as a physical network, which must agree. None if there is no way."""
    options = {"lines": lines, "cost_per_km": 0.001, **options}
    by_route, by_links = (
        ne.solve(two_markets(a, b, accept=list(accept), **{key: options}))
        for key in ("routes", "links")
    )
    assert by_route.prices.demand.sum() == approx(by_links.prices.demand.sum(), rel=1e-10)
    return gap(by_route) / 0.001 if outward(by_route)["flow"] else None


@pytest.mark.parametrize("suffix", [".gpkg", ".geojson", ".shp", ".zip", ".parquet"])
@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:3857"])
def test_every_format_and_crs_gives_geodesic_lengths(tmp_path, suffix, crs):
    line = [(10, 60), (14, 62), (20, 61)]
    save(layer(line, cost_per_km=[0.01]).to_crs(crs), tmp_path / f"roads{suffix}")
    places = layer(Point(line[0]), Point(line[-1]), market_name=["A", "B"])
    save(places.to_crs(crs), tmp_path / f"towns{suffix}")
    nodes = f'nodes = {{file = "towns{suffix}", columns = {{node = "market_name"}}}}'
    model = read(tmp_path, f'{CURVES}{nodes}\nlinks = "roads{suffix}"')
    assert gap(ne.solve(model)) == approx(0.01 * km(line), rel=1e-9)


def test_a_missing_crs_is_named_and_can_be_given(tmp_path):
    save(sea().set_crs(None, allow_override=True), tmp_path / "sea.shp")
    nodes = 'nodes = [{node = "A", lon = 0, lat = 0}, {node = "B", lon = 10, lat = 0}]'
    text = f"{CURVES}{nodes}\n[routes]\ncost_per_km = 0.01\nlines = "
    with pytest.raises(ne.InputError, match=r"sea\.shp.*CRS"):
        read(tmp_path, text + '"sea.shp"')
    model = read(tmp_path, text + '{file = "sea.shp", crs = "EPSG:4326"}')
    assert gap(ne.solve(model)) == approx(0.01 * km(CANAL))


@pytest.mark.parametrize(
    "model",
    [
        lambda: routed(layer([(35, 139), (36, 140)])),
        lambda: two_markets((35, 139), (36, 140)),
        lambda: routed(layer([(10, 50), (12, 51)]), (50, 10), (51, 12)),
    ],
)
def test_swapped_coordinates_are_named(model):
    with pytest.raises(ne.InputError, match="swapped"):
        model()


@pytest.mark.parametrize("name", ["x.gpkg", "x.geojson", "x.shp", "x.zip", "x.geoparquet"])
def test_a_damaged_layer_is_an_input_error(tmp_path, name):
    (tmp_path / name).write_text("node,lon,lat\nA,0,0\n")
    with pytest.raises(ne.InputError, match=name):
        read(tmp_path, f'{CURVES}nodes = "{name}"')


def test_a_malformed_geojson_feature_is_not_skipped(tmp_path):
    (tmp_path / "sea.geojson").write_text(sea().to_json().replace('"Feature"', '"Feture"', 1))
    with pytest.raises(ne.InputError, match="row 1: is not a GeoJSON feature"):
        read(tmp_path, f'{CURVES}links = "sea.geojson"')


def test_junction_rules():
    a, b = (0, 0), (1, 1)
    through = km([a, (1, 0), b])
    crossing = layer([a, (2, 0)], [(1, -1), b])
    shared = layer([a, (1, 0), (2, 0)], [(1, -1), (1, 0), b])
    tee = layer([a, (2, 0)], [(1, 0), b])
    assert distance(crossing, a, b, APART) is None
    assert distance(crossing, a, b, junctions="crossings") == approx(through, rel=1e-5)
    for lines in (shared, tee):
        assert distance(lines, a, b) == approx(through)
        assert distance(lines, a, b, APART, junctions="ends") is None


def test_snapping_is_in_metres_and_near_misses_are_reported():
    a, b = (0, 80), (2, 80)
    lines = layer([a, (1, 80)], [(1.002, 80), b])  # 39 m apart; 223 m on the equator
    assert distance(lines, a, b, APART, snap_m=30) is None
    assert distance(lines, a, b, snap_m=50) == approx(km([a, (1, 80), b]), abs=0.05)
    for key in ("links", "routes"):
        model = two_markets((0, 79.9), b, accept=[*APART, "blank_cost"], **{key: {"lines": lines}})
        notes = "\n".join(geography_notes(model))
        assert "2 separate pieces" in notes and "38.8 m" in notes and "A 11.2 km" in notes


def test_snapping_does_not_bypass_a_short_closed_bridge():
    lines = layer(
        [(0, 0), (1, 0)], [(1, 0), (1.001, 0)], [(1.001, 0), (2, 0)], capacity=[None, 0, None]
    )
    assert distance(lines, (0, 0), (2, 0), APART, snap_m=500) is None


@pytest.mark.parametrize(
    "lines",
    [
        [[(170, 10), (180, 10), (-170, 10)]],
        [[(170, 10), (180, 10), (190, 10)]],
        [[(170, 10), (180, 10)], [(-180, 10), (-170, 10)]],
        [MultiLineString([[(170, 10), (180, 10)], [(-180, 10), (-170, 10)]])],
    ],
)
def test_the_date_line(lines):
    assert distance(layer(*lines), (170, 10), (-170, 10)) == approx(2 * km([(0, 10), (10, 10)]))


def test_a_market_joins_the_nearest_point_of_a_line():
    lines, a, b = layer([(0, 0), (10, 0)]), (3, 1), (7, 0)
    assert distance(lines, a, b) == approx(km([a, (3, 0), b]))
    assert distance(lines, a, b, access_cost_per_km=0) == approx(km([(3, 0), b]))


def test_rates_by_attribute_and_transfers_between_modes():
    lines = layer([(0, 0), (1, 0)], [(1, 0), (3, 0)], mode=["road", "rail"])
    options = {
        "cost_per_km": {"mode": {"road": 0.05, "rail": 0.01}},
        "transfer_cost": {"rail": {"road": 4}},
    }
    expected = 0.07 * km([(0, 0), (1, 0)]) + 4
    assert distance(lines, (0, 0), (3, 0), **options) * 0.001 == approx(expected)
    with pytest.raises(ne.InputError, match="'rail': has no rate"):
        distance(lines, (0, 0), (3, 0), cost_per_km={"mode": {"road": 1}})


def test_chains_merge_unless_their_lines_differ():
    steps = [[(x, 0), (x + 1, 0)][:: (-1) ** x] for x in range(10)]
    plain = two_markets(links=layer(*steps, cost=[1] * 10))
    assert len(plain.nodes) == 2 and plain.links.cost.tolist() == approx([10, 10])
    narrow = two_markets(links=layer(*steps, cost=[1] * 10, capacity=[None] * 5 + [7] + [None] * 4))
    assert len(narrow.nodes) == 4 and gap(ne.solve(narrow)) == approx(76)


def test_a_loop_and_parallel_lines_are_kept():
    ring = [[(10, 0), (11, 1)], [(11, 1), (11, -1)], [(11, -1), (10, 0)]]
    model = two_markets(links={"lines": layer(CANAL, CAPE, *ring), "cost_per_km": 0.01})
    assert model.links.length_km.sum() == approx(2 * sum(map(km, [CANAL, CAPE, *ring])))


def test_no_feature_is_dropped_silently():
    with pytest.warns(ne.InputWarning) as caught:
        two_markets(links=layer(CANAL, None, Point(1, 1), [(3, 3), (3, 3)]))
    assert [str(warning.message).split(":")[0][-5:] for warning in caught] == [
        "row 2",
        "row 3",
        "row 4",
    ]


def test_lines_that_name_their_ends_are_plain_links():
    links = layer(CAPE, **{"from": ["A"], "to": ["B"], "cost_per_km": [0.01]})
    assert ne.solve(two_markets(links=links)).flows.length_km.tolist() == approx([km(CAPE)])


def test_polygons_get_a_point_inside_and_link_where_they_touch():
    hollow = box(0, 0, 3, 3).difference(box(1, 1, 3, 2))
    astride = MultiPolygon([box(178, 0, 180, 1), box(-180, 0, -179, 1)])
    areas = layer(hollow, box(3, 0, 4, 1), astride, box(-179, 0, -170, 1), node=list("ABCD"))
    model = two_markets(
        nodes=areas, links={"connect": "touching", "cost_per_km": 0.01}, accept=["dead_end"]
    )
    assert all(areas.contains(gpd.GeoSeries.from_xy(model.nodes.lon, model.nodes.lat, crs=4326)))
    assert set(model.links.link) == {"A-B", "B-A", "C-D", "D-C"}


def test_points_link_to_all_or_to_the_nearest():
    nodes = layer(*(Point(x, 0) for x in (179, -179, 170, 0)), node=list("ABCD"))
    assert len(two_markets(nodes=nodes, links={"connect": "all", "cost": 1}).links) == 12
    nearest = {"connect": "nearest", "k": 1, "cost_per_km": 0.01}
    near = two_markets(nodes=nodes, links=nearest, accept=["dead_end"])
    assert set(near.links.link) == {"A-B", "B-A", "A-C", "C-A", "C-D", "D-C"}
    assert gap(ne.solve(near)) == approx(0.01 * km([(0, 0), (2, 0)]))


def test_layers_of_curves_place_their_nodes():
    model = ne.Network(
        supply=layer(Point(0, 0), node=["A"], price=[10]),
        demand=layer(Point(10, 0), node=["B"], quantity=[5]),
        routes={"lines": sea(), "cost_per_km": 0.01},
    )
    assert gap(ne.solve(model)) == approx(0.01 * km(CANAL))


def test_street_graphs():
    graph = nx.MultiDiGraph(crs="EPSG:32631")
    graph.add_nodes_from([("A", {"x": 500_000, "y": 0}), ("B", {"x": 502_000, "y": 0})])
    graph.add_edge(
        "A", "B", length=2500.0, osmid=[1, 2], oneway=True, highway="primary", cost_per_km=2
    )
    model = two_markets(accept=APART)
    streets = ne.Network.from_networkx(graph, supply=model.supply, demand=model.demand)
    assert streets.nodes.lon[0] == approx(3) and gap(ne.solve(streets)) == approx(5)
    assert gap(ne.solve(two_markets(nodes=streets.nodes, routes={"lines": graph}))) == approx(5)
    again = ne.Network.from_networkx(routed().to_networkx())
    assert gap(ne.solve(again)) == approx(0.01 * km(CANAL))


def test_a_plain_model_loads_no_gis_library():
    code = (
        "import sys, netequil as ne, netequil.cli.commands; "
        "ne.solve(ne.read(ne.example('dantzig'))).tables();"
        "print([m for m in ('geopandas', 'shapely', 'pyproj', 'matplotlib', 'jinja2') if m in "
        "sys.modules])"
    )
    run = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True)
    assert run.stdout.strip() == "[]", run.stderr


@needs_shared
@pytest.mark.filterwarnings("ignore::netequil.InputWarning")
def test_north_american_railways(tmp_path):
    folder = (SHARED / "natural_earth").as_posix()
    text = CURVES.replace('"A"', '"Iowa"').replace('"B"', '"Oregon"')
    states = f"{folder}/ne_110m_admin_1_states_provinces.json"
    text += f"nodes = {{file = '{states}', columns = {{node = 'name'}}}}\n"
    lines = (
        f"lines = '{folder}/ne_10m_railroads_north_america.json'\ncost_per_km = 0.01\nsnap_m = 100"
    )
    results = [ne.solve(read(tmp_path, f"{text}[{key}]\n{lines}")) for key in ("routes", "links")]
    gaps = [np.diff(r.prices.set_index("node").price[["Iowa", "Oregon"]])[0] for r in results]
    assert gaps[0] == approx(gaps[1]) and 22 < gaps[0] < 35  # 2,200 km as the crow flies


@needs_shared
def test_african_roads_agree_with_networkx(tmp_path):
    import pandas as pd

    folder = (SHARED / "africa_roads").as_posix()
    text = CURVES.replace('"A"', '"1"').replace('"B"', '"400"')
    text += f"""
        accept = ["dead_end", "unused_column"]
        nodes = {{file = '{folder}/graph_nodes.csv', number_rows = "node"}}
        [links]
        file = '{folder}/graph_orig.csv'
        columns = {{length_km = "distance"}}
        scale = {{length_km = 0.001}}
        defaults = {{two_way = true, cost_per_km = 0.01}}
    """
    graph = nx.from_pandas_edgelist(
        pd.read_csv(f"{folder}/graph_orig.csv"), "from", "to", "distance"
    )
    price = ne.solve(read(tmp_path, text)).prices.set_index("node").price
    assert price["400"] - price["1"] == approx(
        nx.shortest_path_length(graph, 1, 400, "distance") / 1e5
    )
