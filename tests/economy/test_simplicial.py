"""The triangulation's own properties, and the method on networks."""

import copy

import numpy as np
import pytest

import netequil as ne
from netequil.solvers.simplicial.triangulation import Facet, Simplex
from tests.economy.cases import bundled, close, prices


def corners(simplex):
    return [tuple(simplex.vertex(k).round(12) + 0.0) for k in range(len(simplex.steps) + 1)]


@pytest.mark.parametrize("seed", range(10))
def test_every_step_keeps_a_facet_stays_in_its_region_and_can_be_undone(seed):
    random = np.random.default_rng(seed)
    simplex = Simplex(random.permutation([1, -1, *random.choice([1, -1], 4)]), 3)
    for _ in range(300):
        before, moved = corners(simplex), copy.deepcopy(simplex)
        if random.random() < 0.2:
            good = int(random.choice(np.flatnonzero(simplex.signs)))
            if (new := moved.unsign(good)) is None:
                continue
            assert corners(moved)[:new] + corners(moved)[new + 1 :] == before
            assert copy.deepcopy(moved).cross(new) == (Facet.LOWER, good)
        else:
            index = int(random.integers(len(before)))
            (facet, new), kept = moved.cross(index), before[:index] + before[index + 1 :]
            if facet is Facet.INNER:
                assert corners(moved)[:new] + corners(moved)[new + 1 :] == kept
                assert corners(moved)[new] != before[index]
                back = copy.deepcopy(moved)
                back.cross(new)
                assert corners(back) == before
            elif facet is Facet.LOWER:
                assert corners(moved) == kept
            elif facet is Facet.BOUNDARY:
                assert (np.array(kept)[:, simplex.signs < 0] == -1).all()
        simplex = moved
        for offset in map(np.array, corners(simplex)):
            assert offset.sum() == pytest.approx(0, abs=1e-9)
            assert (offset[simplex.signs > 0] == offset.max()).all()
            assert (offset[simplex.signs < 0] == offset.min()).all()


def test_the_path_runs_from_the_start_to_the_answer():
    found = ne.solve(bundled("scarf_1960"), "simplicial", [0.7, 0.2, 0.1])
    path = found.path.pivot(index="step", columns="good", values="price").to_numpy()
    assert (path[0], path[-1]) == (close([0.7, 0.2, 0.1]), close(prices(found)))
    # Excess demands there are -0.10, 0.44 and -0.21, so only the second price rises.
    assert np.sign(path[1] - path[0]).tolist() == [-1, 1, -1]
    assert found.summary()["counts"]["restarts"] > 3


@pytest.mark.parametrize(
    ("name", "scenario"),
    [
        ("lumber", "duty"),
        ("takayama_judge", None),
        ("dantzig", "isoelastic_tax"),
        ("asmuth_eaves_peterson", None),
    ],
)
def test_networks_through_a_money_good(name, scenario):
    model = bundled(name, scenario)
    found = ne.solve(model, "simplicial")
    assert found.method == "simplicial"
    assert prices(found) == close(prices(ne.solve(model, "slcp")), 1e-6)


def test_an_open_economy_with_a_minimum_wage():
    model = bundled("minimum_wage")
    assert prices(ne.solve(model, "simplicial", tol=1e-6)) == close(prices(ne.solve(model)), 1e-4)


def test_a_large_network_is_refused():
    with pytest.raises(ne.InputError, match="at most 80"):
        ne.solve(bundled("grain"), "simplicial")
