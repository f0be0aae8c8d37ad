"""Collects each feature's variables and entries into one problem."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from netequil.arrays import Floats, Ints, Mask, Sparse, ratio, sum_by
from netequil.network.assembly.terms import Factors, Products, Term, total
from netequil.network.assembly.units import Units
from netequil.network.model.spec import Spec
from netequil.solvers.local_units import LocalUnits
from netequil.solvers.problem import LCP, narrow
from netequil.solvers.scaling import Scaling


@dataclass(frozen=True)
class Readout:
    """Ties variables to cells of the results, in both directions.

    A `level` is added to its cell. A `shadow` gives its cell the worth of the variable's upper
    bound. A `seed` is not reported, but a warm start takes its value from that cell.
    """

    variables: Ints
    table: str
    column: str
    rows: Ints
    kind: str


@dataclass(frozen=True)
class Assembly:
    """The conditions F(z) = M z + q + terms(z), with the bounds on z, in the model's units."""

    affine: LCP
    terms: Sequence[Term]
    scaling: Scaling
    is_price: Mask  # prices and rents, as against the levels of activities
    guess: Floats  # a point in the domain of the terms
    readouts: Sequence[Readout]

    def value(self, z: Floats) -> Floats:
        return self.affine.slack(z) + total(self.terms, z)

    def jacobian(self, z: Floats) -> Sparse:
        if not self.terms:
            return self.affine.M
        J = self.patterned_jacobian(z).copy()
        J.eliminate_zeros()
        return J

    def patterned_jacobian(self, z: Floats) -> Sparse:
        """With the same entries at every z, some of which may be zero."""
        if not self.terms:
            return self.affine.M
        linear, slots = self._pattern
        slopes = np.concatenate([term.slopes(z) for term in self.terms])
        data = linear.data + sum_by(slots, slopes, linear.nnz)
        return sp.csc_array((data, linear.indices, linear.indptr), shape=linear.shape)

    @cached_property
    def _pattern(self) -> tuple[Sparse, Ints]:
        """M with room for the terms' entries, and the place of each of those in its data."""
        M, size = self.affine.M.tocoo(), self.affine.size
        rows, columns = map(np.concatenate, zip(*(t.places for t in self.terms), strict=True))
        cells = np.append(M.col, columns).astype(np.int64) * size + np.append(M.row, rows)
        distinct, slots = np.unique(cells, return_inverse=True)
        starts = np.searchsorted(distinct, np.arange(size + 1) * size)
        data = sum_by(slots[: M.nnz], M.data, len(distinct))
        return narrow(sp.csc_array((data, distinct % size, starts), M.shape)), slots[M.nnz :]

    @property
    def linear_rows(self) -> Mask:
        linear = np.ones(self.affine.size, dtype=bool)
        for term in self.terms:
            linear[term.rows] = False
        return linear

    @cached_property
    def is_curve(self) -> Mask:
        found = np.zeros(self.affine.size, dtype=bool)
        found[self.variables("curves", "quantity")[0]] = True
        return found

    @cached_property
    def market_sizes(self) -> Floats:
        """What each curve or opening stock stands for, as a multiple of its good's unit."""
        affine, scaling = self.affine, self.scaling
        curves = self.is_curve
        slope = np.abs(affine.M.diagonal()[curves])
        reach = ratio(np.maximum(np.abs(affine.q), scaling.w)[curves], slope)
        straight = (self.linear_rows & (affine.lower < affine.upper))[curves] & (slope > 0)
        level = np.where(straight, np.minimum(reach, affine.upper[curves]), self.guess[curves])
        pools = self.variables("prices", "producer_price")[0]
        sizes = np.append(level / scaling.z[curves], affine.q[pools] / scaling.w[pools])
        return np.append(sizes[sizes > 0], 1.0)

    @cached_property
    def local_units(self) -> LocalUnits:
        """For the scaled problem. What is idle counts as a thousandth of the smallest market."""
        least = 1e-3 * np.where(self.is_price, 1.0, self.market_sizes.min())
        return LocalUnits(least, self.is_price, exact=~self.linear_rows)

    @np.errstate(all="ignore")
    def units_at(self, scaled: Floats) -> Scaling:
        """The units of each market at a point of the scaled problem, within that problem."""
        z = scaled * self.scaling.z
        J = self.scaling.matrix(self.jacobian(z))
        return self.local_units.at(scaled, self.value(z) / self.scaling.w, J)

    def scaling_at(self, z: Floats) -> Scaling:
        """Likewise in the model's own units, where `scaling` has only one for each good."""
        local = self.units_at(z / self.scaling.z)
        return Scaling(self.scaling.z * local.z, self.scaling.w * local.w)

    def variables(self, table: str, column: str, kind: str = "level") -> tuple[Ints, Ints]:
        """The variables behind a column of the results, and the row of each."""
        parts = [r for r in self.readouts if (r.table, r.column, r.kind) == (table, column, kind)]
        none = np.zeros(0, dtype=np.int64)
        return (
            np.concatenate([none, *(r.variables for r in parts)]),
            np.concatenate([none, *(r.rows for r in parts)]),
        )


