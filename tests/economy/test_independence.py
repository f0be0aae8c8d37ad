"""The checker reads the tables for itself, and holds each agent to its own size."""

from copy import copy
from dataclasses import replace

import numpy as np
import pytest

import netequil as ne
from netequil.economy import assembly, features, form
from netequil.economy.check import check
from netequil.economy.features.price_bounds import feature as price_bounds
from netequil.economy.features.taxes import feature as taxes
from netequil.economy.model.cells import Cells
from netequil.economy.model.spec import Spec
from tests.economy.cases import household
from tests.support import ROOT, borrowed_names, unequal_markets

MAY_IMPORT = (
    "netequil.arrays",
    "netequil.core.conditions",
    "netequil.core.labels",
    "netequil.core.registry",
    "netequil.economy.check",
    "netequil.economy.model.cells",
    "netequil.economy.model.columns",
    "netequil.economy.model.spec.Spec",
    "netequil.economy.model.spec.cached",
)
# Whatever else a Spec offers is an interpretation, which the assembler relies on.
LOOKUPS = {
    *("goods", "size", "market", "market_names", "markets_of", "market_labels", "names", "numbers"),
    *("index", "rows_in", "members", "row_nodes", "amounts", "keyed_rows"),
}
INTERPRETATIONS = {name for name in vars(Spec) if not name.startswith("_")} - LOOKUPS


def borrowed(source):
    """It may ask the registry for the features' checks, but may not reach into a folder."""
    names = borrowed_names(source, MAY_IMPORT, INTERPRETATIONS | {"spec.features"})
    return [name for name in names if name != "netequil.economy.features"]


def test_the_checker_borrows_no_reading():
    package = ROOT / "netequil" / "economy"
    files = list((package / "check").rglob("*.py"))
    assert {"accounts.py", "reading.py"} <= {file.name for file in files}
    files += [package / "features" / folder / "check.py" for folder in features.FOLDERS]
    assert [(file, name) for file in files for name in borrowed(file.read_text("utf-8"))] == []


@pytest.mark.parametrize(
    "source",
    [
        "import netequil.economy.form",
        "from netequil.economy import assembly",
        "from netequil.economy.model.curves import curves_of",
        "from netequil.economy.model.spec import Tree",
        "from ..form import reduce",
        "from netequil.economy.features.taxes.feature import Taxes",
        "from netequil.economy.feature import features_of",
        "from netequil.links.duties import Duties",
        *(f"accounts.spec.{name}" for name in ("tree", "facts", "features", "shares", "opening")),
        "def f():\n    return spec.rent_recipients()",
    ],
)
def test_borrowing_is_noticed(source):
    assert list(borrowed(source))


def everything():
    """Two towns in which every reading matters."""
    tastes = {"form": "ces", "elasticity": 2}
    line = {"node": "B", "good": "x", "price_intercept": 12, "price_slope": -1}
    point = {"node": "A", "good": "y", "quantity": 3, "price": 4, "elasticity": 0.5}
    return ne.Economy(
        goods=["x", "y", "labour"],
        immobile=["labour"],
        freight="labour",
        nodes=[{"node": "A", "exchange_rate": 2}, {"node": "B", "exchange_rate": 3}],
        households=[
            household("ann", {"labour": 20}, {"x": 1, "y": 2}, node="A", revenue_share=1),
            household("al", {"labour": 5}, {"x": 3, "labour": 1}, node="A", revenue_share=3),
            household("bob", {"y": 9, "labour": 4}, {"x": 2, "y": 1, "labour": 1}, node="B"),
        ],
        sectors=[
            {"name": "mill", "node": "A", "output": {"x": 1}, "cost": 0.2, **tastes}
            | {"shares": {"labour": 0.7, "y": 0.3}, "productivity": 2}
        ],
        links=[
            {"from": "A", "to": "B", "good": "x", "cost": 0.1, "capacity": 2, "tariff_rate": 0.1},
            {"from": "B", "to": "A", "good": "y", "cost_per_km": 0.001, "length_km": 50},
        ],
        taxes=[{"payer": "mill", "good": "labour", "rate": 0.2}],
        demand=[line],
        supply=[point | {"form": "isoelastic"}, point | {"capacity": 1}],
        price_bounds=[{"node": "B", "good": "x", "ceiling": 7, "outside": True}],
    )


