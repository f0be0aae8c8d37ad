import numpy as np
import pytest
import scipy.sparse as sp
from scipy.sparse.linalg import spsolve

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
