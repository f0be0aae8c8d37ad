"""Welfare by node: surplus under the curves, and the duties and rents that land on each node."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas as pd
import scipy.sparse as sp

from netequil.arrays import Floats, sum_by
from netequil.errors import InputError
from netequil.network.check import Numbers
from netequil.network.curves import Form
from netequil.network.labels import labels, matching
from netequil.network.model.spec import Spec
from netequil.network.welfare.accounts import accounts, opening_stock_value
from netequil.network.welfare.change import changes, same_curves
from netequil.network.welfare.rationing import rationing_loss
from netequil.network.welfare.surplus import Position, levels
from netequil.tables.spelling import listing, suggestion

_SURPLUS = {"demand": "consumer_surplus", "supply": "producer_surplus"}


class Welfare:
    def __init__(self, spec: Spec, numbers: Numbers) -> None:
        self.spec, self.numbers = spec, numbers
        self.accounts = accounts(spec, numbers)
        self.positions = {side: Position.of(spec, numbers, side) for side in _SURPLUS}
        self.levels = {side: levels(at) for side, at in self.positions.items()}
        self.rate = spec["nodes"].numbers("exchange_rate")

    def _node(self, side: str) -> np.ndarray:
        return self.spec[side].codes("node")

    @cached_property
    def _finite(self) -> dict[str, Floats]:
        """Every column by node, leaving out the curves that have no level."""
        spec, numbers, money, nodes = self.spec, self.numbers, self.accounts, self.spec.shape[0]
        # A net export map shows only the gain from trade, which goes to the side that trades.
        table, exports = spec["markets"], numbers["curves"]["quantity"][spec.curve_rows("markets")]
        node = table.codes("node")
        gain = (
            (
                numbers["prices"]["price"][spec.market(table)] * self.rate[node]
                - table.numbers("price_intercept")
            )
            * exports
            / 2
        )
        surplus = {
            side: sum_by(self._node(side), np.nan_to_num(self.levels[side]), nodes)
            + sum_by(node, gain * trades, nodes)
            for side, trades in (("demand", exports < 0), ("supply", exports > 0))
        }
        if "rationed" in numbers["prices"]:
            loss = rationing_loss(self.positions["demand"], numbers["prices"]["rationed"])
            surplus["demand"] -= sum_by(spec.market_node, loss, nodes)
        stocks = sum_by(spec.market_node, opening_stock_value(spec, numbers), nodes)
        return {
            "consumer_surplus": surplus["demand"] / self.rate,
            "producer_surplus": surplus["supply"] / self.rate + stocks + money["markup"],
            "revenue": money["tariff"]
            + money["export_tax"]
            + money["market_tax"]
            + money["state_purchases"],
            "rent": money["quota_rent"] + money["capacity_rent"] + money["congestion_rent"],
            **(
                {"adjustment": money["adjustment_surplus"]}
                if "adjustment" in numbers["flows"]
                else {}
            ),
        }

    def table(self) -> pd.DataFrame:
        columns = dict(self._finite)
        for side, column in _SURPLUS.items():
            columns[column] = columns[column] + sum_by(
                self._node(side), 0 * self.levels[side], self.spec.shape[0]
            )
        return _frame(self.spec.names.nodes, columns)

    def change_from(self, base: "Welfare") -> pd.DataFrame:
        """By node. Surplus changes in local currency, and is converted at the base's rate."""
        nodes = base.spec.names.nodes.append(self.spec.names.nodes).unique()
        columns = {name: np.zeros(len(nodes)) for name in base._finite | self._finite}
        ours, theirs = nodes.get_indexer(self.spec.names.nodes), np.arange(base.spec.shape[0])
        revalued = self.rate / np.append(base.rate, np.full(len(nodes) - len(theirs), np.nan))[ours]
        for name, column in columns.items():
            column[ours] = self._finite.get(name, 0.0) * (
                np.nan_to_num(revalued, nan=1.0) if name in _SURPLUS.values() else 1.0
            )
            column[theirs] -= base._finite.get(name, 0.0)

        paired = matching(labels(base.spec, "curves"), labels(self.spec, "curves"))
        for side, name in _SURPLUS.items():
            before, after = base.positions[side], self.positions[side]
            row = np.flatnonzero(np.isnan(base.levels[side]))
            match = paired[base.spec.curve_rows(side)[row]] - sum(self.spec.curve_rows(side)[:1])
            same = match >= 0
            same[same] = same_curves(before, after, row[same], match[same]) & np.isnan(
                self.levels[side][match[same]]
            )
            change = np.full(len(row), np.nan)
            change[same] = changes(before, after, row[same], match[same])
            node = base._node(side)[row]
            columns[name] += sum_by(node, change / base.rate[node], len(nodes))
            unmatched = np.isnan(self.levels[side])
            unmatched[match[same]] = False
            columns[name][ours[self._node(side)[unmatched]]] = np.nan
        return _frame(nodes, columns)

    def notes(self) -> list[str]:
        notes, table = [], self.table()
        for column in _SURPLUS.values():
            if len(blank := table.node[table[column].isna()]):
                notes.append(
                    f"{column} is left blank at {listing(blank, 4)}: its level is infinite or has "
                    "no origin "
                    "(as with fixed or inelastic demand). A comparison still gives its change."
                )
        return notes + self.path_notes()

    def path_notes(self) -> list[str]:
        notes = []
        for words, nodes in self._path_dependence():
            if len(nodes):
                notes.append(
                    f"Cross effects at {listing(self.spec.names.nodes[np.unique(nodes)], 4)} are "
                    "not symmetric, "
                    f"so surplus there depends on the path. It is measured along {words}."
                )
        return notes

    def _path_dependence(self) -> list[tuple[str, np.ndarray]]:
        spec, size = self.spec, (self.spec.market_count,) * 2

        def lopsided(market: np.ndarray, other: np.ndarray, value: Floats) -> np.ndarray:
            terms = sp.csr_array((value, (market, other)), size)
            return spec.market_node[(abs(terms - terms.T) > 1e-9 * abs(terms)).nonzero()[0]]

        maps, none = spec["markets"], np.zeros(0, dtype=np.int64)
        entries = [
            (spec.market(maps), spec.market(maps, good=g), maps.numbers(f"price_slope.{g}"))
            for g in maps.by_good("price_slope")
        ]
        found: dict[Form, list[np.ndarray]] = {
            Form.INVERSE: [lopsided(*map(np.concatenate, zip(*entries, strict=True)))]
            if entries
            else [none],
            Form.DIRECT: [none],
            Form.ISOELASTIC: [none],
        }
        for curves in (at.curves for at in self.positions.values()):
            for form, nodes in found.items():
                cross = curves.cross.where(curves.form == form)
                market = curves.market[cross.row]
                nodes.append(
                    spec.market_node[market]
                    if form == Form.ISOELASTIC
                    else lopsided(market, cross.market, cross.value)
                )
        paths = {
            Form.INVERSE: "the straight line in quantities from zero",
            Form.DIRECT: "the straight line in prices from where all quantities vanish",
            Form.ISOELASTIC: "the ray on which all prices change in proportion",
        }
        otherwise = (
            ", or, where it has no level, the straight line between the two equilibria's prices"
        )
        return [
            (paths[form] + otherwise * (form != Form.INVERSE), np.concatenate(nodes))
            for form, nodes in found.items()
        ]


def _frame(nodes: pd.Index, columns: dict[str, Floats]) -> pd.DataFrame:
    columns = {name: values + 0.0 for name, values in columns.items()}
    return pd.DataFrame({"node": nodes, **columns, "total": sum(columns.values())})


def summed_by(table: pd.DataFrame, specs: Sequence[Spec], attribute: str) -> pd.DataFrame:
    """A table by node, summed by an attribute of the nodes. One blank makes a sum blank."""
    nodes = pd.concat([spec["nodes"].to_frame() for spec in specs]).drop_duplicates("node")
    if attribute not in nodes:
        raise InputError(
            f"nodes have no attribute {attribute!r}; {suggestion(attribute, nodes.columns)}"
        )
    group = table.node.map(nodes.set_index("node", drop=False)[attribute]).rename(attribute)
    return (
        table.drop(columns="node")
        .groupby(group, sort=False, dropna=False)
        .sum(skipna=False)
        .reset_index()
    )
