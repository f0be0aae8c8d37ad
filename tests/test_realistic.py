"""Models shaped like real ones: unequal markets, dust, concave freight, embargoes and gluts."""

import numpy as np
import pandas as pd
import pytest

import netequil as ne
from benchmarks import applied, industries, programs, shapes
from benchmarks.applied_residuals import residual
from benchmarks.networks import affine_network
from benchmarks.realistic import WRONG, next_year, shocked
from benchmarks.timing import without_findings
from tests.support import SHARED, close, needs_shared

# Seeds with near ties, runaway Cournot prices, a folded path and very unequal regions.
HARD = (5, 29, 34, 39, 116, 157, 287, 311, 423, 868, 1004, 1580, 2164, 3804)


@pytest.mark.parametrize("seed", [*range(4000, 4064), *HARD])
def test_applied_models(seed):
    spec = applied.model(seed)
    assert residual(spec, ne.solve(applied.build(spec)).tables()) < WRONG


@pytest.mark.parametrize("seed", range(20))
def test_applied_models_with_famines_and_gluts(seed):
    spec = shocked(seed)
    assert residual(spec, ne.solve(applied.build(spec)).tables()) < WRONG


@pytest.mark.parametrize("seed", range(4000, 4008))
def test_the_benchmarks_residual_sees_the_smallest_market(seed):
    spec = applied.model(seed)
    tables = ne.solve(applied.build(spec)).tables()
    prices = tables["prices"]
    smallest = prices.demand[(prices.demand > 0) & (prices.price > 0)].idxmin()
    for column in {"price", "producer_price"} & set(prices):
        prices.loc[smallest, column] *= 1.0001
    assert residual(spec, tables) > 10 * WRONG


def mill(intercept, makes_paper):
    """With filler, a unit of paper costs 0.6 x 6 q + 0.1 x 0.1 q, and sells at 7000 - 10 q."""
    inputs = {"pulp": 0.6, "scrap": 0.1} | ({} if makes_paper else {"filler": 0.1, "power": 1})
    supply = [
        {"good": "pulp", "price_intercept": intercept, "price_slope": 10},
        {"good": "scrap", "price_intercept": 0, "price_slope": 1, "capacity": 500},
        {"good": "logs", "price_intercept": 30, "price_slope": 0.5},
    ]
    return ne.Network(
        supply=[row | {"node": "a"} for row in supply],
        demand=[{"node": "a", "good": "paper", "price_intercept": 7000, "price_slope": -10}],
        processing=[{"process": "mill", "node": "a", "input": inputs, "output": {"paper": 1}}],
    )


@pytest.mark.parametrize("method", ["auto", "lemke", "interior", "slcp"])
@pytest.mark.parametrize("dust", [1e-13, -1e-13, 1e-30])
def test_dust_in_an_intercept_is_as_good_as_zero(method, dust):
    for makes_paper, level in ((True, 7000 / 13.61), (False, 0)):
        close(ne.solve(mill(dust, makes_paper), method).tables()["processes"].level, [level])


def test_dust_costs_a_forest_no_work():
    clean, dusty = (ne.solve(ne.Network(**industries.forest(120, dust=d))) for d in (0, 1e-13))
    close(dusty.prices.demand, clean.prices.demand)
    assert dusty.pivots == 0 and dusty.iterations <= clean.iterations + 5


def test_a_forest_over_five_powers_of_ten():
    tables = industries.forest(300, 5, seed=3)
    eq = ne.solve(ne.Network(**tables))
    demand = pd.DataFrame(tables["demand"]).merge(eq.prices, on=["node", "good"])
    wanted = np.maximum((demand.price - demand.price_intercept) / demand.price_slope, 0)
    np.testing.assert_allclose(demand.demand, wanted, rtol=1e-9)
    assert eq.methods == ("interior",)


