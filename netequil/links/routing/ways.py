"""The ways among which routed links may choose.

Each link starts with its cheapest way and, if that meets a passage, the cheapest that meets none.
There can be too many others to list, so the solver adds those that its tolls make worth while.
"""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import scipy.sparse as sp

from netequil.arrays import Floats, Ints, Sparse, min_by
from netequil.links.transport import Transport
from netequil.tables.table import first_row, first_seen

if TYPE_CHECKING:  # it loads the libraries for geometry
    from netequil.links.routing.trees import Trees

_ROUTES = "links", "lines", "nodes"


@dataclass(frozen=True)
class Ways:
    """The cheapest way of each routed link comes first, in the order of `transport.routed`."""

    row: Ints  # of `links`
    length_km: Floats
    route_cost: Floats
    crossed: Sparse  # (ways, passages)
    search: Ints  # which of `searches` finds its steps again
    searches: tuple[tuple[float, Floats], ...]  # a cost per kilometre, and a toll on each passage

    def __len__(self) -> int:
        return len(self.row)

    def is_like(self, other: "Ways") -> bool:
        return self is other or (
            np.array_equal(self.row, other.row)
            and np.array_equal(self.length_km, other.length_km, equal_nan=True)
        )

    def take(self, ways: Ints) -> "Ways":
        arrays = {name: values for name, values in vars(self).items() if name != "searches"}
        return replace(self, **{name: values[ways] for name, values in arrays.items()})

    def tolls(self, transport: Transport, rents: Floats) -> Floats:
        if not rents[transport.limits.first_passage :].any():
            return np.zeros(len(self))
        return passage_weights(transport, self).T @ np.maximum(rents, 0.0)

    def outlay(self, transport: Transport, gross: Floats, rents: Floats) -> Floats:
        """Per unit: the detour, with the duty on it, and the tolls."""
        return gross[self.row] * detour_costs(transport, self) + self.tolls(transport, rents)

    def steps(self, transport: Transport, ways: Ints) -> tuple[Ints, Ints]:
        """The place among `ways` and the arc of their every step, in the order of travel."""
        found = [np.zeros((2, 0), dtype=np.int64)]
        for search in np.flatnonzero(np.bincount(self.search[ways])):
            these = np.flatnonzero(self.search[ways] == search)
            rate, tolls = self.searches[search]
            trees = transport.recalled(_trees, _ROUTES, rate, tolls, slot=int(search))
            pair, arc = trees.steps(*_ends(transport, self.row[ways[these]]))
            found.append(np.array([these[pair], arc]))
        way, arc = np.hstack(found)
        order = np.argsort(way, kind="stable")
        return way[order], arc[order]


def cheapest_ways(transport: Transport) -> Ways:
    return _search(transport, transport.routed, np.zeros(len(transport.line_graph.passages)))


def first_ways(transport: Transport) -> Ways:
    ways = cheapest_ways(transport)
    passages = len(transport.line_graph.passages)
    rows = ways.row[np.diff(ways.crossed.indptr) > 0]
    if not len(rows):
        return ways
    around = _search(transport, rows, np.full(passages, np.inf))
    return _joined([ways, around.take(np.flatnonzero(~np.isnan(around.length_km)))])


def wider_ways(transport: Transport, known: Ways, rents: Floats) -> Ways | None:
    """With any ways that beat the known ones at these rents of the limits; None if none do."""
    links = transport["links"]
    tolls = passage_tolls(transport, rents)
    period = np.maximum(links.codes("period"), 0)
    found = [known]
    for gross, applies in duty_factors(transport):
        best = min_by(known.row, known.outlay(transport, gross, rents), len(links))
        # Tolls cannot better a way that is the cheapest and pays none.
        rows = np.flatnonzero(np.isfinite(best) & (best > 0) & applies)
        weight = links.numbers("capacity_weight") / gross
        group = first_seen(np.unique(weight[rows], return_inverse=True)[1], period[rows])
        for these in (rows[group == g] for g in range(group.max(initial=-1) + 1)):
            new = _search(transport, these, tolls[:, period[these[0]]] * weight[these[0]])
            is_better = new.outlay(transport, gross, rents) < best[new.row] * (1 - 1e-12)
            found.append(new.take(np.flatnonzero(is_better)))
    ways = _joined(found)
    # Both rates of a tariff quota may have asked for the same way.
    marks = ways.length_km, ways.crossed @ np.sqrt(2.0 + np.arange(len(tolls)))
    same = first_seen(ways.row, *(np.unique(m, return_inverse=True)[1] for m in marks))
    index = np.arange(len(ways))
    ways = ways.take(np.flatnonzero((first_row(same) == index) | (index < len(known))))
    return ways if len(ways) > len(known) else None


