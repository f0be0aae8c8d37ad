"""Keeping the worst violations that a checker finds, each with words to name it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from netequil.arrays import Floats

# Describes entry i of a condition. It is called only for the few that are reported.
Name = Callable[[int], str]
_KEPT = 5


@dataclass(frozen=True)
class Verdict:
    residual: float
    worst: list[tuple[float, str]]  # largest first

    def describe(self, tol: float) -> str:
        return "".join(f"\n  {words} ({size:.1e})" for size, words in self.worst if size > tol)


class Conditions:
    def __init__(self) -> None:
        self._found: list[tuple[float, Name, int]] = []

    def zero(self, gap: Floats, scale: Any, name: Name) -> None:
        if gap.any():
            self._note(np.abs(relative(gap, scale)), name)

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
        self._note(np.abs(np.minimum(above, np.maximum(below, relative(gap, gap_scale)))), name)

    def _note(self, sizes: Floats, name: Name) -> None:
        if sizes.max(initial=0.0) == 0:
            return
        sizes = np.where(np.isnan(sizes), np.inf, sizes)
        # Rounding error is on every row, and ranking it would take longer than the check.
        large = np.flatnonzero(sizes > 1e-13)
        ranked = large[np.argsort(-sizes[large])[:_KEPT]] if len(large) else [sizes.argmax()]
        self._found += [(float(sizes[i]), name, int(i)) for i in ranked]

    def verdict(self) -> Verdict:
        ranked = sorted(self._found, key=lambda found: -found[0])[:_KEPT]
        worst = [(size, name(index)) for size, name, index in ranked]
        return Verdict(worst[0][0] if worst else 0.0, worst)


def relative(value: Floats, scale: Any) -> Floats:
    """Against a scale of zero, only an exact zero is small."""
    return value / np.maximum(scale, 1e-300)
