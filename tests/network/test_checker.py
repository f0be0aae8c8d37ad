"""The checker must be able to fail, on every number that a result reports."""

from dataclasses import replace

import numpy as np
import pytest

import netequil as ne
from benchmarks.mixed import FEATURES, mixed_model
from netequil.network.check.all_conditions import check
from tests.support import close, two_markets

# These number and orient the ways. It is `verify` that holds them to their exact values.
LABELS = {("ways", "way"), ("way_steps", "direction")}


@pytest.mark.parametrize("without", [("power", "bilateral"), ("power",), ("bilateral",), ()])
def test_an_error_in_any_reported_column_is_caught(without):
    features = tuple(feature for feature in FEATURES if feature not in without)
    tried = set()
    for seed in (1, 2):
        eq = ne.solve(ne.Network(**mixed_model(seed, features)))
        for table, columns in eq._solution.numbers.items():
            for column, values in columns.items():
                if not np.any(values) or (table, column) in LABELS:
                    continue
                # The figure with most to show for it is the one that the conditions pin down.
                weight = next(
                    (
                        columns[c]
                        for c in ("flow", "sales", "supply", "used", "level", "stock")
                        if c in columns
                    ),
                    1.0,
                )
                if (table, column) == ("sellers", "producer_price"):
                    weight = columns["supply"]
                if column == "over_quota_duty" and "power" not in without:
                    # An average over sellers, which is only nominal where none of them pays it.
                    weight = columns["over_quota_flow"]
                    if not weight.any():
                        continue
                wrong = np.array(values)
                wrong[np.nanargmax(np.abs(values * weight) + 1e-30 * np.abs(values))] *= 1.001
                numbers = {**eq._solution.numbers, table: {**columns, column: wrong}}
                assert check(eq.model._spec, numbers).residual > 1e-8, (table, column)
                tried.add((table, column))
    assert len(tried) > 20


def test_the_answer_to_one_model_fails_for_another():
    eq = ne.solve(two_markets())
    for link in ({"cost": 6.001}, {"tariff_rate": 1e-4}, {"capacity": 27.99}, {"loss": 1e-4}):
        verdict = check(two_markets(link)._spec, eq._solution.numbers)
        assert verdict.residual > 1e-6
        assert "from A to B" in verdict.describe(1e-9)


def test_nan_and_a_huge_idle_price_do_not_hide_an_error():
    eq = ne.solve(
        two_markets(
            links=[{"from": "A", "to": "B", "cost": 6}, {"from": "H", "to": "B", "cost": 1}]
        )
    )
    for price in ([38, 44, np.nan], [38.5, 44.5, 1e15]):
        prices = {
            **eq._solution.numbers["prices"],
            "price": np.array(price),
            "producer_price": np.array(price),
        }
        assert check(eq.model._spec, {**eq._solution.numbers, "prices": prices}).residual > 1e-3


def island(big):
    """Each market's price is 200, where its demand meets its fixed supply."""
    point = {"price": 200, "elasticity": -0.05}
    return ne.Network(
        supply=[{"node": "big", "quantity": big}, {"node": "isle", "quantity": 1}],
        demand=[{"node": "big", "quantity": big} | point, {"node": "isle", "quantity": 1} | point],
    )


def with_island_price(eq, price, on_its_curve):
    prices, curves = dict(eq._solution.numbers["prices"]), dict(eq._solution.numbers["curves"])
    prices["price"] = prices["producer_price"] = np.array([200.0, price])
    if on_its_curve:
        bought = 1 - 0.05 * (price / 200 - 1)
        prices["demand"] = np.array([prices["demand"][0], bought])
        curves["quantity"] = np.append(curves["quantity"][:3], bought)
    return {**eq._solution.numbers, "prices": prices, "curves": curves}


@pytest.mark.parametrize("on_its_curve", [False, True])
@pytest.mark.parametrize(("big", "price"), [(1e6, 203.8), (1e6, 200.0001), (1e13, 203.8)])
def test_a_small_market_is_held_to_its_own_size(big, price, on_its_curve):
    eq = ne.solve(island(big))
    close(eq.prices.price, [200, 200], 1e-12)
    verdict = check(eq.model._spec, with_island_price(eq, price, on_its_curve))
    assert verdict.residual > 1e-8 and "isle" in verdict.describe(1e-9)


def test_a_cheap_market_is_held_to_its_own_price():
    def flat(dear, cheap):
        return ne.Network(
            supply=[{"node": "dear", "price": dear}, {"node": "cheap", "price": cheap}],
            demand=[{"node": "dear", "quantity": 1}, {"node": "cheap", "quantity": 1}],
        )

    assert check(flat(1e12, 1.001)._spec, ne.solve(flat(1e12, 1))._solution.numbers).residual > 1e-4


def test_a_small_producer_in_a_large_market_is_held_to_its_own_size():
    def farms(small):
        point = {"node": "A", "price": 10, "elasticity": 0.5, "form": "isoelastic"}
        supply = [point | {"quantity": 1e8}, point | {"quantity": small}]
        return ne.Network(supply=supply, demand=[{"node": "A", "price": 10}])

    assert check(farms(1.001)._spec, ne.solve(farms(1))._solution.numbers).residual > 1e-4


def test_results_of_the_first_release_get_leniency_but_not_for_a_wrong_price(tmp_path):
    eq = ne.solve(island(1e6))
    ne.write(eq, tmp_path)
    summary = ne.read_results(tmp_path).summary()

    def stored(price, version):
        wrong = replace(
            eq,
            _solution=replace(
                eq._solution, numbers=with_island_price(eq, price, on_its_curve=False)
            ),
        )
        return ne.SavedResults("", summary | {"version": version}, wrong.tables())

    assert ne.verify(eq.model, stored(200.0001, "0.1.0")) <= 1e-9
    for price, version in ((200.0001, ne.__version__), (203.8, "0.1.0")):
        with pytest.raises(ne.NotConverged, match="isle"):
            ne.verify(eq.model, stored(price, version))
