"""The Lemke engine beside QuantEcon's `lcp_lemke`, and the time of whole commands.

Run: python -m benchmarks.lemke
"""

import os
import subprocess
import sys
import tempfile
import tracemalloc
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from quantecon.optimize import lcp_lemke

import netequil as ne
from benchmarks.networks import affine_network
from benchmarks.timing import best_time, print_table, spread


def residual(M: Any, q: np.ndarray, z: np.ndarray) -> float:
    return float(np.abs(np.minimum(z, M @ z + q)).max() / np.abs(q).max())


def network(seed: int) -> tuple[Any, np.ndarray]:
    return ne.Network.from_arrays(*affine_network(100, 3, symmetric=False, seed=seed)).lcp()


def dense(seed: int) -> tuple[np.ndarray, np.ndarray]:
    random = np.random.default_rng(seed)
    root = random.normal(size=(600, 600))
    return root @ root.T + np.eye(600), random.normal(size=600)


def against_quantecon(seeds: int = 10) -> Iterator[list[Any]]:
    """The two take turns, and each counts its best run on a seed."""
    lcp_lemke(np.eye(2), -np.ones(2))
    cases = {"`affine_network(100, 3, symmetric=False)`": network, "Dense positive definite": dense}
    for name, make in cases.items():
        runs = []
        for M, q in map(make, range(seeds)):
            full = M.toarray() if make is network else M
            ours, theirs = [], []
            for _ in range(3):
                ours.append(best_time(partial(ne.solvers.lemke, M, q), 3))
                theirs.append(best_time(partial(lcp_lemke, full, q), 1 if make is network else 3))
            times = [min(seconds for seconds, _ in turns) for turns in (ours, theirs)]
            runs.append([*times, *(residual(M, q, turns[0][1].z) for turns in (ours, theirs))])
        own, peer, *errors = np.transpose(runs)
        times = f"{np.median(own):.3f}", f"{np.median(peer):.3f}", spread((peer / own).tolist())
        yield [name, len(q), *times, *(f"{error.max():.0e}" for error in errors)]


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
