"""A year that balancing erases is refused with its likely cause, and a rough one is not."""

import json

import numpy as np
import pandas as pd
import pytest

import netequil as ne
from netequil.core.model import spec_of
from tests.support import close, faults_of

FLOWS = pd.DataFrame(
    {"from": list("AABB"), "to": list("XYXY"), "flow": [60.0, 20.0, 30.0, 10.0]},
)
SWAPPED = FLOWS.rename(columns={"from": "to", "to": "from"})
WORLD = pd.DataFrame({"from": ["A", "B"], "to": "World", "flow": [80.0, 40.0]})


def year(observed=FLOWS, home=0.0, **more):
    """A and B sell 80 and 40 to X and Y, who buy 90 and 30. Each also makes and uses `home`."""
    curves = {"node": list("ABXY"), "price": [200, 205, 230, 228]}
    supply = curves | {"quantity": np.array([100, 50, 0, 0]) + home, "elasticity": 0.5}
    demand = curves | {"quantity": np.array([20, 10, 90, 30]) + home, "elasticity": -0.4}
    sides = {"supply": pd.DataFrame(supply), "demand": pd.DataFrame(demand)}
    return {name: rows[rows.quantity > 0] for name, rows in sides.items()} | {
        "observed": observed,
        **more,
    }


def times(factor, flows=FLOWS):
    return flows.assign(flow=flows.flow * factor)


SLIPS = {
    "swapped": (SWAPPED, "`from` and `to` look swapped: flows such as X to A"),
    "one swapped": (pd.concat([SWAPPED[:1], FLOWS[1:]]), "swapped in some rows, such as X to A"),
    "both ways": (pd.concat([FLOWS, SWAPPED]), "mirror flows: they are listed both ways"),
    "both ways, roughly": (pd.concat([FLOWS, times(0.9, SWAPPED)]), "listed both ways"),
    "both reports added": (times(2), "about 2 times what supply and demand imply"),
    "kilograms": (times(1000), "1,000 times too large"),
    "thousand tonnes": (times(0.001), "scale = {flow = 1000}"),
    "bushels": (times(36.74), "scale = {flow = 0.027}"),
    "swapped kilograms": (times(1000, SWAPPED), "`columns`. The flows look about 1,000 times"),
    "to the world": (pd.concat([FLOWS, WORLD]), 'where = {to = {not = "World"}}'),
    "from the world": (
        pd.concat([FLOWS, pd.DataFrame({"from": "World", "to": ["X", "Y"], "flow": [90, 30]})]),
        'where = {from = {not = "World"}}',
    ),
}


@pytest.mark.filterwarnings("ignore::netequil.InputWarning")
@pytest.mark.parametrize("transshipment", [True, False])
@pytest.mark.parametrize("home", [0, 100])
@pytest.mark.parametrize("slip", SLIPS)
def test_each_slip_is_refused_by_name(slip, home, transshipment):
    observed, words = SLIPS[slip]
    nodes = {"node": sorted({*observed["from"], *observed.to})}
    tables = year(observed, home, nodes=nodes, transshipment=transshipment)
    assert words in faults_of(ne.calibrate, tables)


@pytest.mark.parametrize("slip", ["swapped", "both ways", "kilograms", "thousand tonnes"])
def test_a_slip_shows_through_rough_balances(slip):
    observed, words = SLIPS[slip]
    tables = year(observed, 20)
    tables["supply"] = tables["supply"].assign(quantity=[126, 66, 21, 19])
    assert words in faults_of(ne.calibrate, tables)


def test_the_command_refuses_swapped_ends_and_writes_nothing(run, tmp_path):
    ne.write(ne.calibrate(year()).model, tmp_path / "year")
    (tmp_path / "year/links.csv").unlink()
    SWAPPED.to_csv(tmp_path / "year/observed.csv", index=False)
    text = 'supply = "supply.csv"\ndemand = "demand.csv"\nobserved = "observed.csv"\n'
    (tmp_path / "year/model.toml").write_text(text, "utf-8")
    (tmp_path / "year/nodes.csv").unlink(missing_ok=True)
    said = " ".join(run("calibrate", "year", "--out", "out", code=2).output.split())
    assert "100% of the observed flows (from 120 to 0 in all)" in said and "look swapped" in said
    assert not (tmp_path / "out").exists()


