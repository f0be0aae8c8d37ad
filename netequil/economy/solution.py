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
from netequil.economy.check.accounts import Accounts, feature_checks
from netequil.economy.check.households import utility
from netequil.economy.check.reading import Numbers, reading_of
from netequil.economy.model.curves import departures
from netequil.economy.model.spec import Spec
from netequil.tables.parse import as_text

LOG_COLUMNS = ("residual", "step", "damping", "pivots", "numeraire")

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
    # How a method got there, if one did.
    path: Any = ()  # a row of market prices for each step, at any price level
    counts: Mapping[str, int] = field(default_factory=dict)  # go into summary.json
    log: Any = ()  # a row of LOG_COLUMNS for each iteration of SLCP
    variables: Floats | None = None  # of the assembly, for a warm start

    described = described(_COMPARED)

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
        notes = departures(self.spec, self.numbers.prices).notes()
        if good and good != self.numeraire:
            notes.append(f"The numeraire {good} is a free good here, so prices sum to 1 instead.")
        return notes


def labels(spec: Spec) -> dict[str, Labels]:
    """For each table of results, the columns that name its rows."""
    homes, sectors = (spec[table].text("name") for table in ("households", "sectors"))
    baskets = reading_of(spec).baskets
    inputs = reading_of(spec).inputs
    links = spec["links"]
    link, origin, end, mode = (spec.names("links", c) for c in ("link", "from", "to", "mode"))
    route = origin + ">" + end
    route[links.filled("mode")] += " (" + mode[links.filled("mode")] + ")"
    route = pd.Categorical(np.where(links.filled("link"), link, route))
    producers = np.append(spec.names("activities"), spec.names("sectors"))
    return {
        "prices": spec.market_labels(np.arange(spec.size)),
        "activities": {"activity": pd.Categorical(producers)},
        "consumption": {"household": homes[baskets.row], **spec.market_labels(baskets.col)},
        "households": {"household": homes},
        "inputs": {"sector": sectors[inputs.row], **spec.market_labels(inputs.col)},
        "flows": {"link": route, **{c: links.text(c) for c in ("from", "to", "good")}},
        "firms": {"firm": spec["firms"].text("name")},
        **{check.table: check.labels(spec) for check in feature_checks()},
    }


@np.errstate(all="ignore")
def figures(accounts: Accounts) -> dict[str, Mapping[str, Floats]]:
    found = accounts.numbers
    utilities = np.array([utility(accounts, h) for h in range(len(accounts.incomes))])
    households = {"income": accounts.incomes, "transfers": accounts.transfers, "utility": utilities}
    before_duty = accounts.landed_cost - accounts.export_duty - accounts.import_duty
    profit = accounts.link_profit
    binds = accounts.spec["links"].filled("capacity") & (profit > 1e-12 * accounts.link_gross)
    added = {check.table: dict.fromkeys(check.columns, np.zeros(0)) for check in feature_checks()}
    for check, effects in zip(accounts.checks, accounts.effects, strict=True):
        added[check.table].update(zip(check.columns, effects.figures, strict=True))
    return {
        "prices": {"price": found.prices, "supply": accounts.supply, "demand": accounts.demand},
        "activities": {"level": np.append(found.activities, found.sectors)},
        "consumption": {"quantity": found.consumption},
        "households": households,
        "inputs": {"quantity": found.inputs},
        "flows": {
            "flow": found.flows,
            "unit_cost": before_duty - found.prices[accounts.reading.origin],
            "duty": accounts.export_duty + accounts.import_duty,
            "rent": np.where(binds, profit, 0.0),
        },
        "firms": {"profit": accounts.profits},
        **added,
    }
