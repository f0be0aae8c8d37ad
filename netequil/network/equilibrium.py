"""A solved network: its tables, its welfare, and what the check found."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import pandas as pd

from netequil.arrays import Floats
from netequil.network.assembly import assemble
from netequil.network.causes import departures
from netequil.network.check import Numbers
from netequil.network.labels import labels
from netequil.network.model.digest import digest
from netequil.network.model.settings import WELFARE_RULES
from netequil.network.network import Network, counts, describe
from netequil.network.uniqueness import Uniqueness, uniqueness
from netequil.network.welfare import Welfare, summed_by
from netequil.outcome import Outcome
from netequil.tables.table import plain

_LEADING = {
    "prices": ("price", "producer_price", "supply", "demand", "net_export"),
    "flows": ("flow", "unit_cost", "duty", "rent"),
    "limits": ("quantity", "used", "rent"),
    "stocks": ("stock", "rent"),
}


@dataclass(frozen=True, repr=False, eq=False)
class Equilibrium(Outcome):
    """The checked equilibrium of a `Network`. Each table is a fresh DataFrame.

    `residual` is the worst violation of any condition, against its own market's size.
    """

    model: Network
    _numbers: Numbers
    _z: Floats
    _workspace: Any = field(default=None)
    _methods: tuple[str, ...] = ()

    @property
    def methods(self) -> tuple[str, ...]:
        """Every method that ran, in order. `method` is the one that found the answer."""
        return self._methods or (self.method,)

    @property
    def prices(self) -> pd.DataFrame:
        """One row for each node and good (and period)."""
        return self._table("prices")

    @property
    def flows(self) -> pd.DataFrame:
        """One row for each link and good (and period); unused links have a flow of exactly 0."""
        return self._table("flows")

    @property
    def limits(self) -> pd.DataFrame:
        return self._table("limits")

    @property
    def segments(self) -> pd.DataFrame:
        """The load and the toll on each segment of the lines of `[routes]`."""
        if not len(self.model._spec.routed):
            raise AttributeError("only a model with [routes] has segments; see `flows`")
        from netequil.network.voyages import segment_table

        return segment_table(self.model._spec, self._numbers)

    @property
    def welfare(self) -> pd.DataFrame:
        """By node, summed over goods and periods. An infinite surplus is left blank."""
        return self._welfare.table()

    def welfare_by(self, attribute: str) -> pd.DataFrame:
        """`welfare`, summed by a column of the nodes table."""
        return summed_by(self.welfare, [self.model._spec], attribute)

    @cached_property
    def uniqueness(self) -> Uniqueness:
        """Whether other equilibria have other flows, prices, quantities or rents."""
        spec = self.model._spec
        return uniqueness(spec, assemble(spec), self._z)

    @property
    def notes(self) -> tuple[str, ...]:
        """What a reader of these figures should know."""
        return (*self._cautions, *self._welfare.notes())

    @property
    def _cautions(self) -> list[str]:
        """The notes that a comparison repeats."""
        return [*departures(self.model._spec, self._numbers).notes(), *self.uniqueness.notes]

    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table, by the name of its file."""
        found = {name: self._table(name) for name in self._numbers} | self._derived_tables()
        if len(self.uniqueness.loose):
            found["not_unique"] = self.uniqueness.loose.copy()
        return found

    def summary(self) -> dict[str, Any]:
        """The contents of `summary.json`."""
        spec, found = self.model._spec, self.uniqueness
        used = int((self._numbers["flows"]["flow"] > 0).sum())
        return {
            **self._headline("network", self.model.name, digest(spec)),
            "methods": list(self.methods),
            "counts": {
                **counts(spec),
                "flows": len(spec["links"]),
                "used_flows": used,
                "pivots": self.pivots,
                "iterations": self.iterations,
            },
            "units": dict(spec.settings.units),
            "unique": {
                kind: getattr(found, kind) for kind in ("flows", "prices", "quantities", "rents")
            },
            "welfare_rules": {account: spec.settings.rule(account) for account in WELFARE_RULES},
            "notes": list(self.notes),
        }

    def _derived_tables(self) -> dict[str, pd.DataFrame]:
        money = {name: amounts + 0.0 for name, amounts in self._welfare.accounts.items()}
        accounts = pd.DataFrame({"node": self.model._spec.names.nodes, **money})
        routed = {"segments": self.segments} if "ways" in self._numbers else {}
        return routed | {"welfare": self.welfare, "accounts": accounts}

    @cached_property
    def _welfare(self) -> Welfare:
        return Welfare(self.model._spec, self._numbers)

    def _table(self, name: str) -> pd.DataFrame:
        spec, numbers = self.model._spec, self._numbers[name]
        columns = {label: plain(cells) for label, cells in labels(spec, name).items()}
        if name == "ways":
            row = numbers["flows_row"].astype(int) - 1
            columns = {label: plain(cells[row]) for label, cells in labels(spec, "flows").items()}
        columns |= {column: numbers[column] + 0.0 for column in (*_LEADING.get(name, ()), *numbers)}
        if name == "flows":
            columns |= {
                c: plain(spec["links"].columns[c]).copy()
                for c in ("mode", "length_km")
                if c in spec["links"] and c not in numbers
            }
        return pd.DataFrame(columns, copy=False)

    def __repr__(self) -> str:
        return (
            f"<Equilibrium of {describe(self.model._spec)}: {self.method}, residual "
            f"{self.residual:.1e}>"
        )
