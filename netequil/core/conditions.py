"""Keeping the worst violations that a checker finds, each with words to name it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from netequil.arrays import Floats

# Describes entry i of a condition. It is called only for the few that are reported.
Name = Callable[[int], str]
_Found = tuple[float, Name, int]
_KEPT = 5


@dataclass(frozen=True)
class Verdict:
    """The words for what is wrong are found only when they are asked for."""

    failures: Sequence[_Found]
    misreports: Sequence[_Found] = ()

    @classmethod
    def of(cls, size: float, words: Sequence[str]) -> "Verdict":
        return cls([(size, words.__getitem__, index) for index in range(len(words))])

    @property
    def residual(self) -> float:
        return max((found[0] for found in (*self.failures, *self.misreports)), default=0.0)

    @cached_property
    def worst(self) -> list[tuple[float, str]]:
        """Largest first."""
        return _named(self.failures)

    @cached_property
    def misreported(self) -> list[tuple[float, str]]:
        return _named(self.misreports)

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
        sizes = relative(gap, gap_scale)
        if np.ndim(high) or high < np.inf:
            sizes = np.maximum(relative(x - high, x_scale), sizes)
        elif not np.isfinite(x.sum() + np.add.reduce(x_scale, None)):
            sizes = np.where(np.isfinite(x) & np.isfinite(x_scale), sizes, np.nan)
        above = relative(x - low if np.ndim(low) or low else x, x_scale)
        self._failures += _largest(np.abs(np.minimum(above, sizes)), name)

    def verdict(self) -> Verdict:
        return Verdict(_ranked(self._failures), _ranked(self._misreports))


def _largest(sizes: Floats, name: Name) -> list[_Found]:
    """`sizes` has no negative entry. A NaN counts as infinite."""
    if not len(sizes) or sizes[worst := sizes.argmax()] == 0:
        return []
    # Rounding error is on every row, and ranking it would take longer than the check.
    if sizes[worst] <= 1e-13:
        return [(float(sizes[worst]), name, int(worst))]
    large = np.flatnonzero(~(sizes <= 1e-13))
    sizes = np.where(np.isnan(sizes[large]), np.inf, sizes[large])
    return [(float(sizes[k]), name, int(large[k])) for k in np.argsort(-sizes)[:_KEPT]]


def _ranked(found: list[_Found]) -> list[_Found]:
    return sorted(found, key=lambda entry: -entry[0])[:_KEPT]


def _named(found: Sequence[_Found]) -> list[tuple[float, str]]:
    return [(size, name(index)) for size, name, index in found]


def relative(value: Floats, scale: Any) -> Floats:
    """Against a scale of zero, only an exact zero is small."""
    return value / np.maximum(scale, 1e-300)
