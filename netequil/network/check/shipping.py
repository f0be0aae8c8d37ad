"""Conditions on links: no gain from shipping more or less, and every capacity and quota held."""

from functools import cached_property

import numpy as np

from netequil.arrays import Floats, Ints, Mask, max_by, min_by, sum_by
from netequil.network.check.checker import Checker

_DUTIES = "export_tax", "export_tax_rate", "tariff", "tariff_rate"


class _Scales:
    """Of price and of quantity. Most links of a large model are idle at a loss, and need none."""

    def __init__(self, checker: Checker) -> None:
        self.checker = checker

    def at(self, rows: Ints | slice) -> tuple[Floats, Floats]:
        spec, sizes = self.checker.spec, self.checker.sizes
        origin, destination = spec.origin[rows], spec.destination[rows]
        # Freight may exceed every price, on a link that is unused or where prices have either sign.
        P = np.maximum(sizes.price[origin], sizes.price[destination])
        P = np.maximum(P, np.abs(spec["links"].numbers("cost")[rows]))
        # A flow matters as soon as it does to the smaller of its ends.
        sent = max_by(self.checker.traders.held_market, sizes.holding, spec.market_count)
        Q = np.minimum(sent[origin], sizes.quantity[destination])
        return P, np.maximum(Q, np.abs(self.checker.column("flows", "flow")[rows]))

    @cached_property
    def of_all(self) -> tuple[Floats, Floats]:
        return self.at(slice(None))

    def for_gaps(self, rows: Ints) -> tuple[Floats, Floats]:
        """A calibrated link's adjustment may exceed its prices too."""
        P, Q = self.at(rows)
        return np.maximum(P, np.abs(self.checker.spec["links"].numbers("adjustment")[rows])), Q


def check_shipping(checker: Checker) -> None:
    spec = checker.spec
    traders = checker.traders
    links = spec["links"]
    flow = checker.column("flows", "flow")
    scales = _Scales(checker)
    cost = _unit_cost(checker, flow)
    rent, quota_rent = _limit_rents(checker, flow, scales)
    _add_capacity_rents(checker, rent, scales)
    zero = checker.conditions.zero
    saving = np.zeros(1)
    if len(spec.routed):
        from netequil.network.check.routing import check_routing

        detour, toll, saving = check_routing(checker, *scales.of_all)
        cost, rent = cost + detour, rent + toll
    _restates(scales, "unit_cost", cost)
    _restates(scales, "rent", rent)

    # Without market power the shipments are the rows, and need no gathering.
    row = traders.shipped_row if traders.any_power else slice(None)
    origin, arrival = spec.origin[row], spec.destination[row]
    if traders.any_power:
        origin, arrival = (traders.holding[traders.shipper, end] for end in (origin, arrival))
    shipped = checker.column(traders.shipments_table, "flow")
    loss = links.numbers("loss")[row]
    used = np.flatnonzero(shipped != 0) if traders.any_power else checker.used
    checker.produce(origin[used], -shipped[used])
    arrived = (1 - loss[used]) * shipped[used]
    checker.on_arrival += sum_by(arrival[used], arrived, len(checker.on_arrival))

    def plus(amount: Floats, column: str) -> Floats:
        return amount + links.numbers(column)[row] if column in links else amount

    def raised(amount: Floats, rate: str) -> Floats:
        return amount * (1 + links.numbers(rate)[row]) if rate in links else amount

    start = checker.value[origin]
    worth = checker.landed_value[arrival]
    if "loss" in links:
        worth *= 1 - loss
    if "adjustment" in links or "adjustment_slope" in links:
        adjustment = links.numbers("adjustment") + links.numbers("adjustment_slope") * flow
        worth -= adjustment[row]
        if len(rows := np.flatnonzero(gap := checker.column("flows", "adjustment") - adjustment)):
            name = checker.on_link("adjustment is misreported", rows)
            checker.conditions.reported(gap[rows], scales.for_gaps(rows)[0], name)
    taxed = plus(raised(start, "export_tax_rate"), "export_tax") + cost[row]
    landed = plus(raised(taxed, "tariff_rate"), "tariff")
    over = checker.column(traders.shipments_table, "over_quota_flow")
    tiered = checker.reading.coverage.has_quotas or over.any()
    gap = landed + rent[row]
    gap -= worth
    within = shipped - over if tiered else shipped
    _check_gaps(scales, within, gap, "the flow does not fit the price gap")
    is_dutiable = any(column in links for column in _DUTIES)
    duty = landed - start - cost[row] if is_dutiable else np.zeros(len(start))
    _check_duty(scales, "duty", duty, shipped)

    if tiered:
        quota = checker.reading.coverage.quota_of[row]
        rate, specific = map(checker.reading.beyond_quota, ("over_tariff_rate", "over_tariff"))
        landed = taxed * (1 + rate[row]) + specific[row]
        gap = landed + (rent - quota_rent - saving)[row] - worth
        words = "the flow beyond the quota does not fit the price gap"
        _check_gaps(scales, over, gap, words, allowed=quota >= 0)
        duty = np.where(quota >= 0, landed - start - cost[row], 0.0)
        _check_duty(scales, "over_quota_duty", duty, over)
    if traders.any_power:
        zero(checker.reading.unlisted_shipments, 1.0, checker.on_link("a seller is kept off it"))
        name = checker.on_link("the sellers' shipments do not add up to the flow")
        for column, cargo in (("flow", shipped), ("over_quota_flow", over)):
            total = sum_by(traders.shipped_row, cargo, len(links))
            zero(total - checker.column("flows", column), scales.of_all[1], name)


