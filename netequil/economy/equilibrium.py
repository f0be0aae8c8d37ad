"""A solved economy: its tables, and how they were found."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from netequil.core.result import Outcome
from netequil.economy.economy import Economy
from netequil.economy.readout import price_level
from netequil.economy.solution import LOG_COLUMNS, EconomySolution


@dataclass(frozen=True, repr=False, eq=False)
class EconomyEquilibrium(Outcome[Economy, EconomySolution]):
    """The checked equilibrium of an `Economy`, as `solve` returns it.

    Attributes
    ----------
    prices, activities, consumption, households, inputs, flows : DataFrame
        Each is a fresh copy. `tables()` also has those of firms, taxes, price bounds and balances.
    model : Economy
    method : str
        The method that found it.
    residual, tol : float
        The worst relative violation of any condition, and the most that was allowed.
    seconds : float
    pivots, iterations : int
        The work of all the methods that ran.

    Examples
    --------
    >>> result = ne.solve(ne.read(ne.example("shoven_whalley")))
    >>> result.numeraire, result.households.income.round(1).tolist()
    ('labour', [34.3, 60.0])
    """

    @property
    def prices(self) -> pd.DataFrame:
        """With each market's supply and demand."""
        return self._solution.tables["prices"].copy()

    @property
    def activities(self) -> pd.DataFrame:
        """The level of each activity, and then of each sector."""
        return self._solution.tables["activities"].copy()

    @property
    def consumption(self) -> pd.DataFrame:
        """What each household consumes."""
        return self._solution.tables["consumption"].copy()

    @property
    def households(self) -> pd.DataFrame:
        """Income, the part of it that is transfers, and utility."""
        return self._solution.tables["households"].copy()

    @property
    def inputs(self) -> pd.DataFrame:
        """What each sector uses."""
        return self._solution.tables["inputs"].copy()

    @property
    def flows(self) -> pd.DataFrame:
        """By link and good, with the unit cost, duty and rent."""
        return self._solution.tables["flows"].copy()

    @property
    def tax_revenue(self) -> float:
        """All taxes and duties, less subsidies."""
        return self._solution.tax_revenue

    @property
    def numeraire(self) -> str:
        """The unit of prices: a good, `money`, or `sum of prices`."""
        return self._solution.numeraire

    @property
    def path(self) -> pd.DataFrame:
        """`step, good, price`: the prices that the method passed through, ending at the answer."""
        spec = self._solution.spec
        steps = [np.asarray(row)[: spec.size] for row in self._solution.path]
        prices = np.array([*steps, self._solution.numbers.prices])
        prices = prices / price_level(spec, prices)
        if steps and np.allclose(prices[-2], prices[-1], rtol=1e-12, atol=0):
            prices = np.delete(prices, -2, axis=0)
        step = np.repeat(np.arange(len(prices)), spec.size)
        goods = np.tile(spec.market_names, len(prices))
        return pd.DataFrame({"step": step, "good": goods, "price": prices.ravel()})

    @property
    def log(self) -> pd.DataFrame:
        """A row for each iteration of SLCP: the residual before it, and what it did."""
        log = pd.DataFrame(list(self._solution.log), columns=list(LOG_COLUMNS))
        log.insert(0, "iteration", np.arange(1, len(log) + 1))
        return log

    @property
    def notes(self) -> tuple[str, ...]:
        return tuple(self._solution.cautions)

    def tables(self) -> dict[str, pd.DataFrame]:
        return self._solution.listed_tables()

    def _details(self, work: dict[str, int]) -> dict[str, Any]:
        counts = self._solution.spec.counts() | work | dict(self._solution.counts)
        counts = {name: int(count) for name, count in counts.items()}
        return {"numeraire": self.numeraire, "tax_revenue": self.tax_revenue, "counts": counts}
