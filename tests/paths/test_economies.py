"""`bca` and `hra` on economies."""

import numpy as np
import pytest

import netequil as ne
from benchmarks.path_models import large_economy, random_economy
from netequil.solvers.paths import newton_finish
from netequil.solving import economy_methods
from tests.published import computed
from tests.support import close, faults_of

pytestmark = pytest.mark.parametrize("method", ["bca", "hra"])


def bundled(name):
    return ne.read(ne.example(name))


def trader(name, form, weights, **endowment):
    return {"name": name, "endowment": endowment, "utility": {"form": form, "weights": weights}}


def test_mas_colell_by_the_path_alone(method, monkeypatch):
    monkeypatch.setattr(newton_finish, "on_smooth", None)
    monkeypatch.setattr(economy_methods, "NumeraireSequence", None)
    found = ne.solve(bundled("mas_colell"), method)
    close(found.prices.price, [3**0.5 - 1, 2 - 3**0.5], 1e-13)
    counts = found.summary()["counts"]
    assert found.methods == (method,)
    assert min(counts[c] for c in ("cells", "function_evaluations", "jacobian_evaluations")) > 0
    assert found.path.step.max() == counts["cells"]


def test_whisman(method):
    found = ne.solve(bundled("whisman"), method)
    close(found.prices.price, [0.5, 0.5, 0], 1e-13)
    close(found.households.utility, [4 / 3, 0.8, 6, 1])


@pytest.mark.parametrize("name", ["scarf_10", "scarf_6", "scarf_14"])
def test_problems_3_to_5_by_refinement_alone_and_with_the_tail(method, name, monkeypatch):
    reference = computed(name)["prices"]
    close(ne.solve(bundled(name), method).prices.price, reference)
    monkeypatch.setattr(newton_finish, "on_smooth", lambda *arguments: None)
    found = ne.solve(bundled(name), method, tol=1e-5)
    assert np.abs(found.prices.price - reference).max() < 1e-5


@pytest.mark.parametrize("name", ["six_traders", "three_periods", "shoven_whalley", "three_towns"])
def test_firms_sectors_and_places_agree_with_slcp(method, name):
    found, other = (ne.solve(bundled(name), m) for m in (method, "slcp"))
    close(found.households.income, other.households.income, 1e-8)


def test_scarfs_unstable_economy(method):
    close(ne.solve(bundled("scarf_1960"), method).prices.price, np.full(3, 1 / 3))


def test_a_firm_with_decreasing_returns_and_nested_tastes(method):
    """Bread is 2 sqrt(labour), and 4 hours make 4 loaves at 2 hours a loaf at the margin."""
    model = ne.Economy(
        goods=["bread", "labour"],
        numeraire="labour",
        households=[trader("all", "leontief", {"meals": 1}, labour=4)],
        nests=[{"name": "meals", "form": "ces", "elasticity": 2, "weights": {"bread": 1}}],
        firms=[{"name": "bakery", "owners": {"all": 1}}],
        sectors=[
            {"name": "baking", "firm": "bakery", "output": {"bread": 1}, "form": "cobb_douglas"}
            | {"weights": {"labour": 1}, "productivity": 2, "returns_to_scale": 0.5}
        ],
    )
    found = ne.solve(model, method)
    close(found.prices.price, [2, 1])
    close(found.activities.level, [4])


def test_identical_traders_with_ties_zero_endowments_and_a_free_good(method):
    twins = [trader(f"t{k}", "linear", {"a": 1, "b": 1}, a=1, sand=1) for k in range(3)]
    other = [trader(f"u{k}", "leontief", {"a": 1, "b": 1}, b=2) for k in range(2)]
    found = ne.solve(ne.Economy(goods=["a", "b", "sand"], households=twins + other), method)
    close(found.prices.price, [0.5, 0.5, 0])
    close(found.households.utility, np.ones(5))


def test_a_quasi_equilibrium_is_not_called_solved(method):
    """Gale's: with b free its lover wants more, and with b priced the other's b finds no buyer."""
    traders = [trader("x", "linear", {"a": 1}, a=1, b=1), trader("y", "linear", {"b": 1}, b=1)]
    with pytest.raises(ne.NotConverged, match="quasi-equilibrium"):
        ne.solve(ne.Economy(households=traders), method)


@pytest.mark.parametrize("smooth", [False, True])
def test_random_economies(method, smooth):
    for seed in range(1000, 1012 if smooth else 1030):
        assert ne.solve(ne.Economy(**random_economy(seed, smooth)), method).residual <= 1e-9


def test_households_that_cannot_survive_alone(method):
    """Two more must eat 0.4 of a good, and are bankrupt at the auxiliary program's first prices."""
    tables, random = random_economy(18), np.random.default_rng(18)
    goods = [good for good in tables["goods"] if good != "sand"]
    for name in ("s0", "s1"):
        endowment = {"g0": 3.0, goods[random.integers(len(goods))]: 2.0}
        utility, (food, toy) = (
            random.choice([0, 0.1]),
            (random.integers(1, len(goods)) for _ in "ab"),
        )
        tables["households"].append(
            {"name": name, "endowment": endowment, "utility": {"form": "piecewise_linear"}}
        )
        tables.setdefault("constraints", []).append({"name": name, "limit": -0.4})
        eat = {"utility": utility, "net_output": {goods[food]: -1}, "uses": {name: -1}}
        play = {"utility": 1, "net_output": {"g0": -1, goods[toy]: -1}}
        tables["activities"] += [
            {"name": f"{name} {k}", "household": name} | row for k, row in enumerate([eat, play])
        ]
    assert ne.solve(ne.Economy(**tables), method).summary()["counts"]["restarts"] > 5


def test_prices_follow_a_change_of_units(method):
    def economy(unit):
        first = trader("x", "cobb_douglas", {"a": 1, "b": 3}, a=unit)
        second = trader("y", "leontief", {"a": unit, "b": 1}, b=2)
        return ne.Economy(goods=["a", "b"], numeraire="b", households=[first, second])

    # With a's price p: 1/4 + 2 / (p + 1) = 1.
    for unit in (1e-7, 1.0, 1e8):
        close(ne.solve(economy(unit), method).prices.price * [unit, 1], [5 / 3, 1])


def test_many_goods_start_from_raised_floors(method):
    model = ne.Economy(**large_economy(0, "mixed", goods=80, activities=90))
    close(ne.solve(model, method).prices.price, ne.solve(model, "slcp").prices.price, 1e-7)


def test_an_earlier_result_is_the_first_centre(method):
    model = bundled("scarf_10")
    cold = ne.solve(model, method)
    warm = ne.solve(model, method, start=cold)
    close(warm.prices.price, cold.prices.price)
    assert warm.iterations == 1 < cold.iterations


def test_the_same_input_gives_the_same_numbers(method):
    first, second = (ne.solve(bundled("three_periods"), method) for _ in range(2))
    assert first.prices.equals(second.prices) and first.path.equals(second.path)


def test_limits_on_work_are_kept(method):
    with pytest.raises(ne.NotConverged, match="limit on pivots"):
        ne.solve(bundled("three_periods"), method, max_pivots=3)
    with pytest.raises(ne.NotConverged, match="time limit"):
        ne.solve(bundled("three_periods"), method, time_limit=0)


@pytest.mark.parametrize(
    ("name", "cause"),
    [("pies", "market demand"), ("von_thunen", "price bounds"), ("two_regions", "balances")],
)
def test_other_economies_are_refused_with_the_cause(method, name, cause):
    words = faults_of(ne.solve, bundled(name), method)
    assert cause in words and "use slcp" in words
