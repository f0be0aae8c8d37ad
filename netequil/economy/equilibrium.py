"""A solved economy: its tables, and how they were found."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from netequil.arrays import Floats
from netequil.economy.causes import departures
from netequil.economy.check import Books, Numbers
from netequil.economy.economy import Economy, counts, describe, digest
from netequil.economy.readout import price_level
from netequil.economy.tabulate import tabulate
from netequil.outcome import Outcome

LOG_COLUMNS = ("residual", "step", "damping", "pivots", "numeraire")


@dataclass(frozen=True)
class Trace:
    """How a method got there. Every part may be left out."""

    path: Any = ()  # a row of market prices for each step, at any price level
    counts: Mapping[str, int] = field(default_factory=dict)  # go into summary.json
    log: Any = ()  # a row of LOG_COLUMNS for each iteration of SLCP
    methods: tuple[str, ...] = ()  # all that ran, in order
    variables: Floats | None = None  # of the assembly, for a warm start


@dataclass(frozen=True, repr=False, eq=False)
class EconomyEquilibrium(Outcome):
    """The checked equilibrium of an `Economy`. Each table is a fresh DataFrame."""

    model: Economy
    _numbers: Numbers
    _trace: Trace = field(default_factory=Trace)

    @property
    def prices(self) -> pd.DataFrame:
        """With each market's supply and demand."""
        return self._tables["prices"].copy()

    @property
    def activities(self) -> pd.DataFrame:
        """The level of each activity, and then of each sector."""
        return self._tables["activities"].copy()

    @property
    def consumption(self) -> pd.DataFrame:
        return self._tables["consumption"].copy()

    @property
    def households(self) -> pd.DataFrame:
        """Income, the part of it that is transfers, and utility."""
        return self._tables["households"].copy()

    @property
    def inputs(self) -> pd.DataFrame:
        """What each sector uses."""
        return self._tables["inputs"].copy()

    @property
    def flows(self) -> pd.DataFrame:
        return self._tables["flows"].copy()

    @property
    def tax_revenue(self) -> float:
        """All taxes and duties, less subsidies."""
        return float(self._tables["taxes"].revenue.sum() + self._books.duties.sum())

    @property
    def numeraire(self) -> str:
        """The unit of prices: a good, `money`, or `sum of prices`."""
        spec = self.model._spec
        good = spec.settings.numeraire
        if good and self._numbers.prices[spec.market(good)] > 0:
            return good
        return "money" if spec.opening else "sum of prices"

    @property
    def methods(self) -> tuple[str, ...]:
        """Every method that ran, in order. `method` is the one that found the answer."""
        return self._trace.methods or (self.method,)

    @property
    def path(self) -> pd.DataFrame:
        """`step, good, price`: the prices that the method passed through, ending at the answer."""
        spec = self.model._spec
        steps = [np.asarray(row)[: spec.size] for row in self._trace.path]
        prices = np.array([*steps, self._numbers.prices])
        prices = prices / price_level(spec, prices)
        if steps and np.allclose(prices[-2], prices[-1], rtol=1e-12, atol=0):
            prices = np.delete(prices, -2, axis=0)
        step = np.repeat(np.arange(len(prices)), spec.size)
        goods = np.tile(spec.market_names, len(prices))
        return pd.DataFrame({"step": step, "good": goods, "price": prices.ravel()})

    @property
    def log(self) -> pd.DataFrame:
        """A row for each iteration of SLCP: the residual before it, and what it did."""
        log = pd.DataFrame(list(self._trace.log), columns=list(LOG_COLUMNS))
        log.insert(0, "iteration", np.arange(1, len(log) + 1))
        return log

    @property
    def notes(self) -> tuple[str, ...]:
        """What a reader of these figures should know."""
        good = self.model._spec.settings.numeraire
        notes = departures(self.model._spec, self._numbers).notes()
        if good and good != self.numeraire:
            notes.append(f"The numeraire {good} is a free good here, so prices sum to 1 instead.")
        return tuple(notes)

    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table, by the name of its file."""
        always = ("prices", "activities", "consumption", "households")
        return {name: t.copy() for name, t in self._tables.items() if len(t) or name in always}

    def summary(self) -> dict[str, Any]:
        """The contents of `summary.json`."""
        spec = self.model._spec
        work = {"pivots": self.pivots, "iterations": self.iterations, **self._trace.counts}
        return {
            **self._headline("economy", self.model.name, digest(spec)),
            "methods": list(self.methods),
            "numeraire": self.numeraire,
            "tax_revenue": self.tax_revenue,
            "counts": {name: int(count) for name, count in (counts(spec) | work).items()},
            "notes": list(self.notes),
        }

    @cached_property
    def _books(self) -> Books:
        return Books(self.model._spec, self._numbers)

    @cached_property
    def _tables(self) -> dict[str, pd.DataFrame]:
        return tabulate(self._books)

    def __repr__(self) -> str:
        return (
            f"<Equilibrium of {describe(self.model._spec)}: {self.method}, "
            f"residual {self.residual:.1e}>"
        )
