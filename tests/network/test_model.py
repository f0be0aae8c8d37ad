import pickle

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import netequil as ne
from benchmarks.mixed import FEATURES, mixed_model
from benchmarks.networks import affine_network
from tests.support import close, faults_of, two_markets

LINK = {"from": "A", "to": "B"}
DEMAND = {"node": "B", "good": "wheat"}


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"links": [{**LINK, "tarif": 3}]}, "did you mean 'tariff'"),
        ({"links": [{**LINK, "cots": 3}]}, "did you mean 'cost'"),
        (
            {"links": [{**LINK, "good": "weat"}]},
            "row 1, column good, value 'weat': the model has no good 'weat'; did you mean 'wheat'",
        ),
        ({"links": [{**LINK, "cost_slope": {"weat": 1}}]}, "did you mean 'wheat'"),
        ({"links": [{**LINK, "cost": "six"}]}, "column cost, value 'six': not a number"),
        ({"links": [{**LINK, "cost": "NaN"}]}, "not a number"),
        ({"links": [{**LINK, "cost": np.inf}]}, "finite"),
        ({"links": [{**LINK, "capacity": -1}]}, "at least 0"),
        ({"links": [{**LINK, "loss": 5}]}, "25% is 0.25"),
        ({"links": [{**LINK, "two_way": "maybe"}]}, "true or false"),
        ({"links": [{**LINK, "cost_per_km": 1}]}, "needs a length"),
        ({"links": [{**LINK, "owner": "importers"}]}, "did you mean 'importer'"),
        ({"links": [{"from": "A", "to": "A"}]}, "ends where it starts"),
        ({"links": [LINK, LINK]}, "row 2, column to, value 'B': repeats row 1"),
        ({"links": [{**LINK, "two_way": True}, {"from": "B", "to": "A"}]}, "repeats row 1"),
        ({"links": [{"from": "A", "too": "B"}]}, "column to: is missing"),
        ({"links": [LINK, {"from": "A", "to": "b"}]}, "differs from 'B' only in capitals"),
        ({"links": [LINK], "nodes": [{"node": "A"}, {"node": "Bee"}]}, "no node 'B'"),
        (
            {"links": [{"from": "A", "to": "Egpyt"}], "demand": [{"node": "Egypt", "quantity": 1}]},
            "did you mean 'Egypt'",
        ),
        ({"demand": [{**DEMAND, "price_intercept": 9, "price_slope": 2}]}, "demand would rise"),
        ({"demand": [{**DEMAND, "quantity": 9, "price": 2}]}, "fill exactly one of"),
        ({"demand": [{**DEMAND, "quantity": 9, "elasticity": -2}]}, "calibrate"),
        (
            {
                "demand": [
                    {**DEMAND, "quantity": 9, "price": 2, "elasticity": -1, "form": "isoelastc"}
                ]
            },
            "'isoelastic'",
        ),
        ({"demand": [{**DEMAND, "price_function": "__import__('os')"}]}, "never runs code"),
        ({"limits": [{"name": "q", "where": {"to": "Z"}, "quantity": 1}]}, "no row has to = 'Z'"),
        ({"limits": [{"name": "q", "where": {"to": "A"}, "quantity": 1}]}, "matches no link"),
        ({"price_bounds": [{"node": "B", "floor": 5, "ceiling": 4}]}, "above the ceiling"),
        ({"storage": [{"node": "B", "period": "may"}]}, "no periods"),
        ({"periods": 10**9}, "from 1 to"),
        ({"transhipment": False}, "did you mean 'transshipment'"),
        ({"transshipment": "no"}, "true or false"),
        (
            {
                "supply": [{"node": "A", "good": "wheat", "price": 1, "conduct": 1}],
                "demand": [{**DEMAND, "quantity": 3}],
            },
            "market power",
        ),
        ({"supply": "supply.csv"}, "DataFrame"),
    ],
)
def test_a_fault_is_named_with_its_mend(tables, words):
    assert words in faults_of(two_markets, **tables)


