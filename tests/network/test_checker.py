"""The checker must be able to fail, on every number that a result reports."""

import ast

import numpy as np
import pytest

import netequil as ne
from benchmarks.mixed import FEATURES, mixed_model
from netequil.network.check import check
from tests.support import ROOT, two_markets

# Sums and conversions of checked figures, shown only for the reader's convenience.
DERIVED = {("prices", "price_paid"), ("prices", "price_received"), ("sellers", "supply")}


@pytest.mark.parametrize("without", [("power", "bilateral"), ("power",), ("bilateral",), ()])
def test_an_error_in_any_reported_column_is_caught(without):
    features = tuple(feature for feature in FEATURES if feature not in without)
    tried = set()
    for seed in (1, 2):
        eq = ne.solve(ne.Network(**mixed_model(seed, features)))
        for table, columns in eq._numbers.items():
            for column, values in columns.items():
                if (table, column) in DERIVED or not np.any(values):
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
                if column == "over_quota_duty" and "power" not in without:
                    # An average over sellers, which is only nominal where none of them pays it.
                    weight = columns["over_quota_flow"]
                    if not weight.any():
                        continue
                wrong = np.array(values)
                wrong[np.argmax(np.abs(values * weight) + 1e-30 * np.abs(values))] *= 1.001
                numbers = {**eq._numbers, table: {**columns, column: wrong}}
                if (table, column) != ("prices", "producer_price") or "power" in without:
                    assert check(eq.model._spec, numbers).residual > 1e-8, (table, column)
                tried.add((table, column))
    assert len(tried) > 20


def test_the_answer_to_one_model_fails_for_another():
    eq = ne.solve(two_markets())
    for link in ({"cost": 6.001}, {"tariff_rate": 1e-4}, {"capacity": 27.99}, {"loss": 1e-4}):
        verdict = check(two_markets(link)._spec, eq._numbers)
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
            **eq._numbers["prices"],
            "price": np.array(price),
            "producer_price": np.array(price),
        }
        assert check(eq.model._spec, {**eq._numbers, "prices": prices}).residual > 1e-3


def test_it_shares_nothing_with_the_assembler():
    for file in (ROOT / "netequil/network/check").glob("*.py"):
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.ImportFrom):
                assert not {"assembly", "curves", "tabulate", "solvers"} & set(
                    node.module.split(".")
                ), file
