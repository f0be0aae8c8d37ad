"""Conditions on links: no gain from shipping more or less, and every capacity and quota held."""

import numpy as np

from netequil.arrays import Floats, Ints, max_by, min_by, sum_by
from netequil.conditions import Name
from netequil.network.check.books import Books


def check_shipping(books: Books) -> None:
    spec, traders, links = books.spec, books.traders, books.spec["links"]
    flow, sizes = books.column("flows", "flow"), books.sizes
    cost = _unit_cost(books, flow)
    # A flow matters as soon as it does to the smaller of its ends.
    sent = max_by(traders.held_market, sizes.holding, spec.market_count)
    Q = np.maximum(np.minimum(sent[spec.origin], sizes.quantity[spec.destination]), np.abs(flow))
    # Freight may exceed every price, on a link that is unused or where prices have either sign.
    P = np.maximum(sizes.price[spec.origin], sizes.price[spec.destination])
    P = np.maximum(P, np.abs(links.numbers("cost")))
    rent, quota_rent = _limit_rents(books, flow, P, Q)
    rent += _capacity_rents(books, flow, P, Q)
    zero, saving = books.conditions.zero, np.zeros(1)
    if len(spec.routed):
        from netequil.network.check.routing import check_routing

        detour, toll, saving = check_routing(books, P, Q)
        cost, rent = cost + detour, rent + toll
    books.conditions.reported(
        books.column("flows", "unit_cost") - cost,
        np.maximum(P, np.abs(cost)),
        _on_link(books, "unit_cost is misreported"),
    )
    books.conditions.reported(
        books.column("flows", "rent") - rent,
        np.maximum(P, rent),
        _on_link(books, "rent is misreported"),
    )

    # Without market power the shipments are the rows, and need no gathering.
    row = traders.shipped_row if traders.any_power else slice(None)
    origin = traders.holding[traders.shipper, spec.origin[row]]
    arrival = traders.holding[traders.shipper, spec.destination[row]]
    shipped = books.column(traders.shipments_table, "flow")
    over = books.column(traders.shipments_table, "over_quota_flow")
    kept = 1 - links.numbers("loss")[row]
    books.produce(origin, -shipped)
    books.on_arrival += sum_by(arrival, kept * shipped, len(books.on_arrival))

    start, worth = books.value[origin], kept * books.landed_value[arrival]
    if "adjustment" in links or "adjustment_slope" in links:
        adjustment = links.numbers("adjustment") + links.numbers("adjustment_slope") * flow
        worth, P = worth - adjustment[row], np.maximum(P, np.abs(links.numbers("adjustment")))
        books.conditions.reported(
            books.column("flows", "adjustment") - adjustment,
            P,
            _on_link(books, "adjustment is misreported"),
        )
    taxed = (
        start * (1 + links.numbers("export_tax_rate")[row])
        + links.numbers("export_tax")[row]
        + cost[row]
    )
    landed = taxed * (1 + links.numbers("tariff_rate")[row]) + links.numbers("tariff")[row]
    name = _on_link(books, "the flow does not fit the price gap", traders.shipped_row)
    books.conditions.complementary(shipped - over, Q[row], landed + rent[row] - worth, P[row], name)
    _check_duty(books, "duty", landed - start - cost[row], shipped, P)

    quota = books.reading.coverage.quota_of[row]
    if over.any() or (quota >= 0).any():
        rate, specific = (
            np.append(np.nan_to_num(spec["limits"].numbers(c)), 0)[quota]
            for c in ("over_tariff_rate", "over_tariff")
        )
        landed = taxed * (1 + rate) + specific
        gap = landed + (rent - quota_rent - saving)[row] - worth
        name = _on_link(
            books, "the flow beyond the quota does not fit the price gap", traders.shipped_row
        )
        books.conditions.complementary(
            over, Q[row], gap, P[row], name, 0.0, np.where(quota >= 0, np.inf, 0.0)
        )
        _check_duty(
            books, "over_quota_duty", np.where(quota >= 0, landed - start - cost[row], 0.0), over, P
        )
    if traders.any_power:
        zero(books.reading.unlisted_shipments, 1.0, _on_link(books, "a seller is kept off it"))
        name = _on_link(books, "the sellers' shipments do not add up to the flow")
        zero(sum_by(traders.shipped_row, shipped, len(links)) - flow, Q, name)
        zero(
            sum_by(traders.shipped_row, over, len(links))
            - books.column("flows", "over_quota_flow"),
            Q,
            name,
        )


