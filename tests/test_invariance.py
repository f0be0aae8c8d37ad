"""What must not change an equilibrium: names, the order of rows, units, and identical company."""

import numpy as np
import pandas as pd
import pytest
import shapely

import netequil as ne
from benchmarks.mixed import FEATURES, mixed_model
from tests.support import close

TABLES = (
    "nodes",
    "markets",
    "supply",
    "demand",
    "links",
    "limits",
    "taxes",
    "price_bounds",
    "processing",
    "storage",
    "lines",
)
PLAIN = tuple(feature for feature in FEATURES if feature not in ("functions", "hubs"))


def network(seed):
    left_out = [("power",), ("bilateral",), ("power", "bilateral")][seed % 3]
    tables = mixed_model(seed, tuple(f for f in PLAIN if f not in left_out))
    lines = tables["routes"].pop("lines")
    return {**tables, "lines": lines, "welfare": {}}


def renamed(part, names):
    if isinstance(part, dict):
        return {names.get(key, key): renamed(value, names) for key, value in part.items()}
    if isinstance(part, list):
        return [renamed(value, names) for value in part]
    return names.get(part, part) if isinstance(part, str) else part


def moved_east(tables, degrees):
    def moved(text):
        return shapely.affinity.translate(shapely.from_wkt(text), degrees).wkt

    nodes = [row | {"lon": row["lon"] + degrees} for row in tables["nodes"]]
    lines = [row | {"geometry": moved(row["geometry"])} for row in tables["lines"]]
    return tables | {"nodes": nodes, "lines": lines}


def demand(tables, names=None):
    prices = ne.solve(ne.Network(**tables)).prices.replace(names or {})
    return prices.set_index(["node", "good", "period"]).demand.sort_index()


@pytest.mark.parametrize("seed", range(3))
def test_networks_under_new_names_and_shuffled_rows(seed):
    tables, random = network(seed), np.random.default_rng(seed)
    names = {f"n{i}": f"Côte {9 - i}" for i in range(8)} | {"g0": "NA", "g1": "004", "g2": "=x"}
    # The lines keep their order, since a node at a junction joins the first of them.
    shuffled = {*TABLES, "goods"} - {"lines"}
    other = {
        k: list(random.permutation(v)) if k in shuffled else v
        for k, v in renamed(tables, names).items()
    }
    close(demand(other, {new: old for old, new in names.items()}), demand(tables), 1e-8)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("quantity", "price"), [(1e-6, 1e5), (1e7, 1e-8)])
def test_networks_in_other_units(seed, quantity, price):
    model = ne.Network(**network(seed))
    factors = dict.fromkeys(
        (
            "quantity",
            "quantity_intercept",
            "capacity",
            "total_capacity",
            "throughput",
            "opening_stock",
        ),
        quantity,
    )
    money = (
        "price",
        "price_intercept",
        "cost",
        "cost_per_km",
        "adjustment",
        "tariff",
        "export_tax",
        "over_tariff",
        "floor",
        "ceiling",
        "producer_tax",
        "consumer_tax",
    )
    factors |= dict.fromkeys(money, price) | {
        "price_slope": price / quantity,
        "cost_slope": price / quantity,
        "adjustment_slope": price / quantity,
        "quantity_slope": quantity / price,
    }
    tables = {name: getattr(model, name) for name in TABLES}
    for table in tables.values():
        for column in table:
            if (stem := column.partition(".")[0]) in factors:
                table[column] *= factors[stem]
    tables["links"]["congestion"] *= price / quantity ** tables["links"].congestion_power.fillna(1)
    tables["routes"] = {
        key: value * price if "cost" in key else value
        for key, value in network(seed)["routes"].items()
    }
    close(demand(network(seed) | tables) / quantity, demand(network(seed)), 1e-8)


@pytest.mark.parametrize("seed", range(3))
def test_three_copies_of_a_network(seed):
    tables = network(seed)
    local = (
        [row["node"] for row in tables["nodes"]]
        + [row["name"] for row in tables.get("limits", [])]
        + [row["passage"] for row in tables["lines"]]
        + ["big", "small"]
    )
    copies = [renamed(tables, {name: f"{name} {k}" for name in local}) for k in range(3)]
    copies = [moved_east(copy, 40 * k) for k, copy in enumerate(copies)]
    together = demand(
        {
            key: [row for c in copies for row in c[key]] if key in TABLES else value
            for key, value in tables.items()
        }
    )
    for k in range(3):
        close(
            together[together.index.get_level_values("node").str.endswith(f" {k}")],
            demand(tables),
            1e-8,
        )


def economy(units=(1, 1, 1), copies=1):
    """Cobb-Douglas households and a Leontief activity, with each good in units of its own."""
    x, y, z = units
    households = [
        {
            "name": f"{name} {k}",
            "endowment": endowment,
            "utility": {"form": "cobb_douglas", "weights": weights},
        }
        for k in range(copies)
        for name, endowment, weights in (
            ("a", {"x": 5 * x, "y": 1 * y}, {"x": 0.2, "y": 0.3, "z": 0.5}),
            ("b", {"y": 3 * y, "z": 0.5 * z}, {"x": 0.4, "y": 0.2, "z": 0.4}),
        )
    ]
    activities = [{"name": "make", "net_output": {"x": -x, "y": -0.5 * y, "z": 1.2 * z}}]
    return {
        "goods": ["x", "y", "z"],
        "numeraire": "x",
        "households": households,
        "activities": activities,
    }


@pytest.mark.parametrize("method", ["auto", "simplicial", "bca", "hra"])
def test_economies(method):
    def prices(tables):
        return ne.solve(ne.Economy(**tables), method).prices.set_index("good").price

    base = prices(economy())
    close(prices(economy(copies=3)), base, 1e-7)
    close(prices(economy((1e3, 1, 1e-3))) * [1, 1e-3, 1e-6], base, 1e-7)
    names = {"x": "NA", "y": "004", "z": "é"}
    shuffled = {
        k: v[::-1] if isinstance(v, list) else v for k, v in renamed(economy(), names).items()
    }
    close(prices(shuffled)[list(names.values())], base, 1e-7)


def test_a_routed_model_under_shuffled_rows():
    model = ne.read(ne.example("grain"))
    shuffled = [
        change
        for name in ("supply", "demand")
        for change in (
            {"table": name, "remove": True},
            {"table": name, "append": getattr(model, name).sample(frac=1, random_state=0)},
        )
    ]
    first, second = ne.solve(model), ne.solve(ne.Scenario(shuffled).apply(model))
    pd.testing.assert_series_equal(second.prices.demand, first.prices.demand, rtol=1e-9)
