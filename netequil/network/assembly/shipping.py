"""Flows on links, with their costs, duties, capacities and quotas."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from netequil.arrays import Floats, Ints, Mask, Sparse, membership, min_by
from netequil.core.terms import Factors, Products
from netequil.links.routing.ways import detour_costs, passage_weights
from netequil.network.assembly.builder import Builder, Pools
from netequil.network.assembly.units import Units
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
        return membership(self.row, self.row_count)


def add_shipping(build: Builder, pools: Pools) -> None:
    """Links are most of a model, and most scenarios leave them alone."""
    spec = build.spec
    ways = [".ways"] if len(spec.routed) else []
    reads = "links", "limits", "lines", "nodes", ".traders", ".limits", ".enlargeable", *ways
    ends = pools.origin.copy(), pools.arrival.copy()
    given = build.units.rounded(), build.in_logarithms, build.size, ends
    build.take_over(spec.recalled(_shipping, reads, *given, slot=build.in_logarithms))


def _shipping(
    spec: Spec, units: Units, in_logarithms: bool, size: int, ends: tuple[Ints, Ints]
) -> Builder:
    build = Builder(spec, units, in_logarithms, size)
    legs = _add_legs(build, *ends)
    _add_cost_slopes(build, legs)
    _add_congestion(build, legs)
    _add_total_capacities(build, legs)
    _add_limits(build, legs)
    del build.spec  # which holds what is recalled, and would so keep itself alive
    return build


def _add_legs(build: Builder, origins: Ints, arrivals: Ints) -> _Legs:
    """`origins` and `arrivals` are the pools of each holding."""
    spec = build.spec
    links = spec["links"]
    traders = spec.traders
    count = len(traders.shipped_row)
    tiered = np.flatnonzero(spec.limits.quota_of[traders.shipped_row] >= 0)
    shipment = np.concatenate([np.arange(count), tiered])
    over = np.arange(len(shipment)) >= count
    way = None
    if len(spec.routed):
        leg, way = _by_way(spec, traders.shipped_row[shipment])
        shipment, over = shipment[leg], over[leg]
    row, shipper = traders.shipped_row[shipment], traders.shipper[shipment]
    # Usually the legs are just the rows, and a slice spares a large model many copies.
    of_legs = row if len(row) > count or traders.any_power else slice(None)
    duties = spec.duties.take(of_legs)
    if len(tiered):
        duties = duties.unless(over, spec.duties_beyond_quota.take(of_legs))

    # A capacity is a bound on the flow, unless several legs share it or a feature adds to it.
    capacity = spec.capacity
    good = links.codes("good")
    shared = (np.bincount(row, minlength=len(links)) > 1) | spec.enlarged("links", "capacity")
    shared &= spec.may_carry & np.isfinite(capacity)
    flow = build.levels(good[of_legs], upper=np.where(shared, np.inf, capacity)[of_legs])
    legs = _Legs(flow, row, over, gross=duties.gross, row_count=len(links), way=way)
    build.report(flow, traders.shipments_table, "flow", shipment)
    if len(tiered):
        build.report(flow[over], traders.shipments_table, "over_quota_flow", shipment[over])
    if "capacity" in links:
        build.report(flow, "flows", "capacity_rent", row, "shadow")
    if len(rows := np.flatnonzero(shared)):
        rents = build.share(flow, legs.totals[rows], capacity[rows], good[rows])
        build.offer(("links", "capacity"), rows, rents)
        build.report(rents, "flows", "capacity_rent", rows)

    origin = origins[traders.holding[shipper, spec.origin[of_legs]]]
    arrival = arrivals[traders.holding[shipper, spec.destination[of_legs]]]
    build.deliver(flow, origin, -1.0, valued=-duties.price_factor)
    build.deliver(flow, arrival, (1 - links.numbers("loss"))[of_legs])
    landed = duties.landed_constant(spec.costs.freight[of_legs])
    build.constant(flow, landed + links.numbers("adjustment")[of_legs])
    if way is not None:
        _add_detours(build, legs, way)
    return legs


def _by_way(spec: Spec, row: Ints) -> tuple[Ints, Ints]:
    """Each leg once for its link's cheapest way, and again for every other."""
    first = len(spec.routed)
    cheapest = np.full(len(spec["links"]), -1)
    cheapest[spec.routed] = np.arange(first)
    others = spec.ways.row[first:]
    rows = sp.eye_array(len(cheapest), format="csr")
    again = sp.coo_array(rows[others] @ rows[row].T)
    return np.append(np.arange(len(row)), again.col), np.append(cheapest[row], first + again.row)