def _restates(scales: _Scales, column: str, actual: Floats, adjusted: bool = False) -> None:
    checker = scales.checker
    reported = checker.column("flows", column)
    if len(rows := np.flatnonzero(reported != actual)):
        P, _ = scales.for_gaps(rows) if adjusted else scales.at(rows)
        name = checker.on_link(f"{column} is misreported", rows)
        scale = np.maximum(P, np.abs(actual[rows]))
        checker.conditions.reported(reported[rows] - actual[rows], scale, name)


def _check_gaps(
    scales: _Scales, cargo: Floats, loss: Floats, words: str, allowed: Mask | None = None
) -> None:
    """By shipment: cargo goes only at no loss, and none would gain where it is `allowed`."""
    checker = scales.checker
    may_gain = ~(loss >= 0) if allowed is None else np.isnan(loss) | ((loss < 0) & allowed)
    doubted = np.flatnonzero((cargo != 0) | may_gain)
    rows = checker.traders.shipped_row[doubted]
    P, Q = scales.for_gaps(rows)
    most = np.inf if allowed is None else np.where(allowed[doubted], np.inf, 0.0)
    name = checker.on_link(words, rows)
    checker.conditions.complementary(cargo[doubted], Q, loss[doubted], P, name, high=most)


def _unit_cost(checker: Checker, flow: Floats) -> Floats:
    spec = checker.spec
    links = spec["links"]
    cost = np.array(links.numbers("cost"))
    if "cost_per_km" in links:
        cost += links.numbers("cost_per_km") * links.numbers("length_km")
    used = checker.used
    cost[used] += links.numbers("cost_slope")[used] * flow[used]
    if "route_cost" in links:
        cost += links.numbers("route_cost")
    if crossing := links.keys("cost_slope"):
        edge, of_good, cargo = spec.edge[used], links.codes("good")[used], flow[used]
        for good in crossing:
            carried = sum_by(edge, cargo * (of_good == spec.good_codes[good]), spec.edge_count)
            cost += links.numbers(f"cost_slope.{good}") * carried[spec.edge]
    if "congestion" in links:
        traffic = np.maximum(sum_by(spec.edge, flow, 0), 0.0)[spec.edge]
        cost += links.numbers("congestion") * traffic ** links.numbers("congestion_power")
    return cost


def _check_duty(scales: _Scales, column: str, duty: Floats, shipped: Floats) -> None:
    """The reported duty. Sellers may each pay a different one, so it is then their average."""
    checker = scales.checker
    reported = checker.column("flows", column)
    traders = checker.traders
    if traders.any_power:
        paid = sum_by(traders.shipped_row, duty * shipped, len(reported))
        total = sum_by(traders.shipped_row, shipped, len(reported))
        duty = np.where(total > 0, paid / total, reported)
    _restates(scales, column, duty, adjusted=True)


def _add_capacity_rents(checker: Checker, rent: Floats, scales: _Scales) -> None:
    """Check each capacity against its rent, and add that per unit to `rent`."""
    spec = checker.spec
    links = spec["links"]
    hold = checker.conditions.complementary
    flow = checker.column("flows", "flow")
    if "capacity" in links:
        rent += (own := checker.column("flows", "capacity_rent"))
        room = np.where(checker.reading.shut, 0.0, checker.capacity("links", "capacity")) - flow
        P, Q = scales.of_all
        hold(own, P, room, Q, checker.on_link("capacity and its rent do not fit"))
    if "total_capacity" in links:
        P, Q = scales.of_all
        edges = spec.edge_count
        weight = links.numbers("capacity_weight")
        shared = checker.column("flows", "total_capacity_rent")
        room = min_by(spec.edge, links.numbers("total_capacity"), edges)
        for added in checker.added_capacity("links", "total_capacity"):
            room += sum_by(spec.edge, np.nan_to_num(added), edges)
        room -= sum_by(spec.edge, weight * flow, edges)
        name = checker.on_link("total_capacity and its rent do not fit")
        size = max_by(spec.edge, weight * Q, edges)
        hold(shared * weight, P, room[spec.edge], size[spec.edge], name)
        uneven = shared - max_by(spec.edge, shared, edges)[spec.edge]
        checker.conditions.zero(uneven * weight, P, name)
        rent += weight * shared


def _limit_rents(checker: Checker, flow: Floats, scales: _Scales) -> tuple[Floats, Floats]:
    """Check each limit against its rent. Returns that per unit, and the tariff quota's part."""
    covers = checker.reading.coverage
    limit = covers.limit
    row = covers.link
    weight = covers.weight
    count = len(covers.quantity)
    if count != checker.spec.limits.first_passage:
        checker.conditions.zero(np.ones(1), 1.0, lambda _: "the results list other limits")
        return np.zeros(len(flow)), np.zeros(len(flow))
    if not count:
        return np.zeros(len(flow)), np.zeros(len(flow))
    price = checker.column("limits", "rent")[:count]
    own = covers.quota_of[row] == limit
    used = sum_by(limit, weight * flow[row], count)
    beyond = sum_by(limit, own * weight * checker.column("flows", "over_quota_flow")[row], count)
    P, Q = scales.at(row)
    scale = max_by(limit, weight * Q, count)
    price_scale = max_by(limit, P / weight, count)
    name = checker.of_limit("limit", "rent")
    room = covers.quantity - used + beyond
    for added in checker.added_capacity("limits", "quantity"):
        room[: len(added)] += np.nan_to_num(added)
    checker.conditions.complementary(price, price_scale, room, scale, name)
    for column, actual in (("used", used), ("over", beyond), ("quantity", covers.quantity)):
        checker.conditions.reported(checker.column("limits", column)[:count] - actual, scale, name)
    paid = weight * price[limit]
    return sum_by(row, paid, len(flow)), sum_by(row, own * paid, len(flow))
