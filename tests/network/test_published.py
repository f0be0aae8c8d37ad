"""The bundled models against solutions of their published conditions, found by other programs.

Each model's file cites its source. Only figures that are unique are listed, to eight digits.
"""

import runpy

import pytest

import netequil as ne
from tests.support import close

# fmt: off
CASES = {
    ("asmuth_eaves_peterson", None): {
        "price": [-0.76470588, 0.88235294, -1.2941177, 0.58823529, 1.2352941, -1.2745098,
            2.4901961, -0.01960784],
        "flow": [0.23529412, 0.70588235, 0.0, 2.2941177, 1.5294118, 0.0, 1.0098039, 0.24509804,
            0.0, 0.0],
    },
    ("takayama_judge", None): {
        "price": [11.007104, 11.631691, 9.0071038, 8.6316911, 10.007104, 10.631691],
        "supply": [65.886883, 119.97892, 134.45792, 160.29583, 55.386883, 104.47892],
        "demand": [101.56065, 194.69019, 63.596172, 36.373282, 90.574861, 153.69019],
        "freight": [429.09189],
    },
    ("takayama_judge", "own_price_only"): {
        "price": [11.0, 11.636364, 9.0, 8.6363636, 10.0, 10.636364],
        "supply": [65.5, 120.36364, 134.5, 160.22727, 55.0, 104.86364],
        "demand": [101.0, 195.27273, 64.0, 35.909091, 90.0, 154.27273],
        "freight": [429.54545],
    },
    ("dantzig", None): {
        "price": [0.0, 0.0, 0.225, 0.153, 0.126],
        "demand": [0.0, 0.0, 325.0, 300.0, 275.0],
        "freight": [153.675],
    },
    ("dantzig", "cheap_link"): {
        "price": [0.0, 0.0, 0.225, 0.0765, 0.126],
        "demand": [0.0, 0.0, 325.0, 300.0, 275.0],
        "freight": [130.725],
    },
    ("dantzig", "isoelastic"): {
        "price": [0.0, 0.0, 0.225, 0.153, 0.126],
        "demand": [0.0, 0.0, 325.0, 300.0, 275.0],
        "freight": [153.675],
    },
    ("dantzig", "isoelastic_cheap_link"): {
        "price": [0.058055805, 0.0, 0.225, 0.13455581, 0.126],
        "demand": [0.0, 0.0, 325.0, 350.0, 275.0],
        "freight": [134.55],
    },
    ("dantzig", "isoelastic_tax"): {
        "price": [0.0, 0.0, 0.2475, 0.1683, 0.1386],
        "demand": [0.0, 0.0, 281.70486, 267.57777, 227.27273],
        "freight": [132.95936],
    },
    ("harker", None): {
        "price": [16.580174, 26.656345, 20.512807],
        "supply": [15.580174, 30.820431, 31.688012],
        "demand": [12.099132, 34.365511, 31.623975],
        "flow": [2.2114377, 1.2696043, 0.0, 0.064037412, 0.0, 0.0, 2.2114377, 0.0, 0.0,
            1.2696043, 3.5450795, 0.0, 0.0, 0.0],
    },
    ("harker", "cournot"): {
        "price": [16.929802, 26.651838, 22.881545],
        "supply": [13.859603, 30.434367, 24.601443],
        "demand": [10.350991, 34.816239, 23.728184],
        "flow": [2.2261856, 1.2824265, 0.0, 2.5325124, 0.0, 0.0, 2.2261856, 0.0, 0.0, 1.2824265,
            4.3818714, 1.6592531, 0.0, 0.0],
    },
    ("harker", "monopoly"): {
        "price": [16.831145, 26.649164, 23.158901],
        "supply": [13.66229, 30.37291, 24.696336],
        "demand": [10.844275, 35.083597, 22.803664],
        "flow": [1.8656521, 0.95236309, 0.0, 1.892672, 0.0, 0.0, 1.8656521, 0.0, 0.0,
            0.95236309, 4.7106872, 0.0, 0.0, 0.0],
    },
    ("harker", "monopoly_marginal_freight"): {
        "price": [16.668709, 26.667986, 23.040077],
        "supply": [13.337419, 30.419964, 24.300256],
        "demand": [11.656453, 33.201442, 23.199744],
        "flow": [1.1045579, 0.57640814, 0.0, 1.100512, 0.0, 0.0, 1.1045579, 0.0, 0.0,
            0.57640814, 2.7814781, 0.0, 0.0, 0.0],
    },
    ("miranda_fackler", None): {
        "price": [24.0, 27.0, 30.0],
        "producer_price": [24.0, 27.0, 30.0],
        "supply": [15.0, 12.0, 12.0],
        "demand": [9.0, 9.0, 21.0],
        "flow": [6.0, 0.0, 0.0, 9.0, 0.0, 0.0],
    },
    ("miranda_fackler", "transposed"): {
        "price": [24.0, 27.0, 30.0],
        "producer_price": [24.0, 27.0, 30.0],
        "supply": [15.0, 12.0, 12.0],
        "demand": [9.0, 9.0, 21.0],
    },
    ("miranda_fackler", "autarky"): {
        "price": [20.0, 23.4, 34.5],
        "producer_price": [20.0, 23.4, 34.5],
        "supply": [11.0, 10.2, 16.5],
        "demand": [11.0, 10.2, 16.5],
        "flow": [0.0, 0.0, 0.0, 0.0, 0.0, 0.0],
    },
    ("lumber", None): {
        "price": [169.0, 181.0],
        "supply": [47988.0, 71415.0],
        "flow": [28277.0, 0.0],
    },
    ("lumber", "duty"): {
        "price": [149.12021, 189.12021],
        "supply": [47141.262, 71895.584],
        "flow": [27036.093, 0.0],
    },
    ("potatoes", None): {
        "price": [602.71919, 605.42463, 608.13548, 610.85175, 613.57345, 616.3006, 619.0332,
            621.77127, 624.51481, 627.26384, 630.01837, 632.7784],
    },
    ("potatoes_two_years", None): {
        "price": [602.71919, 605.42463, 608.13548, 610.85175, 613.57345, 616.3006, 619.0332,
            621.77127, 624.51481, 627.26384, 630.01837, 632.7784, 602.71919, 605.42463,
            608.13548, 610.85175, 613.57345, 616.3006, 619.0332, 621.77127, 624.51481,
            627.26384, 630.01837, 632.7784],
    },
    ("potatoes_two_years", "carry_over"): {
        "price": [566.09825, 568.73045, 571.36791, 574.01064, 576.65866, 579.31198, 581.97061,
            584.63455, 587.30382, 589.97842, 592.65838, 595.3437, 598.03438, 600.73045,
            603.43191, 606.13878, 608.85106, 611.56876, 614.2919, 617.02048, 619.75452,
            622.49403, 625.23902, 627.9895],
    },
}
GAS = {
    "price": [6.4414536, 8.6214536, 8.2714536, 7.9414536, 7.6514536, 8.2914536, 8.3814536,
        8.6914536, 8.75, 2.0, 6.6914536, 9.0214536, 9.5214536, 8.2714536, 9.7714536,
        8.7314536, 8.6614536, 8.4714536, 8.4014536, 8.4314536, 9.0014536, 9.2714536,
        9.3214536, 9.2714536],
    "supply": [2.475, 3.7125, 0.297, 0.65829845, 8.8995723, 2.3473817, 1.5773063, 1.3272456,
        0.48, 0.8],
}
# fmt: on


