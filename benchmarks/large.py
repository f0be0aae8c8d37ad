"""The time and memory of large networks.

Run: python -m benchmarks.large. Each figure comes from a process of its own, so that its peak
memory is its own.
"""

import multiprocessing
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import netequil as ne
from benchmarks import cases
from benchmarks.networks import Affine, affine_network
from benchmarks.programs import road_residual
from benchmarks.timing import best_time, peak_megabytes, print_table

ROAD = partial(affine_network, 10_000, 4)
NETWORKS: dict[str, Callable[..., Affine]] = {
    "Road, 10,000 nodes, 4 goods": ROAD,
    "Chicago Regional, 4 goods": cases.chicago,
    "Complete, 150 nodes, 5 goods, uncongested": partial(
        affine_network, 150, 5, "complete", congested=False
    ),
    "Road, 10,000 nodes, 1 good, uncongested": partial(affine_network, 10_000, 1, congested=False),
    "Road, 10,000 nodes, 4 goods, asymmetric": partial(ROAD, symmetric=False),
}


def apart(job: Callable[..., Any], *arguments: Any) -> Any:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(job, *arguments).result()


def warm_up() -> None:
    for symmetric in (True, False):
        ne.solve(ne.Network.from_arrays(*affine_network(40, 2, symmetric=symmetric)), "interior")


def as_network(net: Affine) -> ne.Network:
    return ne.Network.from_arrays(*net, accept=["unreached_market"])  # Chicago has lone nodes


def available() -> Iterator[tuple[str, Callable[..., Affine]]]:
    """Chicago needs shared/data/tntp beside the checkout."""
    return (
        case for case in NETWORKS.items() if case[1] is not cases.chicago or cases.TNTP.is_dir()
    )


def measure(make: Callable[[], Affine]) -> list[str]:
    warm_up()
    net, before = make(), peak_megabytes()
    seconds, flow = best_time(lambda: ne.solve(as_network(net)).flows.flow.to_numpy(), 2)
    peak = peak_megabytes()
    figures = f"{seconds:.2f}", f"{road_residual(net, flow):.0e}", f"{peak:,.0f}"
    return [f"{net.c.size:,}", *figures, f"{peak - before:,.0f}"]


def networks() -> Iterator[list[str]]:
    sizes = (1_000, 42_000, 100_000)
    others = [
        (f"Road, {nodes:,} nodes, 4 goods", partial(affine_network, nodes, 4)) for nodes in sizes
    ]
    for name, make in (*available(), *others):
        yield [name, *apart(measure, make)]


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


def files() -> Iterator[list[Any]]:
    with tempfile.TemporaryDirectory() as folder:
        ne.write(ne.Network.from_arrays(*ROAD()), Path(folder, "model"))
        reading, model = best_time(lambda: ne.read(Path(folder, "model")), 2)
        result = ne.solve(model)
        testing, _ = best_time(lambda: result.uniqueness, 1)
        writing, _ = best_time(lambda: ne.write(result, Path(folder, "results")), 2)
    yield [f"{seconds:.2f}" for seconds in (reading, writing, testing)]


if __name__ == "__main__":
    headers = "Flows", "Seconds", "Residual", "Peak MB", "Added by the solve"
    print_table(["Case", *headers], networks())
    print_table(["Case", "Outcome", "Seconds", "Peak MB"], special())
    print_table(["Read, s", "Write, s", "Uniqueness test, s"], files())