def duty_factors(transport: Transport) -> list[tuple[Floats, np.ndarray]]:
    """What duty multiplies freight by, and on which rows: within any quota, then beyond it."""
    quota = transport.limits.quota_of
    within = transport.duties.gross, quota >= -1
    beyond = transport.duties_beyond_quota.gross, quota >= 0
    return [within, beyond]


def detour_costs(transport: Transport, ways: Ways) -> Floats:
    """Freight per unit above that of the link's cheapest way."""
    return transport.recalled(_detour_costs, ("links",), ways)


def _detour_costs(transport: Transport, ways: Ways) -> Floats:
    links = transport["links"]
    row = ways.row
    further = np.nan_to_num(ways.length_km) - links.numbers("length_km")[row]
    dearer = ways.route_cost - links.numbers("route_cost")[row]
    return links.numbers("cost_per_km")[row] * further + dearer


def passage_tolls(transport: Transport, rents: Floats) -> Floats:
    """By passage and period."""
    return np.maximum(rents[transport.limits.first_passage :], 0.0).reshape(-1, transport.shape[2])


def passage_weights(transport: Transport, ways: Ways) -> Sparse:
    """How much of each limit one unit takes on each way."""
    entries = sp.coo_array(ways.crossed)
    row = ways.row[entries.row]
    period = np.maximum(transport["links"].codes("period")[row], 0)
    limit = transport.limits.first_passage + entries.col * transport.shape[2] + period
    weight = transport["links"].numbers("capacity_weight")[row]
    return sp.csr_array((weight, (limit, entries.row)), (len(transport.limits), len(ways)))


def _trees(transport: Transport, rate: float, tolls: Floats) -> "Trees":
    return transport.line_graph.trees(rate, tolls, _origins(transport, rate))[1]


def _ends(transport: Transport, rows: Ints) -> list[Ints]:
    market_of = transport.line_graph.market_of
    return [market_of[transport["links"].codes(end)[rows]] for end in ("from", "to")]


def _origins(transport: Transport, rate: float) -> Ints:
    rows = transport.routed[transport["links"].numbers("cost_per_km")[transport.routed] == rate]
    return np.flatnonzero(np.bincount(_ends(transport, rows)[0]))


def _search(transport: Transport, rows: Ints, tolls: Floats) -> Ways:
    """The best way for each of these rows, in their order."""
    rates = transport["links"].numbers("cost_per_km")[rows]
    found = []
    for rate in np.unique(rates).tolist():
        these = rows[rates == rate]
        ends = _ends(transport, these)
        measures = transport.line_graph.measure(rate, tolls, _origins(transport, rate), ends)
        only = np.zeros(len(these), dtype=np.int64)
        found.append(Ways(these, *measures, search=only, searches=((rate, tolls),)))
    ways = _joined(found)
    return ways.take(np.argsort(ways.row, kind="stable")) if len(found) > 1 else ways


def _joined(parts: list[Ways]) -> Ways:
    if len(parts) == 1:
        return parts[0]
    before = np.cumsum([0, *(len(part.searches) for part in parts)])
    return Ways(
        np.concatenate([part.row for part in parts]),
        np.concatenate([part.length_km for part in parts]),
        np.concatenate([part.route_cost for part in parts]),
        sp.vstack([part.crossed for part in parts], format="csr"),
        np.concatenate([part.search + n for part, n in zip(parts, before, strict=False)]),
        tuple(search for part in parts for search in part.searches),
    )
