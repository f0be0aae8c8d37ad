"""The published economies, against their references."""

import numpy as np
import pytest

import netequil as ne
from benchmarks.random_economies import random_economy, spatial_economy, tables
from tests.economy.cases import bundled, close, levels, prices
from tests.published import computed


@pytest.mark.parametrize("method", ["slcp", "simplicial"])
@pytest.mark.parametrize("name", ["scarf_6", "scarf_14", "scarf_10", "mas_colell", "whisman"])
def test_walrasian_economies(name, method):
    reference, found = computed(name), ne.solve(bundled(name), method)
    assert found.methods == (method,)
    assert prices(found) == close(reference["prices"])
    assert levels(found) == close(reference.get("levels", []), 1e-6)


def test_mas_colells_prices_are_irrational():
    assert prices(ne.solve(bundled("mas_colell"))) == close([3**0.5 - 1, 2 - 3**0.5], 1e-12)


@pytest.mark.parametrize("method", ["slcp", "simplicial"])
def test_shoven_and_whalley(method):
    tax = ne.read_scenario(ne.example("shoven_whalley", "capital_tax"))
    compared = ne.compare(bundled("shoven_whalley"), tax, method=method)
    (taxed,) = compared.results.values()
    assert prices(compared.base) == pytest.approx([1.399, 1.093, 1, 1.373], abs=5e-4)
    assert prices(taxed) == pytest.approx([1.467, 1.006, 1, 1.128], abs=5e-4)
    assert levels(taxed) == pytest.approx([22.387, 57.307], abs=5e-4)
    reference = computed("shoven_whalley", "capital_tax")
    assert taxed.tax_revenue == close(reference["tax_revenue"])
    assert taxed.consumption.quantity[[0, 1, 4, 5]].tolist() == close(reference["consumption"])


def test_pies():
    reference, found = computed("pies"), ne.solve(bundled("pies"))
    assert prices(found)[:6] == close(reference["prices"])
    assert prices(found)[-2:] == close(reference["resource_prices"])
    assert levels(found)[:10] == close(reference["coal_and_oil"])


@pytest.mark.parametrize("scenario", [None, "discount_80", "discount_90"])
def test_hansen_and_koopmans(scenario):
    reference = computed("hansen_koopmans", scenario)
    found = ne.solve(bundled("hansen_koopmans", scenario))
    assert levels(found) == close(reference["levels"])
    assert prices(found)[3:] == close(reference["prices"])


@pytest.mark.parametrize("scenario", [None, "idle_land_paid"])
def test_von_thunen(scenario):
    reference = computed("von_thunen", scenario)
    found = ne.solve(bundled("von_thunen", scenario))
    assert prices(found)[:18] == close(
        [*reference["crop_prices"], 1, reference["porter_wage"], *reference["rents"]]
    )
    assert levels(found)[48:] == close(reference["harvests"])


@pytest.mark.parametrize(("name", "goods"), [("scarf_6", 6), ("scarf_14", 14)])
def test_scarfs_production_economies_take_few_iterations_from_any_corner(name, goods):
    model = bundled(name)
    for ones in (None, [1] * goods):
        found = ne.solve(model, "slcp", ones, tol=5e-5)
        assert len(found.log) == found.iterations <= 6
        assert found.path.price[:goods].tolist() == close([1 / goods] * goods)
    for corner in np.eye(goods):
        assert prices(ne.solve(model, "slcp", 0.01 + 0.94 * corner)) == close(prices(found), 1e-5)


def test_all_three_of_kehoes_equilibria_are_found():
    found = [prices(result) for result in ne.equilibria(bundled("kehoe"), 30)]
    assert found == [close(known) for known in computed("kehoe")["prices"]]


@pytest.mark.parametrize("method", ["auto", "simplicial"])
def test_scarfs_unstable_economy_from_random_starts(method):
    model = bundled("scarf_1960")
    for start in np.random.default_rng(0).dirichlet(np.ones(3), 25):
        assert prices(ne.solve(model, method, start)) == close([1 / 3] * 3)


