"""Which rows of `links` each limit covers. A node's throughput is a limit like any other."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import scipy.sparse as sp

from netequil.arrays import Floats, Ints, Sparse
from netequil.network.model.schema import CURVE_TABLES
from netequil.tables.where import BadWhere, select

if TYPE_CHECKING:
    from netequil.network.model.spec import Spec


@dataclass(frozen=True)
class Limits:
    """The rows of the table `limits`, then the nodes' throughputs, then the passages of routes.

    What a passage carries depends on the ways taken, so it has no weights here.
    """

    name: list[str]
    period: Ints  # -1 without time, or across periods
    quantity: Floats
    weights: Sparse  # (limits, link rows), compressed rows
    throughput_node: Ints  # -1 for a row of the table
    quota_of: Ints  # for each link row, the tariff-rate quota that covers it, or -1
    faults: dict[int, str]  # by row of the table
    first_passage: int

    def __len__(self) -> int:
        return len(self.name)


def find_limits(spec: "Spec") -> Limits:
    table, links = spec["limits"], spec["links"]
    good, link_period = links.codes("good"), links.codes("period")
    tiered = table.filled("over_tariff") | table.filled("over_tariff_rate")
    quota_of, faults, entries = np.full(len(links), -1), {}, []
    for row, period in enumerate(table.codes("period")):
        try:
            chosen = select(links, table.cell("where", row), spec["nodes"])
            if not chosen.any():
                raise BadWhere("matches no link; widen it, or remove the limit")
        except BadWhere as error:
            faults[row] = str(error)
            continue
        weight = np.full(spec.shape[1], table.numbers("weight")[row])
        for weighed, values in table.by_good("weight").items():
            if not np.isnan(values[row]):
                weight[spec.names.goods.get_loc(weighed)] = values[row]
        rows = np.flatnonzero(
            chosen & ((link_period == period) | (period < 0)) & (weight[good] > 0)
        )
        if tiered[row]:
            if len(twice := rows[quota_of[rows] >= 0]):
                other = table.cell("name", quota_of[twice[0]])
                faults[row] = (
                    f"{spec.link_name(twice[0])} is also under the tariff-rate quota {other!r}; "
                    "a link can be under only one"
                )
            quota_of[rows] = row
        entries.append((np.full(len(rows), row), rows, weight[good[rows]]))

    name, period = list(table.text("name")), [table.codes("period")]
    quantity, node = [table.numbers("quantity")], [np.full(len(table), -1)]
    periods = np.arange(len(spec.names.periods)) if len(spec.names.periods) else np.array([-1])
    for label, end, nodes in _throughputs(spec):
        first = np.full(spec.shape[0], -1)
        first[nodes] = len(name) + np.arange(len(nodes)) * len(periods)
        rows = np.flatnonzero(first[links.codes(end)] >= 0)
        limit = first[links.codes(end)[rows]] + np.maximum(link_period[rows], 0)
        entries.append((limit, rows, np.ones(len(rows))))
        each = np.repeat(nodes, len(periods))
        name += [f"{at} {label}" for at in spec.names.nodes[each]]
        period.append(np.tile(periods, len(nodes)))
        quantity.append(spec["nodes"].numbers("throughput")[each])
        node.append(each)

    first_passage = len(name)
    if spec.has_passages:
        from netequil.network.model.lanes import passage_names

        lanes = spec.lanes
        name += [own for own in passage_names(lanes, spec["lines"], name) for _ in periods]
        period.append(np.tile(periods, len(lanes.passages)))
        quantity.append(np.repeat(lanes.capacity[lanes.passages], len(periods)))
        node.append(np.full(len(period[-1]), -1))

    weights = sp.csr_array((len(name), len(links)))
    if entries:
        limit, rows, weight = map(np.concatenate, zip(*entries, strict=True))
        weights = sp.csr_array((weight, (limit, rows)), shape=weights.shape)
    period_of, quantity_of, node_of = map(np.concatenate, (period, quantity, node))
    return Limits(name, period_of, quantity_of, weights, node_of, quota_of, faults, first_passage)


def _throughputs(spec: "Spec") -> list[tuple[str, str, Ints]]:
    """Nothing leaves a plain hub that did not arrive, so one limit is enough there."""
    limited = spec["nodes"].filled("throughput")
    if not limited.any():
        return []
    busy = np.zeros(len(limited), dtype=bool)
    for name in (*CURVE_TABLES, "processing", "storage", "price_bounds"):
        busy[spec[name].codes("node")] = True
    hubs, others = np.flatnonzero(limited & ~busy), np.flatnonzero(limited & busy)
    return [("throughput", "to", hubs), ("arrivals", "to", others), ("departures", "from", others)]
