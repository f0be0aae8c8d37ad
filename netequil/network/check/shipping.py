"""Conditions on links: no gain from shipping more or less, and every capacity and quota held."""

import numpy as np

from netequil.arrays import Floats, max_by, min_by, sum_by
from netequil.network.check.checker import Checker


def check_shipping(checker: Checker) -> None:
    spec = checker.spec
    traders = checker.traders
    links = spec["links"]
    flow = checker.column("flows", "flow")
    sizes = checker.sizes
    cost = _unit_cost(checker, flow)
    # A flow matters as soon as it does to the smaller of its ends.
    sent = max_by(traders.held_market, sizes.holding, spec.market_count)
    Q = np.maximum(np.minimum(sent[spec.origin], sizes.quantity[spec.destination]), np.abs(flow))
    # Freight may exceed every price, on a link that is unused or where prices have either sign.
    P = np.maximum(sizes.price[spec.origin], sizes.price[spec.destination])
    P = np.maximum(P, np.abs(links.numbers("cost")))
    rent, quota_rent = _limit_rents(checker, flow, P, Q)
    rent += _capacity_rents(checker, flow, P, Q)
    zero, hold = checker.conditions.zero, checker.conditions.complementary
    saving = np.zeros(1)
    if len(spec.routed):
        from netequil.network.check.routing import check_routing

        detour, toll, saving = check_routing(checker, P, Q)
        cost, rent = cost + detour, rent + toll
    checker.restates("flows", "unit_cost", cost, np.maximum(P, np.abs(cost)))
    checker.restates("flows", "rent", rent, np.maximum(P, rent))

    # Without market power the shipments are the rows, and need no gathering.
    row = traders.shipped_row if traders.any_power else slice(None)
    origin = traders.holding[traders.shipper, spec.origin[row]]
    arrival = traders.holding[traders.shipper, spec.destination[row]]
    shipped = checker.column(traders.shipments_table, "flow")
    over = checker.column(traders.shipments_table, "over_quota_flow")
    kept = 1 - links.numbers("loss")[row]
    checker.produce(origin, -shipped)
    checker.on_arrival += sum_by(arrival, kept * shipped, len(checker.on_arrival))

    start = checker.value[origin]
    worth = kept * checker.landed_value[arrival]
    if "adjustment" in links or "adjustment_slope" in links:
        adjustment = links.numbers("adjustment") + links.numbers("adjustment_slope") * flow
        worth = worth - adjustment[row]
        P = np.maximum(P, np.abs(links.numbers("adjustment")))
        checker.restates("flows", "adjustment", adjustment, P)
    exported = start * (1 + links.numbers("export_tax_rate")[row])
    taxed = exported + links.numbers("export_tax")[row] + cost[row]
    landed = taxed * (1 + links.numbers("tariff_rate")[row]) + links.numbers("tariff")[row]
    name = checker.on_link("the flow does not fit the price gap", traders.shipped_row)
    hold(shipped - over, Q[row], landed + rent[row] - worth, P[row], name)
    _check_duty(checker, "duty", landed - start - cost[row], shipped, P)

    quota = checker.reading.coverage.quota_of[row]
    if over.any() or (quota >= 0).any():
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


def _unit_cost(checker: Checker, flow: Floats) -> Floats:
    spec = checker.spec
    links = spec["links"]
    cost = links.numbers("cost") + links.numbers("cost_per_km") * links.numbers("length_km")
    cost += links.numbers("cost_slope") * flow
    if "route_cost" in links:
        cost += links.numbers("route_cost")
    for good in links.by_good("cost_slope"):
        own = flow * (links.codes("good") == spec.names.goods.get_loc(good))
        cost += links.numbers(f"cost_slope.{good}") * sum_by(spec.edge, own, 0)[spec.edge]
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
    checker.restates("flows", column, duty, np.maximum(P, np.abs(duty)))


def _capacity_rents(checker: Checker, flow: Floats, P: Floats, Q: Floats) -> Floats:
    """Check each capacity against its rent, and return that per unit."""
    spec = checker.spec
    links = spec["links"]
    hold = checker.conditions.complementary
    rent = np.zeros(len(links))
    if "capacity" in links:
        rent += checker.column("flows", "capacity_rent")
        room = np.where(checker.reading.shut, 0.0, checker.capacity("links", "capacity")) - flow
        hold(rent, P, room, Q, checker.on_link("capacity and its rent do not fit"))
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
    return rent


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
