"""Large networks beside PIQP and Clarabel, and the other large cases.

Run: python -m benchmarks.large [--no-clarabel]. Each figure comes from a process of its own, so
that its peak memory is its own.
"""

import multiprocessing
import sys
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp

import netequil as ne
from benchmarks import cases
from benchmarks.networks import Affine, affine_network
from benchmarks.timing import best_time, peak_megabytes, print_table

ROAD = partial(affine_network, 10_000, 4)
NETWORKS: dict[str, Callable[[], Affine]] = {
    "Road, 10,000 nodes, 4 goods": ROAD,
    "Chicago Regional, 4 goods": cases.chicago,
    "Complete, 150 nodes, 5 goods, uncongested": partial(
        affine_network, 150, 5, "complete", congested=False
    ),
    "Road, 10,000 nodes, 1 good, uncongested": partial(affine_network, 10_000, 1, congested=False),
    "The first, asymmetric (peers: symmetric)": partial(ROAD, symmetric=False),
}


def apart(job: Callable[..., Any], *arguments: Any) -> Any:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(job, *arguments).result()


def warm_up() -> None:
    for symmetric in (True, False):
        ne.solve(ne.Network.from_arrays(*affine_network(40, 2, symmetric=symmetric)), "interior")


def residual(net: Affine, flow: np.ndarray) -> float:
    """The paper's conditions, from the flows alone: the same yardstick for every solver."""
    flow, exports = flow.reshape(net.c.shape), np.zeros_like(net.a)
    np.add.at(exports, net.tail, flow)
    np.subtract.at(exports, net.head, flow)
    price = np.einsum("ijk,ik->ij", net.A, exports) + net.a
    gap = price[net.tail] + np.einsum("sjk,sk->sj", net.C, flow) + net.c - price[net.head]
    return float(np.abs(np.minimum(flow / np.abs(flow).max(0), gap / np.abs(price).max(0))).max())


def program(net: Affine) -> tuple[Any, np.ndarray, Any]:
    """Minimise x.P x / 2 + c.x over flows >= 0 and net exports, subject to E x = 0."""
    (links, goods), nodes = net.c.shape, len(net.a)
    places = np.concatenate([net.tail, net.head]), np.tile(np.arange(links), 2)
    incidence = sp.csr_array((np.repeat([1.0, -1.0], links), places), (nodes, links))
    E = sp.hstack([sp.kron(incidence, sp.eye_array(goods), "csr"), -sp.eye_array(net.a.size)])
    blocks = np.concatenate([net.C, net.A])
    P = sp.triu(
        sp.bsr_array((blocks, np.arange(len(blocks)), np.arange(len(blocks) + 1))), format="csc"
    )
    P.eliminate_zeros()
    return sp.csc_matrix(P), np.concatenate([net.c.ravel(), net.a.ravel()]), sp.csc_matrix(E)


def as_network(net: Affine) -> ne.Network:
    return ne.Network.from_arrays(*net, accept=["unreached_market"])  # Chicago has lone nodes


def by_netequil(net: Affine) -> np.ndarray:
    return ne.solve(as_network(net)).flows.flow.to_numpy()


def by_piqp(net: Affine) -> np.ndarray:
    import piqp

    P, c, E = program(net)
    solver = piqp.SparseSolver()
    solver.setup(
        P, c, E, np.zeros(net.a.size), x_l=np.repeat([0, -np.inf], [net.c.size, net.a.size])
    )
    solver.solve()
    return solver.result.x[: net.c.size].copy()


def by_clarabel(net: Affine) -> np.ndarray:
    import clarabel

    P, c, E = program(net)
    rows = sp.csc_matrix(sp.vstack([E, -sp.eye_array(net.c.size, len(c))]))
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    cones = [clarabel.ZeroConeT(net.a.size), clarabel.NonnegativeConeT(net.c.size)]
    solution = clarabel.DefaultSolver(P, c, rows, np.zeros(rows.shape[0]), cones, settings).solve()
    return np.array(solution.x[: net.c.size])


def measure(
    make: Callable[[], Affine], solver: Callable[[Affine], np.ndarray], repeats: int
) -> tuple[float, float, float, float, int]:
    """Seconds, residual, peak memory, the memory held before the solve, and the number of flows."""
    if solver is by_netequil:
        warm_up()
    net, before = make(), peak_megabytes()
    seconds, flow = best_time(lambda: solver(net), repeats)
    peak = peak_megabytes()
    return seconds, residual(net, flow), peak, before, net.c.size


