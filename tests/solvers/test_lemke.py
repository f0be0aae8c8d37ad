import signal
import subprocess
import sys
import time
import tracemalloc

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

import netequil as ne
from benchmarks.networks import affine_network
from netequil.solvers import lemke
from tests.published import FILES, computed, lcp
from tests.support import ROOT, assert_solves, close, faults_of


def murty(n):
    """Murty (1988), Chapter 6: from a covering vector of ones, 2^n pivots."""
    return np.tri(n) * 2 - np.eye(n), -(2.0 ** (n + 1) - 2.0 ** np.arange(n, 0, -1))


def semidefinite(seed, n, whole=True):
    """Small whole numbers make ties, and a low rank makes singular bases."""
    random = np.random.default_rng(seed)
    draw = (
        (lambda *shape: random.integers(-2, 3, shape) * 1.0)
        if whole
        else (lambda *shape: random.normal(size=shape))
    )
    root, skew = draw(n, random.integers(0, n + 1)), draw(n, n) * (random.random((n, n)) < 0.3)
    return root @ root.T + skew - skew.T, draw(n), random


def assert_certificate(M, q, result):
    y = result.certificate
    assert result.status == "infeasible"
    assert (y >= 0).all() and (M.T @ y <= 1e-10).all() and q @ y < 0


@pytest.mark.parametrize("name", FILES["linear"])
def test_published_problems(name):
    (M, q), reference = lcp(name), computed(name)
    textbook = lemke(M, q, covering="ones")
    assert textbook.pivots == reference["pivots"]
    for result in (textbook, lemke(M, q), lemke(sp.coo_matrix(M), q)):
        if reference["outcome"] == "infeasible":
            assert_certificate(M, q, result)
        elif reference["outcome"] == "ray":
            assert result.status == "ray" and result.certificate is None
        else:
            assert_solves(M, q, result)


def test_kostreva_1979_cycles_without_the_lexicographic_rule():
    result = lemke(*lcp("kostreva"), covering="ones")
    close(result.z, [1 / 3] * 3)
    assert result.pivots == 4


def test_murty_example_2_11_depends_on_the_covering_vector():
    M, q = lcp("murty_covering")
    assert lemke(M, q, covering=[5, 16]).status == "ray"
    close(lemke(M, q, covering="ones").z, [27, 22.75])


def test_the_papers_covering_vector():
    M, q = ne.read(ne.example("asmuth_eaves_peterson")).lcp()
    flows = [0.2353, 0.7059, 0, 2.2941, 1.5294, 0, 1.0098, 0.2451, 0, 0]
    close(lemke(M, q, covering="paper").z, flows, 3e-5)


def test_sizes_zero_and_one():
    assert lemke(np.zeros((0, 0)), []).status == lemke(sp.csr_array((0, 0)), []).status == "solved"
    close(lemke([[2]], [-9.8]).z, [4.9])
    assert lemke([[0]], [1]).pivots == 0
    assert lemke([[0]], [-1]).status == lemke([[-1]], [-1]).status == "infeasible"


@settings(max_examples=300, derandomize=True, deadline=None, database=None)
@given(st.integers(0, 10**6), st.integers(1, 14), st.sampled_from([None, "ones", "paper"]))
def test_semidefinite_problems_are_solved_or_refuted(seed, n, covering):
    M, q, _ = semidefinite(seed, n)
    result = lemke(M, q, covering=covering)
    if linprog(np.zeros(n), A_ub=-M, b_ub=q).status == 0:
        assert_solves(M, q, result)
    else:
        assert_certificate(M, q, result)


@pytest.mark.parametrize("n", [3, 9, 70])
def test_bounds_and_free_variables_from_any_basis(n):
    for seed in range(60):
        M, q, random = semidefinite(seed, n, whole=seed % 2)
        lower = random.choice([-np.inf, -1.0, 0.0, 0.0], n)
        upper = np.maximum(lower, random.choice([np.inf, np.inf, 2.0, 0.0], n))
        # A semidefinite problem has a solution exactly if w can be given its signs.
        rows = np.vstack([-M[np.isinf(upper)], M[np.isinf(lower)]])
        sides = np.concatenate([q[np.isinf(upper)], -q[np.isinf(lower)]])
        feasible = (
            linprog(np.zeros(n), rows, sides, bounds=np.column_stack([lower, upper])).status == 0
        )
        for start in ({}, {"basis": random.random(n) < 0.6}, {"start": random.normal(size=n)}):
            result = lemke(M, q, lower=lower, upper=upper, **start)
            if feasible:
                assert_solves(M, q, result, lower, upper)
            else:
                assert result.status == "infeasible"


