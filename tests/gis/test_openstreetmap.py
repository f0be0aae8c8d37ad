"""Layers and graphs as OpenStreetMap, Geofabrik, Esri and osmnx make them."""

import json
import shutil
import sys

import networkx as nx
import numpy as np
import pytest
from pytest import approx
from shapely import LineString, Point

import netequil as ne
from netequil.core.model import spec_of
from tests import support
from tests.gis.helpers import CURVES, km, layer, read, save, two_markets

A, B = (0, 0), (1, 0)
ROAD = [A, B]
DETOUR = [A, (0, 1), (1, 1), B]
# Freight is 0.1 a kilometre, and the flow is (90 - freight) / 2.
DIRECT, ROUND = 39.434025, 28.377429
NODES = 'nodes = [{node = "A", lon = 0, lat = 0}, {node = "B", lon = 1, lat = 0}]\n'
both_forms = pytest.mark.parametrize("form", ["routes", "links"])


def sold(model):
    return ne.solve(model).prices.demand.sum()


def on(lines, form, a=A, b=B, rates=0.1, **more):
    return two_markets(a, b, **{form: {"lines": lines, "cost_per_km": rates}}, **more)


def each_way(form, **columns):
    """What is sold from A to B and from B to A, where the road is drawn from A to B."""
    lines = layer(ROAD, DETOUR, **columns)
    return [sold(on(lines, form, *ends)) for ends in ((A, B), (B, A))]


def geojson(path, *features):
    collection = {
        "type": "FeatureCollection",
        "features": [{"type": "Feature", **f} for f in features],
    }
    path.write_text(json.dumps(collection, ensure_ascii=False), encoding="utf-8")


def feature(shape, properties=None, **more):
    shape = LineString(shape) if isinstance(shape, list) else Point(shape)
    return {"geometry": shape.__geo_interface__, "properties": properties or {}, **more}


@both_forms
@pytest.mark.parametrize(
    ("words", "flows"),
    [
        (["yes", "True", True, 1, "F", "FT", [False, True], "['yes', 'no']"], [DIRECT, ROUND]),
        (["-1", -1, "reverse", "T", "TF"], [ROUND, DIRECT]),
        (["no", False, 0, "B", "N", "reversible", "alternating", None, ""], [DIRECT, DIRECT]),
    ],
)
def test_every_spelling_of_oneway(form, words, flows):
    for word in words:
        assert each_way(form, oneway=[word, None]) == approx(flows), word


@both_forms
@pytest.mark.parametrize(
    ("columns", "flows"),
    [
        ({"ONEWAY": ["yes", "no"]}, [DIRECT, ROUND]),
        ({"One Way": ["Y", "N"]}, [DIRECT, ROUND]),
        ({"junction": ["roundabout", None]}, [DIRECT, ROUND]),
        ({"junction": ["roundabout", None], "oneway": ["no", None]}, [DIRECT, DIRECT]),
        ({"other_tags": ['"lanes"=>"2","oneway"=>"-1"', None]}, [ROUND, DIRECT]),
        ({"other_tags": ['"junction"=>"roundabout"', None]}, [DIRECT, ROUND]),
        ({"other_tags": ['"oneway:bicycle"=>"yes"', '"x:oneway"=>"yes"']}, [DIRECT, DIRECT]),
        ({"tags": [{"oneway": "yes"}, {}]}, [DIRECT, ROUND]),
        ({"oneway": ["yes", None], "two_way": [True, None]}, [DIRECT, DIRECT]),
        ({"oneway": ["-1", None], "two_way": [False, None]}, [DIRECT, ROUND]),
    ],
)
def test_other_tags_that_give_a_direction(form, columns, flows):
    assert each_way(form, **columns) == approx(flows)


@both_forms
def test_n_closes_a_line_beside_ft(form):
    assert sold(on(layer(ROAD, DETOUR, ONEWAY=["N", "FT"]), form)) == approx(ROUND)


@both_forms
def test_a_direction_in_doubt_is_a_finding(form):
    with pytest.warns(ne.InputWarning, match="row 1, column oneway, value 'uphill'.*direction"):
        assert each_way(form, oneway=["uphill", "no"]) == approx([DIRECT, DIRECT])
    with pytest.warns(ne.InputWarning, match="as Geofabrik means them"):
        assert each_way(form, oneway=["F", "T"]) == approx([DIRECT, ROUND])


