"""Conditions on links: no gain from shipping more or less, and every capacity and quota held."""

import numpy as np

from netequil.arrays import Floats, Ints, max_by, min_by, sum_by
from netequil.conditions import Name
from netequil.network.check.books import Books


def check_shipping(books: Books) -> None:
    spec, traders, links = books.spec, books.traders, books.spec["links"]
    good, flow = links.codes("good"), books.column("flows", "flow")
    Q, cost = books.quantity_scale[good], _unit_cost(books, flow)
    # Freight may exceed every price, on a link that is unused or where prices have either sign.
    P = np.maximum(books.price_scale[good], np.abs(links.numbers("cost")))
    rent, quota_rent = _rents(books, flow, P, Q)
    zero, saving = books.conditions.zero, np.zeros(1)
    if len(spec.routed):
        from netequil.network.check.routing import check_routing

        detour, toll, saving = check_routing(books, P, Q)
        cost, rent = cost + detour, rent + toll
    zero(
        books.column("flows", "unit_cost") - cost,
        np.maximum(P, np.abs(cost)),
        _on_link(books, "unit_cost is misreported"),
    )
    zero(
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
        zero(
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

    quota = spec.limits.quota_of[row]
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
    books.conditions.zero(
        reported - duty, np.maximum(P, np.abs(duty)), _on_link(books, f"{column} is misreported")
    )


def _rents(books: Books, flow: Floats, P: Floats, Q: Floats) -> tuple[Floats, Floats]:
    """Check each capacity against its rent. Returns all rent per unit, and the tariff quota's."""
    spec, links, hold = books.spec, books.spec["links"], books.conditions.complementary
    rent = np.zeros(len(links))
    if "capacity" in links:
        rent += books.column("flows", "capacity_rent")
        hold(
            rent,
            P,
            spec.capacity - flow,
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
    limits, quota_rent = spec.limits, np.zeros(len(links))
    if len(limits):
        entries, price = limits.weights.tocoo(), books.column("limits", "rent")
        limit, row, weight = entries.row, entries.col, entries.data
        own = limits.quota_of[row] == limit
        used = sum_by(limit, weight * flow[row], len(limits))
        beyond = sum_by(
            limit, own * weight * books.column("flows", "over_quota_flow")[row], len(limits)
        )
        scale = max_by(limit, weight * Q[row], len(limits))

        def name(i: int) -> str:
            return (
                f"the limit {limits.name[i]!r}{spec.during(limits.period[i])} and its rent do not "
                "fit"
            )

        ours = slice(limits.first_passage)  # passages are checked with the routes
        hold(
            price[ours],
            max_by(limit, P[row] / weight, len(limits))[ours],
            (limits.quantity - used + beyond)[ours],
            scale[ours],
            name,
        )
        for column, actual in (("used", used), ("over", beyond), ("quantity", limits.quantity)):
            books.conditions.zero(
                (books.column("limits", column) - actual)[ours], scale[ours], name
            )
        rent += sum_by(row, weight * price[limit], len(links))
        quota_rent = sum_by(row, own * weight * price[limit], len(links))
    return rent, quota_rent
