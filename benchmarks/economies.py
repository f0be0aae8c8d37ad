"""How reliably, and how fast, economies are solved: `python -m benchmarks.economies`."""

import sys
from collections import Counter

import numpy as np

import netequil as ne
from benchmarks.random_economies import FAMILIES, random_economy, tables
from benchmarks.timing import best_time, peak_megabytes, print_table

ENDS = ("slcp", "interior", "simplicial", "failed")


def outcome(model, method="auto", start=None):
    try:
        found = ne.solve(model, method, start)
    except ne.NotConverged:
        return "failed"
    return found.method


def large():
    ne.solve(random_economy(1))  # loads the compiled code
    for entries in (4, 40, 199):
        given = tables(np.random.default_rng(entries), 200, 400, 5, entries=entries)
        seconds, found = best_time(lambda given=given: ne.solve(ne.Economy(**given)))
        yield entries, found.iterations, found.pivots, f"{seconds:.2f}", f"{peak_megabytes():.0f}"


def reliability(count):
    seen = {family: Counter() for family in FAMILIES}
    for seed in range(count):
        seen[FAMILIES[seed % len(FAMILIES)]][outcome(random_economy(seed))] += 1
    unstable = ne.read(ne.example("scarf_1960"))
    starts = np.random.default_rng(0).dirichlet(np.ones(3), 100)
    seen["Scarf 1960, random starts"] = Counter(outcome(unstable, "auto", p) for p in starts)
    for name, found in seen.items():
        yield name, found.total(), *(found[end] for end in ENDS)


def methods():
    for name in ("scarf_10", "scarf_6", "scarf_14", "whisman", "shoven_whalley", "hansen_koopmans"):
        model = ne.read(ne.example(name))
        slcp, simplicial = (ne.solve(model, method) for method in ("slcp", "simplicial"))
        yield (
            name,
            slcp.iterations,
            slcp.pivots,
            f"{slcp.seconds:.2f}",
            simplicial.summary()["counts"]["restarts"],
            simplicial.pivots,
            f"{simplicial.seconds:.2f}",
        )


if __name__ == "__main__":
    print_table(
        ["200 x 400 x 5, most inputs", "Iterations", "Pivots", "Build and solve, s", "Peak MB"],
        large(),
    )
    print_table(
        ["Model", "SLCP iterations", "Pivots", "s", "Simplicial restarts", "Pivots", "s"], methods()
    )
    print_table(
        ["Family", "Runs", *ENDS],
        reliability(int(sys.argv[1]) if sys.argv[1:] else 1000),
    )