@both_forms
@pytest.mark.parametrize("suffix", [".geojson", ".gpkg", ".zip", ".parquet"])
def test_a_layer_from_geofabrik(tmp_path, form, suffix):
    columns = {"osm_id": ["1", "2"], "code": [5113, 5114], "fclass": ["primary", "secondary"]}
    columns |= {"oneway": ["T", "B"], "maxspeed": [0, 50], "layer": [0, 0], "bridge": ["F", "F"]}
    save(layer(ROAD, DETOUR, **columns), tmp_path / f"roads{suffix}")
    model = read(tmp_path, f'{CURVES}{NODES}[{form}]\nlines = "roads{suffix}"\ncost_per_km = 0.1')
    assert sold(model) == approx(ROUND)


@both_forms
def test_a_written_model_does_not_turn_its_lines_again(tmp_path, form):
    ne.write(on(layer(ROAD, DETOUR, oneway=["-1", "no"]), form), tmp_path / "copy")
    assert sold(ne.read(tmp_path / "copy")) == approx(ROUND)


def test_oneway_on_lines_that_name_their_ends():
    def ends(oneway, tails, heads):
        lines = layer(
            *[ROAD] * len(tails), oneway=oneway, **{"from": list(tails), "to": list(heads)}
        )
        links = on(lines, "links", accept=["unreached_market"]).links
        return sorted(links["from"] + links["to"])

    assert ends("yes", "A", "B") == ends(None, "A", "B") == ends("-1", "B", "A") == ["AB"]
    assert ends("no", "B", "A") == ends("no", "AB", "BA") == ["AB", "BA"]


def osmnx_edges(directed, oneway=False):
    """A road from 2 to 1, and a two-way detour."""
    if directed:
        rows = [(2, 1, ROAD[::-1]), (1, 2, DETOUR), (2, 1, DETOUR[::-1]), (1, 2, ROAD)][
            : 4 - oneway
        ]
        u, v, lines = zip(*rows, strict=True)
        flags = [oneway] + [False] * (len(u) - 1)
        return layer(*lines, u=u, v=v, key=0, osmid=7, oneway=flags, reversed=False, length=9.0)
    columns = {"u": 1, "v": 2, "key": [0, 1], "osmid": ["7", "[8, 9]"], "from": 2, "to": 1}
    return layer(ROAD[::-1], DETOUR[::-1], **columns, oneway=[oneway, False], length=9.0)


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize(("oneway", "flow"), [(False, DIRECT), (True, ROUND)])
def test_a_geopackage_from_osmnx(tmp_path, directed, oneway, flow):
    file = tmp_path / "streets.gpkg"
    layer(Point(A), Point(B), osmid=[1, 2], x=[0, 1], y=[0, 0]).to_file(file, layer="nodes")
    osmnx_edges(directed, oneway).to_file(file, layer="edges")
    numbered = CURVES.replace('"A"', "1").replace('"B"', "2")
    own_nodes = numbered + 'nodes = "streets.gpkg"\n'
    cases = [(numbered, "links"), (own_nodes, "links"), (own_nodes, "routes")]
    for tables, form in [*cases, (CURVES + NODES, "links"), (CURVES + NODES, "routes")]:
        model = read(tmp_path, f'{tables}[{form}]\nlines = "streets.gpkg"\ncost_per_km = 0.1')
        assert sold(model) == approx(flow), (tables, form)


@both_forms
def test_edges_indexed_as_osmnx_does_go_from_u_to_v_however_they_are_drawn(form):
    edges = osmnx_edges(directed=True, oneway=True)
    edges.loc[0, "geometry"] = LineString(ROAD)
    assert sold(on(edges.set_index(["u", "v", "key"]), form)) == approx(ROUND)


def street(kind=nx.MultiDiGraph):
    graph = kind(crs="EPSG:4326")
    graph.add_nodes_from([("A", {"x": 0, "y": 0}), ("B", {"x": 1, "y": 0})])
    return graph


def as_network(graph):
    model = on(layer(ROAD), "links")
    nx.set_edge_attributes(graph, 0.1, "cost_per_km")
    return ne.Network.from_networkx(graph, supply=model.supply, demand=model.demand)


@both_forms
def test_a_graphs_edge_gives_the_direction_and_not_its_drawing(form):
    graph = street()
    line = LineString([B, (0.5, 0.1), A])
    graph.add_edges_from([("A", "B"), ("B", "A")], geometry=line)
    assert sold(on(graph, form)) == approx(39.33, abs=0.005)