def _add_detours(build: Builder, legs: _Legs, way: Ints) -> None:
    routed = way >= 0
    detour = detour_costs(build.spec, build.spec.ways)
    build.constant(legs.flow[routed], detour[way[routed]] * legs.gross[routed])
    build.report(legs.flow[routed], "ways", "flow", way[routed])
    if (over := routed & legs.over).any():
        build.report(legs.flow[over], "ways", "over_quota_flow", way[over])


def _add_cost_slopes(build: Builder, legs: _Legs) -> None:
    def add(slopes: Sparse, gross: Floats) -> None:
        if not slopes.nnz:
            return
        if np.array_equal(legs.row, np.arange(legs.row_count)):
            taxed = slopes.data * gross[slopes.row] if (gross != 1).any() else slopes.data
            build.add(legs.flow[slopes.row], legs.flow[slopes.col], taxed)
        else:
            taxed = sp.diags_array(gross) @ legs.totals.T
            build.add_matrix(legs.flow, legs.flow, taxed @ slopes @ legs.totals)

    add(build.spec.costs.jacobian(), legs.gross)
    if "adjustment_slope" in (links := build.spec["links"]):
        add(sp.diags_array(links.numbers("adjustment_slope")).tocoo(), np.ones(len(legs.row)))


def _add_congestion(build: Builder, legs: _Legs) -> None:
    spec = build.spec
    slowed = np.flatnonzero(spec.costs.is_curved[legs.row])
    if not len(slowed):
        return
    row = legs.row[slowed]
    power = spec.costs.power[row]
    unit = build.units.quantity.max()
    entries = np.full(len(legs.row), 1 / unit), (spec.edge[legs.row], legs.flow)
    traffic = sp.csr_array(entries, (spec.edge_count, build.size))[spec.edge[row]]
    factors = Factors(np.arange(len(row)), traffic, np.zeros(len(row)), power)
    coefficient = legs.gross[slowed] * spec.costs.congestion[row] * unit**power
    # The tangent of a concave cost overshoots zero, so aim at the flow that the price gap pays for.
    terms = build.aimed_terms if (power < 1).any() and not build.in_logarithms else build.terms
    terms.append(Products(legs.flow[slowed], coefficient, [factors]))


def _add_total_capacities(build: Builder, legs: _Legs) -> None:
    spec = build.spec
    links = spec["links"]
    if "total_capacity" not in links:
        return
    capacity = min_by(spec.edge, links.numbers("total_capacity"), spec.edge_count)
    limited = np.isfinite(capacity)
    rows = np.flatnonzero(limited[spec.edge])
    group = (np.cumsum(limited) - 1)[spec.edge[rows]]
    weight = links.numbers("capacity_weight")[rows]
    weights = sp.csr_array((weight, (group, rows)), (limited.sum(), len(links)))
    good = _main_good(build, weights)
    rents = build.share(legs.flow, weights @ legs.totals, capacity[limited], good)
    build.offer(("links", "total_capacity"), rows, rents[group])
    build.report(rents[group], "flows", "total_capacity_rent", rows)


def _add_limits(build: Builder, legs: _Legs) -> None:
    limits = build.spec.limits
    if not len(limits):
        return
    weights = sp.coo_array(limits.weights @ legs.totals)
    # What pays the duty beyond a quota does not count towards it.
    own_quota = limits.quota_of[legs.row[weights.col]] == weights.row
    weights.data[legs.over[weights.col] & own_quota] = 0
    by_row = limits.weights
    if legs.way is not None and build.spec.has_passages:
        ways = build.spec.ways
        leg = np.flatnonzero(legs.way >= 0)
        takes = sp.csr_array((np.ones(len(leg)), (legs.way[leg], leg)), (len(ways), len(legs.row)))
        passing = passage_weights(build.spec, ways) @ takes
        weights, by_row = weights + passing, by_row + passing @ legs.totals.T
    rents = build.share(legs.flow, weights, limits.quantity, _main_good(build, by_row))
    stated = np.arange(len(build.spec["limits"]))
    build.offer(("limits", "quantity"), stated, rents[stated])
    build.report(rents, "limits", "rent")


def _main_good(build: Builder, weights: Sparse) -> Ints:
    """For each row of weights on links, the good that is likely to take up most of it."""
    entries = sp.coo_array(weights)
    good = build.spec["links"].codes("good")
    order = np.argsort(entries.data * build.units.quantity[good[entries.col]])
    main = np.zeros(weights.shape[0], dtype=np.int64)
    main[entries.row[order]] = good[entries.col[order]]
    return main