def test_a_subproblem_without_a_solution_switches_the_numeraire(monkeypatch):
    from netequil.solving import numeraire

    solved, calls = numeraire._solved, []

    def failing_at_first(*arguments):
        calls.append(result := solved(*arguments))
        return numeraire.replace(result, status="ray") if len(calls) == 1 else result

    usual = ne.solve(bundled("scarf_6"), "slcp")
    monkeypatch.setattr(numeraire, "_solved", failing_at_first)
    switched = ne.solve(bundled("scarf_6"), "slcp")
    assert switched.log.numeraire[0] != usual.log.numeraire[0]
    assert switched.log.damping[0] == 0
    assert prices(switched) == close(prices(usual))
    assert usual.log.pivots.iloc[-1] == 0  # the last basis is reused


def test_auto_falls_back_and_names_the_method_that_found_the_answer(monkeypatch):
    monkeypatch.setattr("netequil.solving.economy_methods._MOST_ITERATIONS", 1)
    found = ne.solve(bundled("scarf_6"))
    assert (found.method, found.summary()["methods"]) == ("interior", ["slcp", "interior"])
    monkeypatch.setattr("netequil.solvers.interior.central_path._MOST_STEPS", 1)
    found = ne.solve(bundled("scarf_6"))
    assert (found.method, found.methods[-2:]) == ("simplicial", ("simplicial", "slcp"))
    assert found.residual < 1e-12
    with pytest.raises(ne.NotConverged, match="by slcp"):
        ne.solve(bundled("scarf_6"), "slcp")


@pytest.mark.parametrize("seed", [*range(60), 1142])
def test_random_economies_clear_their_markets(seed):
    model = random_economy(seed)
    found = ne.solve(model)
    if seed % 4 == 2:  # sectors and taxes are beyond this small check
        assert found.residual <= 1e-9
        return
    p = found.prices.price.to_numpy()
    owned, weights, net = (
        table.reindex(columns=[f"{column}.{good}" for good in model.goods])
        .fillna(0)
        .to_numpy(float)
        for table, column in (
            (model.households, "endowment"),
            (model.households, "weights"),
            (model.activities, "net_output"),
        )
    )
    s = model.households.elasticity.to_numpy()[:, None]
    wanted = weights * np.where(weights > 0, p, 1) ** -s
    demand = (wanted * (owned @ p / (wanted @ p))[:, None]).sum(axis=0)
    y = found.activities.level.to_numpy()
    excess, scale = owned.sum(axis=0) + y @ net - demand, owned.sum(axis=0) + y @ np.abs(net)
    assert (np.where(p > 0, np.abs(excess), -excess) <= 1e-8 * scale).all()
    assert (np.where(y > 0, np.abs(net @ p), net @ p) <= 1e-8 * np.abs(net) @ p).all()


@pytest.mark.parametrize("seed", range(8))
def test_random_spatial_economies(seed):
    found = ne.solve(spatial_economy(seed))
    spent = found.consumption.merge(found.prices).eval("value = price * quantity")
    assert spent.groupby("household").value.sum().tolist() == close(
        found.households.income.tolist()
    )
    assert found.flows.flow.max() > 0


def test_two_hundred_goods():
    assert ne.solve(ne.Economy(**tables(np.random.default_rng(0), 200, 400, 5))).methods == (
        "slcp",
    )


@pytest.mark.parametrize(
    "name", ["taxed_transport", "land_rings", "two_regions", "minimum_wage", "small_open_economy"]
)
def test_our_models_use_the_features_that_they_stand_for(name):
    found = ne.solve(bundled(name))
    table, column = {
        "taxed_transport": ("flows", "duty"),
        "land_rings": ("inputs", "quantity"),
        "two_regions": ("balances", "premium"),
        "minimum_wage": ("price_bounds", "unsold"),
        "small_open_economy": ("taxes", "revenue"),
    }[name]
    assert found.tables()[table][column].max() > 0.01
    assert found.model.name.startswith("Ours")
