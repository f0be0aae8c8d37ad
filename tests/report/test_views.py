"""Every view of a result names its rows in full, and shows the tables of every feature."""

import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import netequil as ne
from netequil.core.result import solution_of
from netequil.core.result_tables import ResultTable
from netequil.network.feature import features_of
from netequil.report.map_data import colour_range
from netequil.report.page import page_data, report_bytes
from netequil.report.terminal import show_equilibrium, show_scenarios
from tests.support import ROOT, faults_of, two_markets


def compared(name, scenario):
    return ne.compare(ne.read(ne.example(name)), ne.read_scenario(ne.example(name, scenario)))


def by_market(table, figure):
    names = table.good + "@" + table.node if "node" in table else table.good
    return dict(zip(names, table[figure], strict=True))


def bars(case, title):
    (chart,) = (chart for chart in case["charts"] if chart["title"] == title)
    assert len(set(chart["names"])) == len(chart["names"])
    return dict(zip(chart["names"], chart["bars"], strict=True))


@pytest.fixture(
    scope="module",
    params=[
        ("three_towns", "grain_tariff"),
        ("two_regions", "free_capital"),
        ("shoven_whalley", "capital_tax"),
    ],
    ids=lambda names: names[0],
)
def comparison(request):
    return compared(*request.param)


def test_an_economy_s_report_has_one_bar_for_each_market(comparison):
    page = report_bytes(comparison).decode()
    base, scenario = json.loads(re.search('json">(.*?)</script>', page)[1])["cases"]
    prices = comparison.prices
    assert bars(base, "Prices") == approx(by_market(prices, "price_base"))
    assert bars(scenario, "Prices") == approx(by_market(prices, "price"))
    percent = by_market(prices[prices.price_base > 0], "price_change_percent")
    assert bars(scenario, "Changes in prices") == approx(percent, rel=1e-6, abs=1e-9)

    cards = {heading: (figure, words) for heading, figure, words in scenario["cards"][0]}
    assert cards["Markets" if "node" in prices else "Goods"][0] == str(len(prices))
    assert by_market(prices, "price")[cards["Highest price"][1]] == prices.price.max()
    figure, market = cards["Largest fall"]
    assert percent[market] == approx(min(percent.values()))
    assert figure == f"{percent[market]:+.1f}%"


def test_an_economy_s_plot_has_one_bar_for_each_market(comparison):
    axes = comparison.plot().axes[0]
    names = [label.get_text() for label in axes.get_yticklabels()]
    for drawn, figure in zip(axes.containers, ("price", "price_base"), strict=True):
        widths = dict(zip(names, drawn.datavalues, strict=True))
        assert widths == by_market(comparison.prices, figure)
    assert len(names) == len(comparison.prices)


def test_links_are_named_only_where_their_ends_do_not_tell_them_apart(capsys):
    links = [
        {"link": "barge", "from": "A", "to": "B", "cost": 5, "capacity": 10},
        {"link": "lorry", "from": "A", "to": "B", "cost": 6},
    ]
    wider = ne.Scenario({"table": "links", "where": {"link": "barge"}, "set": {"capacity": 20}})
    for count in (1, 2):
        comparison = ne.compare(two_markets(links=links[:count]), wider)
        show_equilibrium(comparison.base)
        levels = capsys.readouterr().out
        show_scenarios(comparison)
        views = levels, capsys.readouterr().out, comparison._repr_html_()
        for view in (*views, *map(str, page_data(comparison)["cases"])):
            assert ("barge" in view) == (count == 2)


def test_a_new_feature_s_table_appears_by_itself(monkeypatch, capsys):
    periods = 30
    result = ne.solve(two_markets(periods=periods, storage=[{"node": "A"}]))
    solution = solution_of(result)
    feature = next(iter(features_of(solution.spec)))
    fees = ResultTable("silo_fees", source="storage", labels=("node", "period"), leading=("fee",))
    monkeypatch.setattr(type(feature), "results", (*feature.results, fees))
    fee = 700.0 + np.arange(periods)
    monkeypatch.setitem(solution.numbers, "silo_fees", {"fee": fee, "rebate": -fee[::-1]})

    show_equilibrium(result, notes=False)
    for view in (capsys.readouterr().out, result._repr_html_()):
        assert "Stocks" in view
        assert re.search(r"Silo fees: the 16 largest, of 30.*?(7\d\d)", view, re.S)[1] == "729"
    tables = {table["title"]: table for table in page_data(result)["cases"][0]["tables"]}
    columns = {column["name"]: column["cells"] for column in tables["Silo fees"]["columns"]}
    assert list(columns) == ["node", "period", "fee", "rebate"]
    assert columns["fee"] == fee.tolist()


def test_a_picture_is_saved_whole_or_not_at_all(tmp_path, monkeypatch):
    def fill_the_disk(path, content):
        path.write_text("half")
        raise OSError("No space left on device")

    file = tmp_path / "map.svg"
    file.write_text("earlier")
    monkeypatch.setattr(Path, "write_bytes", fill_the_disk)
    assert "No space left" in faults_of(ne.solve(two_markets()).plot, file)
    assert [(own, own.read_text()) for own in tmp_path.iterdir()] == [(file, "earlier")]


def test_a_small_solve_loads_nothing_that_draws(tmp_path):
    script = (
        "import sys; from netequil.cli.app import app; app(sys.argv[1:], standalone_mode=False); "
        "print({'jinja2', 'matplotlib', 'shapely'} & set(sys.modules))"
    )
    command = [sys.executable, "-c", script, "solve", ne.example("lumber"), "--out", tmp_path]
    assert subprocess.check_output(command, cwd=ROOT).splitlines()[-1] == b"set()"


def test_one_price_far_outside_the_data_leaves_the_others_their_colours():
    assert colour_range(np.array([150.0, 170.0, 200.0, 6.4e8]), is_change=False) == (150, 200)
    assert colour_range(np.array([-80.0, -70.0, 5.0, 3.2e8]), is_change=True) == (-80, 80)