def beside_peers(with_clarabel: bool) -> Iterator[list[Any]]:
    peers: dict[Any, Any] = {}
    for name, make in NETWORKS.items():
        if make is cases.chicago and not cases.TNTP.is_dir():
            yield [name, "skipped: needs shared/data/tntp beside the checkout"]
            continue
        seconds, error, peak, _, flows = apart(measure, make, by_netequil, 3)
        same = ROAD if "asymmetric" in name else make
        if same not in peers:
            peers[same] = (
                apart(measure, same, by_piqp, 3),
                apart(measure, same, by_clarabel, 1) if with_clarabel else None,
            )
        piqp, clarabel = peers[same]
        row = [name, f"{flows:,}", f"{seconds:.2f}", f"{error:.0e}", f"{peak:.0f}"]
        row += [f"{piqp[0]:.2f}", f"{piqp[1]:.0e}", f"{piqp[0] / seconds:.1f}x"]
        yield row + ([f"{clarabel[0]:.1f}", f"{clarabel[1]:.0e}"] if clarabel else ["", ""])


def growth() -> Iterator[list[Any]]:
    for nodes in (1_000, 42_000, 100_000):
        make = partial(affine_network, nodes, 4)
        seconds, error, peak, before, flows = apart(
            measure, make, by_netequil, 3 if nodes < 20_000 else 2
        )
        yield [
            f"{nodes:,}",
            f"{flows:,}",
            f"{seconds:.2f}",
            f"{error:.0e}",
            f"{peak:,.0f}",
            f"{peak - before:,.0f}",
        ]


def _special(name: str) -> list[Any]:
    warm_up()
    tables = {
        "World: 150 regions, 5 goods, tariffs, isoelastic curves": cases.world,
        "Grid of 90,000 hubs with equal costs": partial(cases.grid, 300),
        "The first road network, with demand 1% beyond supply": lambda: cases.shortage(ROAD()),
    }[name]()

    def outcome() -> str:
        try:
            return f"solved, {ne.solve(ne.Network(**tables)).residual:.0e}"
        except ne.NoEquilibrium:
            return "proved infeasible"

    seconds, words = best_time(outcome, 2)
    return [name, words, f"{seconds:.2f}", f"{peak_megabytes():.0f}"]


def special() -> Iterator[list[Any]]:
    yield apart(_special, "World: 150 regions, 5 goods, tariffs, isoelastic curves")
    yield apart(_special, "Grid of 90,000 hubs with equal costs")
    yield apart(_special, "The first road network, with demand 1% beyond supply")


def resolves() -> Iterator[list[Any]]:
    """Medians over five markets, each with its price intercept raised by a tenth."""
    warm_up()
    for name, make in NETWORKS.items():
        if make is cases.chicago and not cases.TNTP.is_dir():
            continue
        base, times = as_network(make()), []
        solved = ne.solve(base)
        for node in (3, 17, 42, 99, 123):
            where = {"node": node, "good": 0}
            model = ne.Scenario(
                {"table": "markets", "where": where, "scale": {"price_intercept": 1.1}}
            ).apply(base)
            times.append(
                [best_time(partial(ne.solve, model, start=start), 1)[0] for start in (None, solved)]
            )
        cold, warm = np.median(times, axis=0)
        yield [name, f"{warm:.2f}", f"{cold / warm:.1f}x"]


def files() -> Iterator[list[Any]]:
    with tempfile.TemporaryDirectory() as folder:
        ne.write(ne.Network.from_arrays(*ROAD()), Path(folder, "model"))
        reading, model = best_time(lambda: ne.read(Path(folder, "model")), 2)
        result = ne.solve(model)
        testing, _ = best_time(lambda: result.uniqueness, 1)
        writing, _ = best_time(lambda: ne.write(result, Path(folder, "results")), 2)
    yield [f"{seconds:.2f}" for seconds in (reading, writing, testing)]


if __name__ == "__main__":
    ours = "netequil, s", "Residual", "Peak MB"
    peers = "PIQP, s", "Residual", "Ratio", "Clarabel, s", "Residual"
    print_table(["Case", "Flows", *ours, *peers], beside_peers("--no-clarabel" not in sys.argv))
    print_table(
        ["Nodes", "Flows", "Seconds", "Residual", "Peak MB", "Added by the solve"], growth()
    )
    print_table(["Case", "Outcome", "Seconds", "Peak MB"], special())
    print_table(["Re-solve after a shock", "Warm, s", "Cold over warm"], resolves())
    print_table(["Read, s", "Write, s", "Uniqueness test, s"], files())