@pytest.mark.parametrize(("countries", "seed"), [(10, 0), (30, 1), (80, 0), (80, 2)])
def test_concave_freight(countries, seed):
    """Each flow is a function of its price gap, so the markets can be balanced from the prices."""
    tables = industries.food(countries, seed)
    price = ne.solve(ne.Network(**tables)).prices.set_index("node").price
    links = pd.DataFrame(tables["links"])
    taxed = links["from"].map(price) * (1 + links.export_tax_rate.fillna(0))
    gap = np.maximum(links["to"].map(price) - taxed - links.cost, 0)
    flow = ((gap / links.congestion) ** 7).fillna(gap / links.cost_slope)
    for side, end in (("supply", "from"), ("demand", "to")):
        rows = pd.DataFrame(tables[side]).set_index("node")
        wanted = rows.quantity * (1 + rows.elasticity * (price[rows.index] / rows.price - 1))
        np.testing.assert_allclose(flow.groupby(links[end]).sum()[rows.index], wanted, rtol=1e-8)


def assert_trade_clears(model):
    prices = ne.solve(model).prices.set_index("node")
    for side, column in (("supply", "producer_price"), ("demand", "price")):
        rows = getattr(model, side).set_index("node")
        wanted = rows.quantity * (prices[column][rows.index] / rows.price) ** rows.elasticity
        np.testing.assert_allclose(prices[side][rows.index], wanted, rtol=1e-9)
    gap = prices.supply - prices.demand - prices.net_export
    assert (gap.abs() <= 1e-9 * (prices.supply + prices.demand)).all()


@pytest.mark.parametrize("seed", range(3))
def test_a_calibrated_year_whose_supplies_collapse(seed):
    random = np.random.default_rng(seed)
    size = 10 ** random.uniform(0, 7, 60)
    exporter, importer = np.nonzero(random.random((60, 60)) < 0.2)
    pairs = pd.DataFrame({"exporter": exporter.astype(str), "importer": importer.astype(str)})
    tonnes = np.sqrt(size[exporter] * size[importer]) * 10 ** random.uniform(-3, 0, len(pairs))
    later = pairs.assign(year=2, tonnes=tonnes * random.lognormal(0, 1, 60)[exporter])
    trade = pd.concat([pairs.assign(year=1, tonnes=tonnes), later[exporter % 5 > 0]])
    assert_trade_clears(next_year(trade, 1))


@needs_shared
@pytest.mark.parametrize(("good", "year"), [("wheat", 2021), ("rice", 2011)])
def test_a_year_of_real_trade(good, year):
    assert_trade_clears(next_year(pd.read_csv(SHARED / "data" / "trade" / f"{good}.csv"), year))


def isoelastic(quantity, elasticity, **more):
    point = {"good": "w", "quantity": quantity, "price": 200, "elasticity": elasticity}
    return point | {"form": "isoelastic"} | more


@pytest.mark.parametrize("kind", [ne.Network, ne.Economy])
@pytest.mark.parametrize("shortfall", [20, 1000, 1 / 20, 1 / 1000])
def test_autarky(kind, shortfall):
    """10 / shortfall x r^0.1 = 10 r^-0.1, for a price of 200 r."""
    supply, demand = isoelastic(10 / shortfall, 0.1, node="a"), isoelastic(10, -0.1, node="a")
    eq = ne.solve(kind(supply=[supply], demand=[demand]))
    assert eq.prices.price[0] == pytest.approx(200 * shortfall**5, rel=1e-7, abs=0)
    assert "far outside the data" in eq.notes[0]


@pytest.mark.parametrize("transshipment", [True, False])
def test_an_embargo_is_noted_in_a_comparison(transshipment, tmp_path):
    model = ne.Network(
        supply=[isoelastic(0.5, 0.1, node="isle"), isoelastic(1e6, 0.3, node="world")],
        demand=[isoelastic(10, -0.1, node="isle"), isoelastic(1e6, -0.3, node="world")],
        links=[{"from": "world", "to": "isle", "cost": 10}],
        transshipment=transshipment,
    )
    study = ne.compare(model, ne.Scenario({"table": "links", "set": {"capacity": 0}}, name="Ban"))
    np.testing.assert_allclose(study.results["Ban"].prices.price, [200 * 20**5, 200], rtol=1e-7)
    (note,) = [note for note in study.notes if "far outside the data" in note]
    assert note.startswith("Ban: The price of w at isle")
    ne.write(study, tmp_path, report=True)
    assert 'class="caution">Ban: The price' in (tmp_path / "report.html").read_text("utf-8")


