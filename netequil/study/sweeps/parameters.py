"""The values that a sweep's parameters take: a grid, or seeded draws from a distribution."""

import zlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from netequil.tables.spelling import suggestion

MOST_DRAWS = 10_000_000

# For each distribution, by numpy's name: its arguments, and what must hold between them.
_DISTRIBUTIONS: dict[str, tuple[tuple[str, ...], str, Callable[..., bool]]] = {
    "uniform": (("low", "high"), "low < high", lambda low, high: low < high),
    "normal": (("mean", "sd"), "sd > 0", lambda mean, sd: sd > 0),
    "lognormal": (("median", "sigma"), "both above 0", lambda *both: min(both) > 0),
    "triangular": (
        ("low", "mode", "high"),
        "low <= mode <= high, and low < high",
        lambda low, mode, high: low <= mode <= high and low < high,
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
        names, condition, holds = _DISTRIBUTIONS[kind]
        numbers = _numbers(arguments, names)
        if not holds(*numbers):
            raise ValueError(f"{kind} needs {condition}")
        return cls(name, kind, numbers)

    def draw(self, seed: int, repeat: int) -> float:
        """A draw depends on nothing but the seed, its number and the parameter's name."""
        random = np.random.default_rng([seed, repeat, zlib.crc32(self.name.encode())])
        if self.kind == "choice":
            return self.numbers[random.integers(len(self.numbers))]
        if self.kind == "lognormal":
            median, sigma = self.numbers
            return median * random.lognormal(0, sigma)
        return float(getattr(random, self.kind)(*self.numbers))

    @property
    def typical(self) -> float:
        if self.kind == "uniform":
            return sum(self.numbers) / 2
        return self.numbers[1 if self.kind == "triangular" else 0]


def _numbers(given: Any, names: tuple[str, ...] | None) -> tuple[float, ...]:
    if names and isinstance(given, Mapping) and set(given) == set(names):
        given = [given[name] for name in names]
    count = len(given) if isinstance(given, list | tuple) else 0
    fits = count == len(names) if names else count > 0
    if not (fits and all(type(v) in (int, float) and abs(v) < 1e100 for v in given)):
        wanted = f"the numbers {', '.join(names)}" if names else "a list of numbers"
        raise ValueError(f"needs {wanted}")
    return tuple(map(float, given))
