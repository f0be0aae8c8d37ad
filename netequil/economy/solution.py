"""The numbers behind a solved economy, and all that is worked out from them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from netequil.arrays import Floats
from netequil.core.labels import Labels, labelled
from netequil.core.result_tables import ResultTable, described
from netequil.economy.causes import departures
from netequil.economy.check.accounts import Accounts
from netequil.economy.check.reading import Numbers
from netequil.economy.model.spec import Spec
from netequil.economy.tabulate import figures, labels
from netequil.tables.parse import as_text

LOG_COLUMNS = ("residual", "step", "damping", "pivots", "numeraire")


@dataclass(frozen=True)
class History:
    """How a method got there. Every part may be left out."""

    path: Any = ()  # a row of market prices for each step, at any price level
    counts: Mapping[str, int] = field(default_factory=dict)  # go into summary.json
    log: Any = ()  # a row of LOG_COLUMNS for each iteration of SLCP
    variables: Floats | None = None  # of the assembly, for a warm start


_COMPARED = (
    ResultTable("prices", compared=("price", "supply", "demand"), amounts=("supply", "demand")),
    ResultTable("activities", compared=("level",), amounts=("level",)),
    ResultTable("consumption", compared=("quantity",), amounts=("quantity",)),
    ResultTable("flows", compared=("flow",), amounts=("flow",)),
    ResultTable("households", compared=("income", "utility")),
)


@dataclass(frozen=True, eq=False)
class EconomySolution:
    spec: Spec
    numbers: Numbers
    history: History = field(default_factory=History)

    @property
    def described(self) -> dict[str, ResultTable]:
        return described(_COMPARED)

    @cached_property
    def accounts(self) -> Accounts:
        return Accounts(self.spec, self.numbers)

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Empty ones too. Treat them as read-only."""
        found = figures(self.accounts)
        return {name: labelled(own, found[name]) for name, own in labels(self.spec).items()}

    def listed_tables(self) -> dict[str, pd.DataFrame]:
        always = ("prices", "activities", "consumption", "households")
        return {name: t.copy() for name, t in self.tables.items() if len(t) or name in always}

    def labels(self, table: str) -> Labels:
        named = self.tables[table].select_dtypes(exclude="number")
        return {name: as_text(cells) for name, cells in named.items()}

    def figures(self, table: str) -> dict[str, Floats]:
        numbers = self.tables[table].select_dtypes("number")
        return {name: cells.to_numpy() for name, cells in numbers.items()}

    @property
    def tax_revenue(self) -> float:
        taxes = sum(np.sum(own.taxes) for own in self.accounts.effects)
        return float(taxes + self.accounts.duties.sum())

    @property
    def numeraire(self) -> str:
        good = self.spec.settings.numeraire
        if good and self.numbers.prices[self.spec.market(good)] > 0:
            return good
        return "money" if self.spec.opening else "sum of prices"

    @property
    def cautions(self) -> list[str]:
        good = self.spec.settings.numeraire
        notes = departures(self.spec, self.numbers).notes()
        if good and good != self.numeraire:
            notes.append(f"The numeraire {good} is a free good here, so prices sum to 1 instead.")
        return notes
