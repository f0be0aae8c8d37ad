import pytest

import netequil as ne
from tests.support import close, faults_of, two_markets


def flows(*changes, model=None):
    return ne.solve(ne.Scenario(changes).apply(model or two_markets())).flows.flow


def test_changes_apply_in_order_to_a_copy():
    model, double, add = (
        two_markets(),
        {"table": "links", "scale": {"cost": 2}},
        {"table": "links", "add": {"cost": 3}},
    )
    close(flows(double, add, model=model), [25])
    close(flows(add, double, model=model), [24])
    close(ne.solve((ne.Scenario(add) + ne.Scenario(double)).apply(model)).flows.flow, [24])
    assert model.links.cost.tolist() == [6]


def test_a_blank_duty_is_zero_and_a_blank_capacity_is_no_limit():
    close(flows({"table": "links", "add": {"tariff": 9}}), [25])
    close(
        flows(
            {"table": "links", "set": {"capacity": float("inf")}},
            model=two_markets({"capacity": 1}),
        ),
        [28],
    )
    assert "change nothing" in faults_of(flows, {"table": "links", "scale": {"capacity": 0.5}})


def test_one_direction_and_one_good_of_an_abbreviated_row():
    supply = [{"node": "A", "good": good, "price": 1} for good in ("wheat", "maize")]
    model = two_markets(
        {"two_way": True}, supply=supply, nodes={"node": ["A", "B"], "bloc_id": [1, 2]}
    )
    changed = ne.Scenario(
        {"table": "links", "where": {"from.bloc_id": 2, "good": "maize"}, "set": {"cost": "0.5"}}
    ).apply(model)
    assert changed.links.cost.tolist() == [6, 6, 6, 0.5]


def test_rows_are_appended_removed_and_then_changed():
    detour = {
        "table": "links",
        "append": [{"from": "A", "to": "H", "two_way": True}, {"from": "H", "to": "B"}],
    }
    toll = {"table": "links", "where": {"from": ["A", "H"], "to": ["H", "B"]}, "add": {"cost": 1.5}}
    close(flows({"table": "links", "remove": True}, detour, toll), [29, 0, 29])
    close(
        flows(
            {"table": "limits", "append": {"name": "q", "where": {"to": "B"}, "quantity": 5}},
            {"table": "limits", "scale": {"quantity": 2}},
        ),
        [10],
    )


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"table": "link", "remove": True}, "did you mean 'links'"),
        ({"table": "links", "where": {"from": "B"}, "remove": True}, "no row of links matches"),
        (
            {"table": "links", "where": {"from": ["A", "Q"]}, "remove": True},
            "no row has from = 'Q'",
        ),
        ({"table": "links", "where": {"frm": "A"}, "remove": True}, "did you mean 'from'"),
        ({"table": "links", "set": {"tarif": 1}}, "did you mean 'tariff'"),
        ({"table": "links", "set": {"capacity": -1}}, "at least 0"),
        ({"table": "links", "add": {"loss": 2}}, "below 1"),
        ({"table": "links", "sett": {"cost": 1}}, "did you mean 'set'"),
        ({"table": "links", "set": {"cost": 1}, "remove": True}, "one thing"),
        ({"table": "demand", "scale": {"price_slope": -1}}, "would rise"),
        (
            {"table": "demand", "append": {"node": "B", "good": "weat", "quantity": 1}},
            "did you mean 'wheat'",
        ),
        ({"table": "settings", "set": {"periods": 3}}, "cannot set"),
    ],
)
def test_faults(change, words):
    assert words in faults_of(flows, change)


def test_files_stack_and_can_be_written(tmp_path):
    ne.write(ne.Scenario({"table": "links", "add": {"cost": 3}}, "Dearer"), tmp_path / "a.toml")
    (tmp_path / "b.toml").write_text(
        'include = ["a.toml"]\n[[change]]\ntable = "links"\nscale = {cost = 2}\n'
    )
    stacked = ne.read_scenario(tmp_path / "b.toml", tmp_path / "a.toml")
    assert stacked.name == "b + Dearer" and stacked.apply(two_markets()).links.cost[0] == 21
    (tmp_path / "a.toml").write_text('include = ["b.toml"]')
    assert "includes itself" in faults_of(ne.read_scenario, tmp_path / "a.toml")


def test_a_comparison_shows_routes_that_open_and_close():
    bypass = ne.Scenario(
        {"table": "links", "append": {"link": "canal", "from": "A", "to": "B", "cost": 3}}, "Canal"
    )
    compared = ne.compare(two_markets(), bypass)
    assert compared.routes[["scenario", "link", "route"]].values.tolist() == [
        ["Canal", "A-B", "closes"],
        ["Canal", "canal", "opens"],
    ]
    close(compared.flows.flow_change, [-28, 29])
    close(
        compared.prices[["price_base", "price_change", "price_change_percent"]],
        [[38, 1, 100 / 38], [44, -2, -200 / 44]],
    )


def test_scenarios_start_from_the_base():
    model = ne.read(ne.example("grain"))
    drought = ne.read_scenario(ne.example("grain", "north_american_drought"))
    warm, cold = ne.compare(model, drought).results[drought.name], ne.solve(drought.apply(model))
    close(warm.prices.demand, cold.prices.demand)
    assert warm.pivots < cold.pivots / 2


def test_a_scenario_without_an_equilibrium_is_named():
    with pytest.raises(ne.NoEquilibrium, match="In 'Ban'"):
        ne.compare(
            two_markets(demand=[{"node": "B", "quantity": 1}]),
            ne.Scenario({"table": "links", "set": {"capacity": 0}}, "Ban"),
        )


def test_a_start_of_the_other_kind_is_refused_by_its_public_name():
    economy = ne.read(ne.example("shoven_whalley"))
    with pytest.raises(ne.InputError, match="not a Equilibrium"):
        ne.solve(economy, start=ne.solve(two_markets()))
    with pytest.raises(ne.InputError, match="not a EconomyEquilibrium"):
        ne.solve(two_markets(), start=ne.solve(economy))
