"""What must hold of every table of an economy, whichever feature it belongs to."""

import ast
import copy
import sys
import tracemalloc
from dataclasses import replace
from itertools import pairwise
from types import SimpleNamespace
from typing import ClassVar

import pytest

import netequil as ne
from netequil.core.model import spec_of
from netequil.core.result import solution_of
from netequil.economy import features
from netequil.economy.check import check
from netequil.economy.check.accounts import Effects, FeatureCheck, feature_checks
from netequil.economy.check.reading import CLAIMS
from netequil.economy.feature import Feature
from netequil.economy.guarantees import guarantees
from netequil.economy.model.schema import SCHEMAS
from netequil.economy.solution import EconomySolution
from netequil.solvers.budget import Budget
from netequil.solving.economy_methods import EconomyRun
from netequil.tables.schema import Schema, amount
from tests.economy.cases import bakery, household
from tests.support import ROOT, faults_of

CES = {"form": "ces", "elasticity": 2}


def producers():
    """Every kind of household and producer, with taxes."""
    return {
        "households": [
            {"name": "ann", "endowment": {"labour": 50, "land": 9}, "revenue_share": 1}
            | {"weights": {"bread": 2, "labour": 1}, **CES},
            household("bob", {"labour": 20}, form="piecewise_linear", revenue_share=3),
            household("cy", {"labour": 10}, form="piecewise_linear"),
        ],
        "pieces": [
            {"household": "bob", "weights": {"bread": 1}, "constant": 2},
            {"household": "bob", "weights": {"land": 9}},
        ],
        "activities": [
            {"name": "eat", "household": "cy", "net_output": {"bread": -1}, "utility": 1},
            {"name": "rest", "household": "cy", "net_output": {"labour": -1}, "utility": 0.01},
            {"name": "oven", "firm": "co", "net_output": {"bread": 9, "labour": -1}}
            | {"uses": {"space": 1}},
            {"name": "stall", "net_output": {"bread": 8, "labour": -1}, "capacity": 1}
            | {"valued_output": {"bread": 7}},
        ],
        "constraints": [{"name": "space", "limit": 1}],
        "sectors": [
            {"name": "mill", "output": {"bread": 1}, "weights": {"labour": 0.7, "n": 0.3}, **CES}
            | {"productivity": 2, "returns_to_scale": 0.8, "firm": "co"},
            {"name": "farm", "output": {"bread": 1}, "shares": {"labour": 0.6, "m": 0.4}, **CES}
            | {"returns_to_scale": 0.5, "firm": "co"},
        ],
        "nests": [
            {"name": "n", "weights": {"labour": 0.5, "land": 0.5}, **CES},
            {"name": "m", "shares": {"labour": 0.4, "land": 0.6}, **CES},
        ],
        "firms": [{"name": "co", "endowment": {"land": 2}, "owners": {"ann": 0.5, "bob": 0.5}}],
        "taxes": [{"payer": "mill", "rate": 0.1, "output_rate": 0.05}],
    }


def markets():
    """Curves of every shape, in local money, and a link with every charge."""
    curves = [
        {"price_intercept": 60, "price_slope": -1},
        {"quantity_intercept": 90, "quantity_slope": -1},
        {"quantity": 8, "price": 30, "elasticity": -0.5},
        {"quantity": 9, "capacity": 2},
    ]
    rising = [
        {"price_intercept": 1, "price_slope": 1},
        {"quantity_intercept": 2, "quantity_slope": 1},
        {"quantity": 8, "price": 30, "elasticity": 0.5},
        {"quantity": 9, "capacity": 2},
    ]
    duties = {"tariff": 1, "tariff_rate": 0.1, "export_tax": 1, "export_tax_rate": 0.1}
    costs = {"cost": 1, "cost_per_km": 0.01, "length_km": 50, "loss": 0.1}
    at_a = {"node": "A", "cost": 1}
    return {
        "nodes": [{"node": "A", "exchange_rate": 2}, {"node": "B"}],
        "demand": [row | {"node": "B", "good": "x"} for row in curves],
        "supply": [row | {"node": "A", "good": "x"} for row in rising],
        "links": [
            {"from": "A", "to": "B", **costs, **duties},
            {"from": "A", "to": "B", "link": "pipe", "cost": 0, "capacity": 3},
        ],
        "activities": [{"name": "well", "net_output": {"x": 1}, "capacity": 1, **at_a}],
        "sectors": [
            {"name": "still", "output": {"x": 3}, "form": "leontief", "weights": {"x": 1}, **at_a}
            | {"returns_to_scale": 0.5}
        ],
    }


