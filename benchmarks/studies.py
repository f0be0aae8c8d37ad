"""Sweeps of the grain model, and the cost of a gradient. Run: python -m benchmarks.studies"""

import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import netequil as ne
from benchmarks.networks import affine_network
from benchmarks.timing import best_time, print_table

# The peak is that of the process that gathers the results, which alone sees every draw.
_RUN = """
import sys, netequil as ne
from benchmarks.timing import peak_megabytes
solved = ne.sweep(sys.argv[1], sys.argv[2], workers=int(sys.argv[3])).summary()["counts"]["solved"]
print(solved, peak_megabytes())
"""


def sweeps() -> Iterator[list[Any]]:
    """Whole runs, from starting Python to the picture."""
    text = (ne.example("grain") / "harvests.toml").read_text("utf-8")
    text = text.replace('"model.toml"', json.dumps(str(ne.example("grain")), ensure_ascii=False))
    for draws, workers in ((40, 2), (1000, 1), (1000, 2), (2000, 2)):
        with tempfile.TemporaryDirectory() as folder:
            plan = text.replace("draws = 1000", f"draws = {draws}")
            Path(folder, "sweep.toml").write_text(plan, "utf-8")
            command = [
                sys.executable,
                "-c",
                _RUN,
                f"{folder}/sweep.toml",
                f"{folder}/out",
                str(workers),
            ]
            seconds, output = best_time(lambda command=command: subprocess.check_output(command), 1)
        solved, peak = output.decode().split()
        yield [draws, workers, solved, f"{seconds:.1f}", f"{float(peak):.0f}"]


def gradients() -> Iterator[list[Any]]:
    models = {
        "Grain": ne.read(ne.example("grain")),
        "Road, 10,000 nodes, 4 goods": ne.Network.from_arrays(*affine_network(10_000, 4)),
    }
    for name, model in models.items():
        ne.solve(ne.Network.from_arrays(*affine_network(300, 4)))  # which loads the compiled loops
        solving, result = best_time(lambda model=model: ne.solve(model), 1)
        seconds, tables = best_time(lambda result=result: ne.gradient(result))
        count = sum(table.select_dtypes(float).size for table in tables.values())
        yield [name, f"{count:,}", f"{seconds:.3f}", f"{seconds / solving:.2f}"]


if __name__ == "__main__":
    print_table(["Model", "Derivatives", "Gradient, s", "In solves"], gradients())
    print_table(["Draws", "Workers", "Solved", "Seconds", "Peak MB"], sweeps())
