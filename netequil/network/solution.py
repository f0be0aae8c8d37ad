"""The numbers behind a solved network, and all that is worked out from them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from netequil.arrays import Floats, Mask
from netequil.core.labels import Labels, framed
from netequil.core.result_tables import Numbers, ResultTable
from netequil.network.assemble import assemble
from netequil.network.causes import departures
from netequil.network.labels import labels, result_tables
from netequil.network.model.spec import Spec
from netequil.network.uniqueness import Uniqueness, uniqueness
from netequil.network.welfare.by_node import Welfare


@dataclass(frozen=True, eq=False)
class Solution:
    spec: Spec
    numbers: Numbers
    z: Floats = field(default_factory=lambda: np.zeros(0))  # the assembly's variables, if known
    workspace: Any = None  # what the interior method can use again
    basis: Mask | None = None  # where the method that found z ended

    @property
    def described(self) -> dict[str, ResultTable]:
        return result_tables(self.spec)

    def labels(self, table: str) -> Labels:
        return labels(self.spec, table)

    def figures(self, table: str) -> Mapping[str, Floats]:
        return self.numbers[table]

    @cached_property
    def welfare(self) -> Welfare:
        return Welfare(self.spec, self.numbers)

    @cached_property
    def uniqueness(self) -> Uniqueness:
        return uniqueness(self.spec, assemble(self.spec), self.z)

    @property
    def cautions(self) -> list[str]:
        return [*departures(self.spec, self.numbers).notes(), *self.uniqueness.notes]

    def counts(self) -> dict[str, int]:
        flow = self.numbers["flows"]["flow"]
        return self.spec.counts() | {"flows": len(flow), "used_flows": int((flow > 0).sum())}

    def table(self, name: str) -> pd.DataFrame:
        return framed(self.columns(name))

    def columns(self, name: str) -> dict[str, Any]:
        """Those of a table, with its text as categories. Treat them as read-only."""
        numbers = self.numbers[name]
        named = self.labels(name)
        if name == "ways":
            row = numbers["flows_row"].astype(int) - 1
            named = {label: cells[row] for label, cells in self.labels("flows").items()}
        leading = self.described.get(name, ResultTable(name)).leading
        columns = named | {column: numbers[column] for column in (*leading, *numbers)}
        for column in ("mode", "length_km") if name == "flows" else ():
            if column in self.spec["links"] and column not in numbers:
                columns[column] = self.spec["links"].columns[column]
        return columns

    def segments(self) -> pd.DataFrame:
        from netequil.links.routing.segments import segment_table

        return segment_table(self.spec, self.numbers)

    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table but `not_unique`."""
        found = {name: self.table(name) for name in self.numbers}
        if "ways" in self.numbers:
            found["segments"] = self.segments()
        money = {name: amounts + 0.0 for name, amounts in self.welfare.accounts.items()}
        accounts = pd.DataFrame({"node": self.spec.names.nodes, **money})
        return found | {"welfare": self.welfare.table(), "accounts": accounts}
