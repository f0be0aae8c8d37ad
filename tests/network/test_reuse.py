"""A scenario reuses what its model has worked out, and must still be the model that it says."""

import copy
import gc
import pickle
import weakref
from dataclasses import replace

import numpy as np
import pytest

import netequil as ne
from benchmarks import industries
from benchmarks.mixed import mixed_model
from benchmarks.networks import affine_network
from netequil.core.model import model_of, spec_of
from netequil.core.result import solution_of
from netequil.core.reuse import Memory, same
from netequil.links.routing import trees
from netequil.network.assemble import assemble
from netequil.network.building import steps
from netequil.network.check.all_conditions import check
from netequil.solvers import shortest_paths
from netequil.tables.table import Table
from tests.support import close, two_markets

pytestmark = pytest.mark.filterwarnings("ignore::netequil.InputWarning")


def forgetful(model):
    """The same tables, with nothing known of them."""
    spec = spec_of(model)
    tables = {n: Table(t.schema, dict(t.columns.stored), t.origin) for n, t in spec.tables.items()}
    return model_of(ne.Network, replace(spec, tables=tables, memory=Memory()))


def applied(change, model):
    try:
        return ne.Scenario(change).apply(model)
    except ne.InputError as error:
        return str(error)


def changes_of_figures(model):
    """To every number column of every table, whether or not the model has it."""
    for name, table in spec_of(model).tables.items():
        columns = dict.fromkeys([*table.schema.by_name, *table.columns]) if len(table) else ()
        for column in filter(table.is_figure, columns):
            if column in table:
                yield from ({"table": name, "scale": {column: k}} for k in (0.9, -1))
            else:
                yield {"table": name, "set": {column: 0.05}}


def assert_same_problem(ours, theirs):
    ours, theirs = (assemble(spec_of(model)) for model in (ours, theirs))
    z = np.clip(theirs.guess + 1, theirs.affine.lower, theirs.affine.upper)
    close(ours.affine.M.toarray(), theirs.affine.M.toarray(), 1e-14)
    for vector in ("q", "lower", "upper"):
        np.testing.assert_array_equal(getattr(ours.affine, vector), getattr(theirs.affine, vector))
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(ours.value(z), theirs.value(z), 1e-12, 1e-9)


@pytest.mark.parametrize("seed", range(16))
def test_any_changed_figure_gives_what_building_afresh_does(seed, monkeypatch):
    base = ne.Network(**mixed_model(seed))
    numbers = solution_of(ne.solve(base)).numbers
    for change in changes_of_figures(base):
        quick = applied(change, base)
        with monkeypatch.context() as patch:
            patch.setattr(steps, "_differs_in_figures", lambda *_: False)
            slow = applied(change, forgetful(base))
        if isinstance(slow, str):
            assert quick == slow, change
            continue
        assert spec_of(quick).digest() == spec_of(slow).digest(), change
        assert quick.findings == slow.findings, change
        assert_same_problem(quick, slow)
        if len(spec_of(slow).limits) == len(spec_of(base).limits) and change["table"] != "supply":
            verdicts = (check(spec_of(model), numbers).residual for model in (quick, slow))
            np.testing.assert_equal(*verdicts, err_msg=str(change))
    assert_same_problem(base, forgetful(base))


def test_a_harvest_shock_leaves_the_links_to_their_model():
    grain = ne.read(ne.example("grain"))
    drought = ne.Scenario({"table": "supply", "scale": {"quantity": 0.97}}).apply(grain)
    ne.solve(grain)  # which may come after the scenario is made
    before, after = spec_of(grain), spec_of(drought)
    for name in ("limits", "costs", "ways", "line_graph", "traders", "origin"):
        assert getattr(after, name) is getattr(before, name), name


def test_what_is_recalled_cannot_read_what_it_has_not_named():
    spec = spec_of(two_markets())
    with pytest.raises(KeyError, match="supply"):
        spec.recalled(lambda own: len(own["supply"]), ("links",))
    assert "cost" not in spec.recalled(lambda own: own["links"], ("links.labels",))


def test_inputs_are_the_same_only_in_type_shape_and_contents():
    assert same((np.ones(2), {"a": [1.5]}), (np.ones(2), {"a": [1.5]}))
    for one, other in [
        (1, 1.0),
        (np.ones(2), np.ones((2, 1))),
        ([1], [1, 2]),
        (object(), object()),
    ]:
        assert not same(one, other)


@pytest.mark.parametrize("copied", [copy.deepcopy, lambda own: pickle.loads(pickle.dumps(own))])
def test_a_copied_result_still_serves_as_a_start(copied):
    base = copied(ne.solve(two_markets(), "interior"))
    change = ne.Scenario({"table": "links", "add": {"cost": 1}})
    warm = ne.solve(change.apply(base.model), "interior", base)
    close(warm.prices.price, ne.solve(change.apply(two_markets())).prices.price)


SHOCKS = [{"scale": {"price_intercept": 1.3}}, {"scale": {"price_slope": 1.5}}]


@pytest.mark.parametrize("shock", SHOCKS)
@pytest.mark.parametrize(
    "shape", [{"congested": False}, {}, {"symmetric": False}, {"shape": "complete"}]
)
def test_local_shocks_are_solved_near_the_start_and_agree_with_a_cold_solve(shape, shock):
    nodes = 60 if "shape" in shape else 400
    base = ne.Network.from_arrays(*affine_network(nodes, 2, **shape))
    solved = ne.solve(base, "interior")
    steps = []
    for node in range(0, nodes, nodes // 10):
        change = {"table": "markets", "where": {"node": node, "good": 0}} | shock
        model, reports = ne.Scenario(change).apply(base), []
        warm = ne.solve(model, "interior", solved, progress=lambda *own, to=reports: to.append(own))
        close(warm.prices.price, ne.solve(forgetful(model), "interior").prices.price, 1e-9)
        steps.append(any("interior step" in words for words, _ in reports))
    assert sum(steps) <= 2


def test_a_linear_program_is_followed_from_its_start():
    base = ne.Network(**industries.gas(12, 40))
    solved = ne.solve(base, "interior")
    for period in range(1, 40, 4):
        where = {"node": "m3", "period": period}
        model = ne.Scenario({"table": "demand", "where": where, "scale": {"quantity": 1.5}}).apply(
            base
        )
        warm, cold = ne.solve(model, "interior", solved), ne.solve(forgetful(model), "interior")
        close(warm.prices.price, cold.prices.price, 1e-9)
        assert warm.iterations < cold.iterations


def test_a_search_that_misses_a_shorter_way_is_caught(monkeypatch):
    def careless(tail, head, weight, size, sources):
        dearer = weight * np.where(np.arange(len(weight)) % 7, 1, 3)
        return shortest_paths.shortest_paths(tail, head, dearer, size, sources)

    grain = ne.read(ne.example("grain"))
    numbers = solution_of(ne.solve(grain)).numbers
    monkeypatch.setattr(trees, "shortest_paths", careless)
    for module in ("links.routing.trees", "network.check.routing"):
        monkeypatch.setattr(f"netequil.{module}.remembered", lambda _, make: make())
    assert check(spec_of(forgetful(grain)), numbers).residual > 1e100


@pytest.mark.parametrize("method", ["lemke", "interior"])
def test_what_a_model_keeps_goes_with_it_and_waits_for_no_collection(method):
    gc.disable()
    try:
        result = ne.solve(ne.read(ne.example("grain")), method)
        memory = weakref.ref(spec_of(result.model).memory)
        del result
        assert memory() is None
    finally:
        gc.enable()
