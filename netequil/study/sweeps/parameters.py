"""The values that a sweep's parameters take: a grid, or seeded draws from a distribution."""

import math
import zlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from netequil.tables.spelling import suggestion

MOST_DRAWS = 10_000_000

# For each distribution: its arguments, what must hold between them, and how to draw from it.
_DISTRIBUTIONS: dict[
    str, tuple[tuple[str, ...], str, Callable[..., bool], Callable[..., float]]
] = {
    "uniform": (("low", "high"), "low < high", lambda a, b: a < b, lambda r, a, b: r.uniform(a, b)),
    "normal": (("mean", "sd"), "sd > 0", lambda _, s: s > 0, lambda r, m, s: r.normal(m, s)),
    "lognormal": (
        ("median", "sigma"),
        "both above 0",
        lambda m, s: min(m, s) > 0,
        lambda r, m, s: m * r.lognormal(0, s),
    ),
    "triangular": (
        ("low", "mode", "high"),
        "low <= mode <= high, and low < high",
        lambda a, m, b: a <= m <= b and a < b,
        lambda r, a, m, b: r.triangular(a, m, b),
    ),
}
_KINDS = ("grid", "choice", *_DISTRIBUTIONS)


@dataclass(frozen=True)
class Parameter:
    name: str
    kind: str
    numbers: tuple[float, ...]  # the values of a grid or a choice; a distribution's arguments

    @classmethod
    def of(cls, name: str, given: Any) -> "Parameter":
        """Raises ValueError with a message for the user."""
        if not (isinstance(given, Mapping) and len(given) == 1):
            raise ValueError("must be like {grid = [0, 0.1]} or {normal = {mean = 1, sd = 0.1}}")
        ((kind, arguments),) = given.items()
        if kind not in _KINDS:
            raise ValueError(f"{kind!r} is not known; {suggestion(str(kind), _KINDS)}")
        if kind == "grid" and isinstance(arguments, Mapping):
            low, high, points = _numbers(arguments, ("from", "to", "points"))
            if not (points.is_integer() and 2 <= points <= MOST_DRAWS):
                raise ValueError(f"points must be a whole number from 2 to {MOST_DRAWS:,}")
            return cls(name, kind, tuple(np.linspace(low, high, int(points)).tolist()))
        if kind in ("grid", "choice"):
            return cls(name, kind, _numbers(arguments, None))
        names, condition, holds, _ = _DISTRIBUTIONS[kind]
        numbers = _numbers(arguments, names)
        if not holds(*numbers):
            raise ValueError(f"{kind} needs {condition}")
        return cls(name, kind, numbers)

    def draw(self, seed: int, repeat: int) -> float:
        """A draw depends on nothing but the seed, its number and the parameter's name."""
        random = np.random.default_rng([seed, repeat, zlib.crc32(self.name.encode())])
        if self.kind == "choice":
            return self.numbers[random.integers(len(self.numbers))]
        return float(_DISTRIBUTIONS[self.kind][3](random, *self.numbers))

    @property
    def typical(self) -> float:
        return (
            self.numbers[1]
            if self.kind == "triangular"
            else sum(self.numbers) / 2
            if self.kind == "uniform"
            else self.numbers[0]
        )


def _numbers(given: Any, names: tuple[str, ...] | None) -> tuple[float, ...]:
    if names and isinstance(given, Mapping) and set(given) == set(names):
        given = [given[name] for name in names]
    fits = isinstance(given, list | tuple) and (
        len(given) == len(names) if names else len(given) > 0
    )
    if not (
        fits and all(type(v) in (int, float) and abs(v) < 1e100 and math.isfinite(v) for v in given)
    ):
        raise ValueError(
            f"needs the numbers {', '.join(names)}" if names else "needs a list of numbers"
        )
    return tuple(map(float, given))