def ceiling():
    return {
        "demand": [{"good": "x", "price_intercept": 9, "price_slope": -1}],
        "price_bounds": [{"good": "x", "ceiling": 4}],
    }


def minimum_wage():
    return {
        "households": [
            household("workers", {"labour": 10}, {"bread": 1}),
            household("owners", {"land": 10}, {"bread": 1}),
        ],
        "sectors": [
            {"name": "farm", "output": {"bread": 1}, "weights": {"labour": 0.5, "land": 0.5}, **CES}
        ],
        "price_bounds": [{"good": "labour", "floor": 1.2, "index": {"bread": 1}, "benefit": 0.5}],
    }


def balance():
    return {
        "households": [household("workers", {"labour": 60}, {"bread": 1, "labour": 1})],
        "activities": [{"name": "baking", "net_output": {"bread": 4, "labour": -1}}],
        "balances": [{"name": "wages", "spending": {"baking": 1}, "allowance": {"labour": 10}}],
    }


MODELS = (producers, markets, ceiling, minimum_wage, balance)
CLAIMED = [
    (table, column)
    for claims in (CLAIMS, *(feature.claims for feature in feature_checks()))
    for table, columns in claims.items()
    for column in columns.split()
    if SCHEMAS[table].by_name[column].kind == "number" and column not in ("lon", "lat")
]


def changes(tables, table, column):
    """The tables with one cell of this column changed, for each row that has one."""
    # These matter only once they are far enough out to start or stop an activity.
    factor = {"utility": 1e-3, "valued_output": 1e-3, "cost": 1e3}.get(column, 0.9)
    for number, row in enumerate(tables.get(table, ())):
        if column not in row:
            continue
        changed = copy.deepcopy(tables)
        cells = changed[table][number]
        if column == "owners":  # they must still sum to 1
            cells[column] = {"ann": 0.4, "bob": 0.6}
        elif isinstance(row[column], dict):
            cells[column][next(iter(row[column]))] *= factor
        else:
            cells[column] *= factor
        yield changed


@pytest.fixture(scope="module")
def answers():
    return {make: solution_of(ne.solve(ne.Economy(**make()))).numbers for make in MODELS}


@pytest.mark.parametrize(("table", "column"), CLAIMED)
def test_changing_a_claimed_column_makes_the_old_answer_fail(table, column, answers):
    residuals = [
        check(spec_of(ne.Economy(**changed)), answers[make]).residual
        for make in MODELS
        for changed in changes(make(), table, column)
    ]
    assert residuals, "no model here fills this column"
    assert max(residuals) > 1e-5


class Tithes(Feature):
    name = "tithes"
    schemas = (
        Schema("tithes", "", (amount("share", ""),)),
        Schema("households", "", (amount("tithe", ""),)),
    )


@pytest.fixture
def tithes(monkeypatch):
    """A folder with a feature.py and no check.py."""
    name = f"{features.__name__}.tithes"
    module = SimpleNamespace(__spec__=True, FEATURE=Tithes())
    monkeypatch.setitem(sys.modules, name, SimpleNamespace(__path__=[]))
    monkeypatch.setitem(sys.modules, f"{name}.feature", module)
    monkeypatch.setattr(features, "FOLDERS", (*features.FOLDERS, "tithes"))


def test_what_no_checker_claims_is_refused(tithes):
    assert "no checker reads it" in faults_of(bakery, tithes=[{"share": 0.1}])
    payer = household("workers", {"labour": 60}, {"bread": 1}, tithe=0.1)
    assert "column tithe: no checker reads it" in faults_of(bakery, households=[payer])
    assert ne.solve(bakery()).status == "solved"


class TithesCheck(FeatureCheck):
    """It rejects every answer."""

    claims: ClassVar = {"tithes": "share", "households": "tithe"}
    table = "tithes"

    def labels(self, spec):
        return {}

    def effects(self, reading, numbers):
        return Effects(figures=[])

    def check(self, accounts, conditions):
        conditions.zero(accounts.spec.numbers("households", "tithe"), 1.0, lambda _: "unpaid")


