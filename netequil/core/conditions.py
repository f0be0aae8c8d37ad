"""Keeping the worst violations that a checker finds, each with words to name it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from netequil.arrays import Floats

# Describes entry i of a condition. It is called only for the few that are reported.
Name = Callable[[int], str]
_Found = tuple[float, Name, int]
_KEPT = 5


@dataclass(frozen=True)
class Verdict:
    residual: float
    worst: list[tuple[float, str]]  # largest first
    misreported: list[tuple[float, str]] = field(default_factory=list)  # likewise

    @property
    def distance(self) -> tuple[float, float]:
        """Ranks points. Of those that are wholly off, the one with fewer such faults is nearer."""
        return min(self.residual, 1.0), sum(min(size, 1.0) for size, _ in self.worst)

    def failing(self, tol: float) -> list[tuple[float, str]]:
        """A total that does not add up is named only if no condition of equilibrium fails."""
        failures = [found for found in self.worst if found[0] > tol]
        return failures or [found for found in self.misreported if found[0] > tol]

    def describe(self, tol: float) -> str:
        return "".join(f"\n  {words} ({off_by(size)})" for size, words in self.failing(tol))


def off_by(size: float) -> str:
    """Past its own size, how far off a figure is tells the reader nothing more."""
    return f"off by {size:.1e}" if size < 0.9 else "wholly off"


class Conditions:
    def __init__(self) -> None:
        self._failures: list[_Found] = []
        self._misreports: list[_Found] = []

    def zero(self, gap: Floats, scale: Any, name: Name) -> None:
        if gap.any():
            self._failures += _largest(np.abs(relative(gap, scale)), name)

    def reported(self, gap: Floats, scale: Any, name: Name) -> None:
        """Like `zero`, for a figure that only restates others."""
        if gap.any():
            self._misreports += _largest(np.abs(relative(gap, scale)), name)

    def complementary(
        self,
        x: Floats,
        x_scale: Any,
        gap: Floats,
        gap_scale: Any,
        name: Name,
        low: Any = 0.0,
        high: Any = np.inf,
    ) -> None:
        """x is within its bounds; gap is >= 0 unless x is at `high`, and <= 0 unless at `low`."""
        above, below = relative(x - low, x_scale), relative(x - high, x_scale)
        sizes = np.abs(np.minimum(above, np.maximum(below, relative(gap, gap_scale))))
        self._failures += _largest(sizes, name)

    def verdict(self) -> Verdict:
        worst, misreported = _named(self._failures), _named(self._misreports)
        residual = max((size for size, _ in (*worst, *misreported)), default=0.0)
        return Verdict(residual, worst, misreported)


def _largest(sizes: Floats, name: Name) -> list[_Found]:
    if sizes.max(initial=0.0) == 0:
        return []
    sizes = np.where(np.isnan(sizes), np.inf, sizes)
    # Rounding error is on every row, and ranking it would take longer than the check.
    large = np.flatnonzero(sizes > 1e-13)
    ranked = large[np.argsort(-sizes[large])[:_KEPT]] if len(large) else [sizes.argmax()]
    return [(float(sizes[i]), name, int(i)) for i in ranked]


def _named(found: list[_Found]) -> list[tuple[float, str]]:
    ranked = sorted(found, key=lambda entry: -entry[0])[:_KEPT]
    return [(size, name(index)) for size, name, index in ranked]


def relative(value: Floats, scale: Any) -> Floats:
    """Against a scale of zero, only an exact zero is small."""
    return value / np.maximum(scale, 1e-300)
