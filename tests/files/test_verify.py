"""`verify` vouches for every cell of the stored tables, and for what the summary claims."""

import json

import numpy as np
import pandas as pd
import pytest

import netequil as ne
from benchmarks.mixed import mixed_model
from tests.economy.cases import bundled, edgeworth, household
from tests.economy.test_independence import everything
from tests.support import two_markets, unequal_markets

TIED = [
    {"from": "A", "to": "B", "cost": 6, "mode": "road", "length_km": 70},
    {"from": "A", "to": "B", "cost": 6, "mode": "rail", "length_km": 90},
]
MODELS = {
    "ties": lambda: two_markets(links=TIED),
    "taxes": lambda: two_markets(taxes=[{"node": "B", "consumer_tax": 3}]),
    "sellers": lambda: bundled("harker", "cournot"),
    "routes": lambda: bundled("mississippi", "low_water"),
    **{f"mixed {seed}": lambda seed=seed: ne.Network(**mixed_model(seed)) for seed in (3, 5, 45)},
    "open economy": everything,
    "capital tax": lambda: bundled("shoven_whalley", "capital_tax"),
    "firms": lambda: bundled("whisman"),
    "balances": lambda: bundled("two_regions"),
}
NOT_CHECKED = {
    *("method", "methods", "seconds", "notes", "counts.pivots", "counts.iterations"),
    *("format", "files", "text_columns"),  # these say how to read the tables
    *("findings", "checksums"),  # of the input as it was typed, and of the files as written
}


@pytest.fixture(scope="module", params=MODELS)
def stored(request, tmp_path_factory):
    model = MODELS[request.param]()
    folder = tmp_path_factory.mktemp("results")
    ne.write(ne.solve(model), folder)
    assert ne.verify(model, folder) <= 1e-9
    return model, ne.read_results(folder)


def passes(model, saved, tables=None, summary=None):
    altered = ne.SavedResults(saved.folder, summary or saved.summary(), tables or saved.tables())
    try:
        ne.verify(model, altered)
    except (ne.NotConverged, ne.InputError, ne.InputWarning):
        return False
    return True


def tampered(cells):
    cells = cells.copy()
    if pd.api.types.is_numeric_dtype(cells):
        row = cells.abs().fillna(-1).idxmax()
        cells[row] = 1.01 * cells[row] if 0 < abs(cells[row]) < np.inf else 1.0
    else:
        cells[cells.notna().idxmax()] = "other"
    return cells


def test_no_column_can_be_altered_or_left_out(stored):
    model, saved = stored
    missed = []
    for name, table in saved.tables().items():
        versions = {"all": None, "a row": table[1:]} if len(table) > 1 else {"all": None}
        for column in table if len(table) else ():
            versions[f"{column} altered"] = table.assign(**{column: tampered(table[column])})
            versions[f"{column} left out"] = table.drop(columns=column)
        versions["one more"] = table.assign(bonus=1.0)
        for words, version in versions.items():
            tables = {k: t for k, t in (saved.tables() | {name: version}).items() if t is not None}
            if passes(model, saved, tables) and (name, words) != ("not_unique", "a row"):
                missed.append((name, words))
    assert missed == []
    assert not passes(model, saved, saved.tables() | {"bonus": saved.prices})


def claims(summary, prefix=""):
    """Each key's name, and the summary with that value made false."""
    for key, value in summary.items():
        if prefix + key in NOT_CHECKED:
            continue
        yield prefix + key, {k: v for k, v in summary.items() if k != key}
        if isinstance(value, dict):
            yield from ((name, summary | {key: v}) for name, v in claims(value, f"{key}."))
        elif isinstance(value, bool):
            yield prefix + key, summary | {key: not value}
        else:
            yield prefix + key, summary | {key: "other" if isinstance(value, str) else value + 1}


def test_no_claim_can_be_altered_or_left_out(stored):
    model, saved = stored
    false = list(claims(saved.summary()))
    assert {"status", "kind", "digest", "counts.goods"} <= {name for name, _ in false}
    assert [name for name, summary in false if passes(model, saved, summary=summary)] == []


def edit_summary(folder, **changes):
    file = folder / "summary.json"
    file.write_text(json.dumps(json.loads(file.read_text("utf-8")) | changes))


def edit_table(folder, name, column, edit):
    table = pd.read_csv(folder / f"{name}.csv")
    table.assign(**{column: edit(table[column])}).to_csv(folder / f"{name}.csv", index=False)