def test_a_general_matrix_is_never_called_infeasible_when_it_has_a_solution():
    solved = 0
    for seed in range(150):
        random = np.random.default_rng(seed)
        M, q = random.integers(-3, 4, (4, 4)) * 1.0, random.integers(-3, 4, 4) * 1.0
        result = lemke(M, q)
        if result.status == "solved":
            assert_solves(M, q, result)
            solved += 1
        else:
            feasible = linprog(np.zeros(4), A_ub=-M, b_ub=q).status == 0
            assert result.status == ("ray" if feasible else "infeasible")
    assert solved > 40


@pytest.mark.parametrize("unit", [1e-9, 1e-4, 1e4, 1e9])
def test_units_do_not_matter(unit):
    for seed in range(8):
        net = affine_network(10, 2, symmetric=False, seed=seed)
        M, q = ne.Network.from_arrays(*net).lcp()
        z = lemke(M, q).z
        assert_solves(M, q, lemke(M, q))
        close(lemke(M / unit, q).z / unit, z)
        close(lemke(M * unit, q * unit).z, z)
        each = unit ** np.random.default_rng(seed).uniform(-1, 1, len(q))
        close(lemke(M.toarray() * each[:, None] / each, q * each).z / each, z)


def test_a_warm_start_saves_pivots():
    M, q = ne.Network.from_arrays(*affine_network(60, 2)).lcp()
    cold = lemke(M, q)
    assert lemke(M, q, start=cold).pivots == 0
    moved = q + np.random.default_rng(0).normal(0, 0.2, len(q))
    warm = lemke(M, moved, start=cold)
    assert_solves(M, moved, warm)
    assert 0 < warm.pivots < cold.pivots / 3


def test_a_basis_that_is_singular_by_its_pattern_is_repaired():
    for seed in range(15):
        net = affine_network(40, 1, congested=False, seed=seed)
        links, nodes = np.arange(len(net.tail)), len(net.a)
        ends = np.concatenate([net.tail, net.head]), np.tile(links, 2)
        B = sp.csr_array((np.repeat([1.0, -1.0], len(links)), ends))
        M = sp.block_array([[None, B.T], [-B, sp.eye_array(nodes)]])
        q = np.concatenate([net.c[:, 0], -net.a[:, 0]])
        assert_solves(M, q, lemke(M, q, basis=np.arange(len(q))))


def test_memory_follows_the_non_zeros():
    n = 20_000
    M = sp.diags_array([-1.0, 3.0, -1.5], offsets=[-1, 0, 1], shape=(n, n))
    q = np.where(np.arange(n) % 200, 1.0, -5.0)
    lemke(M, q, max_pivots=1)
    tracemalloc.start()
    result = lemke(M, q)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert_solves(M, q, result)
    assert peak < 2000 * n  # a tableau would take 16 n bytes for each of n rows


def test_limits():
    assert lemke(*murty(8), covering="ones").pivots == 256
    stopped = lemke(*murty(12), covering="ones", max_pivots=100)
    assert (stopped.status, stopped.pivots) == ("pivot_limit", 100)
    assert (
        lemke(*murty(30), covering="ones", time_limit=0.02, max_pivots=10**12).status
        == "time_limit"
    )


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
def test_ctrl_c_stops_a_long_solve():
    script = (
        "from tests.solvers.test_lemke import *\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "lemke(*murty(9), covering='ones'); print('ready', flush=True)\n"
        "lemke(*murty(34), covering='ones', max_pivots=10**15)"
    )
    with subprocess.Popen(
        [sys.executable, "-c", script], cwd=ROOT, stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as child:
        try:
            assert child.stdout.readline().strip() == b"ready"
            time.sleep(0.3)
            child.send_signal(signal.SIGINT)
            assert b"KeyboardInterrupt" in child.communicate(timeout=60)[1]
        finally:
            child.kill()


def test_inputs_are_left_alone_and_progress_is_reported():
    M, q = ne.Network.from_arrays(*affine_network(20, 2)).lcp()
    before, shares = (M.toarray(), q.copy()), []
    lemke(M, q, progress=lambda words, share: shares.append(share))
    assert (M.toarray() == before[0]).all() and (q == before[1]).all()
    assert shares[-1] == 1


def test_malformed_input():
    assert "shape (2, 2)" in faults_of(lemke, np.eye(3), [1, 2])
    assert "finite" in faults_of(lemke, [[np.nan]], [1])
    assert "between the bounds" in faults_of(lemke, [[1]], [1], lower=2, upper=1)
    assert "positive wherever" in faults_of(lemke, [[1]], [-1], covering=[0])
    assert "basis" in faults_of(lemke, [[1]], [-1], basis=[4])
