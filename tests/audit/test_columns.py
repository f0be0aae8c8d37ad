"""Headers with units, columns that nothing uses, and percentages where money belongs."""

import pandas as pd
import pytest

import netequil as ne
from tests.support import close, faults_of, found, two_markets

SUPPLY = {"node": "A", "good": "wheat", "price_intercept": 10, "price_slope": 1}


def write_curves(folder):
    (folder / "supply.csv").write_text("node,price_intercept,price_slope\nA,10,1\n")
    (folder / "demand.csv").write_text("node,price_intercept,price_slope\nB,100,-2\n")


def linked(**columns):
    return two_markets(links=[{"from": "A", "to": "B", **columns}])


@pytest.mark.parametrize(
    "header",
    [
        "cost (USD/t)",
        "Cost [US$/tonne]",
        "COST, $/MT",
        "cost_usd_per_t",
        "cost_usd",
        "Cost per ton",
        "cost in €/t",
        "cost (2020 USD/t)",
        "Cost ($)",
    ],
)
def test_a_cost_with_its_unit_is_the_cost(header):
    close(ne.solve(linked(**{header: 6})).prices.price, [38, 44])


def test_three_markets_whose_freight_has_a_unit(tmp_path):
    """Each exporter supplies its price, which is that of Delta less freight: 2 p - 70 = 430."""
    (tmp_path / "links.csv").write_text("from,to,cost (USD/t)\nPrairie,Delta,40\nSteppe,Delta,30\n")
    (tmp_path / "supply.csv").write_text(
        "node,Quantity (kt),Price (USD/t),elasticity\nPrairie,200,200,1\nSteppe,210,210,1\n"
    )
    (tmp_path / "demand.csv").write_text("node,quantity (1000 tonnes)\nDelta,430\n")
    close(ne.solve(ne.read(tmp_path)).prices.price, [210, 220, 250])


@pytest.mark.parametrize(
    ("columns", "read"),
    [
        ({"Tariff (%)": 25}, {"tariff_rate": 0.25}),
        ({"tariff %": "25%"}, {"tariff_rate": 0.25}),
        ({"tariff_rate (%)": 7}, {"tariff_rate": 0.07}),
        ({"loss_pct": 2}, {"loss": 0.02}),
        ({"cost ($/t/1000 km)": 50, "length_km": 1}, {"cost_per_km": 0.05}),
        ({"cost ($/1000 t-km)": 50, "length_km": 1}, {"cost_per_km": 0.05}),
        ({"cost_per_km": 1, "length (1000 km)": 0.4}, {"length_km": 400}),
        ({"capacity (1000 MT)": 1, "total_capacity (kt)": 2}, {"capacity": 1}),
        ({"Tariff (USD/t)": 25}, {"tariff": 25}),
        ({"capacity (t/yr)": 9}, {"capacity": 9}),
        ({"cost (USD/t-km)": 2, "length (m)": 500}, {"cost_per_km": 2, "length_km": 0.5}),
        ({"cost ($/ton-mile)": 1.609344, "Length (km)": 3}, {"cost_per_km": 1, "length_km": 3}),
    ],
)
def test_a_unit_says_which_column_it_is(columns, read):
    links = linked(**columns).links
    close([links[name][0] for name in read], list(read.values()))


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"Tariff (%)": 0.25}, "could be 0.25% or 25%"),
        ({"cost (USD/t)": 1, "cost (EUR/t)": 2}, "could both be cost"),
        ({"capacity (t)": 1, "total_capacity (t '000)": 2}, "in another unit"),
        ({"cost ($/US ton)": 1, "tariff ($/tonne)": 2}, "in another unit"),
        ({"cost (EUR/100 kg)": 1, "tariff (EUR/kg)": 2}, "in another unit"),
        ({"cost (USD/t)": 1, "tariff (EUR/t)": 2}, "in another unit than 'cost (USD/t)'"),
        ({"cost (USD/t)": 1, "tariff (USD/kg)": 2}, "in another unit"),
        ({"capacity (kt)": 1, "total_capacity (Mt)": 2}, "in another unit"),
        ({"capacity (t/day)": 1, "total_capacity (t/yr)": 2}, "in another unit"),
        ({"tariff": "25%"}, "use tariff_rate"),
        ({"export_tax": "5 %"}, "use export_tax_rate"),
        ({"cost": "5%"}, "cost is money for each unit"),
    ],
)
def test_an_ambiguous_unit_is_refused(columns, words):
    assert words in faults_of(linked, **columns)