def test_all_faults_come_in_one_message():
    with pytest.raises(ne.InputError) as caught:
        two_markets(
            links=[{**LINK, "cost": "x"}, {"from": "B", "to": "B"}],
            demand=[{**DEMAND, "price_intercept": 9, "price_slope": 2}],
            speed=1,
        )
    assert len(caught.value.faults) == 4


def test_a_rate_in_percent_draws_a_warning():
    with pytest.warns(ne.InputWarning, match="for 25% write 0.25"):
        two_markets({"tariff_rate": 25})


def test_a_column_in_the_wrong_table_draws_a_warning():
    with pytest.warns(ne.InputWarning, match="no effect in demand; it is a column of links"):
        two_markets(demand=[{**DEMAND, "quantity": 1, "tariff": 3}])
    limit = {"name": "q", "where": {"to": "B"}, "good": "wheat", "quantity": 1}
    assert "write where.good" in faults_of(two_markets, limits=[limit])


def test_arrays_are_checked():
    net = affine_network(5, 2)
    assert "(5, 2, 2)" in faults_of(ne.Network.from_arrays, *net._replace(A=net.A[:4]))
    assert "tail[0]" in faults_of(ne.Network.from_arrays, *net._replace(tail=net.tail - 1))
    assert "c[0, 0] is nan" in faults_of(ne.Network.from_arrays, *net._replace(c=net.c * np.nan))
    alone = ne.Network.from_arrays([], [], [[[2]]], [[7]], [], [])
    assert ne.solve(alone).prices.price.tolist() == [7] and alone.lcp()[0].shape == (0, 0)


def test_a_model_is_not_changed_by_its_source_its_readers_or_a_solve():
    net = affine_network(6, 2)
    links = pd.DataFrame([{**LINK, "cost": 6.0}])
    for model, spoil in (
        (two_markets(links=links), lambda: links.iloc.__setitem__((0, 2), 9.0)),
        (ne.Network.from_arrays(*net), lambda: net.c.fill(0)),
    ):
        digest = ne.solve(model).summary()["digest"]
        spoil()
        copy = model.links
        copy.loc[0, "cost"] = 99.0
        eq = ne.solve(model)
        flows = eq.flows
        flows.loc[0, "flow"] = -1.0
        assert eq.summary()["digest"] == digest and eq.flows.flow[0] >= 0
        with pytest.raises(AttributeError):
            model.links = copy


def test_a_graph_in():
    graph = nx.Graph()
    graph.add_node("A", supply={"price_intercept": 10, "price_slope": 1})
    graph.add_node("B", demand=[{"price_intercept": 100, "price_slope": -2}], bloc="east")
    graph.add_edge("B", "A", cost=6, weight=1.5)
    with pytest.warns(ne.InputWarning, match="nothing uses the numbers in 'weight'"):
        close(ne.solve(ne.Network.from_networkx(graph)).flows.flow, [28, 0])
    graph = nx.MultiDiGraph([(0, 1, {"cost": 1}), (0, 1, {"cost": 2})])
    nx.set_node_attributes(
        graph,
        {0: {"price_intercept": 0, "price_slope": 1}, 1: {"price_intercept": 9, "price_slope": 1}},
    )
    close(ne.solve(ne.Network.from_networkx(graph)).flows.flow, [4, 0])


@pytest.mark.parametrize("way", ["folder", "model.toml", "model.xlsx", "graph", "pickle"])
def test_a_model_with_every_feature_survives_a_round_trip(way, tmp_path):
    model = ne.Network(**mixed_model(5, tuple(f for f in FEATURES if f != "functions")))
    if way == "graph":
        again = ne.Network.from_networkx(model.to_networkx())
    elif way == "pickle":
        again = pickle.loads(pickle.dumps(model))
    else:
        ne.write(model, tmp_path / way)
        again = ne.read(tmp_path / way)
        assert "overwrit" in faults_of(ne.write, model, tmp_path / way)
    first, second = ne.solve(model), ne.solve(again)
    close(second.prices.demand, first.prices.demand)
    assert way == "graph" or second.summary()["digest"] == first.summary()["digest"]
