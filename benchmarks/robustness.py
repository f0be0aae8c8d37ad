"""Random networks that mix every feature, from the default start; and the grain scenarios.

Run: python -m benchmarks.robustness [COUNT]
"""

import sys
from collections import Counter
from collections.abc import Iterator
from typing import Any

import netequil as ne
from benchmarks.mixed import mixed_model
from benchmarks.timing import best_time, peak_megabytes, print_table, without_findings
from netequil.files.examples import scenario_files


def outcome(seed: int) -> tuple[str, float]:
    """Beyond the check, the money must add up: what consumers spend, someone receives."""
    try:
        result = ne.solve(ne.Network(**mixed_model(seed)))
    except ne.NoEquilibrium:
        return "wrong", 0.0  # each model is built to have one
    except ne.NotConverged:
        return "failed", 0.0
    money = result.tables()["accounts"].drop(columns="node").sum()
    balanced = abs(2 * money.consumer_spending - money.sum()) <= 1e-8 * money.abs().sum()
    return "solved" if balanced else "wrong", result.residual


def grain() -> Iterator[list[Any]]:
    base = ne.solve(ne.read(ne.example("grain")))
    for scenario in map(ne.read_scenario, scenario_files("grain")):
        seconds, _ = best_time(lambda scenario=scenario: ne.compare(base, scenario).tables())
        yield [scenario.name, f"{seconds:.2f}", f"{peak_megabytes():.0f}"]


if __name__ == "__main__":
    print_table(["Grain scenario", "Seconds", "Peak MB"], grain())
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 2000
    with without_findings():
        words, residuals = zip(*map(outcome, range(count)), strict=True)
    row = [
        count,
        *(Counter(words)[word] for word in ("solved", "failed", "wrong")),
        f"{max(residuals):.0e}",
    ]
    print_table(["Models", "Solved", "Failed", "Wrong", "Worst residual"], [row])