def test_defaults_fill_a_column_that_has_a_unit(tmp_path):
    write_curves(tmp_path)
    (tmp_path / "links.csv").write_text("from,to,cost (USD/t),Tariff (%)\nA,B,,\nB,A,7,20\n")
    (tmp_path / "model.toml").write_text(
        'supply = "supply.csv"\ndemand = "demand.csv"\n'
        'links = {file = "links.csv", defaults = {cost = 6, tariff_rate = 0.1}}'
    )
    close(ne.read(tmp_path).links[["cost", "tariff_rate"]], [[6, 0.1], [7, 0.2]])


def test_a_name_with_a_zero_byte_is_refused():
    assert "zero byte" in faults_of(two_markets, {"link": "a\0b"})


def test_a_scenario_cannot_set_money_to_a_percentage():
    duty = ne.Scenario({"table": "links", "set": {"tariff": "25%"}})
    assert "use tariff_rate" in faults_of(duty.apply, two_markets())


def test_currencies_may_differ_where_there_are_exchange_rates():
    model = two_markets(
        nodes=[{"node": "A", "exchange_rate": 2}, {"node": "B"}],
        supply=[{"node": "A", "good": "wheat", "price (BRL/t)": 76}],
        links=[{"from": "A", "to": "B", "cost (USD/t)": 6}],
    )
    close(ne.solve(model).prices.price, [38, 44])


@pytest.mark.parametrize(
    ("header", "likely"),
    [
        ("freight", "cost"),
        ("Transport cost (USD/t)", "cost"),
        ("cost (rail)", "cost"),
        ("cost_2019", "cost"),
        ("distance (km)", "length_km"),
        ("Max flow", "capacity"),
        ("capacity (%)", "capacity"),
        ("capacity (MW)", "capacity"),
        ("capacity_per_year", "capacity"),
        ("cost per year", "cost"),
        ("cost (million USD)", "cost"),
        ("cost ($m)", "cost"),
        ("cost (USD/year)", "cost"),
        ("loss (t)", "loss"),
        ("loss (% per 1000 km)", "loss"),
        ("tariff_rate (USD/t)", "tariff_rate"),
        ("tariff (ad valorem)", "tariff_rate"),
    ],
)
@pytest.mark.parametrize("cell", [6, "6,5", "$6"])
def test_an_unused_number_is_named_with_its_likely_meaning(header, likely, cell):
    model, findings = found(linked, **{header: cell})
    assert findings == {("unused_column", header)}
    assert f"did you mean {likely!r}" in model.findings[0].message
    close(ne.solve(model).prices.price, [40, 40])


def test_a_column_with_a_unit_gives_way_to_a_complete_table():
    supply = [SUPPLY | {"price (USD/t)": 99, "quantity (t)": 1}]
    model, findings = found(two_markets, {"cost (USD/t)": 50}, supply=supply)
    assert {subject for _, subject in findings} == {"price (USD/t)", "quantity (t)", "cost (USD/t)"}
    close(ne.solve(model).prices.price, [38, 44])


def test_labels_and_attributes_that_pick_rows_are_no_finding():
    link = {"id": 7, "code": 5113, "HS code": 1001, "note": "by barge", "Jahr": 2020, "draught": 9}
    link |= {"FID_1": 3, "unit": "1000 t"}
    limits = [{"name": "shoal", "where": {"draught": 9}, "quantity": 10}]
    close(ne.solve(two_markets(link, limits=limits)).flows.flow, [10])
    assert found(two_markets, link)[1] == {("unused_column", "draught")}


def test_a_slip_is_refused_in_a_table_and_named_in_a_layer():
    assert "did you mean 'capacity'" in faults_of(two_markets, {"capcity": 3})
    layer = pd.DataFrame(
        [{"from": "A", "to": "B", "cost": 6, "capcity": 3, "geometry": "LINESTRING (0 0, 1 0)"}]
    )
    assert found(two_markets, links=layer)[1] == {("unused_column", "capcity")}


