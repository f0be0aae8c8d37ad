"""Collecting the entries of sparse arrays, a few at a time."""

from typing import Any

import numpy as np


class Entries:
    """Each entry is some indices, and last a value."""

    def __init__(self, indices: int) -> None:
        self._columns: list[list[Any]] = [[np.zeros(0)] for _ in range(indices + 1)]

    def add(self, *parts: Any) -> None:
        """The parts are broadcast together."""
        for column, part in zip(self._columns, np.broadcast_arrays(*parts), strict=True):
            column.append(part.ravel())

    def arrays(self) -> list[Any]:
        """Without the entries whose value is zero."""
        *indices, values = map(np.concatenate, self._columns)
        return [*(index[values != 0].astype(int) for index in indices), values[values != 0]]
