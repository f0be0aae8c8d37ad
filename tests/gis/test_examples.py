import itertools
import re
from pathlib import Path

import pandas as pd
import pytest
from pytest import approx

import netequil as ne
from netequil.files.examples import copy_example


@pytest.fixture(scope="module")
def grain():
    return ne.solve(ne.read(ne.example("grain")))


def after(base, example, scenario):
    changed = ne.read_scenario(ne.example(example, scenario)).apply(base.model)
    return ne.solve(changed, start=base)


def prices(result, good="wheat"):
    return result.prices.query("good == @good").set_index("node").price


def length(result, start, end):
    return result.flows.set_index(["from", "to", "good"]).length_km[start, end, "wheat"]


def through(result, passage):
    return result.segments.query("name == @passage").load.max()


def test_grain_reproduces_the_usda_harvests_and_the_gulf_prices(grain):
    usda = pd.read_csv(ne.example("grain") / "balances.csv").query(
        "year == '2020/21' and node != 'ROW'"
    )
    both = usda.merge(grain.prices)
    assert both.net_export.to_numpy() == approx((both.exports - both.imports).to_numpy(), abs=5)
    assert (prices(grain)["USA"], prices(grain, "maize")["USA"]) == approx((268.5, 244.8), abs=0.02)
    assert grain.method == "lemke"
    assert sum(file.stat().st_size for file in ne.example("grain").glob("*.geojson")) < 2e6


def test_an_export_ban_lowers_prices_at_home_but_not_to_nothing(grain):
    for good in ("wheat", "maize"):
        ratio = prices(after(grain, "grain", "black_sea_ban"), good) / prices(grain, good)
        assert ratio[["RUS", "UKR"]].between(0.5, 0.9).all() and ratio["EGY"] > 1.02


def test_closing_suez_sends_ships_round_the_cape(grain):
    closed = after(grain, "grain", "suez_closed")
    assert through(grain, "suez") > 0 == through(closed, "suez")
    assert length(closed, "EGY", "SAU") > 18_000 > 2_000 > length(grain, "EGY", "SAU")


def test_closing_the_bosporus_sends_grain_overland(grain):
    closed = after(grain, "grain", "bosporus_closed")
    assert through(closed, "bosporus") == 0 < through(closed, "UKR-PLGDN rail")
    assert prices(closed)["UKR"] < prices(grain)["UKR"] - 20


def test_a_drought_at_panama_has_a_toll(grain):
    dry = after(grain, "grain", "panama_drought")
    assert through(grain, "panama") > 20_000 == approx(through(dry, "panama"))
    assert dry.limits.set_index("name").rent["panama"] > 0


def test_china_s_announced_quotas_bind(grain):
    limits = after(grain, "grain", "china_quotas").limits
    assert limits.used.tolist() == approx([9636, 7200]) and (limits.rent > 0).all()


def test_crops_compete_for_the_river():
    base = ne.solve(ne.read(ne.example("mississippi")))
    river = after(base, "mississippi", "low_water").flows.query(
        "link == 'Lower Mississippi' and flow > 0"
    )
    assert river.flow.sum() == approx(35) and river.good.nunique() > 1
    assert river.rent.tolist() == approx([river.rent.max()] * len(river)) and river.rent.max() > 0
    boom = after(base, "mississippi", "soybean_boom")
    assert prices(boom, "maize")["Illinois"] < prices(base, "maize")["Illinois"]


DOCS = (Path(__file__).parents[2] / "docs" / "gis.md").read_text("utf-8")


@pytest.mark.parametrize(
    "text", re.findall(r"```toml\n(.*?)```", DOCS, re.S), ids=itertools.count()
)
def test_the_manual_s_models_solve(text, tmp_path):
    copy_example(text.splitlines()[0].split()[-1], tmp_path)
    # The manual leaves out some of the example's tables.
    (tmp_path / "model.toml").write_text(f'accept = "unread_file"\n{text}', "utf-8")
    assert ne.solve(ne.read(tmp_path)).flows.flow.max() > 0
