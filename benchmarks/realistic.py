"""`auto` on models shaped like real ones.

Run: python -m benchmarks.realistic [applied [COUNT [FIRST]] | food | trade FOLDER | shocks]

`trade` reads FAOSTAT's bilateral tonnes from FOLDER/GOOD.csv: year, exporter, importer, tonnes.
"""

import sys
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import netequil as ne
from benchmarks import applied, industries
from benchmarks.applied_residuals import residual
from benchmarks.timing import print_table, timed_afresh, without_findings

WRONG = 1e-8  # the solver's tolerance is against a market's volume, and this one against one term


def timed(model: Any) -> tuple[float, Any]:
    """The result, or the error."""
    began = time.perf_counter()
    try:
        outcome = ne.solve(model, time_limit=60)
    except (ne.NotConverged, ne.NoEquilibrium) as error:
        outcome = error
    return time.perf_counter() - began, outcome


def shocked(seed: int) -> dict:
    """An `applied` network in which a fifth of the regions are cut off, with a famine or a glut."""
    random = np.random.default_rng(seed)
    spec = applied.model(8 * seed + seed % 5)
    supply, links, nodes = spec["supply"], spec["links"], spec["nodes"].node
    hit = random.choice(nodes, max(1, len(nodes) // 5), replace=False)
    harvest = pd.Series(10 ** random.uniform(-2, 1.5, len(hit)), hit)
    cut = links["from"].isin(hit) | links["to"].isin(hit)
    return spec | {
        "supply": supply.assign(quantity=supply.quantity * supply.node.map(harvest).fillna(1.0)),
        "links": links.assign(capacity=np.where(cut, 0.0, links.get("capacity", np.inf))),
    }


def next_year(trade: pd.DataFrame, year: int) -> ne.Network:
    """Calibrated to a year's exports and imports, and given the next year's exports.

    An exporter that stops, or stops reporting, keeps a thousandth. Prices and freight are assumed.
    """
    trade = trade[(trade.tonnes > 0) & (trade.exporter != trade.importer)]
    base, later = trade[trade.year == year], trade[trade.year == year + 1]

    def curves(side: str, price: float, elasticity: float) -> pd.DataFrame:
        totals = base.groupby(side).tonnes.sum().rename_axis("node").rename("quantity")
        return totals.reset_index().assign(price=price, elasticity=elasticity, form="isoelastic")

    flows = base.rename(columns={"exporter": "from", "importer": "to", "tonnes": "flow"})
    supply = curves("exporter", 200.0, 0.1)
    model = ne.Network(
        supply=supply,
        demand=curves("importer", 230.0, -0.25),
        links=flows[["from", "to"]].assign(cost=30.0),
        observed=flows[["from", "to", "flow"]],
        transshipment=False,
    )
    exports = supply.node.map(later.groupby("exporter").tonnes.sum()).fillna(0.0)
    changes = [
        {"table": "supply", "where": {"node": node}, "scale": {"quantity": max(factor, 1e-3)}}
        for node, factor in zip(supply.node, exports / supply.quantity, strict=True)
    ]
    return ne.Scenario(changes).apply(ne.calibrate(model).model)


def warm_up() -> None:
    """So that no time includes loading the compiled loops."""
    for seed in (1, 2, 4, 5, 6, 15, 16, 20, 28):
        with without_findings():
            ne.solve(applied.build(applied.model(seed)))


def judged(seed: int, make: Any = applied.model) -> dict[str, Any]:
    spec = make(seed)
    with without_findings():
        seconds, outcome = timed(applied.build(spec))
    row = {"seed": seed, "family": spec["tags"][0], "seconds": seconds}
    if isinstance(outcome, Exception):
        return row | {"failure": str(outcome).splitlines()[0]}
    return row | {"residual": residual(spec, outcome.tables())}


def seeded(seeds: range, make: Any) -> None:
    with ProcessPoolExecutor(initializer=warm_up) as pool:
        rows = list(pool.map(judged, seeds, [make] * len(seeds), chunksize=5))
    found = pd.DataFrame(rows, columns=["seed", "family", "seconds", "residual", "failure"])
    print_table(
        ["Family", "Models", "Solved", "Wrong", "Worst residual", "Median, s", "Slowest, s (seed)"],
        (
            [
                family,
                len(part),
                part.residual.count(),
                (part.residual > WRONG).sum(),
                f"{part.residual.max():.0e}",
                f"{part.seconds.median():.2f}",
                f"{part.seconds.max():.2f} ({part.seed[part.seconds.idxmax()]})",
            ]
            for family, part in [*found.groupby("family", sort=False), ("all", found)]
        ),
    )
    odd = found[found.failure.notna() | (found.residual > WRONG) | (found.seconds > 2)]
    for row in odd.itertuples():
        outcome = row.failure if np.isnan(row.residual) else f"residual {row.residual:.0e}"
        print(f"Seed {row.seed}, {row.seconds:.1f} s: {outcome}")


def food_rows() -> Iterator[list[Any]]:
    for countries in (80, 150, 200):
        tables = industries.food(countries)
        runs = [timed_afresh(partial(ne.Network, **tables), ne.solve) for _ in range(3)]
        seconds, result = min(runs, key=lambda run: run[0])
        yield [
            f"`food({countries})`",
            len(result.flows),
            f"{seconds:.2f}",
            f"{result.residual:.0e}",
        ]


def trade_rows(folder: Path) -> Iterator[list[Any]]:
    for good in ("wheat", "maize", "soybeans", "rice"):
        trade = pd.read_csv(folder / f"{good}.csv")
        runs = [timed(next_year(trade, year)) for year in sorted(set(trade.year))[:-1]]
        solved = [result.residual for _, result in runs if not isinstance(result, Exception)]
        slowest = max(seconds for seconds, _ in runs)
        yield [good, len(runs), len(solved), f"{max(solved):.0e}", f"{slowest:.2f}"]


if __name__ == "__main__":
    part, *words = sys.argv[1:] or ["applied"]
    if part in ("applied", "shocks"):
        count = int(words[0]) if words else {"applied": 4000, "shocks": 500}[part]
        first = int(words[1]) if len(words) > 1 else 0
        seeded(range(first, first + count), applied.model if part == "applied" else shocked)
    elif part == "food":
        print_table(["Model", "Flows", "Seconds", "Residual"], food_rows())
    else:
        warm_up()
        headers = ["Good", "Years", "Solved", "Worst residual", "Slowest, s"]
        print_table(headers, trade_rows(Path(words[0])))
