"""Welfare by node: surplus under the curves, and the duties and rents that land on each node."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from netequil.arrays import Floats, Ints, sum_by
from netequil.core.labels import matching
from netequil.core.result_tables import Numbers
from netequil.errors import InputError
from netequil.network.feature import features_of
from netequil.network.labels import labels
from netequil.network.model.figures import endowment_value
from netequil.network.model.spec import Spec
from netequil.network.welfare.accounts import accounts, receipts
from netequil.network.welfare.change import surplus_changes
from netequil.network.welfare.path_notes import level_notes
from netequil.network.welfare.surplus import Position, levels
from netequil.tables.spelling import listing, suggestion

# For each column of surplus: the positions whose rows add to it.
_SURPLUS = {"consumer_surplus": ("demand", "imports"), "producer_surplus": ("supply", "exports")}


class Welfare:
    def __init__(self, spec: Spec, numbers: Numbers) -> None:
        self.spec, self.numbers = spec, numbers
        self.accounts = accounts(spec, numbers)
        self.positions = {side: Position.of(spec, numbers, side) for side in ("demand", "supply")}
        self.positions["exports"] = maps = Position.of(spec, numbers, "markets")
        self.positions["imports"] = replace(maps, curves=replace(maps.curves, sign=-1))
        self.rate = spec["nodes"].numbers("exchange_rate")

    @cached_property
    def _under_curves(self) -> dict[str, Floats]:
        """The levels of surplus by node, in local currency."""
        columns = {name: np.zeros(self.spec.shape[0]) for name in _SURPLUS}
        for name, sides in _SURPLUS.items():
            for at in (self.positions[side] for side in sides):
                level = levels(at, np.ones(len(at.curves), dtype=bool))
                columns[name] += sum_by(at.node, level, self.spec.shape[0])
        columns["consumer_surplus"] -= self._surplus_lost(level=True)
        return columns

    def _surplus_lost(self, level: bool) -> Floats:
        """By node, in local currency."""
        lost = np.zeros(self.spec.market_count)
        for feature in features_of(self.spec):
            lost += feature.surplus_lost(self.positions["demand"], self.numbers, level)
        return sum_by(self.spec.market_node, lost, self.spec.shape[0])

    @cached_property
    def _lost(self) -> Floats:
        return self._surplus_lost(level=False)

    @cached_property
    def _apart_from_curves(self) -> dict[str, Floats]:
        """Every column by node, in the common currency, without the surplus under the curves."""
        spec = self.spec
        adjusted = ["adjustment"] * ("adjustment" in self.numbers["flows"])
        names = *_SURPLUS, "revenue", "rent", *adjusted
        columns = {name: np.zeros(spec.shape[0]) for name in names}
        endowed = endowment_value(spec, self.numbers)
        columns["producer_surplus"] += sum_by(spec.market_node, endowed, spec.shape[0])
        for account in receipts(spec):
            if account.counts_as in columns:
                columns[account.counts_as] += self.accounts[account.name]
        return columns

    def table(self) -> pd.DataFrame:
        columns = dict(self._apart_from_curves)
        for name, surplus in self._under_curves.items():
            columns[name] = columns[name] + surplus / self.rate
        return pd.DataFrame(_with_total(self.spec.names.nodes, columns))

    def change_from(self, base: "Welfare") -> pd.DataFrame:
        return pd.DataFrame(self.changes(base))

    def changes(self, base: "Welfare") -> dict[str, Any]:
        """By node. Surplus changes in local currency, and is converted at the base's rate."""
        nodes = base.spec.names.nodes
        ours = theirs = np.arange(len(nodes))
        later_market: Ints = np.arange(base.spec.market_count)
        if self.spec.names is not base.spec.names:
            nodes = nodes.append(self.spec.names.nodes).unique()
            ours = nodes.get_indexer(self.spec.names.nodes)
            later_market = matching(labels(base.spec, "prices"), labels(self.spec, "prices"))
        rate = np.ones(len(nodes))
        rate[ours] = self.rate  # stays only at nodes that the base lacks
        rate[theirs] = base.rate

        old, new = (welfare._apart_from_curves for welfare in (base, self))
        columns = {name: np.zeros(len(nodes)) for name in old | new}
        for name, column in columns.items():
            revalued = self.rate / rate[ours] if name in _SURPLUS else 1.0
            column[ours] = new.get(name, 0.0) * revalued
            column[theirs] -= old.get(name, 0.0)

        under_curves = {name: np.zeros(len(nodes)) for name in _SURPLUS}
        under_curves["consumer_surplus"][theirs] += base._lost
        under_curves["consumer_surplus"][ours] -= self._lost
        for name, change in under_curves.items():
            for side in _SURPLUS[name]:
                before, after = base.positions[side], self.positions[side]
                on_old, on_new = surplus_changes(before, after, later_market)
                change += sum_by(before.node, on_old, len(nodes))
                change += sum_by(ours[after.node], on_new, len(nodes))
            columns[name] += change / rate
        return _with_total(nodes, columns)

    def notes(self) -> list[str]:
        notes = []
        table = self.table()
        for column in _SURPLUS:
            if len(blank := table.node[table[column].isna()]):
                notes.append(
                    f"{column} is left blank at {listing(blank, 4)}: its level is infinite or has "
                    "no origin (as with fixed or inelastic demand). A comparison still gives its "
                    "change."
                )
        return notes + level_notes(self.positions.values())


def _with_total(nodes: pd.Index, columns: dict[str, Floats]) -> dict[str, Any]:
    columns = {name: values + 0.0 for name, values in columns.items()}
    return {"node": nodes, **columns, "total": sum(columns.values())}


def summed_by(table: pd.DataFrame, specs: Sequence[Spec], attribute: str) -> pd.DataFrame:
    """A table by node, summed by an attribute of the nodes. One blank makes a sum blank."""
    nodes = pd.concat([spec["nodes"].to_frame() for spec in specs]).drop_duplicates("node")
    if attribute not in nodes:
        hint = suggestion(attribute, nodes.columns)
        raise InputError(f"nodes have no attribute {attribute!r}; {hint}")
    group = table.node.map(nodes.set_index("node", drop=False)[attribute]).rename(attribute)
    grouped = table.drop(columns="node").groupby(group, sort=False, dropna=False)
    return grouped.sum().where(grouped.count().eq(grouped.size(), axis=0)).reset_index()
