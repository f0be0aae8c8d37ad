"""A solved network: its tables, its welfare, and what the check found."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from netequil.core.result import Outcome
from netequil.network.model.settings import WELFARE_RULES
from netequil.network.network import Network
from netequil.network.solution import Solution
from netequil.network.uniqueness import KINDS, Uniqueness
from netequil.network.welfare.by_node import summed_by


@dataclass(frozen=True, repr=False, eq=False)
class Equilibrium(Outcome[Network, Solution]):
    """The checked equilibrium of a `Network`, from `solve`. Each table is a fresh DataFrame.

    Attributes
    ----------
    prices, flows, limits, segments, welfare : DataFrame
    residual : float
        The worst violation of any condition, against its own market's size. It is at most `tol`.
    model, method, seconds, pivots, iterations
        What was solved, and how.

    Examples
    --------
    >>> ne.solve(ne.read(ne.example("dantzig"))).flows.flow.sum().round().item()
    900.0
    """

    @property
    def prices(self) -> pd.DataFrame:
        """One row for each node and good (and period)."""
        return self._solution.table("prices")

    @property
    def flows(self) -> pd.DataFrame:
        """One row for each link and good (and period); unused links have a flow of exactly 0."""
        return self._solution.table("flows")

    @property
    def limits(self) -> pd.DataFrame:
        """The use and the rent of each limit, throughput and passage."""
        return self._solution.table("limits")

    @property
    def segments(self) -> pd.DataFrame:
        """The load and the toll on each segment of the lines of `[routes]`."""
        if not len(self._solution.spec.routed):
            raise AttributeError("only a model with [routes] has segments; see `flows`")
        return self._solution.segments()

    @property
    def welfare(self) -> pd.DataFrame:
        """By node, summed over goods and periods. An infinite surplus is left blank."""
        return self._solution.welfare.table()

    def welfare_by(self, attribute: str) -> pd.DataFrame:
        """`welfare`, summed by a column of the nodes table."""
        return summed_by(self.welfare, [self._solution.spec], attribute)

    @property
    def uniqueness(self) -> Uniqueness:
        """Whether other equilibria have other flows, prices, quantities or rents."""
        return self._solution.uniqueness

    @property
    def notes(self) -> tuple[str, ...]:
        return (*self._solution.cautions, *self._solution.welfare.notes())

    def tables(self) -> dict[str, pd.DataFrame]:
        loose = self.uniqueness.loose
        return self._solution.tables() | ({"not_unique": loose.copy()} if len(loose) else {})

    def _details(self, work: dict[str, int]) -> dict[str, Any]:
        settings = self._solution.spec.settings
        return {
            "counts": self._solution.counts() | work,
            "units": dict(settings.units),
            "unique": {kind: getattr(self.uniqueness, kind) for kind in KINDS},
            "welfare_rules": {account: settings.rule(account) for account in WELFARE_RULES},
        }
