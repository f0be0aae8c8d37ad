"""Every cell of the table of models against methods in docs/methods.md."""

from functools import cache
from typing import get_args

import pytest

import netequil as ne
from benchmarks.networks import affine_network
from netequil.solving.methods import Method
from tests.support import ROOT, close, faults_of, two_markets

SELLER = {"node": "A", "good": "wheat", "price_intercept": 10, "price_slope": 1, "conduct": 1}
BUYER = {"node": "B", "good": "wheat", "quantity": 30, "price": 40, "elasticity": -2}
CURVED = [BUYER | {"form": "isoelastic"}]


def bundled(name, scenario=None):
    model = ne.read(ne.example(name))
    return ne.read_scenario(ne.example(name, scenario)).apply(model) if scenario else model


def bakery(form):
    return ne.Economy(
        demand=[{"good": "bread", "quantity": 10, "price": 2, "elasticity": -0.5, "form": form}],
        supply=[{"good": "flour", "quantity_intercept": 0, "quantity_slope": 4}],
        activities=[{"name": "baking", "net_output": {"bread": 1, "flour": -1}, "cost": 0.5}],
    )


MODELS = {
    "Affine network, symmetric": lambda: bundled("takayama_judge"),
    "Affine network, asymmetric cross effects": lambda: bundled("asmuth_eaves_peterson"),
    "Affine network, market power": lambda: two_markets(supply=[SELLER]),
    "Affine network, ad valorem duties": lambda: two_markets({"tariff_rate": 0.2}),
    "Affine network, symmetric, over 80 prices": lambda: ne.Network.from_arrays(
        *affine_network(41, 2)
    ),
    "Nonlinear network, own-price curves": lambda: two_markets(demand=CURVED),
    "Nonlinear network, ad valorem duties": lambda: bundled("dantzig", "isoelastic_tax"),
    "Nonlinear network, market power": lambda: two_markets(supply=[SELLER], demand=CURVED),
    "Economy, piecewise linear": lambda: bundled("whisman"),
    "Economy, CES households or sectors": lambda: bundled("scarf_6"),
    "Economy, spatial": lambda: bundled("three_towns"),
    "Economy with taxes": lambda: bundled("shoven_whalley", "capital_tax"),
    "Economy with price bounds": lambda: bundled("minimum_wage"),
    "Partial equilibrium, affine": lambda: bakery("linear"),
    "Partial equilibrium, nonlinear": lambda: bakery("isoelastic"),
}


def documented():
    tables = [
        part
        for part in (ROOT / "docs/methods.md").read_text("utf-8").split("\n\n")
        if part[0] == "|"
    ]
    models, words = (
        [[cell.strip() for cell in line.split("|")[1:-1]] for line in table.splitlines()]
        for table in tables[:2]
    )
    cells = {
        (row[0], method): word
        for row in models[2:]
        for method, word in zip(models[0][1:], row[1:], strict=True)
    }
    return cells, {row[0] for row in words[2:]}


CELLS, WORDS = documented()


@cache
def solved_by_auto(kind):
    return ne.solve(MODELS[kind]())


def test_the_table_is_whole():
    assert set(CELLS) == {(kind, method) for kind in MODELS for method in get_args(Method)}
    assert set(CELLS.values()) == WORDS


@pytest.mark.parametrize(("kind", "method"), CELLS)
def test_cell(kind, method):
    reference = solved_by_auto(kind)
    if CELLS[kind, method] == "exit 2":
        advised = faults_of(ne.solve, reference.model, method).rsplit("use ", 1)[1].split(" or ")
        assert all(CELLS[kind, other] != "exit 2" for other in advised)
        return
    try:
        most = 500 if CELLS[kind, method] == "poor" else None
        found = ne.solve(reference.model, method, max_pivots=most)
    except ne.NotConverged as failure:
        assert (CELLS[kind, method], failure.method) == ("poor", method)
        return
    assert method in ("auto", found.method)
    close(found.prices.price, reference.prices.price, 1e-6)
