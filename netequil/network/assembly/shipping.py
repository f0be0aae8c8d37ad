"""Flows on links, with their costs, duties, capacities and quotas."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from netequil.arrays import Floats, Ints, Mask, Sparse, min_by
from netequil.network.assembly.builder import Builder
from netequil.network.assembly.pools import Pools
from netequil.network.assembly.terms import Factors, Products
from netequil.network.model.spec import Spec


@dataclass(frozen=True)
class _Legs:
    """A leg is a shipment at one rate of duty: a tariff-rate quota makes two.

    A routed link has such legs for each of its ways.
    """

    flow: Ints
    row: Ints
    over: Mask
    gross: Floats  # 1 + the tariff rate
    row_count: int
    way: Ints | None  # -1 unless routed

    @cached_property
    def totals(self) -> Sparse:
        """Sums legs into the rows of `links`."""
        places = self.row, np.arange(len(self.row))
        return sp.csr_array((np.ones(len(self.row)), places), (self.row_count, len(self.row)))

    @cached_property
    def are_rows(self) -> bool:
        return np.array_equal(self.row, np.arange(self.row_count))


def add_shipping(build: Builder, pools: Pools) -> None:
    legs = _add_legs(build, pools)
    _add_cost_slopes(build, legs)
    _add_congestion(build, legs)
    _add_total_capacities(build, legs)
    _add_limits(build, legs)


def _add_legs(build: Builder, pools: Pools) -> _Legs:
    spec, links, traders = build.spec, build.spec["links"], build.spec.traders
    count = len(traders.shipped_row)
    tiered = np.flatnonzero(spec.limits.quota_of[traders.shipped_row] >= 0)
    shipment = np.concatenate([np.arange(count), tiered])
    over, way = np.arange(len(shipment)) >= count, None
    if len(spec.routed):
        leg, way = _by_way(spec, traders.shipped_row[shipment])
        shipment, over = shipment[leg], over[leg]
    row, shipper = traders.shipped_row[shipment], traders.shipper[shipment]
    # Usually the legs are just the rows, and a slice spares a large model many copies.
    of_legs = row if len(row) > count or traders.any_power else slice(None)
    tariff, rate = (np.array(links.numbers(duty)[of_legs]) for duty in ("tariff", "tariff_rate"))
    quota = spec.limits.quota_of[row[over]]
    tariff[over] = np.nan_to_num(spec["limits"].numbers("over_tariff"))[quota]
    rate[over] = np.nan_to_num(spec["limits"].numbers("over_tariff_rate"))[quota]

    # A capacity is a bound on the flow, unless several legs have to share it.
    capacity, good = spec.capacity, links.codes("good")
    shared = (np.bincount(row, minlength=len(links)) > 1) & (capacity > 0) & np.isfinite(capacity)
    flow = build.levels(good[of_legs], upper=np.where(shared, np.inf, capacity)[of_legs])
    legs = _Legs(flow, row, over, 1 + rate, len(links), way)
    build.report(flow, traders.shipments_table, "flow", shipment)
    if len(tiered):
        build.report(flow[over], traders.shipments_table, "over_quota_flow", shipment[over])
    if "capacity" in links:
        build.report(flow, "flows", "capacity_rent", row, "shadow")
    if len(rows := np.flatnonzero(shared)):
        rents = build.share(flow, legs.totals[rows], capacity[rows], good[rows])
        build.report(rents, "flows", "capacity_rent", rows)

    origin = pools.origin[traders.holding[shipper, spec.origin[of_legs]]]
    arrival = pools.arrival[traders.holding[shipper, spec.destination[of_legs]]]
    build.deliver(
        flow, origin, -1.0, valued=-legs.gross * (1 + links.numbers("export_tax_rate"))[of_legs]
    )
    build.deliver(flow, arrival, (1 - links.numbers("loss"))[of_legs])
    taxed = (spec.freight + links.numbers("export_tax"))[of_legs] * legs.gross
    build.constant(flow, taxed + (tariff + links.numbers("adjustment")[of_legs]))
    if way is not None:
        _add_detours(build, legs, way)
    return legs


def _by_way(spec: Spec, row: Ints) -> tuple[Ints, Ints]:
    """Each leg once for its link's cheapest way, and again for every other."""
    first, cheapest = len(spec.routed), np.full(len(spec["links"]), -1)
    cheapest[spec.routed] = np.arange(first)
    others = spec.ways.row[first:]
    rows = sp.eye_array(len(cheapest), format="csr")
    again = sp.coo_array(rows[others] @ rows[row].T)
    return np.append(np.arange(len(row)), again.col), np.append(cheapest[row], first + again.row)