@both_forms
@pytest.mark.parametrize("ends", [((0.2, 0), (0.7, 0)), ((0.7, 0), (0.2, 0))])
def test_a_market_midway_along_a_street_joins_both_its_edges(form, ends):
    graph = street()
    graph.add_edges_from([("A", "B"), ("B", "A")])
    assert sold(on(graph, form, *ends)) == approx((90 - 0.1 * km(ends)) / 2)


def test_an_undirected_graph_keeps_its_one_way_streets():
    graph = street(nx.MultiGraph)
    graph.add_edge("A", "B", oneway=True, **{"from": "B", "to": "A"})
    graph.add_edge("A", "B", oneway=False, geometry=LineString(DETOUR))
    models = on(graph, "routes"), on(graph, "links"), as_network(graph)
    assert list(map(sold, models)) == approx([ROUND] * 3)


@pytest.mark.parametrize("make", [as_network, lambda g: on(g, "routes"), lambda g: on(g, "links")])
@pytest.mark.parametrize(
    ("edge", "kind"), [(("B", "B", {}), "no_effect"), (("A", "B", {"oneway": True}), "direction")]
)
def test_a_loop_or_a_one_way_edge_without_a_direction_is_a_finding(make, edge, kind):
    graph = street(nx.MultiGraph)
    graph.add_edge("A", "B", geometry=LineString(DETOUR))
    graph.add_edges_from([edge])
    with pytest.warns(ne.InputWarning):
        assert [finding.kind for finding in make(graph).findings] == [kind]


@both_forms
@pytest.mark.parametrize(
    "kinds",
    [
        ["primary", "trunk"],
        np.array(["primary", "trunk"]),
        "['primary', 'trunk']",
        '["primary","trunk"]',
        "(2:primary,trunk)",
        "primary;trunk",
    ],
)
def test_a_list_takes_the_mean_rate_of_its_members(form, kinds):
    lines = layer(ROAD, DETOUR, highway=[kinds, "trunk"])
    assert sold(on(lines, form, rates={"highway": {"primary": 0.05, "trunk": 0.15}})) == approx(
        DIRECT
    )
    with pytest.raises(ne.InputError, match=r"row 1, column highway.*has no rate"):
        on(lines, form, rates={"highway": {"trunk": 0.15}})


def test_lists_beside_single_values_in_geojson(tmp_path):
    road = feature(ROAD, {"highway": ["primary", "trunk"], "osmid": [1, 2], "oneway": False})
    geojson(tmp_path / "a.geojson", road, feature(DETOUR, {"highway": "trunk", "osmid": 3}))
    rates = "cost_per_km = {highway = {primary = 0.1, trunk = 0.1}}"
    assert sold(read(tmp_path, f'{CURVES}{NODES}[routes]\nlines = "a.geojson"\n{rates}')) == approx(
        DIRECT
    )


def test_a_features_id_can_name_a_node(tmp_path):
    geojson(tmp_path / "n.geojson", feature(A, id=7), feature(B, id=2))
    save(layer(Point(A), Point(B), label=["a", "b"]), tmp_path / "n.gpkg")
    for file, column, first in (("n.geojson", "id", 7), ("n.gpkg", "fid", 1)):
        text = CURVES.replace('"A"', str(first)).replace('"B"', "2")
        text += f"links = [{{from = {first}, to = 2, cost = 10}}]\n"
        text += f'nodes = {{file = "{file}", columns = {{node = "{column}"}}}}'
        assert sold(read(tmp_path, text)) == approx(40)


def test_no_id_is_made_up_for_a_feature_without_one(tmp_path):
    geojson(tmp_path / "n.geojson", feature(A, id=7), feature(B))
    with pytest.raises(ne.InputError, match="row 2, column id: is blank"):
        read(tmp_path, CURVES + 'nodes = {file = "n.geojson", columns = {node = "id"}}')


def test_a_last_comma_in_geojson_is_forgiven(tmp_path):
    geojson(file := tmp_path / "a.geojson", feature(ROAD, {"cost": 10}, id=1))
    file.write_text(file.read_text().replace("10}", "10,}"))
    assert sold(read(tmp_path, f'{CURVES}{NODES}links = "a.geojson"')) == approx(40)


def test_ids_pick_lines_but_do_not_keep_them_from_merging(tmp_path):
    save(layer([A, (0.5, 0)], [(0.5, 0), B], DETOUR), tmp_path / "a.gpkg")
    text = CURVES + NODES + '[FORM]\nlines = "a.gpkg"\ncost_per_km = 0.1'
    shut = ne.Scenario({"table": "lines", "where": {"fid": 2}, "remove": True})
    assert sold(shut.apply(read(tmp_path, text.replace("FORM", "routes")))) == approx(ROUND)
    assert len(read(tmp_path, text.replace("FORM", "links")).nodes) == 2


