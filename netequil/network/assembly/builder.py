"""Collects each feature's variables and entries into one problem."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from netequil.arrays import Floats, Ints, Sparse, max_by
from netequil.core.terms import Factors, Products, Term
from netequil.errors import InputError
from netequil.network.assembly.problem import Assembly, Kind, Readout
from netequil.network.assembly.units import Units
from netequil.network.model.spec import Capacity, Spec
from netequil.solvers.problem import LCP
from netequil.solvers.scaling import Scaling
from netequil.solvers.triplets import Pattern

_LONG = 10_000


@dataclass
class Pools:
    """Price variables. In a plain market all five are one and the same.

    Goods go from `origin`, over a link or by a home sale, to `arrival`, and by a sale to `outlet`.
    """

    origin: Ints  # by holding
    arrival: Ints  # by holding
    outlet: Ints  # by market
    counter: Ints  # by market: where consumers buy, which a feature may part from the outlet
    quoted: Ints  # by market: the consumers' price as the demand for other goods sees it
    guess: Floats  # by market: a price to start from


class Builder:
    def __init__(self, spec: Spec, units: Units, in_logarithms: bool, size: int = 0) -> None:
        self.in_logarithms = in_logarithms
        self.spec = spec
        self.units = units
        self.size = size
        self.terms: list[Term] = []
        self.aimed_terms: list[Products] = []  # each must make up the rest of its row
        self._blocks: list[tuple[Any, ...]] = []
        self._entries: list[tuple[Any, ...]] = []
        self._constants: list[tuple[Ints, Any]] = []
        self._readouts: list[Readout] = []
        self._rents: dict[Capacity, Ints] = {}
        self._enlargements: list[tuple[Ints, Capacity, Ints, Any]] = []

    def levels(
        self, good: Ints, lower: Any = 0.0, upper: Any = np.inf, guess: Any = 0.0, steep: Any = 0.0
    ) -> Ints:
        """New activities, measured in `good`. `steep` is their own slope, if it may be large."""
        quantity = self.units.quantity[good]
        price = np.maximum(self.units.price[good], steep * quantity)
        return self.variables(quantity, price, False, lower, upper, guess)

    def prices(self, good: Ints, lower: Any = 0.0, upper: Any = np.inf, guess: Any = 0.0) -> Ints:
        """New prices of `good`, each with a row that counts the excess supply of it."""
        price, quantity = self.units.price[good], self.units.quantity[good]
        return self.variables(price, quantity, True, lower, upper, guess)

    def variables(
        self, unit: Floats, row_unit: Floats, is_price: bool, lower: Any, upper: Any, guess: Any = 0
    ) -> Ints:
        span = slice(self.size, self.size + len(unit))
        self._blocks.append((span, unit, row_unit, is_price, lower, _compact(upper), guess))
        self.size = span.stop
        return np.arange(span.start, span.stop, dtype=np.int32)

    def add(self, rows: Ints, columns: Ints, values: Any) -> None:
        """M[rows, columns] += values."""
        if len(rows):
            self._entries.append((rows, columns, _compact(values)))

    def add_matrix(self, rows: Ints, columns: Ints, matrix: Sparse) -> None:
        entries = sp.coo_array(matrix)
        self.add(rows[entries.row], columns[entries.col], entries.data)

    def constant(self, rows: Ints, values: Any) -> None:
        """q[rows] += values."""
        if len(rows):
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
        heaviest = max_by(entries.row, entries.data, len(quantity))
        weight = np.where(heaviest > 0, heaviest, 1.0)
        unit, row_unit = self.units.price[good] / weight, self.units.quantity[good] * weight
        rents = self.variables(unit, row_unit, True, 0.0, np.inf)
        self.deliver(activities[entries.col], rents[entries.row], -entries.data)
        self.constant(rents, quantity)
        return rents

    def offer(self, capacity: Capacity, rows: Ints, rents: Ints) -> None:
        """These rents from `share` belong to a capacity's rows, so that it can be enlarged."""
        self._rents[capacity] = np.full(len(self.spec[capacity[0]]), -1)
        self._rents[capacity][rows] = rents

    def enlarge(self, activity: Ints, capacity: Capacity, rows: Ints, amount: Any = 1.0) -> None:
        """Each unit of an activity adds `amount` to a row's capacity, and earns its rent."""
        self._enlargements.append((activity, capacity, rows, amount))

    def report(
        self, indices: Ints, table: str, column: str, rows: Ints | None = None, kind: Kind = "level"
    ) -> None:
        rows = np.arange(len(indices)) if rows is None else rows
        self._readouts.append(Readout(indices, table, column, rows, kind))

    def take_over(self, part: "Builder") -> None:
        """All that was given to another builder, which began at this one's size."""
        self.size = part.size
        self.terms += part.terms
        self.aimed_terms += part.aimed_terms
        self._blocks += part._blocks
        self._entries += part._entries
        self._constants += part._constants
        self._readouts += part._readouts
        self._rents |= part._rents
        self._enlargements += part._enlargements

    def finish(self) -> Assembly:
        for activity, capacity, enlarged, amount in self._enlargements:
            if capacity not in self._rents or (self._rents[capacity][enlarged] < 0).any():
                raise InputError(f"{'.'.join(capacity)} is unlimited, or cannot be enlarged")
            self.deliver(activity, self._rents[capacity][enlarged], amount)
        kinds = float, float, bool, float, float, float
        vectors: list[Any] = [np.empty(self.size, kind) for kind in kinds]
        for span, *columns in self._blocks:
            for vector, column in zip(vectors, columns, strict=True):
                vector[span] = column
        unit, row_unit, is_price, lower, upper, guess = vectors
        q = np.zeros(self.size)
        for at, amounts in self._constants:
            np.add.at(q, at, amounts)
        slot = self.in_logarithms
        M = self.spec.recalled(_matrix, (), self._entries, self.size, slot, slot=slot)
        affine = LCP(M, q, lower, upper)
        terms = [*self.terms, *(_aimed(term, affine) for term in self.aimed_terms)]
        scaling = Scaling.near(unit, row_unit)
        return Assembly(affine, terms, scaling, is_price, affine.clip(guess), self._readouts)


def _compact(values: Any) -> Any:
    """One number for many that are equal, since a model keeps the parts of its links."""
    is_long = np.size(values) > _LONG
    return float(values[0]) if is_long and (values == values[0]).all() else values


def _matrix(spec: Spec, entries: list[tuple[Any, ...]], size: int, slot: bool) -> Sparse:
    places = [(rows, columns) for rows, columns, _ in entries]
    pattern = spec.memory.recalled((Pattern, slot), (places, size), lambda: Pattern(places, size))
    return pattern.matrix([values for _, _, values in entries])


def _aimed(term: Products, affine: LCP) -> Products:
    rest = sp.csr_array(affine.M[term.rows])
    count = len(term.rows)
    return replace(term, aim=Factors(np.arange(count), -rest, -affine.q[term.rows], np.ones(count)))