def after(name, alter, owner=Spec):
    """A patch by which a function, method or cached property returns something else."""

    def patch(monkeypatch):
        real = vars(owner)[name]
        call = getattr(real, "func", real)

        def slipped(*arguments, **keywords):
            return alter(call(*arguments, **keywords))

        monkeypatch.setattr(owner, name, slipped if call is real else property(slipped))

    return patch


def raised(values):
    return values.holding(1.01 * values.data) if isinstance(values, Cells) else 1.01 * values


def in_curves(field):
    def alter(curves):
        slipped = copy(curves)
        setattr(slipped, field, raised(getattr(curves, field)))
        return slipped

    return after("curves_of", alter, assembly)


def on_other_trades(due):
    return Cells.of(due.shape, (due.row, (due.col + 1) % due.shape[1], due.data))


def equal_parts(shares):
    return shares.holding(1 / np.bincount(shares.row)[shares.row])


SLIPS = {
    **{field: in_curves(field) for field in ("level", "slopes", "shift", "capacity")},
    "weights": after("tree", lambda tree: replace(tree, weights=tree.weights[::-1])),
    "elasticity": after("tree", lambda tree: replace(tree, elasticity=1.01 * tree.elasticity)),
    "scale": after("tree", lambda tree: replace(tree, log_scale=tree.log_scale + 0.01)),
    "tax rate": after("rates", raised, taxes.Taxes),
    "taxed goods": after("_due", on_other_trades, taxes),
    "shares": after("shares", equal_parts),
    "rent_recipients": after("rent_recipients", lambda halves: halves[[0, 0]]),
    "link_costs": after("freight_of", raised, form),
    "exchange_rates": after("exchange_rates", raised),
    "outside_costs": after("outside_costs", raised),
    "price_bound": after("bound", raised, price_bounds),
}


@pytest.mark.parametrize("slip", SLIPS)
def test_a_slip_in_the_assemblers_reading_gives_no_answer(slip, monkeypatch):
    ne.solve(everything(), "slcp")
    SLIPS[slip](monkeypatch)
    with pytest.raises(ne.NotConverged) as caught:
        ne.solve(everything(), "slcp", max_pivots=300)
    assert caught.value.residual > 1e-6


def errors_pass(model, part, chosen):
    """Which of these figures could be out by 0.1%, either way, with a residual under 1e-6."""
    found = ne.solve(model)._solution.numbers
    indices = np.flatnonzero(chosen(getattr(found, part)))
    assert len(indices)
    passed = []
    for index in indices:
        for factor in (0.999, 1.001):
            wrong = getattr(found, part).copy()
            wrong.flat[index] *= factor
            if check(model._spec, replace(found, **{part: wrong})).residual < 1e-6:
                passed.append((index, factor))
    return passed


@pytest.mark.parametrize("part", ["prices", "flows", "sectors", "consumption", "inputs"])
def test_a_tiny_region_and_a_tiny_household_are_held_to_their_own_size(part):
    def mill(node):
        technology = {"form": "ces", "elasticity": 0.5, "weights": {"labour": 0.6, "y": 0.4}}
        return {"name": f"mill {node}", "node": node, "output": {"x": 1}, **technology}

    wants = {"x": 2, "y": 1}
    model = ne.Economy(
        immobile=["labour", "x"],
        households=[
            household("many", {"labour": 1e6, "y": 3e6}, wants, node="big"),
            household("lodger", {"labour": 1}, wants, node="big"),
            household("few", {"labour": 1, "y": 9}, wants | {"z": 1}, node="tiny"),
            household("owner", {"z": 1e6}, wants | {"z": 1}, node="big"),
        ],
        sectors=[mill("big"), mill("tiny")],
        links=[{"from": "big", "to": "tiny", "two_way": True, "loss": 0.1}],
    )
    assert errors_pass(model, part, lambda values: values > 0) == []


def test_a_tiny_market_of_curves_is_held_to_its_own_size():
    model = ne.Economy(**unequal_markets())
    assert errors_pass(model, "prices", lambda prices: prices > 0) == []
