"""`bca` and `hra` on networks."""

import json
import subprocess
import sys

import numpy as np
import pytest

import netequil as ne
from benchmarks.networks import affine_network
from benchmarks.path_models import castable_network
from netequil.solvers.paths import newton_finish
from tests.support import ROOT, close, faults_of, two_markets

pytestmark = pytest.mark.parametrize("method", ["bca", "hra"])


def without_duty_rates(name):
    changes = [{"table": "links", "set": {"tariff_rate": 0, "export_tax_rate": 0}}]
    if name == "grain":
        changes.append({"table": "limits", "set": {"over_tariff_rate": 0, "over_tariff": 150}})
    return ne.Scenario(changes).apply(ne.read(ne.example(name)))


def test_two_markets_by_hand(method):
    found = ne.solve(two_markets(), method)
    close(found.prices.price, [38, 44])
    close(found.flows.flow, [28])
    assert found.method == method and found.summary()["counts"]["cells"] == found.pivots > 0
    assert list(found.path) == ["step", "approximation", "progress", "node", "good", "price"]
    close(found.path.price[-2:], [38, 44], 0.2)


def test_refinement_alone_reaches_the_tolerance(method, monkeypatch):
    monkeypatch.setattr(newton_finish, "on_smooth", lambda *arguments: None)
    found = ne.solve(two_markets(), method, tol=1e-7)
    close(found.prices.price, [38, 44], 1e-6)
    assert found.iterations > 5


@pytest.mark.parametrize("name", ["dantzig", "takayama_judge", "mississippi", "grain"])
def test_bundled_networks_agree_with_lemke(method, name):
    model = without_duty_rates(name)
    found, other = ne.solve(model, method), ne.solve(model, "lemke")
    close(found.prices.demand, other.prices.demand)
    close(found.welfare.total.sum(), other.welfare.total.sum())


@pytest.mark.parametrize("congested", [False, True])
def test_symmetric_cross_effects_agree_with_lemke(method, congested):
    model = ne.Network.from_arrays(*affine_network(12, 3, congested=congested))
    found, other = ne.solve(model, method), ne.solve(model, "lemke")
    close(found.prices.price, other.prices.price)
    assert ((found.flows.flow == 0) == (other.flows.flow == 0)).all()


def test_a_good_that_is_not_bought_still_moves_the_demand_for_others(method):
    """At prices 10 and 50, a's demand is 20 - 10 + 25 and b's would be 10 + 5 - 50."""
    supply = [{"node": "A", "good": g, "price": p} for g, p in (("a", 10), ("b", 50))]
    demand = [
        {"node": "A", "good": "a", "quantity_intercept": 20, "quantity_slope": {"a": -1, "b": 0.5}},
        {"node": "A", "good": "b", "quantity_intercept": 10, "quantity_slope": {"a": 0.5, "b": -1}},
    ]
    demand.append({"node": "B", "good": "b", "quantity": 1})  # which holds b's price at 50
    links = [{"from": "A", "to": "B", "cost": 1}]
    found = ne.solve(ne.Network(supply=supply, demand=demand, links=links), method)
    close(found.prices.demand[:2], [35, 0])


@pytest.mark.filterwarnings("ignore::netequil.InputWarning")
def test_networks_with_mixed_features(method):
    for seed in range(method == "hra", 24, 2):
        assert ne.solve(ne.Network(**castable_network(seed)), method).residual <= 1e-9


def test_an_earlier_result_is_the_first_centre(method):
    model = without_duty_rates("grain")
    assert ne.solve(model, method, start=ne.solve(model)).iterations == 1


def test_ships_find_their_way_round_a_crowded_canal(method):
    drought = ne.read_scenario(ne.example("grain", "panama_drought"))
    model = drought.apply(without_duty_rates("grain"))
    close(ne.solve(model, method).prices.demand, ne.solve(model, "lemke").prices.demand)


def test_no_equilibrium_is_proved(method):
    model = two_markets({"capacity": 3}, demand=[{"node": "B", "good": "wheat", "quantity": 5}])
    with pytest.raises(ne.NoEquilibrium, match="wheat at B") as caught:
        ne.solve(model, method)
    assert caught.value.method == method


def test_models_with_no_such_form_are_refused_with_the_cause(method):
    seller = {"node": "A", "good": "wheat", "price_intercept": 10, "price_slope": 1, "conduct": 1}
    cases = {
        "ad valorem duty on wheat on the link from A to B": two_markets({"tariff_rate": 0.1}),
        "ad valorem": two_markets({"export_tax_rate": 0.1}),
        "market power": two_markets(supply=[seller]),
        "not symmetric": ne.Network.from_arrays(*affine_network(4, 2, symmetric=False)),
        "marginal costs that fall": ne.Network.from_arrays(
            [0], [1], np.ones((2, 1, 1)), [[1], [9]], -np.ones((1, 1, 1)), [[1]]
        ),
    }
    for cause, model in cases.items():
        words = faults_of(ne.solve, model, method)
        assert cause in words and "use lemke" in words


def test_the_command_line(method):
    command = [
        sys.executable,
        "-m",
        "netequil",
        "solve",
        "data/lumber",
        "--method",
        method,
        "--json",
    ]
    summary = json.loads(subprocess.run(command, cwd=ROOT, capture_output=True, check=True).stdout)
    assert (summary["method"], summary["status"]) == (method, "solved")
    assert summary["counts"]["cells"] > 0
