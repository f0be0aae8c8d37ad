"""The Lemke engine beside QuantEcon's `lcp_lemke`, and the time of whole commands.

Run: python -m benchmarks.lemke
"""

import os
import subprocess
import sys
import tempfile
import tracemalloc
from collections.abc import Iterator
from typing import Any

import numpy as np
from quantecon.optimize import lcp_lemke

import netequil as ne
from benchmarks.networks import affine_network
from benchmarks.timing import best_time, print_table


def residual(M: Any, q: np.ndarray, z: np.ndarray) -> float:
    return float(np.abs(np.minimum(z, M @ z + q)).max() / np.abs(q).max())


def against_quantecon() -> Iterator[list[Any]]:
    M, q = ne.Network.from_arrays(*affine_network(100, 3, symmetric=False)).lcp()
    random = np.random.default_rng(0)
    root = random.normal(size=(600, 600))
    dense = root @ root.T + np.eye(600)
    cases = {
        "`affine_network(100, 3, symmetric=False)`": (M, M.toarray(), q),
        "Dense positive definite": (dense, dense, random.normal(size=600)),
    }
    lcp_lemke(np.eye(2), -np.ones(2))
    for name, (ours, theirs, q) in cases.items():
        own, found = best_time(lambda M=ours, q=q: ne.solvers.lemke(M, q), 7)
        peer, other = best_time(lambda M=theirs, q=q: lcp_lemke(M, q), 3)
        errors = (f"{residual(ours, q, z):.0e}" for z in (found.z, other.z))
        yield [name, len(q), f"{own:.3f}", f"{peer:.3f}", f"{peer / own:.1f}x", *errors]


def rescaled() -> Iterator[list[Any]]:
    """Ten-node networks, with quantities or prices in units from 1e-9 to 1e9."""
    right = {"netequil": 0, "QuantEcon": 0}
    for seed in range(5):
        M, q = ne.Network.from_arrays(*affine_network(10, 2, symmetric=False, seed=seed)).lcp()
        M = M.toarray()
        for unit in (1e-9, 1e-6, 1e6, 1e9):
            for quantity, price in ((unit, 1), (1, unit)):
                for name, solver in (("netequil", ne.solvers.lemke), ("QuantEcon", lcp_lemke)):
                    z = solver(M * price / quantity, q * price).z / quantity
                    right[name] += residual(M, q, z) < 1e-9
    return iter([name, f"{count} of 40"] for name, count in right.items())


def memory() -> Iterator[list[Any]]:
    for nodes in (250, 500, 1000):
        M, q = ne.Network.from_arrays(*affine_network(nodes, 3, symmetric=False)).lcp()
        seconds, _ = best_time(lambda M=M, q=q: ne.solvers.lemke(M, q), 1)
        tracemalloc.start()
        ne.solvers.lemke(M, q)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        sizes = f"{peak / 2**20:.0f}", f"{peak / M.nnz:.0f}", f"{16 * len(q) ** 2 / 2**20:,.0f}"
        yield [f"{len(q):,}", f"{M.nnz:,}", f"{seconds:.2f}", *sizes]


def commands() -> Iterator[list[Any]]:
    with tempfile.TemporaryDirectory() as cache:
        small = ["solve", str(ne.example("takayama_judge")), "--out", f"{cache}/out"]
        for name, words, repeats in (
            ("`solve` a small model, first run (compiles)", small, 1),
            ("The same, afterwards", small, 3),
            ("`--help`", ["--help"], 3),
        ):
            seconds, _ = best_time(
                lambda words=words: subprocess.run(
                    [sys.executable, "-m", "netequil", *words],
                    env={**os.environ, "NUMBA_CACHE_DIR": cache},
                    capture_output=True,
                    check=True,
                ),
                repeats,
            )
            yield [name, f"{seconds:.2f}"]


if __name__ == "__main__":
    headers = "netequil, s", "QuantEcon, s", "Ratio", "Our residual", "Theirs"
    print_table(["Problem", "Order", *headers], against_quantecon())
    print_table(["Rescaled ten-node networks", "Solved"], rescaled())
    headers = "Allocated, MB", "Bytes a non-zero", "A dense tableau, MB"
    print_table(["Order", "Non-zeros", "Seconds", *headers], memory())
    print_table(["Command", "Seconds"], commands())
