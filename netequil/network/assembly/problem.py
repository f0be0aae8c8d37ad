"""The assembled problem, and what ties its variables to the tables of results."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
import scipy.sparse as sp

from netequil.arrays import Floats, Ints, Mask, Sparse, marked, ratio, sum_by
from netequil.core.terms import Term, total
from netequil.solvers.local_units import LocalUnits
from netequil.solvers.problem import LCP, narrow
from netequil.solvers.scaling import Scaling

Kind = Literal["level", "shadow", "seed", "part"]


@dataclass(frozen=True)
class Readout:
    """Ties variables to cells of the results, in both directions.

    A `level` is added to its cell. A `shadow` gives its cell the worth of the variable's upper
    bound. A `seed` is not reported, but a warm start takes its value from that cell.
    A `part` is added to a cell that others share, and so gives no start.
    """

    variables: Ints
    table: str
    column: str
    rows: Ints
    kind: Kind

    def totals(self, z: Floats, count: int) -> Floats:
        """By row of the table."""
        if len(self.rows) == count and self._span:
            return z[self._span] + 0.0
        return sum_by(self.rows, z[self.variables], count)

    @cached_property
    def _span(self) -> slice | None:
        """Of the variables, if they and the rows just count up, as a model's flows usually do."""
        counted = np.arange(len(self.rows))
        if not (len(counted) and (self.rows == counted).all()):
            return None
        first = int(self.variables[0])
        return (
            slice(first, first + len(counted))
            if (self.variables - first == counted).all()
            else None
        )


@dataclass(frozen=True)
class Assembly:
    """The conditions F(z) = M z + q + terms(z), with the bounds on z, in the model's units."""

    affine: LCP
    terms: list[Term]
    scaling: Scaling
    is_price: Mask  # prices and rents, as against the levels of activities
    guess: Floats  # a point in the domain of the terms
    readouts: list[Readout]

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
        M = self.affine.M.tocoo()
        size = self.affine.size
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
        return marked(self.variables("curves", "quantity")[0], self.affine.size)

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
        variables = np.concatenate([none, *(r.variables for r in parts)])
        return variables, np.concatenate([none, *(r.rows for r in parts)])
