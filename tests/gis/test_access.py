"""Findings about how markets join the lines."""

import pytest
from pytest import approx

import netequil as ne
from tests.gis.helpers import km, layer, two_markets

both_forms = pytest.mark.parametrize("form", ["routes", "links"])
ROAD = [(0, 0), (1, 0)]
# These findings stand beside the ones tested here.
OTHERS = ["unreached_market", "stranded_market"]


def on(lines, form, a, b=(1, 0), accept=(), more=None, **options):
    options = {"lines": lines, "cost_per_km": 0.1, **options}
    return two_markets(a, b, accept=[*OTHERS, *accept], **{form: options}, **more or {})


def only_finding(make):
    with pytest.warns(ne.InputWarning):
        (finding,) = make().findings
    return finding.kind, finding.subjects, finding.message


@both_forms
def test_a_market_on_a_stub_is_told_the_snap_that_joins_it(form):
    lines = layer(ROAD, [(0, 0.0012), (0.001, 0.0012)])  # 0.0012 degrees are 132.7 m
    kind, subjects, message = only_finding(lambda: on(lines, form, (0, 0.001)))
    assert (kind, subjects) == ("cut_off", ("A",))
    assert "132.7 m" in message and "snap_m = 133" in message
    mended = ne.solve(on(lines, form, (0, 0.001), snap_m=133))
    assert mended.prices.demand.sum() == approx((90 - 0.1 * km(ROAD)) / 2, abs=0.01)
    assert not on(lines, form, (0, 0.001), accept=["cut_off: A"]).findings


@both_forms
def test_a_market_alone_on_a_small_far_piece(form):
    lines = layer(ROAD, [(0, 0.1), (0.01, 0.1)])
    kind, subjects, message = only_finding(lambda: on(lines, form, (0, 0.1)))
    assert (kind, subjects) == ("cut_off", ("A",)) and "1.1 km long" in message


def test_an_island_with_a_ferry_and_a_stub_without_a_market_are_no_findings():
    lines = layer(ROAD, [(0, 0.1), (0.01, 0.1)], [(0.5, 0.001), (0.6, 0.001)])
    ferry = {"links": [{"from": "A", "to": "B", "cost": 3}]}
    assert not on(lines, "routes", (0, 0.1), more=ferry).findings


@both_forms
def test_an_access_leg_longer_than_the_lines(form):
    kind, subjects, message = only_finding(lambda: on(layer(ROAD), form, (0, 3)))
    assert (kind, subjects) == ("access_leg", ("A",)) and "332 km" in message
    assert not on(layer(ROAD), form, (0, 0.2)).findings


@both_forms
def test_an_access_leg_far_longer_than_the_others(form):
    places = {"A": (0, 0.01), "B": (20, 3), "C": (40, 0.01)}
    nodes = {"nodes": [{"node": name, "lon": x, "lat": y} for name, (x, y) in places.items()]}
    lines = layer([(0, 0), (40, 0)])
    found = only_finding(lambda: on(lines, form, (0, 0), accept=["dead_end"], more=nodes))
    assert found[:2] == ("access_leg", ("B",))
    priced = on(lines, form, (0, 0), accept=["dead_end"], more=nodes, access_cost_per_km=0.2)
    assert not priced.findings


def test_a_port_that_is_shut_in_with_its_canal():
    lines = layer([(-1, 0), (0, 0)], [(0, 0), (0.7, 0)], passage=[None, "canal"])
    close = ne.Scenario({"table": "lines", "where": {"passage": "canal"}, "set": {"capacity": 0}})
    inside, at_mouth = (on(lines, "routes", (-1, 0), port) for port in ((0.01, 0.01), (0, 0.01)))
    kind, subjects, message = only_finding(lambda: close.apply(inside))
    assert (kind, subjects) == ("cut_off", ("B",)) and "'canal', which is closed" in message
    freight = 0.1 * km([(-1, 0), (0, 0), (0, 0.01)])
    assert ne.solve(close.apply(at_mouth)).prices.demand.sum() == approx((90 - freight) / 2)


@both_forms
def test_a_finely_drawn_street_does_not_hide_how_far_the_lines_span(form):
    street = [(-0.02 * step / 5000, 0) for step in range(5001)]
    assert not on(layer(street, ROAD), form, (-0.02, 0.2)).findings
