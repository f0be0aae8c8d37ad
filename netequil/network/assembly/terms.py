"""The nonlinear parts of the conditions, with their derivatives."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
import scipy.sparse as sp

from netequil.arrays import Floats, Ints, Sparse, sum_by
from netequil.network.curves import call


class Term(Protocol):
    @property
    def rows(self) -> Ints: ...

    def value(self, z: Floats) -> Floats:
        """What the term adds to each of its rows; not finite outside its domain."""

    def jacobian(self, z: Floats) -> Sparse:
        """Square, of the order of z."""


@dataclass(frozen=True)
class Factors:
    """Factor k of product `term[k]` is max(0, matrix[k] . z + offset[k]) ^ power[k].

    Bases should be of order one, because slopes are taken no nearer zero than 1e-12.
    """

    term: Ints
    matrix: Sparse
    offset: Floats
    power: Floats

    def base(self, z: Floats) -> Floats:
        return self.matrix @ z[: self.matrix.shape[1]] + self.offset

    @classmethod
    def single(cls, term: Ints, variable: Ints, weight: Any, offset: Any, power: Any) -> "Factors":
        """Factors that each depend on one variable."""
        count = len(term)
        weight, offset, power = (np.full(count, v, dtype=float) for v in (weight, offset, power))
        shape = count, int(variable.max(initial=0)) + 1
        return cls(term, sp.csr_array((weight, (np.arange(count), variable)), shape), offset, power)


@dataclass(frozen=True)
class Products:
    """Adds coefficient[t] times the product of its factors to rows[t].

    `aim`, if given, is the value that each product must reach. The slope in the first factors is
    then that of the chord to where it would reach it. At a solution that is the tangent, but away
    from one the tangent of x^10, say, closes only a tenth of the gap at each step.
    """

    rows: Ints
    coefficient: Floats
    factors: Sequence[Factors]
    aim: Factors | None = None

    def _bases(self, z: Floats) -> list[Floats]:
        return [factors.base(z) for factors in self.factors]

    def _product(self, bases: Sequence[Floats]) -> Floats:
        product = self.coefficient.copy()
        for factors, base in zip(self.factors, bases, strict=True):
            np.multiply.at(product, factors.term, base**factors.power)
        return product

    def value(self, z: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return self._product([np.maximum(base, 0.0) for base in self._bases(z)])

    def jacobian(self, z: Floats) -> Sparse:
        raw = self._bases(z)
        bases = [
            np.maximum(b, np.where(f.power > 0, 1e-12, 0.0))
            for f, b in zip(self.factors, raw, strict=True)
        ]
        total = sp.csr_array((len(z), len(z)))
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
                spread = sp.csr_array(
                    (slope, (self.rows[f.term], np.arange(len(base)))), (len(z), len(base))
                )
                part = spread @ f.matrix
                part.resize(len(z), len(z))
                total = total + part
        return total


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

    def jacobian(self, z: Floats) -> Sparse:
        x = self.factor * z[self.variable] + self.offset
        step = 1e-6 * np.maximum(np.abs(x), 1e-3 * self.unit)
        # A curve is often undefined below zero, so do not step across it.
        below, here, above = (
            self._at(np.where(x >= 0, np.maximum(x - step, 0), x - step)),
            self._at(x),
            self._at(x + step),
        )
        with np.errstate(all="ignore"):
            sides = (
                np.array([above - here, np.where((x >= 0) & (x < step), np.nan, here - below)])
                / step
            )
            usable = np.isfinite(sides)
            slope = np.where(usable, sides, 0.0).sum(axis=0) / np.maximum(usable.sum(axis=0), 1)
        entries = self.weight * slope * self.factor
        return sp.csr_array((entries, (self.rows, self.variable)), (len(z), len(z)))


def total(terms: Sequence[Term], z: Floats) -> Floats:
    return sum((sum_by(term.rows, term.value(z), len(z)) for term in terms), np.zeros(len(z)))