def test_a_glut():
    model = ne.Network(
        periods=12,
        demand=[isoelastic(100, -0.05, node="a")],
        supply=[{"node": "a", "good": "w", "period": 10, "quantity": 1200}],
        storage=[{"node": "a", "cost": 2, "interest": 0.005, "opening_stock": 900}],
    )
    eq = ne.solve(model)
    # Stores carry the harvest at prices of about 2 and 2 x 1.005 + 2, and month 10 eats the rest.
    eaten = 1200 - sum(100 * (price / 200) ** -0.05 for price in (2, 4.01))
    assert eq.prices.price[9] == pytest.approx(200 * (eaten / 100) ** -20, rel=1e-7, abs=0)
    assert "in period 10 is far outside the data" in eq.notes[0]


NO_EQUILIBRIUM = {
    "only sellers with market power": {
        "supply": [isoelastic(10, 0.5, node="a", conduct=1)],
        "demand": [isoelastic(10, -0.3, node="a")],
    },
    "w at a is in such a glut": {
        "supply": [
            {"node": "a", "good": "w", "quantity": 50},
            isoelastic(0, 0.5, node="a"),
            isoelastic(10, {"v": 0.5, "w": -0.2}, node="a", good="v"),
        ],
        "demand": [
            {"node": "a", "good": good, "price_intercept": 300, "price_slope": -10} for good in "wv"
        ],
    },
    "the price of w at a keeps rising": {
        "supply": [{"node": "a", "good": "w", "quantity": 1e-3}],
        "demand": [isoelastic(10, -0.01, node="a")],
    },
}


@pytest.mark.parametrize("cause", NO_EQUILIBRIUM)
def test_a_failure_leads_with_its_cause(cause):
    with pytest.raises(ne.NotConverged) as caught:
        ne.solve(ne.Network(**NO_EQUILIBRIUM[cause]))
    words = str(caught.value)
    assert cause in words.splitlines()[0]
    assert "misreported" not in words and "e+" not in words and caught.value.residual <= 1


def test_an_economy_that_eats_more_seed_than_it_reaps():
    farm = {"name": "farm", "output": {"corn": 1}, "form": "ces", "elasticity": 0.2}
    model = ne.Economy(
        households=[
            {"name": "all", "endowment": {"labour": 1}, "form": "leontief", "weights": {"corn": 1}}
        ],
        sectors=[farm | {"weights": {"corn": 0.6, "labour": 0.4}, "productivity": 0.4}],
    )
    with pytest.raises(ne.NotConverged, match=r"^No equilibrium was found: corn grows ever dearer"):
        ne.solve(model, "slcp")


def test_slcp_says_when_the_interior_method_solved_its_problems():
    small, large = (ne.Network.from_arrays(*affine_network(nodes, 2)) for nodes in (10, 400))
    assert ne.solve(small, "slcp").methods == ("slcp",)
    eq = ne.solve(large, "slcp")
    assert (eq.method, eq.summary()["methods"], eq.pivots) == ("interior", ["slcp", "interior"], 0)


SHAPES = {
    "forest": lambda seed: industries.forest(60, 5, seed),
    "gas": lambda seed: industries.gas(12, 60, seed),
    "crushing": lambda seed: shapes.crushing(15, 6, seed=seed),
    "coal": lambda seed: shapes.coal(8, 10, 6, seed),
}


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("shape", SHAPES)
def test_published_shapes_take_a_few_dozen_steps_to_their_programs_best_prices(shape, seed):
    tables = SHAPES[shape](seed)
    with without_findings():
        result = ne.solve(ne.Network(**tables))
    assert (result.methods, result.pivots) == (("interior",), 0)
    assert result.iterations <= 45
    # The bound is the optimum only at the prices of an equilibrium.
    program = programs.program_of(tables)
    bound = program.bound(programs.prices_in(program, result.prices))
    assert bound == pytest.approx(optimum(program), rel=1e-7)


def optimum(program):
    return program.objective(
        (programs.by_piqp if program.slope.any() else programs.by_highs)(program)
    )
