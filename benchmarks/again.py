"""Solving again after a change. Run: python -m benchmarks.again"""

from collections.abc import Callable, Iterator
from functools import partial
from statistics import median
from typing import Any

import numpy as np

import netequil as ne
from benchmarks import large, peers
from benchmarks.timing import best_time, print_table, spread, timed_afresh
from netequil.gis import memory

SEEDS, SHOCKS = 3, 7


def warm_and_cold(make: Callable[[], ne.Network], changes: list[dict]) -> tuple[float, float]:
    """Medians over the changes. The cold solve is of a model that has never been solved."""
    base = make()
    solved = ne.solve(base)
    warm, cold = [], []
    for number, scenario in enumerate(map(ne.Scenario, changes)):
        warm.append(timed_afresh(partial(scenario.apply, base), partial(ne.solve, start=solved))[0])
        if number % 3 == 0:
            cold.append(timed_afresh(lambda own=scenario: own.apply(make()), ne.solve)[0])
    return median(warm), median(cold)


def row(name: str, runs: list[tuple[float, float]]) -> list[str]:
    return [name, f"{median(w for w, _ in runs):.3f}", spread([cold / warm for warm, cold in runs])]


def road_rows() -> Iterator[list[str]]:
    """One market's price intercept rises by a tenth."""
    for name, make in large.available():
        runs = []
        for seed in range(SEEDS):
            net = make(seed=seed)
            nodes = np.random.default_rng(seed).choice(len(net.a), SHOCKS, replace=False).tolist()
            change = {"table": "markets", "scale": {"price_intercept": 1.1}}
            changes = [change | {"where": {"node": node, "good": 0}} for node in nodes]
            runs.append(warm_and_cold(partial(large.as_network, net), changes))
        yield row(name, runs)


def shape_rows() -> Iterator[list[str]]:
    """One demand curve rises by a tenth."""
    for name in [name for name in peers.SHAPES if "40" not in name and "20" not in name]:
        runs = []
        for seed in range(SEEDS):
            tables = peers.SHAPES[name](seed=seed)
            changes = [
                {
                    "table": "demand",
                    "where": {key: row[key] for key in ("node", "good", "period") if key in row},
                    "scale": {"quantity" if "quantity" in row else "price_intercept": 1.1},
                }
                for row in np.random.default_rng(seed).choice(tables["demand"], SHOCKS)
            ]
            runs.append(warm_and_cold(partial(ne.Network, **tables), changes))
        yield row(name, runs)


def grain_rows(repeats: int = 50) -> Iterator[list[str]]:
    """From the scenario to the checked result."""
    grain = ne.read(ne.example("grain"))
    base = ne.solve(grain)
    random = np.random.default_rng(0)

    def harvest() -> ne.Scenario:
        where = {"node": ["RUS", "UKR", "KAZ"], "use": "harvest"}
        scale = {"quantity": random.lognormal(0, 0.12)}
        return ne.Scenario({"table": "supply", "where": where, "scale": scale})

    def suez(forgotten: bool) -> ne.Scenario:
        if forgotten:
            memory.forget()
            ne.solve(ne.read(ne.example("grain")))
        return ne.read_scenario(ne.example("grain", "suez_closed"))

    def job(scenario: ne.Scenario) -> Any:
        return ne.solve(scenario.apply(grain), start=base)

    for name, make in (
        ("A harvest shock", harvest),
        ("Closing Suez, the first time", partial(suez, forgotten=True)),
        ("Closing Suez again", partial(suez, forgotten=False)),
    ):
        times = [1000 * best_time(partial(job, make()), 1)[0] for _ in range(repeats + 1)][1:]
        low, middle, high = np.quantile(times, [0.1, 0.5, 0.9])
        yield [name, f"{middle:.1f} ({low:.1f} to {high:.1f})"]


if __name__ == "__main__":
    headers = ["After a local shock", "Warm, s", "Cold over warm"]
    print_table(headers, (own for rows in (road_rows, shape_rows) for own in rows()))
    print_table(["Grain", "Apply, solve and check, ms"], grain_rows())
