import numpy as np
import pytest
import scipy.sparse as sp
from scipy.sparse.linalg import splu, spsolve

from benchmarks.networks import affine_network
from netequil.solvers.frontal import Factors
from netequil.solvers.problem import narrow
from netequil.solvers.threads import team
from tests.support import close


def graph(shape):
    if shape == "roads":
        net = affine_network(2500, 1)
        return sp.kron(
            sp.coo_array((np.ones(len(net.tail)), (net.tail, net.head))), np.ones((3, 3))
        )
    if shape == "bipartite":
        return sp.block_array([[None, np.ones((90, 130))], [np.ones((130, 90)), None]])
    if shape == "lopsided":
        return sp.block_array([[None, np.ones((120, 700))], [np.ones((700, 120)), None]])
    if shape == "arrow":
        return sp.block_array(
            [[sp.eye_array(900, k=1), np.ones((900, 2))], [np.ones((2, 900)), None]]
        )
    return (
        sp.random_array((700, 700), density=0.002, rng=0)
        if shape == "islands"
        else sp.csc_array((1, 1))
    )


@pytest.mark.parametrize("symmetric", [True, False])
@pytest.mark.parametrize("shape", ["roads", "bipartite", "arrow", "islands", "one"])
def test_solves_agree_with_superlu_before_and_after_a_local_change(shape, symmetric):
    random, S = np.random.default_rng(1), sp.csc_array(graph(shape))
    S.data = random.normal(size=S.nnz)
    S = S + S.T if symmetric else S
    S = narrow(sp.csc_array(S + sp.diags_array(abs(S).sum(axis=0) + abs(S).sum(axis=1) + 1)))
    given = (lambda: narrow(sp.tril(S, format="csc"))) if symmetric else lambda: S
    size, factors, changed = S.shape[0], Factors(given().indices, given().indptr, symmetric), None
    b = random.normal(size=size)
    for threads in (2, 1, 3):
        with team(threads) as helpers:
            factors.factorise(given().data, np.zeros(size), helpers, changed)
            close(factors.solve(b, helpers), spsolve(S, b), 1e-12)
        changed = np.arange(size) == random.integers(size)
        S.setdiag(S.diagonal() + 5 * changed)


@pytest.mark.parametrize("shape", ["roads", "bipartite", "lopsided", "arrow", "islands"])
def test_the_order_fills_about_as_little_as_superlus_minimum_degree(shape):
    S = sp.csc_array(graph(shape))
    S = narrow(sp.csc_array(abs(S + S.T) + 1e4 * sp.eye_array(S.shape[0])))
    order = Factors(S.indices, S.indptr, symmetric=False).order
    options = {"diag_pivot_thresh": 0, "options": {"SymmetricMode": True}}
    ours = splu(narrow(sp.csc_array(S[order][:, order])), "NATURAL", **options)
    assert ours.L.nnz <= 1.1 * splu(S, "MMD_AT_PLUS_A", **options).L.nnz


@pytest.mark.parametrize("size", [*range(1, 40, 3), 450])
@pytest.mark.parametrize("symmetric", [True, False])
def test_full_matrices_of_every_remainder_in_a_vector(size, symmetric):
    random = np.random.default_rng(size)
    root, b = random.normal(size=(size, size)), random.normal(size=size)
    S = root @ root.T + size * np.eye(size) + (not symmetric) * root
    given = narrow(sp.csc_array(np.tril(S) if symmetric else S))
    factors = Factors(given.indices, given.indptr, symmetric)
    with team(1) as helpers:
        factors.factorise(given.data, np.zeros(size), helpers)
        close(factors.solve(b, helpers), np.linalg.solve(S, b), 1e-12)