def test_a_check_runs_if_any_table_that_it_claims_is_filled(tithes, monkeypatch):
    numbers = solution_of(ne.solve(bakery())).numbers
    name = f"{features.__name__}.checked_tithes"
    module = SimpleNamespace(__spec__=True, CHECK=TithesCheck())
    monkeypatch.setitem(sys.modules, name, SimpleNamespace(__path__=[]))
    monkeypatch.setitem(sys.modules, f"{name}.check", module)
    monkeypatch.setattr(features, "FOLDERS", (*features.FOLDERS, "checked_tithes"))
    payer = household("workers", {"labour": 60}, {"bread": 1, "labour": 1}, tithe=0.1)
    assert check(spec_of(bakery(households=[payer])), numbers).worst[0] == (0.1, "unpaid")


def with_tithes(model):
    model._spec = replace(model._spec, features=(Tithes(),))
    return model


@pytest.mark.parametrize("method", ["bca", "hra"])
def test_a_path_method_needs_a_features_support(method):
    assert ne.solve(bakery(), method).status == "solved"
    assert "because of its tithes" in faults_of(ne.solve, with_tithes(bakery()), method)


def test_a_guarantee_needs_a_features_support(monkeypatch):
    assert "Debreu 1962" in guarantees(spec_of(bakery()))[1]
    assert "does not cover its tithes" in guarantees(spec_of(with_tithes(bakery())))[1]
    monkeypatch.setattr(Tithes, "affine", True)
    assert "affine and monotone" in guarantees(spec_of(ne.Economy(**ceiling())))[1]
    assert "No general" in guarantees(spec_of(with_tithes(ne.Economy(**ceiling()))))[1]


@pytest.mark.parametrize(
    ("folder", "words"),
    [
        ("price_bounds", {"price_bounds", "floor", "ceiling", "unsold"}),
        ("balances", {"balances", "spending", "allowance", "premium"}),
        ("taxes", {"taxes", "payer", "output_rate"}),
    ],
)
def test_a_feature_lives_in_its_folder(folder, words):
    package = ROOT / "netequil" / "economy"
    homes = {
        file.relative_to(package).as_posix()
        for file in package.rglob("*.py")
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8")))
        if isinstance(node, ast.Constant) and node.value in words
    }
    own = {f"features/{folder}/feature.py", f"features/{folder}/check.py"}
    assert homes == {"features/__init__.py", *own}


def chain(nodes, **link):
    return [{"from": a, "to": b, "two_way": True, **link} for a, b in pairwise(nodes)]


def curves_at(nodes):
    def lines(intercept, slope):
        line = {"good": "x", "price_intercept": intercept, "price_slope": slope}
        return [line | {"node": node} for node in nodes]

    return {"supply": lines(1, 1), "demand": lines(20, -1), "links": chain(nodes, cost=0.1)}


def towns_at(nodes):
    mill = {"output": {"x": 1}, "form": "leontief", "weights": {"labour": 1}}
    floor = {"good": "labour", "floor": 0.1, "index": {"x": 1}}
    return {
        "immobile": ["labour"],
        "households": [household(n, {"labour": 2}, {"x": 1, "labour": 1}, node=n) for n in nodes],
        "sectors": [mill | {"name": f"mill {node}", "node": node} for node in nodes],
        "taxes": [{"payer": f"mill {node}", "rate": 0.1, "recipient": node} for node in nodes],
        "price_bounds": [floor | {"node": node} for node in nodes],
        "links": chain(nodes, loss=0.1, tariff_rate=0.1, capacity=5),
    }


def firms_at(nodes):
    """Each node has columns of its own: `owners.NAME`, and `endowment.GOOD@NODE`."""
    firms = [{"name": f"co {n}", "owners": {n: 1}, "endowment": {f"x@{n}": 1}} for n in nodes]
    homes = [household(node, {"x": 1}, {"x": 1}, node=node) for node in nodes]
    return {"households": homes, "firms": firms, "links": chain(nodes, loss=0.1)}


@pytest.mark.parametrize("make", [curves_at, towns_at, firms_at])
def test_memory_is_linear_in_the_nodes(make):
    def peak(count):
        tables = make([f"n{k}" for k in range(count)])
        tracemalloc.start()
        try:
            run = EconomyRun(ne.Economy(**tables), None, 1e-9, Budget())
            numbers, _ = run.check(run.start)
            assert len(EconomySolution(run.spec, numbers).tables["flows"]) == 2 * (count - 1)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(150)  # imports and compilation
    assert peak(1000) < 4.6 * peak(250)
