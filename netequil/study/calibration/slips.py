"""Slips in a table of trade that would explain why it disagrees with supply and demand."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy.sparse as sp

from netequil.arrays import Floats, Ints, Mask, sum_by

# A slip explains the data if undoing it leaves no more than this share of their imbalance.
_LEFT = 1 / 3
_DOUBLE = 0.6  # flows that must be multiplied by less than this have been counted twice
_OTHER_UNIT = 7.0  # a smaller factor may be no more than poor coverage
_ALIKE = 0.8


@dataclass(frozen=True)
class Trade:
    """One good in one period, as observed. `surplus` is each node's supply less its demand."""

    nodes: pd.Index
    surplus: Floats
    tail: Ints
    head: Ints
    flow: Floats
    kept: Floats  # the share of a flow that arrives

    def net_exports(self, flow: Floats, swapped: Mask | bool = False) -> Floats:
        tail = np.where(swapped, self.head, self.tail)
        head = np.where(swapped, self.tail, self.head)
        size = len(self.nodes)
        return sum_by(tail, flow, size) - sum_by(head, self.kept * flow, size)

    def explained_by(self, net_exports: Floats, nodes: Mask | slice = slice(None)) -> bool:
        """Whether these would fit the surpluses well, and far better than the observed ones."""
        imbalance = np.abs(self.surplus - self.net_exports(self.flow)).sum()
        size = (np.abs(self.surplus) + np.abs(net_exports))[nodes].sum()
        left = np.abs(self.surplus - net_exports)[nodes].sum()
        return bool(left < _LEFT * min(imbalance, size))

    def largest(self, among: Mask | bool = True) -> str:
        row = np.argmax(self.flow * among)
        return f"{self.nodes[self.tail[row]]} to {self.nodes[self.head[row]]}"


def likely_slip(trade: Trade) -> str | None:
    """What looks wrong, and how to mend it."""
    if not trade.flow.any():
        return None
    slips = _mirror_flows, _aggregate, _whole_table, _some_swapped
    return next((words for slip in slips for words in slip(trade)), None)


def without(column: str, name: str) -> str:
    """The file option that leaves out the rows with this name."""
    return f'where = {{{column} = {{not = "{name}"}}}}'


def _mirror_flows(trade: Trade) -> Iterator[str]:
    """Flows that cancel in pairs, where supply and demand call for trade one way."""
    matrix = sp.csr_array((trade.flow, (trade.tail, trade.head)), (len(trade.nodes),) * 2)
    if matrix.minimum(matrix.T).sum() < _ALIKE * trade.flow.sum():
        return
    downhill = trade.surplus[trade.tail] > trade.surplus[trade.head]
    if trade.explained_by(trade.net_exports(trade.flow * downhill)):
        yield (
            f"The flows look like mirror flows: they are listed both ways, as {trade.largest()} "
            "and back, so that they cancel. Keep either the exporters' or the importers' reports, "
            "with the file option `where`"
        )


def _aggregate(trade: Trade) -> Iterator[str]:
    """A partner that takes, or sends, as much as all the others together."""
    size = len(trade.nodes)
    for column, end in (("to", trade.head), ("from", trade.tail)):
        totals = sum_by(end, trade.flow, size)
        node = int(totals.argmax())
        rest = trade.flow * (trade.tail != node) * (trade.head != node)
        is_total = totals[node] >= _ALIKE * rest.sum() > 0
        if is_total and trade.explained_by(trade.net_exports(rest), np.arange(size) != node):
            name = trade.nodes[node]
            both = ", and likewise in `from`" * (column == "to" and node in trade.tail)
            yield (
                f"{name} looks like a total of other partners, so that trade is counted twice. "
                f"Leave it out with the file option {without(column, name)}{both}"
            )


def _whole_table(trade: Trade) -> Iterator[str]:
    """One factor for all flows. A negative one turns them round."""
    net = trade.net_exports(trade.flow)
    if not net.any():
        return
    fit = float(trade.surplus @ net / (net @ net))
    factor = abs(fit)
    if not (factor and trade.explained_by(trade.net_exports(factor * trade.flow, fit < 0))):
        return
    parts = []
    if fit < 0:
        parts.append(
            f"`from` and `to` look swapped: flows such as {trade.largest()} run against supply "
            "and demand. In a report of imports the partner is `from`; exchange the two in the "
            "file option `columns`"
        )
    if not 1 / _OTHER_UNIT < factor < _OTHER_UNIT:
        parts.append(_other_units(factor))
    elif factor < _DOUBLE:
        parts.append(
            f"The flows are about {1 / factor:.2g} times what supply and demand imply. They may "
            "be mirror flows, reported by both exporter and importer, or the sum of several years "
            "or of a total and its parts; keep one of each, with the file option `where`"
        )
    if parts:
        yield ". ".join(parts)


def _other_units(factor: float) -> str:
    power = 10.0 ** round(np.log10(factor))
    factor = power if 2 / 3 < factor / power < 3 / 2 else float(f"{factor:.2g}")
    size = f"{max(factor, 1 / factor):,.0f} times too {'small' if factor > 1 else 'large'}"
    return (
        f"The flows look about {size} for supply and demand, so their units may differ. "
        f"Convert them with the file option scale = {{flow = {factor:g}}}"
    )


def _some_swapped(trade: Trade) -> Iterator[str]:
    """Reports of imports among those of exports."""
    uphill = (trade.surplus[trade.tail] < 0) & (trade.surplus[trade.head] > 0)
    if uphill.any() and trade.explained_by(trade.net_exports(trade.flow, uphill)):
        yield (
            f"`from` and `to` look swapped in some rows, such as {trade.largest(uphill)}. "
            "Keep either the exporters' or the importers' reports, with the file option `where`"
        )
