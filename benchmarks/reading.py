"""Reading a million links, and what the audit adds. Run: python -m benchmarks.reading"""

import pkgutil
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd

import netequil as ne
from benchmarks.timing import print_table

GOODS = ["wheat", "maize", "rice", "barley"]
# The audit's steps, by the module that calls them.
AUDIT = {
    "files.documents": "Survey.report",
    "files.grids": "_may_hold_errors",
    "files.tables": "without_footnotes without_total check_errors",
    "files.text": "doubt_of_text",
    "tables.parse": "measured_headers percent_faults _record",
    "network.building.steps": "compare_units doubt_cells doubt_structure name_unused",
}


def write_model(folder: Path, nodes: int, rows: int, doubtful: bool) -> None:
    """Half the markets supply and the rest demand. A doubtful model sets off several findings."""
    random = np.random.default_rng(0)
    names = np.array([f"town {number}" for number in range(nodes)])
    pair = np.arange(rows) // len(GOODS)
    tail = pair % nodes
    head = (tail + 1 + pair // nodes) % nodes
    links = pd.DataFrame({"from": names[tail], "to": names[head], "good": np.resize(GOODS, rows)})
    links["cost (USD/t)"] = random.uniform(1, 9, rows).round(3)
    if doubtful:
        links["distance"] = random.uniform(1, 900, rows).round(1)
        links.loc[::1000, "cost (USD/t)"] = np.nan
    links.to_csv(folder / "links.csv", index=False)
    for side, sign, own in (("supply", 1, names[::2]), ("demand", -1, names[1::2])):
        own = np.append(own, ["World"] * doubtful)
        curves = pd.DataFrame({"node": own.repeat(len(GOODS)), "good": np.tile(GOODS, len(own))})
        curves = curves.assign(year=2020, quantity=40, price=50, elasticity=sign * 0.5)
        curves.to_csv(folder / f"{side}.csv", index=False)


def timed_read(folder: Path) -> tuple[float, float, int]:
    """Seconds in all and in the audit, and the number of findings."""
    spent = []

    def timed(step: Any) -> Any:
        def run(*arguments: Any) -> Any:
            began = time.perf_counter()
            found = step(*arguments)
            spent.append(time.perf_counter() - began)
            return found

        return run

    with ExitStack() as stack:
        for module, names in AUDIT.items():
            for step in [f"netequil.{module}.{name}" for name in names.split()]:
                stack.enter_context(patch(step, timed(pkgutil.resolve_name(step))))
        began = time.perf_counter()
        model = ne.read(folder)
        return time.perf_counter() - began, sum(spent), len(model.findings)


def cases() -> Iterator[list[Any]]:
    for nodes, doubtful in ((1_000, False), (50_000, False), (50_000, True)):
        with tempfile.TemporaryDirectory() as folder:
            write_model(Path(folder), nodes, 1_000_000, doubtful)
            whole, audit, findings = min(timed_read(Path(folder)) for _ in range(5))
        yield [f"{nodes:,}", findings, f"{whole:.2f}", f"{audit / (whole - audit):.1%}"]


if __name__ == "__main__":
    print_table(["Nodes", "Findings", "Read, s", "The audit adds"], cases())
