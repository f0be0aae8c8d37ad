"""A figure of the results, to first order, as weights on the solver's variables."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, get_args

import numpy as np

from netequil.arrays import Floats, Ints, Mask
from netequil.errors import InputError
from netequil.links.routing.ways import detour_costs
from netequil.network.assembly.problem import Assembly
from netequil.network.feature import features_of
from netequil.network.labels import labels
from netequil.network.model.curves import curves_of
from netequil.network.model.figures import market_price
from netequil.network.model.spec import Spec
from netequil.network.solution import Solution
from netequil.network.welfare.margins import Margins
from netequil.network.welfare.surplus import Position
from netequil.study.sensitivity.local import Local
from netequil.study.sensitivity.parameter import picked
from netequil.tables.schema import Schema
from netequil.tables.spelling import suggestion
from netequil.tables.table import Origin, Table

Target = Literal["welfare", "price", "producer_price", "supply", "demand", "net_export", "flow"]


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
    def of(cls, solution: Solution, assembly: Assembly) -> "Legs":
        spec, numbers = solution.spec, solution.numbers
        traders = spec.traders
        flow, shipment = assembly.variables(traders.shipments_table, "flow")
        row = traders.shipped_row[shipment]
        over = np.isin(flow, assembly.variables(traders.shipments_table, "over_quota_flow")[0])
        holding = traders.holding[traders.shipper[shipment], spec.origin[row]]
        price = numbers[traders.holdings_table]["producer_price"][holding]
        cost = numbers["flows"]["unit_cost"][row]
        if spec.has_passages:  # a link's unit cost is then that of one of its ways
            legs, way = assembly.variables("ways", "flow")
            cost = cost - numbers["flows"]["detour_cost"][row]
            cost[np.searchsorted(flow, legs)] += detour_costs(spec, spec.ways)[way]
        duties = spec.duties.take(row).unless(over, spec.duties_beyond_quota.take(row))
        dutiable = duties.dutiable(price, cost)
        return cls(flow, row, over, price, dutiable, duties.gross, duties.total(price, cost))


def figure_weights(
    solution: Solution, local: Local, legs: Legs, of: str, where: Mapping[str, Any]
) -> Floats:
    spec = solution.spec
    if of not in get_args(Target):
        raise InputError(f"there is no figure {of!r}; {suggestion(str(of), get_args(Target))}")
    markets = Table(Schema("prices", "", ()), labels(spec, "prices"), Origin("", spec.market_node))
    chosen = 1.0 * picked(spec, spec["links"] if of == "flow" else markets, where, "matches no row")
    weights = np.zeros(len(local.z))
    if of == "flow":
        weights[legs.flow] = chosen[legs.row]
    elif of == "net_export":
        arriving = chosen[spec.destination] * (1 - spec["links"].numbers("loss"))
        weights[legs.flow] = (chosen[spec.origin] - arriving)[legs.row]
    elif of in ("supply", "demand"):
        quantity, _ = local.assembly.variables("curves", "quantity")
        # Where a feature stands between the market and the curves, its own variable is the total.
        totals, market = local.assembly.variables("prices", of, "seed")
        weights[totals] = chosen[market]
        own = spec.market(spec[of])
        weights[quantity[spec.curve_rows(of)]] = chosen[own] * ~np.isin(own, market)
        exports = quantity[spec.curve_rows("markets")]
        sign = 1 if of == "supply" else -1
        is_on_this_side = sign * local.z[exports] > 0
        weights[exports] = sign * is_on_this_side * chosen[spec.market(spec["markets"])]
    elif of == "producer_price" and spec.traders.any_power:
        words = "with market power, producer_price is an average over sellers"
        raise InputError(f"{words}; use sensitivity")
    else:
        variables, market = local.assembly.variables("prices", of)
        weights[variables] = chosen[market]
    return weights


def welfare_margins(solution: Solution, assembly: Assembly, legs: Legs) -> Margins:
    """The core's wedges are duties, taxes, markups and congestion. Features add their own."""
    spec, numbers = solution.spec, solution.numbers
    weights = np.zeros(assembly.affine.size)
    weights[legs.flow] = legs.duty - _unpaid_freight(spec, numbers["flows"]["flow"])[legs.row]
    quantity, _ = assembly.variables("curves", "quantity")
    for side in ("supply", "demand"):
        curves = curves_of(spec, side)
        price = market_price(spec, numbers, side)
        taxed = curves.response_price(price) / spec.exchange_rate[curves.market]
        weights[quantity[spec.curve_rows(side)]] = curves.sign * (price - taxed)
    if spec.traders.any_power:
        sales, holding = assembly.variables("sellers", "sales")
        price = numbers["prices"]["price"][spec.traders.held_market]
        weights[sales] = (price - numbers["sellers"]["marginal_revenue"])[holding]
    demand = Position.of(spec, numbers, "demand")
    margins = Margins(spec, numbers, assembly, demand, weights, np.zeros(spec.market_count))
    for feature in features_of(spec):
        feature.weigh(margins)
    return margins


def _unpaid_freight(spec: Spec, flow: Floats) -> Floats:
    """By row of `links`: what one more unit really costs to carry, beyond the unit cost it pays."""
    # Where carriers earn a rent, only the area under the unit cost is real.
    real = spec.costs if spec.settings.rule("congestion_rent") == "none" else spec.costs.mean
    return real.jacobian(flow).T @ flow + (real.rise(flow) - spec.costs.rise(flow))