@pytest.mark.parametrize(("name", "kind"), [("tariff", "unit"), ("tariff_rate", "unit")])
def test_a_percent_header_that_is_renamed_without_scale(tmp_path, name, kind):
    write_curves(tmp_path)
    (tmp_path / "links.csv").write_text("from,to,cost,Duty (%)\nA,B,6,2.5\n")
    (tmp_path / "model.toml").write_text(
        'supply = "supply.csv"\ndemand = "demand.csv"\n'
        f'links = {{file = "links.csv", columns = {{{name} = "Duty (%)"}}}}'
    )
    assert found(ne.read, tmp_path)[1] == {(kind, "Duty (%)")}


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("toll", ["5", "-"]),
        ("duty", ["Free", "25%"]),
        ("commodity", ["wheat", "maize"]),
        ("bidirectional", ["yes", "yes"]),
        ("oneway", ["no", "yes"]),
    ],
)
def test_words_that_were_meant_to_count(header, cells):
    links = {"from": ["A", "B"], "to": ["B", "A"], "cost": [6, 6], header: cells}
    assert found(two_markets, links=links)[1] == {("unused_column", header)}


@pytest.mark.parametrize(
    ("header", "more"),
    [
        ("capacity (TEU)", {}),
        ("tariff (cents/bu)", {"units": {"price": "USD/t"}}),
        ("tariff (USD/t/year)", {}),
    ],
)
def test_a_unit_that_may_not_be_the_models(header, more):
    assert found(two_markets, {header: 5}, **more)[1] == {("unit", header)}


def test_the_setting_units_confirms_a_header():
    assert two_markets({"capacity (TEU)": 5}, units={"quantity": "TEU"}).links.capacity[0] == 5


def test_a_renamed_header_in_another_unit_until_it_is_scaled(tmp_path):
    (tmp_path / "supply.csv").write_text("node,quantity (kt)\nA,2\n")
    (tmp_path / "demand.csv").write_text("node,Use (t)\nA,2000\n")
    text = 'supply = "supply.csv"\n[demand]\nfile = "demand.csv"\ncolumns.quantity = "Use (t)"\n'
    (tmp_path / "model.toml").write_text(text)
    assert found(ne.read, tmp_path)[1] == {("unit", "Use (t)")}
    (tmp_path / "model.toml").write_text(text + "scale.quantity = 0.001")
    assert not ne.read(tmp_path).findings


def test_an_incomplete_curve_names_the_header_that_was_not_understood():
    supply = [{"node": "A", "good": "wheat", "quantity": 1, "price (zł/q)": 2, "elasticity": 1}]
    assert 'columns = {price = "price (zł/q)"}' in faults_of(two_markets, supply=supply)


def test_a_scenario_that_sets_an_unused_column():
    base = two_markets({"freight": 1}, accept="unused_column")
    dearer = ne.Scenario({"table": "links", "set": {"freight": 25}})
    assert found(dearer.apply, base)[1] == {("no_effect", "freight")}


def scaled_model(folder, links, scale):
    write_curves(folder)
    (folder / "links.csv").write_text(links)
    tables = 'supply = "supply.csv"\ndemand = "demand.csv"\n'
    (folder / "model.toml").write_text(
        f'{tables}links = {{file = "links.csv", scale = {{{scale}}}}}'
    )
    return folder


def test_scale_finds_a_column_whose_header_has_a_unit(tmp_path):
    folder = scaled_model(tmp_path, "from,to,cost_usd_per_t\nA,B,3\n", "cost = 2")
    close(ne.solve(ne.read(folder)).prices.price, [38, 44])


@pytest.mark.parametrize("name", ["tariff_rate", "tariff"])
def test_scale_cannot_convert_a_percentage_twice(tmp_path, name):
    folder = scaled_model(tmp_path, "from,to,cost,Tariff (%)\nA,B,6,250\n", f"{name} = 0.01")
    assert f"remove scale.{name}" in faults_of(ne.read, folder)
