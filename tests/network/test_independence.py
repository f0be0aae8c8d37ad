"""The checker reads the tables for itself, so that a slip in the model's reading cannot pass."""

from dataclasses import replace

import numpy as np
import pytest

import netequil as ne
from netequil.links import transport
from netequil.links.costs import LinkCosts
from netequil.network import features
from netequil.network.assemble import assemble
from netequil.network.model import curves
from netequil.network.model import spec as model_spec
from netequil.network.model.spec import Spec
from tests.support import ROOT, borrowed_names

MAY_IMPORT = (
    "netequil.arrays",
    "netequil.core.conditions",
    "netequil.core.registry.Claims",
    "netequil.core.registry.loaded",
    "netequil.core.result_tables.Numbers",
    "netequil.gis.graph",
    "netequil.gis.memory",
    "netequil.network.check",
    "netequil.network.model.spec.Spec",
    "netequil.links.routing.trees.searched",  # whose distances it proves
    "netequil.tables",
)
INTERPRETATIONS = (
    *(
        f"spec.{name}"
        for name in (
            "exchange_rate",
            "free_disposal",
            "capacity",
            "costs",
            "duties",
            "duties_beyond_quota",
        )
    ),
    *(
        f"spec.{name}"
        for name in (
            "features",
            "endowment",
            "price_cap",
            "price_wedge",
            "enlarged",
            "succession",
            "may_carry",
        )
    ),
    *(f"limits.{name}" for name in ("weights", "quantity", "quota_of", "throughput_node")),
    *(f"traders.{name}" for name in ("conduct", "power", "of_supply")),
)


def borrowed(source):
    """The list of features' folders is all that it may take from them."""
    names = borrowed_names(source, MAY_IMPORT, INTERPRETATIONS)
    return [name for name in names if name != "netequil.network.features"]


def test_the_checker_borrows_no_reading():
    network = ROOT / "netequil" / "network"
    files = [
        *(network / "check").rglob("*.py"),
        *(network / "features" / folder / "check.py" for folder in features.FOLDERS),
    ]
    assert {"checker.py", "reading.py", "shipping.py", "check.py"} <= {file.name for file in files}
    assert [(file.name, name) for file in files for name in borrowed(file.read_text("utf-8"))] == []


@pytest.mark.parametrize(
    "source",
    [
        "import netequil.network.assembly",
        "from netequil.network.features.storage.feature import FEATURE",
        "from netequil.network.model import curves",
        "from netequil.links.curve_forms import spellings",
        "from ..tabulate import levels",
        "checker.spec.limits.weights",
        "spec.exchange_rate[market]",
    ],
)
def test_borrowing_is_noticed(source):
    assert borrowed(source)


def everything():
    """Two periods in which every limit binds, and every reading matters."""
    line = {"price_intercept": 10, "price_slope": 1}
    point = {"quantity": 40, "price": 160, "elasticity": -2, "form": "isoelastic"}
    return ne.Network(
        periods=2,
        nodes=[
            {"node": "A"},
            {"node": "B", "exchange_rate": 2},
            {"node": "C"},
            {"node": "hub", "throughput": 2},
        ],
        supply=[
            {"node": "A", "good": "x"} | line,
            {"node": "A", "good": "y"} | line,
            {"node": "A", "good": "z", "seller": "one", "conduct": 1} | line,
            {"node": "C", "good": "z", "seller": "two", "conduct": 0.5} | line,
            {"node": "C", "good": "y", "quantity": 5},
        ],
        demand=[{"node": "B", "good": good} | point for good in "xyz"],
        links=[
            {"from": "A", "to": "B", "cost": 3},
            {"from": "A", "to": "hub", "good": "x", "cost": 1},
            {"from": "hub", "to": "B", "good": "x", "cost": 1},
            {"from": "C", "to": "B", "good": "z", "cost": 2, "capacity": 4},
        ],
        limits=[
            {
                "name": "quota",
                "where": {"from": "A", "to": "B", "good": "x"},
                "quantity": 6,
                "over_tariff": 15,
            },
            {
                "name": "rail",
                "period": 2,
                "where": {"from": "A", "good": ["y", "z"]},
                "quantity": 20,
                "weight": {"y": 2},
            },
        ],
    )


def without(limits, limit, link=slice(None)):
    weights = limits.weights.toarray()
    weights[limit, link] = 0
    return replace(limits, weights=type(limits.weights)(weights))


def throughput_doubled(limits):
    return replace(limits, quantity=limits.quantity * np.where(limits.throughput_node >= 0, 2, 1))


FINDER_SLIPS = {
    "a limit is dropped": ("find_limits", lambda found: without(found, found.name.index("rail"))),
    "a limit misses a link": (
        "find_limits",
        lambda found: without(found, 2, found.weights[[2]].indices[0]),
    ),
    "weights are ignored": ("find_limits", lambda f: replace(f, weights=f.weights.sign())),
    "quantities are swapped": ("find_limits", lambda f: replace(f, quantity=f.quantity[::-1])),
    "a throughput is misread": ("find_limits", throughput_doubled),
    "a tariff quota is a plain one": (
        "find_limits",
        lambda found: replace(found, quota_of=np.full_like(found.quota_of, -1)),
    ),
    "conduct is halved": ("find_traders", lambda f: replace(f, conduct=f.conduct / 2)),
    "sellers are swapped": (
        "find_traders",
        lambda f: replace(f, of_supply=np.array([0, 2, 1])[f.of_supply]),
    ),
    "a seller cannot ship": (
        "find_traders",
        lambda f: replace(
            f, shipper=f.shipper[f.shipper < 2], shipped_row=f.shipped_row[f.shipper < 2]
        ),
    ),
}
PROPERTY_SLIPS = {
    "exchange_rate": lambda spec: np.ones(spec.market_count),
    "capacity": lambda spec: 2 * spec["links"].numbers("capacity"),
    "costs": lambda spec: replace(LinkCosts.of(spec), freight=2 * spec["links"].numbers("cost")),
    "duties_beyond_quota": lambda spec: replace(
        spec.duties, tariff=np.full(len(spec["links"]), 14.0)
    ),
    "free_disposal": lambda spec: np.zeros(spec.shape[1], dtype=bool),
}


def test_the_model_is_solved_without_a_slip():
    assert (ne.solve(everything()).limits.rent > 0).all()


def assert_refused():
    with pytest.raises((ne.NotConverged, ne.NoEquilibrium)):
        ne.solve(everything(), time_limit=1)


@pytest.mark.parametrize("slip", FINDER_SLIPS)
def test_a_slip_in_limits_or_traders_is_caught(slip, monkeypatch):
    name, spoil = FINDER_SLIPS[slip]
    module = transport if name == "find_limits" else model_spec
    find = getattr(module, name)
    monkeypatch.setattr(module, name, lambda *arguments: spoil(find(*arguments)))
    assert_refused()


@pytest.mark.parametrize("name", PROPERTY_SLIPS)
def test_a_slip_in_a_column_is_caught(name, monkeypatch):
    monkeypatch.setattr(Spec, name, property(PROPERTY_SLIPS[name]))
    assert_refused()


def test_a_slip_in_the_form_of_a_curve_is_caught(monkeypatch):
    monkeypatch.setattr(curves, "isoelastic", lambda table: np.zeros(len(table), dtype=bool))
    assert not assemble(everything()._spec).terms
    assert_refused()
