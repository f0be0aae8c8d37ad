"""Urzua's generalised form, and the fix-price models on it."""

import numpy as np
import pytest

import netequil as ne
from benchmarks.validation.problems import complementarity_problems, urzua_equations
from tests.economy.cases import close
from tests.published import computed


def test_urzuas_own_equations_from_his_start():
    found = ne.solvers.generalised(urzua_equations, [0, 0, 2], basis=[True, False, True])
    assert found.status == "solved"
    assert (found.z, found.w) == (close([0, 0, 2.5]), pytest.approx([0.18, 0.17, 0], abs=5e-3))
    assert found.iterations <= 5


@pytest.mark.parametrize(
    "name", ["billups", "josephy", "kojima_shindo", "nash_cournot_5", "nash_cournot_10"]
)
def test_the_classical_problems_in_both_forms(name):
    known = computed(name)["solutions"]
    F, starts = complementarity_problems()[name]
    for start in starts:
        found = [ne.solvers.slcp(F, start), ne.solvers.generalised(lambda x, w: F(x) - w, start)]
        for result in found:
            # From 0, Billups's problem may be reported unsolved, but never wrongly solved.
            if result.status == "solved" or (name, start) != ("billups", [0]):
                assert result.status == "solved"
                assert any(result.z == close(x) for x in known)


def test_a_given_jacobian_is_used_and_failure_is_a_status():
    calls = []

    def jacobian(x, w):
        calls.append(1)
        return [[3 * x[0] ** 2, 1.0]]

    assert ne.solvers.generalised(lambda x, w: x**3 + w - 8, [1], jacobian=jacobian).z == close([2])
    assert calls
    assert ne.solvers.generalised(lambda x, w: x + w + 1, [1]).status != "solved"
    with pytest.raises(ne.InputError, match="must return 1"):
        ne.solvers.generalised(lambda x, w: [1, 2], [1])


def test_lensberg_and_rasmussen():
    found = ne.fix_price(2, 1, returns_to_scale=0.45, budget_share=0.8, labour=1, money=0.5)
    assert (found.regime, found.virtual_income) == ("classical", close(2.5))
    assert (found.buyer_shadow_price[0], found.unemployment) == pytest.approx(
        (0.18, 0.17), abs=5e-3
    )


@pytest.mark.parametrize("seed", range(40))
def test_output_is_the_least_of_three_limits_and_that_names_the_regime(seed):
    random = np.random.default_rng(seed)
    p, wage, labour, money = random.lognormal(0, 1, 4)
    a, r = random.uniform(0.1, 0.9, 2)
    limits = {
        "Keynesian": r / (1 - r) * money / p,
        "classical": (a * p / wage) ** (a / (1 - a)),
        "repressed inflation": labour**a,
    }
    found = ne.fix_price(p, wage, returns_to_scale=a, budget_share=r, labour=labour, money=money)
    assert found.regime == min(limits, key=limits.get)
    assert found.output[0] == pytest.approx(min(limits.values()), rel=1e-8)


def test_walrasian_prices_two_goods_and_the_multiplier():
    given = {"returns_to_scale": 0.5, "budget_share": 0.5, "labour": 1, "money": 2}
    assert ne.fix_price(2, 1, **given).regime == "Walrasian"
    # Demand-constrained output is (0.5 x 2 / 8 + G) / (1 - 0.5).
    assert ne.fix_price(8, 1, government=0.1, **given).output[0] == close(0.45)
    mixed = ne.fix_price([8, 0.5], 1, **given | {"budget_share": 0.25})
    assert (mixed.regime, mixed.regimes) == ("mixed", ("Keynesian", "classical"))
    with pytest.raises(ne.InputError, match="budget_share"):
        ne.fix_price([1, 1], 1, **given)
    with pytest.raises(ne.NotConverged, match="government"):
        ne.fix_price(2, 1, government=5, **given)
