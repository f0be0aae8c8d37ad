"""What a feature of an economy can do. docs/economies.md says how to add one."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from netequil.arrays import Floats, Ints, Mask
from netequil.economy.model.cells import Cells, Entries
from netequil.economy.model.spec import ModelHooks, Spec
from netequil.tables.faults import Faults


class Builder:
    """The variables that every economy has, and the entries of the conditions so far."""

    def __init__(self, spec: Spec, columns: int, goods: int, pots: int) -> None:
        self.spec = spec
        self.size = 0
        self.linear = Entries(2)  # row, variable and slope; variable -1 is the constant
        self.products = Entries(3)  # row, two variables and a factor
        self.levels = self.new(columns)
        self.prices = self.new(goods)
        self.incomes = self.new(len(spec["households"]))
        self.pots = self.new(pots)
        self.gift = self.new(1 if spec.opening and len(self.incomes) else 0)

    def new(self, count: int) -> Ints:
        self.size += count
        return np.arange(self.size - count, self.size)

    def add_matrix(self, rows: Ints, variables: Ints, cells: Cells, factor: float = 1.0) -> None:
        self.linear.add(rows[cells.row], variables[cells.col], factor * cells.data)

    def pay(self, recipients: Ints, first: Ints, second: Ints, factor: Floats) -> None:
        """Each recipient, a row of `Spec.shares`, gets `factor` x the product of two variables."""
        term, household, share = self.spec.shares.take(recipients).entries
        self.products.add(self.incomes[household], first[term], second[term], -share * factor[term])


@dataclass(frozen=True)
class Variables:
    """Some of a feature's variables. Times `sign`, they add to the figure that its check reads."""

    numbers: Ints
    table: str
    rows: Ints  # of that table
    sign: float = 1.0
    markets: Ints | None = None  # for quantities that leave these; else their rows are in money
    most: Floats | float = np.inf  # no equilibrium lies beyond this


class Feature(ModelHooks):
    """Its methods are called only for models that use it."""

    affine = False  # whether a problem without households stays so
    is_levy = False  # whether it has `rates`
    unused: Collection[str] = ()  # columns that a network's table of the same name has

    def known_names(self, spec: Spec) -> Mapping[str, Iterable[Any]]:
        """By text column of its tables: what that may name, where the core would not know."""
        return {}

    def check_names(self, spec: Spec, faults: Faults) -> None:
        """Rules that must hold before any cell is given a meaning."""

    def validate(self, spec: Spec, faults: Faults) -> None:
        """Its other rules, and its warnings."""

    def rates(self, spec: Spec, payers: Ints, markets: Ints, sold: Mask) -> Cells:
        """Its `recipients` by these trades: the part of each trade's value that goes to each.

        Payers are numbered through the households, the activities and the sectors.
        """
        raise NotImplementedError

    def assemble(self, build: Builder) -> Iterable[Variables]:
        """Its variables, and its entries in the conditions."""
        return ()


def features_of(spec: Spec) -> tuple[Feature, ...]:
    return cast(tuple[Feature, ...], spec.features)
