"""Conditions on links: no gain from shipping more or less, and every capacity and quota held."""

import numpy as np

from netequil.arrays import Floats, max_by, min_by, sum_by
from netequil.network.check.checker import Checker

_DUTIES = "export_tax", "export_tax_rate", "tariff", "tariff_rate"


def check_shipping(checker: Checker) -> None:
    spec = checker.spec
    traders = checker.traders
    links = spec["links"]
    flow = checker.column("flows", "flow")
    P, Q = _scales(checker, flow)
    cost = _unit_cost(checker, flow)
    rent, quota_rent = _limit_rents(checker, flow, P, Q)
    _add_capacity_rents(checker, rent, P, Q)
    zero, hold = checker.conditions.zero, checker.conditions.complementary
    saving = np.zeros(1)
    if len(spec.routed):
        from netequil.network.check.routing import check_routing

        detour, toll, saving = check_routing(checker, P, Q)
        cost, rent = cost + detour, rent + toll
    _restates(checker, "unit_cost", cost, P)
    _restates(checker, "rent", rent, P)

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
        P = np.maximum(P, np.abs(links.numbers("adjustment")))
        checker.restates("flows", "adjustment", adjustment, P)
    taxed = plus(raised(start, "export_tax_rate"), "export_tax") + cost[row]
    landed = plus(raised(taxed, "tariff_rate"), "tariff")
    name = checker.on_link("the flow does not fit the price gap", traders.shipped_row)
    over = checker.column(traders.shipments_table, "over_quota_flow")
    tiered = checker.reading.coverage.has_quotas or over.any()
    hold(shipped - over if tiered else shipped, Q[row], landed + rent[row] - worth, P[row], name)
    is_dutiable = any(column in links for column in _DUTIES)
    duty = landed - start - cost[row] if is_dutiable else np.zeros(len(start))
    _check_duty(checker, "duty", duty, shipped, P)

    if tiered:
        quota = checker.reading.coverage.quota_of[row]
        rate, specific = map(checker.reading.beyond_quota, ("over_tariff_rate", "over_tariff"))
        landed = taxed * (1 + rate[row]) + specific[row]
        gap = landed + (rent - quota_rent - saving)[row] - worth
        words = "the flow beyond the quota does not fit the price gap"
        name = checker.on_link(words, traders.shipped_row)
        hold(over, Q[row], gap, P[row], name, high=np.where(quota >= 0, np.inf, 0.0))
        duty = np.where(quota >= 0, landed - start - cost[row], 0.0)
        _check_duty(checker, "over_quota_duty", duty, over, P)
    if traders.any_power:
        zero(checker.reading.unlisted_shipments, 1.0, checker.on_link("a seller is kept off it"))
        name = checker.on_link("the sellers' shipments do not add up to the flow")
        for column, cargo in (("flow", shipped), ("over_quota_flow", over)):
            total = sum_by(traders.shipped_row, cargo, len(links))
            zero(total - checker.column("flows", column), Q, name)


def _scales(checker: Checker, flow: Floats) -> tuple[Floats, Floats]:
    """Of price and of quantity, by row."""
    spec, sizes = checker.spec, checker.sizes
    # Freight may exceed every price, on a link that is unused or where prices have either sign.
    P = np.maximum(sizes.price[spec.origin], sizes.price[spec.destination])
    np.maximum(P, np.abs(spec["links"].numbers("cost")), out=P)
    # A flow matters as soon as it does to the smaller of its ends.
    sent = max_by(checker.traders.held_market, sizes.holding, spec.market_count)
    Q = np.minimum(sent[spec.origin], sizes.quantity[spec.destination])
    Q[checker.used] = np.maximum(Q[checker.used], np.abs(flow[checker.used]))
    return P, Q


def _restates(checker: Checker, column: str, actual: Floats, P: Floats) -> None:
    if (checker.column("flows", column) != actual).any():
        checker.restates("flows", column, actual, np.maximum(P, np.abs(actual)))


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


def _check_duty(checker: Checker, column: str, duty: Floats, shipped: Floats, P: Floats) -> None:
    """The reported duty. Sellers may each pay a different one, so it is then their average."""
    reported = checker.column("flows", column)
    traders = checker.traders
    if traders.any_power:
        paid = sum_by(traders.shipped_row, duty * shipped, len(reported))
        total = sum_by(traders.shipped_row, shipped, len(reported))
        duty = np.where(total > 0, paid / total, reported)
    _restates(checker, column, duty, P)


def _add_capacity_rents(checker: Checker, rent: Floats, P: Floats, Q: Floats) -> None:
    """Check each capacity against its rent, and add that per unit to `rent`."""
    spec = checker.spec
    links = spec["links"]
    hold = checker.conditions.complementary
    flow = checker.column("flows", "flow")
    if "capacity" in links:
        rent += (own := checker.column("flows", "capacity_rent"))
        room = np.where(checker.reading.shut, 0.0, checker.capacity("links", "capacity")) - flow
        hold(own, P, room, Q, checker.on_link("capacity and its rent do not fit"))
    if "total_capacity" in links:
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


def _limit_rents(checker: Checker, flow: Floats, P: Floats, Q: Floats) -> tuple[Floats, Floats]:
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
    scale = max_by(limit, weight * Q[row], count)
    price_scale = max_by(limit, P[row] / weight, count)
    name = checker.of_limit("limit", "rent")
    room = covers.quantity - used + beyond
    for added in checker.added_capacity("limits", "quantity"):
        room[: len(added)] += np.nan_to_num(added)
    checker.conditions.complementary(price, price_scale, room, scale, name)
    for column, actual in (("used", used), ("over", beyond), ("quantity", covers.quantity)):
        checker.conditions.reported(checker.column("limits", column)[:count] - actual, scale, name)
    paid = weight * price[limit]
    return sum_by(row, paid, len(flow)), sum_by(row, own * paid, len(flow))