@pytest.mark.parametrize(
    "names", [("12-01-05", "12-01-06"), ("2020/1/2", "2020/1/3"), ("10:15", "9:05")]
)
def test_text_like_a_date_stays_as_written(tmp_path, names):
    geojson(tmp_path / "n.geojson", feature(A, {"node": names[0]}), feature(B, {"node": names[1]}))
    text = (
        CURVES.replace("A", names[0]).replace("B", names[1]) + 'links = {connect = "all", cost = 1}'
    )
    assert tuple(read(tmp_path, text + '\nnodes = "n.geojson"').nodes.node) == names


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_geojson_in_other_encodings(tmp_path, encoding):
    file = tmp_path / "n.geojson"
    geojson(file, feature(A, {"node": "A"}), feature(B, {"node": "Orléans"}))
    file.write_text(file.read_text(encoding="utf-8"), encoding=encoding)
    text = CURVES.replace("B", "Orléans") + 'links = {connect = "all", cost = 10}\n'
    text += 'nodes = {file = "n.geojson"}'
    if encoding == "cp1252":
        with pytest.raises(ne.InputError, match="name its encoding"):
            read(tmp_path, text)
        text = text[:-1] + ', encoding = "cp1252"}'
    assert sold(read(tmp_path, text)) == approx(40)


@pytest.mark.parametrize("suffix", [".geojson", ".gpkg", ".shp", ".zip", ".parquet"])
def test_any_name_of_a_folder(tmp_path, suffix):
    (plain := tmp_path / "plain").mkdir()
    save(layer(ROAD), plain / f"roads{suffix}")
    names = ["done!", "old.zip!new", "a #1; 5%20", "données 水", "maps.zip"]
    for name in names + ["why?"] * (sys.platform != "win32"):
        folder = shutil.copytree(plain, tmp_path / name)
        text = f'{CURVES}{NODES}[routes]\nlines = "roads{suffix}"\ncost_per_km = 0.1'
        assert sold(read(folder, text)) == approx(DIRECT), name


@both_forms
def test_attributes_that_bear_our_names(form):
    columns = {"owner": ["State DOT"], "from": "Main St", "to": None, "link": "no", "mode": "car"}
    lines = layer(ROAD, **columns)
    assert sold(on(lines, form, rates={"owner": {"State DOT": 0.1}})) == approx(DIRECT)
    with pytest.raises(ne.InputError, match="column capacity, value '2 lanes'"):
        on(layer(ROAD, capacity=["2 lanes"]), form)


@both_forms
def test_an_owner_that_names_a_node_gets_the_rent(form):
    def rents(*owners):
        model = on(layer(ROAD, DETOUR, owner=owners, capacity=[10, 0]), form)
        return ne.solve(model).welfare.set_index("node").rent[["A", "B"]].tolist()

    rent = 10 * (70 - 0.1 * km(ROAD))
    assert rents("B", None) == approx([0, rent])
    assert rents("State DOT", None) == approx([rent / 2] * 2)
    with pytest.warns(ne.InputWarning, match="no node has the name State DOT"):
        assert rents("B", "State DOT") == approx([0, rent])
    with pytest.raises(ne.InputError, match="did you mean 'importer'"):
        rents("improter", None)
    with pytest.warns(ne.InputWarning, match="'improter' as 'importer'"):
        rents("improter", "State DOT")


@both_forms
def test_the_audit_lists_only_the_layers_own_columns(form):
    audit = spec_of(on(layer(ROAD, oneway=["yes"]), form)).audit
    (reading,) = (own for own in audit.tables if own.table in ("links", "lines"))
    assert {column.header for column in reading.columns} - {"geometry"} == {"oneway"}
    assert (reading.label, "1 of 1 lines are one-way") in audit.remarks


def test_where_looks_inside_lists():
    classes = ["primary", ["primary", "trunk"], "trunk"]
    links = [
        {"link": str(k), "from": "A", "to": "B", "cost": 1, "highway": kind}
        for k, kind in enumerate(classes)
    ]
    shut = {"table": "links", "where": {"highway": "primary"}, "set": {"capacity": 0}}
    closed = ne.Scenario(shut).apply(support.two_markets(links=links)).links.capacity == 0
    assert closed.tolist() == [True, True, False]
