"""`solve` beside general solvers on the same program, over several seeds.

Run: python -m benchmarks.peers [shapes | roads | isoelastic | clarabel]...

The two take turns, and each counts its best run on a seed. Neither's time includes building its
input. Ours is always of a newly built model, and includes assembling and checking.
"""

import sys
from collections.abc import Callable, Iterator
from functools import partial
from statistics import median
from typing import Any

import numpy as np

import netequil as ne
from benchmarks import cases, industries, large, programs, shapes
from benchmarks.timing import best_time, print_table, spread, timed_afresh

SEEDS = 5
SHAPES: dict[str, Callable[..., dict[str, Any]]] = {
    "Forest, 180 countries": partial(industries.forest, 180, 4),
    "Forest, 1,800 countries": partial(industries.forest, 1800, 5),
    "Forest, 40 countries": partial(industries.forest, 40, 4),
    "Gas, 365 days": industries.gas,
    "Crushing and storage, 60 countries, 12 periods": shapes.crushing,
    "Crushing and storage, 20 countries, 6 periods": partial(shapes.crushing, 20, 6),
    "Coal with investment, 10 periods": shapes.coal,
}
HEADERS = "Model", "Peer", "netequil, s", "Peer, s", "Peer's time over ours"


def race(
    make: Callable[[], ne.Network], peer: Callable[[], Any], seconds: float = 4.0
) -> tuple[float, float, ne.Equilibrium, Any]:
    """The best times in up to five turns, with both answers. The peer stops after `seconds`."""
    ours, theirs = [], []
    for _ in range(5):
        own, result = timed_afresh(make, ne.solve)
        ours.append(own)
        if sum(theirs) < seconds or not theirs:
            other, answer = best_time(peer, 1)
            theirs.append(other)
        elif len(ours) >= 3:
            break
    return min(ours), min(theirs), result, answer


def row(name: str, peer: str, runs: list[tuple[float, ...]]) -> list[str]:
    """Each run is our time, the peer's, and any errors, of which the worst is shown."""
    ours, theirs, *errors = zip(*runs, strict=True)
    times = f"{median(ours):.3f}", f"{median(theirs):.3f}", spread(np.divide(theirs, ours).tolist())
    return [name, peer, *times, *(f"{max(own):.0e}" for own in errors)]


def shape_rows() -> Iterator[list[str]]:
    """The gap is between the peer's objective and the bound that our prices put on it."""
    linear = [("Gas, 365 days", "HiGHS", programs.by_highs)]
    for name, peer, solver in [(name, "PIQP", programs.by_piqp) for name in SHAPES] + linear:
        runs = []
        for seed in range(SEEDS):
            tables = SHAPES[name](seed=seed)
            program = programs.program_of(tables)
            ours, theirs, result, x = race(partial(ne.Network, **tables), partial(solver, program))
            bound = program.bound(programs.prices_in(program, result.prices))
            runs.append((ours, theirs, abs(program.objective(x) / bound - 1)))
        yield row(name, peer, runs)


def road_rows(peer: str = "PIQP", seeds: int = SEEDS) -> Iterator[list[str]]:
    """An asymmetric network is no program, so there the peer solves the symmetric one."""
    solver = {"PIQP": programs.road_by_piqp, "Clarabel": programs.road_by_clarabel}[peer]
    for name, make in large.available():
        runs = []
        for seed in range(seeds):
            net = make(seed=seed)
            theirs = large.ROAD(seed=seed) if "asymmetric" in name else net
            by_peer = partial(solver, programs.road_program(theirs))
            *times, result, flow = race(partial(large.as_network, net), by_peer)
            ours = programs.road_residual(net, result.flows.flow.to_numpy())
            runs.append((*times, ours, programs.road_residual(theirs, flow)))
        yield row(name, peer, runs)


def isoelastic_rows() -> Iterator[list[str]]:
    runs = []
    for seed in range(SEEDS):
        tables = cases.world(150, 3, seed)
        tables["links"] = tables["links"].drop(columns="tariff_rate")  # which no program can have
        *times, result, prices = race(partial(ne.Network, **tables), programs.for_ipopt(tables))
        ours = result.prices.astype({"node": int, "good": int}).sort_values(["node", "good"]).price
        runs.append((*times, np.abs(prices / ours - 1).max()))
    yield row("Isoelastic, 150 regions, 3 goods", "Ipopt", runs)


if __name__ == "__main__":
    residuals = "Our residual", "Theirs"
    parts = {
        "shapes": (["Gap"], shape_rows),
        "roads": (residuals, road_rows),
        "isoelastic": (["Prices differ by"], isoelastic_rows),
        "clarabel": (residuals, partial(road_rows, "Clarabel", seeds=3)),
    }
    for part in sys.argv[1:] or ["shapes", "roads", "isoelastic"]:
        print_table([*HEADERS, *parts[part][0]], parts[part][1]())
