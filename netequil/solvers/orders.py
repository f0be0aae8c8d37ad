"""Permutations, and sorting by small whole numbers in linear time."""

from typing import Any

import numpy as np

from netequil.arrays import Ints
from netequil.solvers.compiled import compiled


@compiled
def bucketed(keys: Ints, count: int) -> tuple[Ints, Ints]:
    """A stable order by keys below `count`, and where each key starts in it."""
    starts = np.zeros(count + 2, np.int64)
    for key in keys:
        starts[key + 2] += 1
    for key in range(count):
        starts[key + 2] += starts[key + 1]
    order = np.empty(len(keys), np.int64)
    for at in range(len(keys)):
        order[starts[keys[at] + 1]] = at
        starts[keys[at] + 1] += 1
    return order, starts[:-1]


def inverse(order: Ints, dtype: type = np.int64) -> Ints:
    """The place of each number in a permutation."""
    places: Ints = np.empty(len(order), dtype)
    places[order] = np.arange(len(order), dtype=dtype)
    return places


def permuted(values: Any, order: Ints, out: Any = None) -> Any:
    """values[order], without the test of each index that takes half the time."""
    return values.take(order, out=out, mode="wrap")
