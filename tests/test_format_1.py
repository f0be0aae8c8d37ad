"""Files of format 1 open in every later version. The figures are worked out by hand.

Supply is p = 10 + q, demand p = 100 - q, and freight 10, so 40 would be shipped but for a quota of
35. With a tariff t of 10 or more, 40 - t / 2 are shipped.
"""

import shutil

import pytest

import netequil as ne
from tests.support import ROOT, close

PRICES = {"004": 45, "=city": 65}


@pytest.fixture
def kept(tmp_path):
    return shutil.copytree(ROOT / "tests" / "format_1", tmp_path / "kept")


def prices(result):
    return result.prices.set_index("node").price.to_dict()


@pytest.mark.parametrize("name", ["network", "network.toml", "network.xlsx"])
def test_networks_and_scenarios(kept, name):
    model = ne.read(kept / name)
    assert (model.name, list(model.nodes.bloc)) == ("Farm and city", ["NA", "EU"])
    assert prices(ne.solve(model)) == pytest.approx(PRICES)
    close(ne.solve(ne.read_scenario(kept / "tariff.toml").apply(model)).flows.flow, [30, 0])


def test_results_and_comparisons(kept):
    model, saved = ne.read(kept / "network"), ne.read_results(kept / "results")
    assert prices(saved) == pytest.approx(PRICES)
    assert ne.verify(model, saved) <= 1e-9
    close(ne.solve(model, start=saved).limits.rent, [10])
    close(ne.read_results(kept / "comparison").flow_changes.flow_change, [-5, 0])
    changed = ne.read_scenario(kept / "tariff.toml").apply(model)
    assert ne.verify(changed, kept / "comparison" / "tariff") <= 1e-9


@pytest.mark.parametrize("name", ["economy", "economy.toml"])
def test_economies(kept, name):
    model, saved = ne.read(kept / name), ne.read_results(kept / "economy_results")
    assert ne.verify(model, saved) <= 1e-9
    # The owner of x spends half on y, and the owner of y a quarter on x, so y costs twice as much.
    for result in (saved, ne.solve(model, start=saved)):
        assert result.prices.price[1] == pytest.approx(2 * result.prices.price[0])


@pytest.mark.parametrize("finished", [True, False])
def test_sweeps(kept, finished):
    swept = ne.Sweep(kept / "swept")
    if not finished:
        (kept / "swept" / "summary.json").unlink()
        swept = ne.sweep(kept / "sweep.toml", kept / "swept", workers=1)
    assert list(swept.draws.status) == ["solved"] * 3
    close(swept.table("flows").flow, [35, 30, 20])
    assert len(swept.quantiles)
