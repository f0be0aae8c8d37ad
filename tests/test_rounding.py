"""No outcome hangs on rounding: every bundled model and scenario, changed in its 13th digits.

Set NUDGES for more tries than the default.
"""

import os
import runpy
from dataclasses import replace

import numpy as np
import pytest

import netequil as ne
from netequil.core.model import model_of
from tests.support import ROOT, close

NUDGES = int(os.environ.get("NUDGES", "12"))
FIGURES = {
    *("quantity", "price", "price_intercept", "price_slope", "quantity_intercept"),
    *("quantity_slope", "cost", "cost_slope", "capacity", "opening_stock", "tariff", "limit"),
    *("endowment", "weights", "shares", "net_output", "output", "productivity", "constant"),
}
CASES = [
    *((folder.name, None) for folder in sorted((ROOT / "data").iterdir()) if folder.is_dir()),
    *((file.parent.name, file.stem) for file in sorted(ROOT.glob("scenarios/*/*.toml"))),
]


def bundled(name, scenario):
    if name == "manne_gas":
        return runpy.run_path(str(ne.example(name) / "model.py"))["gas_model"]()
    model = ne.read(ne.example(name))
    return ne.read_scenario(ne.example(name, scenario)).apply(model) if scenario else model


def nudged(model, seed):
    random, spec, tables = np.random.default_rng(seed), model._spec, {}
    for name, table in spec.tables.items():
        columns = {
            column: cells * (1 + 1e-13 * random.uniform(-1, 1, len(table)))
            for column, cells in table.columns.items()
            if column.partition(".")[0] in FIGURES and table.schema.column(column)
        }
        tables[name] = table if name == "lines" else table.assign(columns)
    return model_of(type(model), replace(spec, tables=tables))


def outcome(result):
    """The figures that are the same in all of a model's equilibria that lie side by side."""
    prices = result.prices
    if isinstance(result, ne.Equilibrium):
        return prices.demand * (prices.price if result.uniqueness.prices else 1)
    households = result.households.utility
    return households if len(households) else prices.price * prices.demand


def test_every_bundled_case_is_here_and_is_changed():
    assert len(CASES) > 55
    for name in ("dantzig", "von_thunen"):
        model = bundled(name, None)
        digests = {ne.solve(m).summary()["digest"] for m in (model, nudged(model, 0))}
        assert len(digests) == 2


@pytest.mark.parametrize(("name", "scenario"), CASES)
def test_a_nudge_changes_nothing(name, scenario):
    model = bundled(name, scenario)
    expected = outcome(ne.solve(model))
    for seed in range(NUDGES):
        close(outcome(ne.solve(nudged(model, seed))), expected, 1e-7)


@pytest.mark.parametrize("method", ["auto", "slcp", "interior"])
@pytest.mark.parametrize("scenario", [None, "idle_land_paid"])
def test_von_thunen_with_the_workers_labour_nudged(method, scenario):
    model = bundled("von_thunen", scenario)
    expected = outcome(ne.solve(model))
    for digit in range(-NUDGES, NUDGES):
        change = {"endowment": {"labour": 30 + digit * 1e-11}}
        workers = ne.Scenario({"table": "households", "where": {"name": "workers"}, "set": change})
        close(outcome(ne.solve(workers.apply(model), method)), expected, 1e-7)