def assert_figures(eq, figures):
    for name, expected in figures.items():
        if name == "freight":
            close([eq.flows.flow @ eq.flows.unit_cost], expected, 1e-7)
        else:  # hubs, whose prices are not unique, come last
            close(
                (eq.flows if name == "flow" else eq.prices)[name][: len(expected)], expected, 1e-7
            )


@pytest.mark.parametrize("method", ["auto", "interior"])
@pytest.mark.parametrize(("name", "scenario"), CASES)
def test_bundled_models(name, scenario, method):
    model = ne.read(ne.example(name))
    if scenario:
        model = ne.read_scenario(ne.example(name, scenario)).apply(model)
    assert_figures(ne.solve(model, method), CASES[name, scenario])


def test_manne_gas_trade():
    eq = ne.solve(runpy.run_path(str(ne.example("manne_gas") / "model.py"))["gas_model"]())
    assert_figures(eq, GAS)
    assert (eq.uniqueness.prices, eq.uniqueness.flows) == (True, False)
    assert (eq.uniqueness.loose.table == "flows").sum() == 10


def test_dantzig_says_that_new_york_can_be_served_either_way():
    loose = ne.solve(ne.read(ne.example("dantzig"))).uniqueness.loose
    assert loose[loose.table == "flows"].to.tolist() == ["New York", "New York"]


def test_harkers_objective_is_total_welfare_when_carriers_earn_the_congestion_rent():
    rule = ne.Scenario({"table": "settings", "set": {"welfare": {"congestion_rent": "split"}}})
    assert (
        round(ne.solve(rule.apply(ne.read(ne.example("harker")))).welfare.total.sum(), 4)
        == 986.5135
    )
