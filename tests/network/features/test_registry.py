"""What has not been taught a feature refuses it. The manual's example is a whole feature."""

import re

import pytest

import netequil as ne
from netequil.network import features
from tests.network.features.examples import EXAMPLES, trade
from tests.network.features.standards import STANDARDS
from tests.support import ROOT, close, faults_of, two_markets

MANUAL = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
EXAMPLE = dict(
    re.findall(r"^`features/reserves/(\w+)\.py`\n```python\n(.*?)^```", MANUAL, re.M | re.S)
)
RESERVE = [{"node": "B", "release_price": 40, "quantity": 3}]
ONLY_A_SCHEMA = """
from netequil.network.feature import Feature
from netequil.tables.schema import Column, Schema

FEATURE = Feature()
FEATURE.name = "minimum flows"
FEATURE.schemas = (
    Schema("links", "", (Column("min_flow", "number", "The least flow."),)),
    Schema("contracts", "", (Column("volume", "number", "What is owed."),)),
)
"""


def test_a_table_or_column_that_no_checker_claims_is_refused(register):
    register("minimum_flows", feature=ONLY_A_SCHEMA)
    assert "table contracts: no checker" in faults_of(two_markets, contracts=[{"volume": 5}])
    assert "column min_flow: no checker" in faults_of(two_markets, {"min_flow": 50})
    change = ne.Scenario({"table": "links", "set": {"min_flow": 50}})
    assert "column min_flow: no checker" in faults_of(change.apply, two_markets())
    assert ne.solve(two_markets({"min_flow": None})).status == "solved"


def test_whatever_a_feature_does_not_support_refuses_it_by_name(register):
    untaught = re.sub(r"    supports = .*", "", EXAMPLE["feature"])
    register("reserves", feature=untaught, check=EXAMPLE["check"])
    model = two_markets(reserves=RESERVE)
    result = ne.solve(model)
    for theorem in model.theorems():
        assert not theorem.applies
    assert "not known to hold with state reserves" in str(model.theorems()[0])
    for refused in (
        lambda: ne.solve(model, "bca"),
        lambda: ne.solve(model, "hra"),
        lambda: ne.gradient(result),
        lambda: ne.rank_links(result),
        lambda: ne.sensitivity(result, "links", "cost"),
        lambda: ne.trace(model, "links", "cost", to=9),
    ):
        assert "does not support state reserves" in faults_of(refused)
    assert "table reserves: has no observed levels" in faults_of(ne.calibrate, model)
    assert two_markets().theorems()[0].applies


def test_the_manuals_example_solved_by_hand(register, tmp_path):
    """With 3 released, 100 - 2 (f + 3) = 10 + f + 6 gives a flow of 26 and a price of 42."""
    register("reserves", **EXAMPLE)
    model = two_markets(reserves=RESERVE)
    for method in ("lemke", "bca"):
        result = ne.solve(model, method)
        close(result.prices.price, [36, 42])
    close(result.tables()["releases"][["released", "rent"]].iloc[0], [3, 2])
    close(result.welfare.revenue, [0, 6])
    ne.write(result, tmp_path / "results", report=True)
    assert "Releases" in (tmp_path / "results" / "report.html").read_text(encoding="utf-8")
    ne.write(model, tmp_path / "model")
    assert ne.verify(ne.read(tmp_path / "model"), tmp_path / "results") < 1e-9


@pytest.mark.parametrize("standard", STANDARDS)
def test_the_manuals_example_meets_the_standards(register, standard):
    register("reserves", **EXAMPLE)
    standard(trade(reserves=[RESERVE[0] | {"good": "x"}]))


def test_a_new_feature_leaves_stored_results_valid(register, tmp_path):
    ne.write(ne.solve(trade()), tmp_path / "results")
    register("reserves", **EXAMPLE)
    assert ne.verify(trade(), tmp_path / "results") < 1e-9


@pytest.mark.parametrize("folder", [f for f in features.FOLDERS if not f.startswith("price_")])
def test_the_others_work_without_a_feature(folder, monkeypatch):
    monkeypatch.setattr(features, "FOLDERS", tuple(f for f in features.FOLDERS if f != folder))
    for name in features.FOLDERS:
        assert ne.solve(EXAMPLES[name]()).tables()
    assert "is not a table" in faults_of(EXAMPLES[folder])


def test_a_network_works_without_price_floors(monkeypatch):
    monkeypatch.setattr(
        features, "FOLDERS", tuple(f for f in features.FOLDERS if f != "price_floors")
    )
    result = ne.solve(EXAMPLES["price_ceilings"]())
    assert "state_purchases" not in result.tables()["accounts"]
    assert len(ne.gradient(result)["links"])


def test_a_blank_row_of_price_bounds_does_not_upset_a_throughput():
    """No feature is in use, yet the model and its checker must agree on which nodes are hubs."""
    model = two_markets(
        nodes=[{"node": "A"}, {"node": "B"}, {"node": "port", "throughput": 5}],
        links=[{"from": "A", "to": "port", "cost": 1}, {"from": "port", "to": "B", "cost": 1}],
        price_bounds=[{"node": "port"}],
    )
    close(ne.solve(model).limits.used, [5, 5])


@pytest.mark.parametrize("bounds", [{}, {"floor": 1}, {"floor": 1, "ceiling": 99}])
def test_a_repeated_market_is_refused_once_whichever_features_it_uses(bounds):
    faults = faults_of(two_markets, price_bounds=[{"node": "B"} | bounds] * 2)
    assert faults.count("repeats row 1") == 1