def _on_link(books: Books, words: str, rows: Ints | None = None) -> Name:
    return lambda i: f"{books.spec.link_name(i if rows is None else rows[i])}: {words}"


def _unit_cost(books: Books, flow: Floats) -> Floats:
    spec, links = books.spec, books.spec["links"]
    cost = links.numbers("cost") + links.numbers("cost_per_km") * links.numbers("length_km")
    cost += links.numbers("cost_slope") * flow
    if "route_cost" in links:
        cost += links.numbers("route_cost")
    if not (links.by_good("cost_slope") or "congestion" in links):
        return cost
    carried = np.zeros((spec.shape[1], len(spec.edge_rows)))
    carried[links.codes("good"), spec.edge] = flow
    for good in links.by_good("cost_slope"):
        cost += (
            links.numbers(f"cost_slope.{good}") * carried[spec.names.goods.get_loc(good)][spec.edge]
        )
    if "congestion" in links:
        traffic = np.maximum(carried.sum(axis=0), 0.0)[spec.edge]
        cost += links.numbers("congestion") * traffic ** links.numbers("congestion_power")
    return cost


def _check_duty(books: Books, column: str, duty: Floats, shipped: Floats, P: Floats) -> None:
    """The reported duty. Sellers may each pay a different one, so it is then their average."""
    reported, traders = books.column("flows", column), books.traders
    if traders.any_power:
        paid, total = (
            sum_by(traders.shipped_row, v, len(reported)) for v in (duty * shipped, shipped)
        )
        duty = np.where(total > 0, paid / total, reported)
    books.conditions.reported(
        reported - duty, np.maximum(P, np.abs(duty)), _on_link(books, f"{column} is misreported")
    )


def _capacity_rents(books: Books, flow: Floats, P: Floats, Q: Floats) -> Floats:
    """Check each capacity against its rent, and return that per unit."""
    spec, links, hold = books.spec, books.spec["links"], books.conditions.complementary
    rent = np.zeros(len(links))
    if "capacity" in links:
        rent += books.column("flows", "capacity_rent")
        hold(
            rent,
            P,
            books.reading.link_capacity - flow,
            Q,
            _on_link(books, "capacity and its rent do not fit"),
        )
    if "total_capacity" in links:
        edges, weight = len(spec.edge_rows), links.numbers("capacity_weight")
        shared = books.column("flows", "total_capacity_rent")
        room = min_by(spec.edge, links.numbers("total_capacity"), edges) - sum_by(
            spec.edge, weight * flow, edges
        )
        name = _on_link(books, "total_capacity and its rent do not fit")
        hold(
            shared * weight,
            P,
            room[spec.edge],
            max_by(spec.edge, weight * Q, edges)[spec.edge],
            name,
        )
        books.conditions.zero(
            (shared - max_by(spec.edge, shared, edges)[spec.edge]) * weight, P, name
        )
        rent += weight * shared
    return rent


def _limit_rents(books: Books, flow: Floats, P: Floats, Q: Floats) -> tuple[Floats, Floats]:
    """Check each limit against its rent. Returns that per unit, and the tariff quota's part."""
    spec, covers = books.spec, books.reading.coverage
    limit, row, weight, count = covers.limit, covers.link, covers.weight, len(covers.quantity)
    if count != spec.limits.first_passage:
        books.conditions.zero(np.ones(1), 1.0, lambda _: "the results list other limits")
        return np.zeros(len(flow)), np.zeros(len(flow))
    price = books.column("limits", "rent")[:count]
    own = covers.quota_of[row] == limit
    used = sum_by(limit, weight * flow[row], count)
    beyond = sum_by(limit, own * weight * books.column("flows", "over_quota_flow")[row], count)
    scale = max_by(limit, weight * Q[row], count)

    def name(i: int) -> str:
        when = spec.during(spec.limits.period[i])
        return f"the limit {spec.limits.name[i]!r}{when} and its rent do not fit"

    room = covers.quantity - used + beyond
    books.conditions.complementary(price, max_by(limit, P[row] / weight, count), room, scale, name)
    for column, actual in (("used", used), ("over", beyond), ("quantity", covers.quantity)):
        books.conditions.reported(books.column("limits", column)[:count] - actual, scale, name)
    paid = weight * price[limit]
    return sum_by(row, paid, len(flow)), sum_by(row, own * paid, len(flow))
