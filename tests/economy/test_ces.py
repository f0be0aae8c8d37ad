"""CES functions at and around the elasticities of 0 and 1, against 60-digit arithmetic."""

from decimal import Decimal, localcontext

import pytest

import netequil as ne
from tests.economy.cases import close, edgeworth, household, levels
from tests.support import faults_of

NEAR_ONE = [1 + sign * gap for gap in (0.015, 1e-3, 1e-6, 1e-9, 1e-12, 1e-15) for sign in (-1, 1)]
ENDOWMENT = {"labour": 50, "capital": 20, "land": 400}
# As floats, these sum to 1 only up to rounding.
PARTS = {"labour": 0.7, "capital": 0.2, "land": 0.1 + 2e-16}


def one_good(technology, nested=False, endowment=ENDOWMENT):
    """Everything that there is goes into bread, so the output is the function's value."""
    sector = {"name": "bakery", "output": {"bread": 1}}
    through_nest = {"form": "leontief", "weights": {"mix": 1}}
    return ne.Economy(
        households=[household("people", endowment, {"bread": 1})],
        sectors=[sector | (through_nest if nested else technology)],
        nests=[{"name": "mix", **technology}] if nested else [],
    )


def combined(column, elasticity):
    """(sum of d x^r)^(1/r), where d is a share or a weight to the power of 1/s."""
    with localcontext(prec=60):
        s = Decimal(elasticity) + Decimal("1e-25")
        r = 1 - 1 / s
        parts = {"labour": Decimal("0.7"), "capital": Decimal("0.2"), "land": Decimal("0.1")}
        power = 1 / s if column == "weights" else 1
        return float(sum(parts[k] ** power * x**r for k, x in ENDOWMENT.items()) ** (1 / r))


@pytest.mark.parametrize("nested", [False, True])
@pytest.mark.parametrize("column", ["weights", "shares"])
@pytest.mark.parametrize("elasticity", [0.5, 1, *NEAR_ONE])
def test_output_is_exact_through_an_elasticity_of_one(elasticity, column, nested):
    model = one_good({"form": "ces", "elasticity": elasticity, column: PARTS}, nested)
    assert levels(ne.solve(model, tol=1e-12)) == close([combined(column, elasticity)], 1e-11)


@pytest.mark.parametrize("method", ["slcp", "simplicial", "bca", "hra"])
@pytest.mark.parametrize("elasticity", [1, 1 - 1e-6, 1 + 1e-13])
def test_every_method_agrees(method, elasticity):
    model = one_good({"form": "ces", "elasticity": elasticity, "weights": PARTS}, nested=True)
    assert levels(ne.solve(model, method=method)) == close([combined("weights", elasticity)])


def test_a_scenario_that_sets_the_elasticity_to_one_changes_nothing_at_equal_prices():
    halves = {"labour": 0.5, "capital": 0.5}
    owned = {"labour": 50, "capital": 50}
    model = one_good({"form": "ces", "elasticity": 0.99, "weights": halves}, endowment=owned)
    comparison = ne.compare(model, ne.Scenario([{"table": "sectors", "set": {"elasticity": 1}}]))
    assert comparison.activities.level.tolist() == close([100])
    cobb_douglas = one_good({"form": "cobb_douglas", "weights": halves}, endowment=owned)
    assert levels(ne.solve(cobb_douglas)) == close([50])


def alone(form, elasticity=None):
    """It keeps its 2 of x and 6 of y, which at equal prices is what it wants."""
    home = household("ann", {"x": 2, "y": 6}, {"x": 1, "y": 3}, form, elasticity=elasticity)
    return edgeworth(households=[home])


@pytest.mark.parametrize("elasticity", [0, 1e-3, 0.5, 1, *NEAR_ONE])
def test_utility_is_income_over_the_price_index(elasticity):
    assert ne.solve(alone("ces", elasticity)).households.utility.tolist() == close([8], 1e-12)


def test_named_forms_keep_their_own_units_of_utility():
    assert ne.solve(alone("leontief")).households.utility.tolist() == close([2])
    assert ne.solve(alone("cobb_douglas")).households.utility.tolist() == close([2**0.25 * 6**0.75])


def test_utilities_in_different_units_are_not_compared():
    change = {"table": "households", "set": {"form": "ces", "elasticity": 1}}
    comparison = ne.compare(alone("cobb_douglas"), ne.Scenario([change]))
    assert comparison.welfare.equivalent_variation.isna().all()


@pytest.mark.parametrize("nested", [False, True])
@pytest.mark.parametrize("column", ["weights", "shares"])
def test_parts_that_do_not_sum_to_one_are_scaled_at_one_with_a_warning(column, nested):
    tenfold = {key: 10 * part for key, part in PARTS.items()}
    with pytest.warns(ne.InputWarning, match=f"{column} sum to 10 .* are scaled"):
        model = one_good({"form": "ces", "elasticity": 1, column: tenfold}, nested)
    assert levels(ne.solve(model)) == close([combined(column, 1)])
    with pytest.warns(ne.InputWarning, match="swamp the unit cost"):
        one_good({"form": "ces", "elasticity": 0.99, column: tenfold}, nested)


def test_a_household_takes_no_shares():
    home = {"name": "ann", "endowment": {"x": 1}, "form": "cobb_douglas", "shares": {"x": 1}}
    assert "not a column of households" in faults_of(edgeworth, households=[home])
