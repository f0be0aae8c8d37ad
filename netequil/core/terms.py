"""The nonlinear parts of the conditions, with their derivatives."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
import scipy.sparse as sp

from netequil.arrays import Floats, Ints, Sparse, sum_by

_NEAR_ZERO = 1e-12


class Term(Protocol):
    @property
    def rows(self) -> Ints: ...

    def value(self, z: Floats) -> Floats:
        """What the term adds to each of its rows; not finite outside its domain."""

    @property
    def places(self) -> tuple[Ints, Ints]:
        """The row and column of each of its entries in the Jacobian."""

    def slopes(self, z: Floats) -> Floats:
        """Those entries."""


@dataclass(frozen=True)
class Factors:
    """Factor k of product `term[k]` is max(0, matrix[k] . z + offset[k]) ^ power[k].

    Bases should be of order one, because a slope at zero is taken at `_NEAR_ZERO`.
    """

    term: Ints
    matrix: Sparse
    offset: Floats
    power: Floats

    def base(self, z: Floats) -> Floats:
        return self.rise(z) + self.offset

    def rise(self, change: Floats) -> Floats:
        return self.matrix @ change[: self.matrix.shape[1]]

    def chained(self, slope: Floats) -> Floats:
        """From a slope in each base to one in each entry of the matrix."""
        return np.repeat(slope, np.diff(self.matrix.indptr)) * self.matrix.data

    @classmethod
    def single(cls, term: Ints, variable: Ints, weight: Any, offset: Any, power: Any) -> "Factors":
        """Factors that each depend on one variable."""
        count = len(term)
        weight, offset, power = (np.full(count, v, dtype=float) for v in (weight, offset, power))
        shape = count, int(variable.max(initial=0)) + 1
        return cls(term, sp.csr_array((weight, (np.arange(count), variable)), shape), offset, power)


@dataclass(frozen=True)
class _OfFactors:
    rows: Ints
    coefficient: Floats
    factors: Sequence[Factors]

    @property
    def places(self) -> tuple[Ints, Ints]:
        rows = [np.repeat(self.rows[f.term], np.diff(f.matrix.indptr)) for f in self.factors]
        return np.concatenate(rows), np.concatenate([f.matrix.indices for f in self.factors])


@dataclass(frozen=True)
class Products(_OfFactors):
    """Adds coefficient[t] times the product of its factors to rows[t].

    `aim`, if given, is the value that each product must reach. The slope in the first factors is
    then that of the chord to where it would reach it. At a solution that is the tangent, but away
    from one the tangent of x^10, say, closes only a tenth of the gap at each step.
    """

    aim: Factors | None = None

    def _product(self, bases: Sequence[Floats]) -> Floats:
        product = self.coefficient.copy()
        for factors, base in zip(self.factors, bases, strict=True):
            np.multiply.at(product, factors.term, base**factors.power)
        return product

    def value(self, z: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return self._product([np.maximum(f.base(z), 0.0) for f in self.factors])

    def slopes(self, z: Floats) -> Floats:
        raw = [f.base(z) for f in self.factors]
        bases = [
            np.where(b > 0, b, np.where(f.power > 0, _NEAR_ZERO, 0.0))
            for f, b in zip(self.factors, raw, strict=True)
        ]
        parts = []
        with np.errstate(all="ignore"):
            product = self._product(bases)
            for f, base, unclipped in zip(self.factors, bases, raw, strict=True):
                slope = np.where(unclipped < 0, 0.0, product[f.term] * f.power / base)
                if self.aim is not None and f is self.factors[0]:
                    aim = np.maximum(self.aim.base(z) / product, 0.0)
                    reach = aim ** (1 / f.power)
                    chord = product * (aim - 1) / (base * (reach - 1))
                    usable = np.isfinite(chord) & (chord != 0) & (np.abs(reach - 1) > 1e-4)
                    slope = np.where(usable, chord, slope)
                parts.append(f.chained(slope))
        return np.concatenate(parts)


class Logarithms(_OfFactors):
    """Adds coefficient[t] times the logarithm of the product of its factors to rows[t]."""

    def value(self, z: Floats) -> Floats:
        with np.errstate(all="ignore"):
            size = len(self.rows)
            logs = (sum_by(f.term, f.power * np.log(f.base(z)), size) for f in self.factors)
            return self.coefficient * sum(logs)

    def slopes(self, z: Floats) -> Floats:
        parts = [f.chained(self.coefficient[f.term] * f.power / f.base(z)) for f in self.factors]
        return np.concatenate(parts)


@dataclass(frozen=True)
class Functions:
    """Adds weight[t] x function[t](factor[t] x z[variable[t]] + offset[t]) to rows[t]."""

    rows: Ints
    weight: Floats
    functions: Any
    variable: Ints
    factor: Floats
    offset: Floats
    unit: Floats  # a typical size of the argument

    def _at(self, arguments: Floats) -> Floats:
        return np.array([call(f, x) for f, x in zip(self.functions, arguments, strict=True)])

    def value(self, z: Floats) -> Floats:
        return self.weight * self._at(self.factor * z[self.variable] + self.offset)

    @property
    def places(self) -> tuple[Ints, Ints]:
        return self.rows, self.variable

    def slopes(self, z: Floats) -> Floats:
        x = self.factor * z[self.variable] + self.offset
        step = 1e-6 * np.maximum(np.abs(x), 1e-3 * self.unit)
        # A curve is often undefined below zero, so do not step across it.
        below = self._at(np.where(x >= 0, np.maximum(x - step, 0), x - step))
        here = self._at(x)
        above = self._at(x + step)
        with np.errstate(all="ignore"):
            behind = np.where((x >= 0) & (x < step), np.nan, here - below)
            sides = np.array([above - here, behind]) / step
            usable = np.isfinite(sides)
            slope = np.where(usable, sides, 0.0).sum(axis=0) / np.maximum(usable.sum(axis=0), 1)
        return self.weight * slope * self.factor


def total(terms: Sequence[Term], z: Floats) -> Floats:
    return sum((sum_by(term.rows, term.value(z), len(z)) for term in terms), np.zeros(len(z)))


def call(function: Any, argument: float) -> float:
    """A user's function, with NaN outside its domain."""
    try:
        with np.errstate(all="ignore"):
            value = function(float(argument))
        return np.nan if isinstance(value, complex) else float(value)
    except (ArithmeticError, ValueError):
        return np.nan