@pytest.mark.filterwarnings("ignore::netequil.InputWarning")
@pytest.mark.parametrize("slip", ["swapped", "both ways", "to the world"])
def test_where_the_links_are_given_the_rows_are_named(slip):
    words = {"swapped": "look swapped", "both ways": "mirror"}.get(slip, SLIPS[slip][1])
    nodes = {"node": [*"ABXY", "World"]}
    tables = year(SLIPS[slip][0], links=FLOWS[["from", "to"]], nodes=nodes)
    assert words in faults_of(ne.calibrate, tables)


@pytest.mark.parametrize("column", ["good", "period"])
def test_a_small_good_or_period_is_judged_by_itself(column):
    large, small = year(), year(SWAPPED)
    large["observed"] = times(1000)
    for side in ("supply", "demand"):
        large[side] = large[side].assign(quantity=1000 * large[side].quantity)
    tables = {
        name: pd.concat([large[name].assign(**{column: "one"}), rows.assign(**{column: "two"})])
        for name, rows in small.items()
    }
    with pytest.raises(ne.InputError) as caught:
        ne.calibrate(tables | {f"{column}s": ["one", "two"]})
    (fault,) = caught.value.faults
    assert " two (from 120 to 0 in all)" in fault.message and "swapped" in fault.message


def one_market(supply, demand):
    """Both become their harmonic mean, so each moves by |S - D| / (S + D)."""
    point = {"node": "A", "price": 10}
    return {
        "supply": [point | {"quantity": supply, "elasticity": 1}],
        "demand": [point | {"quantity": demand, "elasticity": -1}],
    }


def test_with_no_slip_in_sight_half_may_move_and_a_tenth_is_noted():
    assert ne.calibrate(one_market(109, 91)).notes == ()
    assert "moved 11% of the observed supply" in ne.calibrate(one_market(111, 89)).notes[0]
    close(ne.calibrate(one_market(149, 51)).model.supply.quantity, [149 * 51 / 100])
    refusal = faults_of(ne.calibrate, one_market(151, 49))
    assert "move 51%" in refusal and "supply 151, demand 49" in refusal and "units" in refusal


def test_a_slip_that_moves_little_is_noted():
    assert "look swapped" in ne.calibrate(year(SWAPPED, home=10_000)).notes[1]


def test_cross_hauling_that_fits_the_balances_is_no_mirror():
    observed = pd.concat([FLOWS.assign(flow=FLOWS.flow + 500), SWAPPED.assign(flow=500.0)])
    calibration = ne.calibrate(year(observed))
    assert calibration.moved.empty and "mirror" not in " ".join(calibration.notes)


def test_the_audit_of_the_input_is_kept(tmp_path):
    links = FLOWS[["from", "to"]].assign(tariff_rate=6.0, export_tax_rate=7.0)
    tables = year(links=links)
    for name, rows in tables.items():
        rows.to_csv(tmp_path / f"{name}.csv", index=False)
    text = "".join(f'{name} = "{name}.csv"\n' for name in tables)
    (tmp_path / "model.toml").write_text(f'{text}accept = ["large_rate: tariff_rate"]', "utf-8")
    with pytest.warns(ne.InputWarning, match="export_tax_rate"):
        given = ne.read(tmp_path)
    calibration = ne.calibrate(given)
    assert calibration.model.findings == given.findings
    assert spec_of(calibration.model).audit.files == spec_of(given).audit.files

    ne.write(calibration, tmp_path / "out")
    summary = json.loads((tmp_path / "out/calibration/summary.json").read_bytes())
    assert {own["column"] for own in summary["findings"]} == {"export_tax_rate"}
    assert all(own["file"].endswith("links.csv") for own in summary["findings"])
    assert "large_rate: tariff_rate" in (tmp_path / "out/model.toml").read_text("utf-8")


def test_a_partner_that_is_no_node_can_be_left_out():
    assert SLIPS["to the world"][1] in faults_of(ne.calibrate, year(pd.concat([FLOWS, WORLD])))


def test_an_imbalance_that_is_meant_is_only_noted():
    assert 'accept = ["imbalance"]' in faults_of(ne.calibrate, year(times(2)))
    notes = ne.calibrate(year(times(2), accept=["imbalance"])).notes
    assert any("about 2 times" in note for note in notes)
