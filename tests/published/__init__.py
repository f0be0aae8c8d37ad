"""Figures of published problems, for the tests and for `benchmarks.validation`.

Each problem has a `source`, the publication, and `via` where its figures were taken from a model
library or another secondary place. Its figures are in up to three groups:

- `data` states the problem, where no bundled model does.
- `printed` answers are as they appear there, to the digits shown.
- `computed` answers were found by a program independent of this package, to twelve digits, and
  checked against the problem's conditions.

A table within a problem holds the figures of the bundled scenario of that name.
"""

import tomllib
from pathlib import Path

import numpy as np

FILES = {
    file.stem: tomllib.loads(file.read_text(encoding="utf-8"))
    for file in Path(__file__).parent.glob("*.toml")
}
PROBLEMS = {name: problem for problems in FILES.values() for name, problem in problems.items()}


def data(name):
    return PROBLEMS[name]["data"]


def printed(name, scenario=None):
    return (PROBLEMS[name][scenario] if scenario else PROBLEMS[name])["printed"]


def computed(name, scenario=None):
    return (PROBLEMS[name][scenario] if scenario else PROBLEMS[name])["computed"]


def lcp(name):
    """M and q of a linear problem."""
    given = {key: np.array(value, dtype=float) for key, value in data(name).items()}
    if "M" in given:
        return given["M"], given["q"]
    ones = np.ones((16, 16))
    costs = np.block([[ones, given["first_costs"]], [given["second_costs"], ones]])
    in_set = np.repeat(np.eye(8), 4, axis=0)
    M = np.block([[costs, -in_set], [in_set.T, np.zeros((8, 8))]])
    return M, np.repeat([0.0, -1.0], [32, 8])
