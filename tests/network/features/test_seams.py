"""The timeline, link costs, and capacities that a feature enlarges."""

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import quad

import netequil as ne
from netequil.core.model import spec_of
from netequil.core.timeline import Timeline
from tests.network.features.examples import line, link_costs
from tests.network.features.standards import assert_accounts_balance, assert_every_column_is_checked
from tests.support import close, faults_of, two_markets


def harvest(periods, **more):
    store = {"node": "A", "cost": 1, "loss": 0.02, "interest": 0.05, "opening_stock": 4}
    return two_markets(
        **{"periods": periods, "supply": [line("A", 10, 1, period="autumn")], "storage": [store]},
        demand=[line("B", 100, -2), line("B", 130, -2, period="spring")],
        **more,
    )


@pytest.mark.parametrize("transshipment", [True, False])
def test_periods_follow_the_timeline_and_not_the_list(transshipment, monkeypatch):
    expected = ne.solve(harvest(["autumn", "winter", "spring"], transshipment=transshipment))
    assert (expected.tables()["stocks"].stock[:2] > 0).all()
    monkeypatch.setattr(
        Timeline, "in_order", lambda names: Timeline(pd.Index(names), np.array([2, -1, 1]))
    )
    found = ne.solve(harvest(["spring", "autumn", "winter"], transshipment=transshipment))
    for table, column in (("prices", "demand"), ("flows", "flow"), ("stocks", "stock")):
        ours, theirs = (
            r.tables()[table].groupby("period")[column].sum() for r in (found, expected)
        )
        close(ours, theirs)
    close(found.welfare.total, expected.welfare.total)


def test_the_value_jacobian_and_integral_of_link_costs_agree():
    costs = spec_of(link_costs()).costs
    flow = np.array([9.0, 16.0])
    close(costs.value(flow), [6 + 2 + 0.9 + 0.8 + 1.25, 6 + 2 + 1.6 + 1.25])
    differences = [(costs.value(flow + h) - costs.value(flow - h)) / 2e-4 for h in 1e-4 * np.eye(2)]
    close(costs.jacobian(flow).toarray(), np.transpose(differences), 1e-7)
    areas = [quad(lambda t, k=k: costs.value(t * flow)[k] * flow[k], 0, 1)[0] for k in range(2)]
    close(costs.integral(flow), areas)


EXPANSION = """
import numpy as np
from netequil.core.result_tables import ResultTable
from netequil.network.feature import Feature
from netequil.network.welfare.ledger import Account
from netequil.tables.schema import Column, Schema, amount

CAPACITY = {capacity}

class Expansion(Feature):
    name = "expansion"
    schemas = (Schema("expansion", "", (Column("node", "text", ""), amount("unit_cost", ""))),)
    results = (ResultTable("built", source="expansion", labels=("node",)),)
    accounts = (Account("building_cost", "cost"),)

    def enlarges(self, layout):
        return {{CAPACITY: np.arange(len(layout[CAPACITY[0]])) == 0}}

    def added_capacity(self, layout, numbers):
        return {{CAPACITY: self.enlarges(layout)[CAPACITY] * numbers["built"]["size"]}}

    def assemble(self, build, pools):
        first = np.zeros(1, dtype=int)
        size = build.levels(first)
        build.constant(size, build.spec["expansion"].numbers("unit_cost"))
        build.enlarge(size, CAPACITY, first)
        build.report(size, "built", "size")

    def post(self, ledger):
        table = ledger.spec["expansion"]
        cost = table.numbers("unit_cost") * ledger.numbers["built"]["size"]
        ledger.at_nodes("building_cost", table.codes("node"), cost)
        ledger.at_nodes("capacity_rent", table.codes("node"), -cost)

FEATURE = Expansion()
"""
EXPANSION_CHECK = """
import numpy as np
from netequil.network.check.checker import FeatureCheck

CAPACITY, RENT = {capacity}, {rent}

class ExpansionCheck(FeatureCheck):
    claims = {{"expansion": "node unit_cost"}}

    def added_capacity(self, reported):
        added = np.full(len(reported.spec[CAPACITY[0]]), np.nan)
        added[0] = reported.column("built", "size")[0]
        return {{CAPACITY: added}}

    def check(self, checker):
        loss = checker.spec["expansion"].numbers("unit_cost") - checker.column(*RENT)[0]
        size = checker.column("built", "size")
        checker.conditions.complementary(size, 10.0, loss, 10.0, lambda _: "building does not pay")

CHECK = ExpansionCheck()
"""


def limited(table, column, most):
    """Supply p = 10 + q meets demand p = 100 - 2 q, at a cost of 6 and through one capacity."""
    if table == "links":
        return {"link": {column: most}}
    if table == "limits":
        return {"limits": [{"name": "quota", "where": {"to": "B"}, "quantity": most}]}
    if table == "supply":
        return {"supply": [line("A", 10, 1, capacity=most)], "demand": [line("B", 100, -2)]}
    if table == "processing":
        mill = {"process": "mill", "node": "A", "input": {"grain": 1}, "output": {"wheat": 1}}
        return {"supply": [line("A", 10, 1, good="grain")], table: [mill | {"capacity": most}]}
    curves = {"supply": [line("A", 10, 1, period=1)], "demand": [line("B", 100, -2, period=2)]}
    return curves | {"periods": 2, table: [{"node": "A", "period": 1, "capacity": most}]}


CAPACITIES = {
    ("links", "capacity"): ("flows", "capacity_rent"),
    ("links", "total_capacity"): ("flows", "total_capacity_rent"),
    ("limits", "quantity"): ("limits", "rent"),
    ("supply", "capacity"): ("curves", "capacity_rent"),
    ("processing", "capacity"): ("processes", "rent"),
    ("storage", "capacity"): ("stocks", "rent"),
}


def register_expansion(register, capacity):
    names = {"capacity": capacity, "rent": CAPACITIES[capacity]}
    register("expansion", feature=EXPANSION.format(**names), check=EXPANSION_CHECK.format(**names))


@pytest.mark.parametrize("stated", [0, 10])
@pytest.mark.parametrize("capacity", CAPACITIES)
def test_a_capacity_is_enlarged_until_its_rent_is_the_cost(register, capacity, stated):
    """At a cost of 9, 100 - 2 q = 10 + q + 6 + 9 gives q = 25."""
    register_expansion(register, capacity)
    model = two_markets(**limited(*capacity, stated), expansion=[{"node": "A", "unit_cost": 9}])
    result = ne.solve(model)
    close(result.tables()["built"]["size"], [25 - stated])
    close(result.prices.demand.sum(), 25)
    close(result.welfare.total.sum(), 84 * 25 - 1.5 * 25**2 - 9 * (25 - stated))
    assert_accounts_balance(model)
    if stated:
        assert_every_column_is_checked(model)


def test_isoelastic_supply_is_enlarged_too(register):
    """With q = sqrt(p), building stops where 100 - 2 q = q^2 + 6 + 14, at q = 8."""
    register_expansion(register, ("supply", "capacity"))
    root = {"node": "A", "quantity": 1, "price": 1, "elasticity": 0.5, "form": "isoelastic"}
    model = two_markets(
        supply=[root | {"capacity": 3}],
        demand=[line("B", 100, -2)],
        expansion=[{"node": "A", "unit_cost": 14}],
    )
    close(ne.solve(model).tables()["built"]["size"], [5])


def test_an_unlimited_capacity_cannot_be_enlarged(register):
    register_expansion(register, ("links", "capacity"))
    model = two_markets(expansion=[{"node": "A", "unit_cost": 9}])
    assert "links.capacity is unlimited" in faults_of(ne.solve, model)
