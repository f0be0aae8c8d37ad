"""Limits on work, and reports of progress, shared by a solver and the solvers that it calls."""

import time
from collections.abc import Callable

from netequil.errors import InputError

# Called now and then with what is being done, and the share of it that is done.
Progress = Callable[[str, float], None]


class Budget:
    def __init__(
        self,
        max_pivots: float | None = None,
        time_limit: float | None = None,
        progress: Progress | None = None,
    ) -> None:
        for name, limit in (("max_pivots", max_pivots), ("time_limit", time_limit)):
            if limit is not None and not limit >= 0:
                raise InputError(f"{name} must be zero or more, not {limit}")
        self.pivots = 0
        self.iterations = 0
        self.max_pivots = float("inf") if max_pivots is None else max_pivots
        self.deadline = time.monotonic() + (float("inf") if time_limit is None else time_limit)
        self.report: Progress = progress or (lambda stage, done: None)

    @property
    def seconds_left(self) -> float:
        return self.deadline - time.monotonic()

    def cancel(self) -> None:
        self.deadline = float("-inf")

    def spent(self) -> str | None:
        """The status that names the limit reached, if one is."""
        if self.pivots >= self.max_pivots:
            return "pivot_limit"
        return "time_limit" if self.seconds_left <= 0 else None
