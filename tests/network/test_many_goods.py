"""Columns for each good take room only for their filled cells."""

import tracemalloc

import pandas as pd
import pytest

import netequil as ne
from tests.support import close, faults_of


def chain(goods, periods=None):
    """Each good can be made of the one before, and is a substitute for its neighbour."""
    line = {"node": "A", "price_intercept": 1, "price_slope": 1}
    demand = {"node": "B", "price_intercept": 10, "price_slope": -1}
    mill = {"node": "A", "cost": 0.1, "capacity": 1}
    return {
        "periods": periods,
        "supply": [line | {"good": f"g{k}", "price_intercept": 1 + k % 3} for k in range(goods)],
        "demand": [demand | {"good": f"g{k}", f"price_slope.g{k ^ 1}": -0.1} for k in range(goods)],
        "links": [{"link": f"l{k}", "from": "A", "to": "B", "good": f"g{k}"} for k in range(goods)],
        "processing": [
            mill | {"process": f"p{k}", "input": {f"g{k - 1}": 1}, "output": {f"g{k}": 1}}
            for k in range(1, goods)
        ],
    }


def peak_memory(goods):
    given = chain(goods)
    tracemalloc.start()
    try:
        model = ne.Network(**given)
        model.lcp()
        model.theorems()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_memory_grows_with_the_goods_and_not_with_their_square():
    peak_memory(70)  # so that imports do not count
    assert peak_memory(1200) < 5 * peak_memory(300)


@pytest.mark.parametrize("periods", [None, 2])
def test_rows_and_wide_frames_give_the_same_model(periods):
    given = chain(80, periods)
    frames = {name: pd.json_normalize(given[name]) for name in ("demand", "processing")}
    sparse, dense = ne.Network(**given), ne.Network(**given | frames)
    change = ne.Scenario({"table": "processing", "where": {"process": "p7"}, "remove": True})
    for ours, theirs in ((sparse, dense), (change.apply(sparse), change.apply(dense))):
        pd.testing.assert_frame_equal(ours.processing, theirs.processing)
        results = ne.solve(ours), ne.solve(theirs)
        assert results[0].summary()["digest"] == results[1].summary()["digest"]
        assert results[0].tables()["processes"].level.sum() > 1
        close(results[0].prices.price, results[1].prices.price)


@pytest.mark.parametrize("cell", [-1, "many", 1e200])
def test_a_wrong_cell_among_many_columns_is_named(cell):
    given = chain(80)
    given["processing"][4]["input"] = {"g4": cell}
    assert "row 5, column input.g4" in faults_of(ne.Network, **given)
