"""A figure of the results, to first order, as weights on the solver's variables."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from netequil.arrays import Floats, Ints, Mask, ratio, sum_by
from netequil.errors import InputError
from netequil.network.assembly import Assembly
from netequil.network.curves import curves_of
from netequil.network.equilibrium import Equilibrium
from netequil.network.labels import labels
from netequil.network.tabulate import rising_costs
from netequil.network.welfare.accounts import market_price, purchase_price
from netequil.network.welfare.rationing import (
    loss_per_cross_price,
    loss_per_cross_quantity,
    rationing_loss,
)
from netequil.study.sensitivity.local import Local
from netequil.tables.schema import Schema
from netequil.tables.spelling import suggestion
from netequil.tables.table import Origin, Table
from netequil.tables.where import BadWhere, select

_FIGURES = ("welfare", "price", "producer_price", "supply", "demand", "net_export", "flow")


@dataclass(frozen=True)
class Legs:
    """The flow variables, each with its row of `links` and the duty that it pays."""

    flow: Ints
    row: Ints
    over: Mask
    start: Floats  # the price at the origin
    taxed: Floats  # what the tariff rate applies to
    gross: Floats
    duty: Floats

    @classmethod
    def of(cls, result: Equilibrium, assembly: Assembly) -> "Legs":
        spec, numbers = result.model._spec, result._numbers
        traders, part = spec.traders, spec["links"].numbers
        flow, shipment = assembly.variables(traders.shipments_table, "flow")
        row, over = (
            traders.shipped_row[shipment],
            np.isin(flow, assembly.variables(traders.shipments_table, "over_quota_flow")[0]),
        )
        start = numbers[traders.holdings_table]["producer_price"][
            traders.holding[traders.shipper[shipment], spec.origin[row]]
        ]
        cost = numbers["flows"]["unit_cost"][row]
        if spec.has_passages:  # a link's unit cost is then an average over its ways
            from netequil.network.model.ways import detour_costs

            legs, way = assembly.variables("ways", "flow")
            cost = cost - numbers["flows"].get("detour_cost", np.zeros(len(spec["links"])))[row]
            cost[np.searchsorted(flow, legs)] += detour_costs(spec, spec.ways)[way]
        taxed = start * (1 + part("export_tax_rate")[row]) + part("export_tax")[row] + cost
        rate, tariff = (
            np.where(
                over,
                np.append(np.nan_to_num(spec["limits"].numbers(f"over_{c}")), 0.0)[
                    spec.limits.quota_of[row]
                ],
                part(c)[row],
            )
            for c in ("tariff_rate", "tariff")
        )
        return cls(
            flow, row, over, start, taxed, 1 + rate, taxed * (1 + rate) + tariff - start - cost
        )


def figure_weights(
    result: Equilibrium, local: Local, legs: Legs, of: str, where: Mapping[str, Any]
) -> Floats:
    spec, assembly, weights = result.model._spec, local.assembly, np.zeros(len(local.z))
    if of not in _FIGURES:
        raise InputError(f"there is no figure {of!r}; {suggestion(str(of), _FIGURES)}")
    rows = (
        spec["links"]
        if of == "flow"
        else Table(Schema("prices", "", ()), labels(spec, "prices"), Origin("", spec.market_node))
    )
    try:
        chosen = 1.0 * select(rows, where, spec["nodes"])
        if not chosen.any():
            raise BadWhere("matches no row")
    except BadWhere as error:
        raise InputError(f"where: {error}") from None

    if of == "flow":
        weights[legs.flow] = chosen[legs.row]
    elif of == "net_export":
        weights[legs.flow] = (
            chosen[spec.origin] - chosen[spec.destination] * (1 - spec["links"].numbers("loss"))
        )[legs.row]
    elif of in ("supply", "demand"):
        quantity, sign = assembly.variables("curves", "quantity")[0], 1 if of == "supply" else -1
        weights[quantity[spec.curve_rows(of)]] = chosen[spec.market(spec[of])]
        if of == "demand":  # behind a ceiling, what is bought is what is served
            served, market = assembly.variables("prices", "demand", "seed")
            weights[quantity[spec.curve_rows(of)][np.isin(spec.market(spec[of]), market)]] = 0.0
            weights[served] = chosen[market]
        exports = quantity[spec.curve_rows("markets")]
        weights[exports] = (
            sign * (sign * local.z[exports] > 0) * chosen[spec.market(spec["markets"])]
        )
    elif of == "producer_price" and spec.traders.any_power:
        raise InputError(
            "with market power, producer_price is an average over sellers; use sensitivity"
        )
    else:
        variables, market = assembly.variables("prices", of)
        weights[variables] = chosen[market]
    return weights


def welfare_weights(result: Equilibrium, local: Local, legs: Legs) -> Floats:
    """In equilibrium nobody gains from a small change of their own. So the world gains only where
    a wedge parts private from social cost: a duty, a tax, a markup, or congestion.
    """
    spec, numbers, assembly = result.model._spec, result._numbers, local.assembly
    weights, prices = np.zeros(len(local.z)), numbers["prices"]
    weights[legs.flow] = legs.duty - _unpaid_freight(result)[legs.row]

    quantity = assembly.variables("curves", "quantity")[0]
    for side in ("supply", "demand"):
        curves, price = curves_of(spec, side), market_price(spec, numbers, side)
        taxed = (
            curves.factor[curves.market] * price + curves.offset[curves.market]
        ) / spec.exchange_rate[curves.market]
        weights[quantity[spec.curve_rows(side)]] = curves.sign * (price - taxed)
    if "rationed" in prices:
        # One more unit goes to someone who values it above the ceiling.
        at, rationed = result._welfare.positions["demand"], prices["rationed"]
        step = 1e-5 * np.minimum(rationed, prices["demand"])
        premium = (
            ratio(
                rationing_loss(at, rationed + step) - rationing_loss(at, rationed - step), 2 * step
            )
            / spec.exchange_rate
        )
        rows = quantity[spec.curve_rows("demand")]
        wedge = np.zeros(spec.market_count)
        wedge[at.curves.market] = weights[rows]
        served, market = assembly.variables("prices", "demand", "seed")
        weights[served] = np.where(rationed > 0, np.nan_to_num(premium) + wedge, 0.0)[market]
        weights[rows[rationed[at.curves.market] > 0]] = 0.0
        weights -= _rationing_through_other_goods(result, assembly)
    bought, market = assembly.variables("prices", "purchased")
    weights[bought] = -purchase_price(spec, numbers)[market]
    if spec.traders.any_power:
        sales, holding = assembly.variables("sellers", "sales")
        weights[sales] = (
            prices["price"][spec.traders.held_market] - numbers["sellers"]["marginal_revenue"]
        )[holding]
    if "stocks" in numbers:
        interest, table = spec.by_market("storage", "interest"), spec.traders.holdings_table
        weights[assembly.variables(table, "producer_price")[0]] -= (
            interest[spec.traders.held_market] * numbers[table]["stock"]
        )
        weights[assembly.variables("prices", "price")[0]] -= interest * prices.get(
            "consumer_stock", 0.0
        )
    return weights


def _rationing_through_other_goods(result: Equilibrium, assembly: Assembly) -> Floats:
    """Weights of the loss from rationing: other goods shift the demand that goes unmet."""
    spec, prices = result.model._spec, result._numbers["prices"]
    at = result._welfare.positions["demand"]
    weights = np.zeros(assembly.affine.size)

    per_price = loss_per_cross_price(at, prices["rationed"]) * at.curves.factor / spec.exchange_rate
    uncapped = prices["price"] < spec.by_market("price_bounds", "ceiling") / spec.exchange_rate
    variables, market = assembly.variables("prices", "price")
    weights[variables] = (per_price * uncapped)[market]

    per_quantity = loss_per_cross_quantity(at, prices["rationed"]) / spec.exchange_rate
    quantity = assembly.variables("curves", "quantity")[0]
    weights[quantity[spec.curve_rows("demand")]] = per_quantity[at.curves.market]
    return weights


def _unpaid_freight(result: Equilibrium) -> Floats:
    """By row of `links`: what one more unit really costs to carry, beyond the unit cost it pays."""
    spec, flow = result.model._spec, result._numbers["flows"]["flow"]
    links, edges, power = (
        spec["links"],
        len(spec.edge_rows),
        spec["links"].numbers("congestion_power"),
    )
    # The shares of the rising costs that are real. The rest is the carriers' rent.
    all_real = spec.settings.rule("congestion_rent") == "none"
    of_slopes, of_congestion = (1.0, 1.0) if all_real else (0.5, 1 / (1 + power))
    sloped, congested = rising_costs(spec, flow)
    on_others = links.numbers("cost_slope") * flow
    for good in links.by_good("cost_slope"):
        felt = sum_by(spec.edge, links.numbers(f"cost_slope.{good}") * flow, edges)
        on_others += np.where(
            links.codes("good") == spec.names.goods.get_loc(good), felt[spec.edge], 0.0
        )
    jam = ratio(
        sum_by(spec.edge, of_congestion * congested * power * flow, edges),
        sum_by(spec.edge, flow, edges),
    )
    return (
        of_slopes * on_others
        + jam[spec.edge]
        - (1 - of_slopes) * sloped
        - (1 - of_congestion) * congested
    )
