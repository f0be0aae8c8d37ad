"""The checker must refuse what is wrong, and say why."""

from dataclasses import replace

import numpy as np
import pytest

import netequil as ne
from netequil.economy.check import check
from netequil.economy.check.reading import Numbers
from netequil.economy.recheck import recheck
from tests.economy.cases import bundled, edgeworth, household
from tests.economy.test_features import polyhedral

NAMES = [
    "scarf_6",
    "whisman",
    "shoven_whalley",
    "pies",
    "minimum_wage",
    "two_regions",
    "three_towns",
]


@pytest.mark.parametrize("name", NAMES)
def test_any_figure_that_is_off_is_caught(name):
    found = ne.solve(bundled(name))
    numbers = found._solution.numbers
    core = {part: values for part, values in vars(numbers).items() if part != "features"}
    for part, values in (core | numbers.features).items():
        for index in np.flatnonzero(values)[:: max(np.count_nonzero(values) // 6, 1)]:
            wrong = values.copy()
            wrong[index] *= 1.001
            change = (
                {part: wrong} if part in core else {"features": numbers.features | {part: wrong}}
            )
            verdict = check(found.model._spec, replace(numbers, **change))
            assert verdict.residual > 1e-7, (part, index)


@pytest.mark.parametrize("name", NAMES)
def test_a_result_is_rebuilt_from_its_tables(name):
    found = ne.solve(bundled(name))
    tables = found.tables()
    again, verdict = recheck(found.model._spec, tables)
    assert verdict.residual == found.residual
    assert all(table.equals(tables[key]) for key, table in again.listed_tables().items())
    tables["prices"].loc[0, "price"] *= 1.01
    assert recheck(found.model._spec, tables)[0] is None
    with pytest.raises(ne.InputError, match="rows"):
        recheck(found.model._spec, tables | {"activities": tables["activities"][1:]})


def claim(model, prices, consumption, **more):
    blank = {"activities": [], "sectors": [], "flows": [], "inputs": []}
    given = blank | {"prices": prices, "consumption": consumption} | more
    arrays = {key: np.array(value, dtype=float).ravel() for key, value in given.items()}
    return check(model._spec, Numbers(**arrays, features={}))


def arrows_corner(form):
    """Ann owns and wants only x, which Bob owns but does not want. There is no equilibrium."""
    return edgeworth(
        households=[
            household("ann", {"x": 1}, {"x": 1}, form),
            household("bob", {"x": 1, "y": 1}, {"y": 1}, form),
        ]
    )


@pytest.mark.parametrize("form", ["linear", "leontief", "cobb_douglas"])
def test_a_quasi_equilibrium_is_told_from_an_equilibrium(form):
    model = arrows_corner(form)
    verdict = claim(model, [0, 1], [[1, 0], [0, 1]])
    assert verdict.residual > 0.1
    assert "ann" in verdict.worst[0][1]
    assert "quasi-equilibrium" in verdict.worst[0][1]
    assert claim(model, [1e-14, 1], [[1, 0], [0, 1]]).residual > 0.1
    with pytest.raises(ne.NotConverged):
        ne.solve(model, max_pivots=300)


def test_a_household_that_could_do_better_is_named():
    homes = [
        household("ann", {"x": 1}, {"x": 1, "y": 2}, "linear"),
        household("bob", {"y": 1}, {"x": 1, "y": 1}, "linear"),
    ]
    model = edgeworth(households=homes)
    assert claim(model, [1, 1], [[0, 1], [1, 0]]).residual == 0
    verdict = claim(model, [1, 1], [[1, 0], [0, 1]])
    assert verdict.worst == [(pytest.approx(0.5), "household ann could afford more utility")]


def test_prices_so_high_that_money_is_lost_in_rounding_are_no_equilibrium():
    model = ne.Economy(
        goods=["bread", "labour"],
        households=[household("workers", {"labour": 1}, {"bread": 1})],
        activities=[{"name": "baking", "net_output": {"bread": 1, "labour": -1}, "cost": 1}],
    )
    assert "money paid" in claim(model, [1e14, 1e14], [[1, 0]], activities=[1]).worst[0][1]


def test_a_firm_is_held_to_its_own_program():
    # With the slow recipe every market clears at a price of 1.25, but the lean one would pay more.
    verdict = claim(polyhedral(), [1.25, 1], [[40, 50]], activities=[0, 10])
    assert [words for size, words in verdict.worst if size > 1e-9] == ["firm co could earn more"]
    verdict = claim(polyhedral(), [0.25, 1], [[140, 35]], activities=[35, 0])
    assert verdict.worst[0][1] == "constraint oven is exceeded"