class Builder:
    def __init__(self, spec: Spec, units: Units, in_logarithms: bool) -> None:
        self.in_logarithms = in_logarithms
        self.spec, self.units, self.size = spec, units, 0
        self.terms: list[Term] = []
        self.aimed_terms: list[Products] = []  # each must make up the rest of its row
        self._blocks: list[list[Any]] = []
        self._entries: list[tuple[Any, ...]] = []
        self._constants: list[tuple[Ints, Any]] = []
        self._readouts: list[Readout] = []

    def levels(
        self, good: Ints, lower: Any = 0.0, upper: Any = np.inf, guess: Any = 0.0, steep: Any = 0.0
    ) -> Ints:
        """New activities, measured in `good`. `steep` is their own slope, if it may be large."""
        quantity = self.units.quantity[good]
        price = np.maximum(self.units.price[good], steep * quantity)
        return self.variables(quantity, price, False, lower, upper, guess)

    def prices(self, good: Ints, lower: Any = 0.0, upper: Any = np.inf, guess: Any = 0.0) -> Ints:
        """New prices of `good`, each with a row that counts the excess supply of it."""
        return self.variables(
            self.units.price[good], self.units.quantity[good], True, lower, upper, guess
        )

    def variables(
        self,
        unit: Floats,
        row_unit: Floats,
        is_price: bool,
        lower: Any,
        upper: Any,
        guess: Any = 0.0,
    ) -> Ints:
        count = len(unit)
        columns = unit, row_unit, is_price, lower, upper, guess
        self._blocks.append([np.broadcast_to(column, count) for column in columns])
        self.size += count
        return np.arange(self.size - count, self.size, dtype=np.int32)

    def add(self, rows: Ints, columns: Ints, values: Any) -> None:
        """M[rows, columns] += values."""
        self._entries.append((rows, columns, np.broadcast_to(values, len(rows))))

    def add_matrix(self, rows: Ints, columns: Ints, matrix: Sparse) -> None:
        entries = sp.coo_array(matrix)
        self.add(rows[entries.row], columns[entries.col], entries.data)

    def constant(self, rows: Ints, values: Any) -> None:
        """q[rows] += values."""
        self._constants.append((rows, values))

    def deliver(self, activity: Ints, pool: Ints, amount: Any, valued: Any = None) -> None:
        """Each unit of an activity puts `amount` into a pool, or takes it out if negative.

        It earns the pool's price on that amount, or on `valued` where a tax or interest parts
        the two. Without `valued` the entries are skew, which keeps the problem monotone.
        """
        self.add(pool, activity, amount)
        self.add(activity, pool, -(amount if valued is None else valued))

    def share(self, activities: Ints, weights: Sparse, quantity: Floats, good: Ints) -> Ints:
        """Hold `weights @ activities` to `quantity`; returns the rents. Row i counts `good[i]`."""
        entries = sp.coo_array(weights)
        heaviest = np.zeros(len(quantity))
        np.maximum.at(heaviest, entries.row, entries.data)
        weight = np.where(heaviest > 0, heaviest, 1.0)
        unit, row_unit = self.units.price[good] / weight, self.units.quantity[good] * weight
        rents = self.variables(unit, row_unit, True, 0.0, np.inf)
        self.deliver(activities[entries.col], rents[entries.row], -entries.data)
        self.constant(rents, quantity)
        return rents

    def report(
        self,
        variables: Ints,
        table: str,
        column: str,
        rows: Ints | None = None,
        kind: str = "level",
    ) -> None:
        rows = np.arange(len(variables)) if rows is None else rows
        self._readouts.append(Readout(variables, table, column, rows, kind))

    def finish(self) -> Assembly:
        unit, row_unit, is_price, lower, upper, guess = map(
            np.concatenate, zip(*self._blocks, strict=True)
        )
        q = np.zeros(self.size)
        for at, amounts in self._constants:
            np.add.at(q, at, amounts)
        rows, columns, values = zip(*self._entries, strict=True)
        places = np.concatenate(rows, dtype=np.int32), np.concatenate(columns, dtype=np.int32)
        M = sp.csc_array(
            (np.concatenate(values, dtype=float), places), shape=(self.size, self.size)
        )
        if not M.data.all():
            M.eliminate_zeros()
        affine = LCP(narrow(M), q, lower.astype(float), upper.astype(float))
        scaling = Scaling.near(unit, row_unit)
        terms = [*self.terms, *(_aimed(term, affine) for term in self.aimed_terms)]
        return Assembly(affine, terms, scaling, is_price, affine.clip(guess), self._readouts)


def _aimed(term: Products, affine: LCP) -> Products:
    rest = sp.csr_array(affine.M[term.rows])
    count = len(term.rows)
    return replace(term, aim=Factors(np.arange(count), -rest, -affine.q[term.rows], np.ones(count)))