def test_false_claims_are_named(tmp_path):
    ne.write(ne.solve(two_markets()), tmp_path)
    with pytest.warns(ne.InputWarning, match="another digest than this model"):
        assert ne.verify(two_markets({"tariff": 0}), tmp_path) <= 1e-9
    edit_summary(tmp_path, status="failed", residual=1e-4, tol=1e-3)
    with pytest.raises(ne.NotConverged, match=r"(?s)far above.*status is 'failed'"):
        ne.verify(two_markets(), tmp_path)


def test_a_small_node_is_held_to_its_own_size(tmp_path):
    model = ne.Network(**unequal_markets())
    for name, column in (("welfare", "total"), ("accounts", "consumer_spending")):
        ne.write(ne.solve(model), tmp_path)
        edit_table(tmp_path, name, column, lambda values: values * [1, 1.01])
        with pytest.raises(ne.NotConverged, match=f"{name}.csv, column {column}, row 3"):
            ne.verify(model, tmp_path)


def test_prices_must_be_in_the_numeraire(tmp_path):
    ne.write(ne.solve(edgeworth()), tmp_path)
    edit_table(tmp_path, "prices", "price", lambda prices: 2 * prices)
    edit_table(tmp_path, "households", "income", lambda incomes: 2 * incomes)
    with pytest.raises(ne.NotConverged, match="not in the numeraire, y"):
        ne.verify(edgeworth(), tmp_path)


@pytest.mark.parametrize(
    ("elasticity", "nested", "utility"),
    [(1, False, 2**0.25 * 6**0.75), (1, True, 2**0.25 * 6**0.75), (0, False, 2)],
)
def test_the_first_releases_unit_of_utility_verifies_only_as_its_own(
    tmp_path, elasticity, nested, utility
):
    tastes = {"form": "ces", "elasticity": elasticity, "weights": {"x": 0.25, "y": 0.75}}
    home = household("ann", {"x": 2, "y": 6}, {"both": 1})
    if not elasticity:
        tastes["weights"] = {"x": 1, "y": 3}
    model = edgeworth(
        households=[home if nested else home | {"utility": tastes}],
        nests=[{"name": "both", **tastes}] if nested else [],
    )
    ne.write(ne.solve(model), tmp_path)
    edit_table(tmp_path, "households", "utility", lambda _: utility)
    with pytest.raises(ne.NotConverged, match="column utility"):
        ne.verify(model, tmp_path)
    edit_summary(tmp_path, version="0.1.0")
    assert ne.verify(model, tmp_path) <= 1e-9
    edit_table(tmp_path, "households", "utility", lambda _: 1.001 * utility)
    with pytest.raises(ne.NotConverged, match="column utility"):
        ne.verify(model, tmp_path)


def test_the_first_releases_digest_left_out_a_capacity(tmp_path):
    supply = {"good": "w", "price_intercept": 10, "price_slope": 1}
    demand = [{"good": "w", "price_intercept": 100, "price_slope": -1}]
    ne.write(ne.solve(ne.Economy(supply=[supply], demand=demand)), tmp_path)
    edit_summary(tmp_path, version="0.1.0")
    assert ne.verify(ne.Economy(supply=[supply | {"capacity": 50}], demand=demand), tmp_path) < 1e-9
    with pytest.raises(ne.NotConverged):
        ne.verify(ne.Economy(supply=[supply | {"capacity": 5}], demand=demand), tmp_path)


def test_a_column_given_twice_is_refused(tmp_path):
    ne.write(ne.solve(two_markets()), tmp_path)
    table = pd.read_csv(tmp_path / "welfare.csv")
    pd.concat([2 * table.total, table], axis=1).to_csv(tmp_path / "welfare.csv", index=False)
    with pytest.raises(ne.InputError, match="appears twice"):
        ne.verify(two_markets(), tmp_path)


def test_a_blank_column_that_saving_drops_does_not_matter(tmp_path):
    blank = dict.fromkeys(("capacity", "total_capacity", "adjustment", "mode", "length_km"))
    nodes = [{"node": node, "exchange_rate": None} for node in "AB"]
    models = two_markets(blank, nodes=nodes), two_markets(nodes=[{"node": "A"}, {"node": "B"}])
    assert "total_capacity_rent" in ne.solve(models[0]).flows
    for solved, checked in (models, models[::-1]):
        ne.write(ne.solve(solved), tmp_path)
        assert ne.verify(checked, tmp_path) <= 1e-9
    ne.write(ne.solve(models[0]), tmp_path)
    edit_table(tmp_path, "prices", "price_paid", lambda prices: 10 * prices)
    with pytest.raises(ne.NotConverged, match="price_paid is misreported"):
        ne.verify(models[1], tmp_path)