def _add_detours(build: Builder, legs: _Legs, way: Ints) -> None:
    from netequil.network.model.ways import detour_costs

    routed, detour = way >= 0, detour_costs(build.spec, build.spec.ways)
    build.constant(legs.flow[routed], detour[way[routed]] * legs.gross[routed])
    build.report(legs.flow[routed], "ways", "flow", way[routed])
    if (over := routed & legs.over).any():
        build.report(legs.flow[over], "ways", "over_quota_flow", way[over])


def _add_cost_slopes(build: Builder, legs: _Legs) -> None:
    spec, links = build.spec, build.spec["links"]

    def add(slope: Floats, others: Ints, gross: Floats = legs.gross) -> None:
        rows = np.flatnonzero((np.abs(slope) > 0) & (others >= 0))
        if legs.are_rows:
            build.add(legs.flow[rows], legs.flow[others[rows]], (slope * gross)[rows])
        else:
            slopes = sp.csr_array((slope[rows], (rows, others[rows])), (len(links), len(links)))
            taxed = sp.diags_array(gross) @ legs.totals.T
            build.add_matrix(legs.flow, legs.flow, taxed @ slopes @ legs.totals)

    if "cost_slope" in links:
        add(links.numbers("cost_slope"), np.arange(len(links)))
    if "adjustment_slope" in links:
        add(links.numbers("adjustment_slope"), np.arange(len(links)), np.ones(len(legs.row)))
    for good, slope in links.by_good("cost_slope").items():
        add(slope, spec.edge_rows[:, spec.names.goods.get_loc(good)][spec.edge])
    linear = np.where(links.numbers("congestion_power") == 1, links.numbers("congestion"), 0.0)
    for others in spec.edge_rows.T if linear.any() else ():
        add(linear, others[spec.edge])


def _add_congestion(build: Builder, legs: _Legs) -> None:
    spec, links = build.spec, build.spec["links"]
    strength, power = links.numbers("congestion"), links.numbers("congestion_power")
    slowed = np.flatnonzero(((strength > 0) & (power != 1))[legs.row])
    if not len(slowed):
        return
    row, unit = legs.row[slowed], build.units.quantity.max()
    entries = np.full(len(legs.row), 1 / unit), (spec.edge[legs.row], legs.flow)
    traffic = sp.csr_array(entries, (len(spec.edge_rows), build.size))[spec.edge[row]]
    factors = Factors(np.arange(len(row)), traffic, np.zeros(len(row)), power[row])
    coefficient = legs.gross[slowed] * strength[row] * unit ** power[row]
    # The tangent of a concave cost overshoots zero, so aim at the flow that the price gap pays for.
    terms = build.aimed_terms if (power[row] < 1).any() and not build.in_logarithms else build.terms
    terms.append(Products(legs.flow[slowed], coefficient, [factors]))


def _add_total_capacities(build: Builder, legs: _Legs) -> None:
    spec, links = build.spec, build.spec["links"]
    if "total_capacity" not in links:
        return
    capacity = min_by(spec.edge, links.numbers("total_capacity"), len(spec.edge_rows))
    limited = np.isfinite(capacity)
    rows = np.flatnonzero(limited[spec.edge])
    group = (np.cumsum(limited) - 1)[spec.edge[rows]]
    weights = sp.csr_array(
        (links.numbers("capacity_weight")[rows], (group, rows)), (limited.sum(), len(links))
    )
    rents = build.share(
        legs.flow, weights @ legs.totals, capacity[limited], _main_good(build, weights)
    )
    build.report(rents[group], "flows", "total_capacity_rent", rows)


def _add_limits(build: Builder, legs: _Legs) -> None:
    limits = build.spec.limits
    if not len(limits):
        return
    weights = sp.coo_array(limits.weights @ legs.totals)
    # What pays the duty beyond a quota does not count towards it.
    weights.data[
        legs.over[weights.col] & (limits.quota_of[legs.row[weights.col]] == weights.row)
    ] = 0
    by_row = limits.weights
    if legs.way is not None and build.spec.has_passages:
        from netequil.network.model.ways import passage_weights

        ways, leg = build.spec.ways, np.flatnonzero(legs.way >= 0)
        takes = sp.csr_array((np.ones(len(leg)), (legs.way[leg], leg)), (len(ways), len(legs.row)))
        passing = passage_weights(build.spec, ways) @ takes
        weights, by_row = weights + passing, by_row + passing @ legs.totals.T
    rents = build.share(legs.flow, weights, limits.quantity, _main_good(build, by_row))
    build.report(rents, "limits", "rent")


def _main_good(build: Builder, weights: Sparse) -> Ints:
    """For each row of weights on links, the good that is likely to take up most of it."""
    entries, good = sp.coo_array(weights), build.spec["links"].codes("good")
    order = np.argsort(entries.data * build.units.quantity[good[entries.col]])
    main = np.zeros(weights.shape[0], dtype=np.int64)
    main[entries.row[order]] = good[entries.col[order]]
    return main
