"""A kernel's inverse and its factors are two ways to follow one path."""

import numpy as np
import pytest
import scipy.sparse as sp

import netequil as ne
from benchmarks.networks import affine_network
from netequil.solvers.pivoting import inverse
from netequil.solvers.pivoting.path import Path
from tests.support import assert_solves, close


def problem(kind, seed):
    if kind == "network":
        return *ne.Network.from_arrays(
            *affine_network(30, 3, symmetric=False, seed=seed)
        ).lcp(), np.inf
    random = np.random.default_rng(seed)
    root, skew = (sp.random_array((301, 301), density=0.018, rng=random) for _ in range(2))
    M = root @ root.T + 3 * (skew - skew.T) + 0.05 * sp.eye_array(301)
    return M, random.normal(size=301), random.uniform(0.1, 2, 301) if kind == "boxed" else np.inf


@pytest.mark.parametrize("most_rows", [1000, 20])
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("kind", ["network", "scattered", "boxed"])
def test_the_same_pivots_reach_the_same_point(kind, seed, most_rows, monkeypatch):
    M, q, upper = problem(kind, seed)
    ends, end = [], Path._end
    monkeypatch.setattr(inverse, "_MOST_ROWS", most_rows)
    monkeypatch.setattr(Path, "_end", lambda path, *a: ends.append(path.inverse) or end(path, *a))
    by_inverse = ne.solvers.lemke(M, q, upper=upper)
    assert (ends[0] is None) == (most_rows == 20)  # a kernel that outgrows it gives way to factors
    monkeypatch.setattr(inverse.Inverse, "for_slacks", lambda M: None)
    by_factors = ne.solvers.lemke(M, q, upper=upper)
    assert_solves(M, q, by_inverse, upper=upper)
    assert by_inverse.pivots == by_factors.pivots
    close(by_inverse.z, by_factors.z, 1e-9)


def test_a_ray_is_still_a_proof():
    M, q, _ = problem("scattered", 0)
    border = sp.csr_array(np.ones((1, len(q))))  # the sum of z must be at most -1
    result = ne.solvers.lemke(sp.block_array([[M, border.T], [-border, None]]), np.append(q, -1))
    assert result.status == "infeasible"
