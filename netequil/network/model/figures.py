"""Figures that follow from the tables of results, and that several readers of them need."""

from collections.abc import Mapping

import numpy as np

from netequil.arrays import Floats, min_by, ratio, sum_by
from netequil.core.result_tables import Numbers
from netequil.network.model.spec import Spec


def curve_totals(spec: Spec, numbers: Numbers, table: str) -> Floats:
    """By market: the quantity on all rows of `markets`, `supply` or `demand`."""
    quantity = numbers["curves"]["quantity"][spec.curve_rows(table)]
    return spec.market_totals(spec.market(spec[table]), quantity)


def side_price(spec: Spec, numbers: Numbers, side: str) -> Floats:
    """By market: the price before taxes on the side of `markets`, `supply` or `demand`."""
    price = numbers["prices"]["producer_price" if side == "supply" else "price"]
    return np.minimum(price, spec.price_cap) if side == "demand" else price


def market_price(spec: Spec, numbers: Numbers, side: str) -> Floats:
    """Likewise by row. Sellers in one market may each meet their own."""
    market = spec.market(spec[side])
    if side != "supply":
        return side_price(spec, numbers, side)[market]
    holding = spec.traders.holding[spec.traders.of_supply, market]
    return numbers[spec.traders.holdings_table]["producer_price"][holding]


def lowest_held(spec: Spec, numbers: Numbers, column: str) -> Floats:
    """By market: the lowest among its holders' figures."""
    values = numbers[spec.traders.holdings_table][column]
    return min_by(spec.traders.held_market, values, spec.market_count)


def endowment_value(spec: Spec, numbers: Numbers) -> Floats:
    """By market."""
    price = numbers[spec.traders.holdings_table]["producer_price"][spec.traders.holding[0]]
    return price * spec.endowment


def capacity_rent(spec: Spec, flows: Mapping[str, Floats]) -> Floats:
    """By row of `links`, per unit."""
    shared = flows.get("total_capacity_rent", 0.0) * spec["links"].numbers("capacity_weight")
    return flows.get("capacity_rent", 0.0) + shared


def origin_price(spec: Spec, tables: Numbers, column: str) -> Floats:
    """The price at each link's origin; with several sellers, their mean by the flow in `column`."""
    traders = spec.traders
    value = tables["prices"]["producer_price"][spec.origin]
    if not traders.any_power:
        return value
    row = traders.shipped_row
    shipped = tables["shipments"][column]
    own = tables["sellers"]["producer_price"][traders.holding[traders.shipper, spec.origin[row]]]
    total = tables["flows"][column]
    return np.where(total > 0, ratio(sum_by(row, own * shipped, len(value)), total), value)
