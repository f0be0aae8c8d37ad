"""From a solver's vector to the number columns of the results."""

import numpy as np

from netequil.arrays import Floats, column_entries, max_by, min_by, ratio, sum_by
from netequil.core.result_tables import Columns, Numbers
from netequil.links.columns import CURVE_TABLES
from netequil.links.routing.route_flows import restated_lengths, tabulate_ways
from netequil.network.assembly.problem import Assembly
from netequil.network.feature import features_of
from netequil.network.labels import row_counts
from netequil.network.model import figures
from netequil.network.model.spec import Spec


def levels(spec: Spec, assembly: Assembly, z: Floats) -> Columns:
    """The columns that are sums of variables."""
    counts = row_counts(spec)
    tables: Columns = {name: {} for name in counts}
    for out in assembly.readouts:
        if out.kind in ("level", "part"):
            columns = tables[out.table]
            added = out.totals(z, counts[out.table])
            columns[out.column] = columns[out.column] + added if out.column in columns else added
    return tables


def tabulate(spec: Spec, assembly: Assembly, z: Floats) -> Columns:
    if not spec.settings.transshipment:
        before = z
        z = _with_idle_prices_settled(spec, assembly, z)
        if (np.abs(before) > 1e3 * np.abs(z))[z != 0].any():  # so long a move loses digits
            z = _with_idle_prices_settled(spec, assembly, z)
    tables = levels(spec, assembly, z)
    if shadows := [out for out in assembly.readouts if out.kind == "shadow"]:
        counts = row_counts(spec)
        worth = np.where(z == assembly.affine.upper, -assembly.value(z), 0.0)
        worth[worth < 1e-13 * assembly.scaling.w] = 0.0
        for out in shadows:
            found = max_by(out.rows, worth[out.variables], counts[out.table])
            tables[out.table][out.column] = tables[out.table].get(out.column, 0.0) + found
    if spec.traders.any_power:
        _sum_over_sellers(spec, tables)
        # Without consumers, a market's price is what the good is worth to its cheapest holder.
        outlet = assembly.variables("prices", "price")[0]
        unused = np.diff(assembly.affine.M.indptr)[outlet] == 0
        unused &= spec.traders.power[spec.market_good]
        lowest = figures.lowest_held(spec, tables, "marginal_revenue")
        tables["prices"]["price"] = np.where(unused, lowest, tables["prices"]["price"])
    _limit_columns(spec, tables)
    if len(spec.routed):
        tabulate_ways(spec, spec.ways, tables)
    _flow_columns(spec, tables)
    _price_columns(spec, tables)
    return tables


def derive_again(spec: Spec, numbers: Numbers) -> Columns:
    """A copy of some results, with the columns that follow from others worked out afresh."""
    tables = {name: dict(columns) for name, columns in numbers.items()}
    if spec.traders.any_power:
        _sum_over_sellers(spec, tables)
    _limit_columns(spec, tables)
    if len(spec.routed):
        passages = slice(spec.limits.first_passage, None)  # the checker adds up their loads
        tables["limits"]["used"][passages] = numbers["limits"]["used"][passages]
        if spec.has_passages:
            tables["flows"]["length_km"] = restated_lengths(spec, numbers)
        tables["ways"]["way"] = np.cumsum(np.ones_like(tables["ways"]["way"]))
        tables["way_steps"]["direction"] = np.where(tables["way_steps"]["direction"] > 0, 1.0, -1.0)
    _flow_columns(spec, tables)
    _price_columns(spec, tables)
    return tables


def _with_idle_prices_settled(spec: Spec, assembly: Assembly, z: Floats) -> Floats:
    """Give a side of a market that has nobody on it the price of the best offer there.

    Any price beyond that is an equilibrium too, but a price of 0 at an exporter looks like a fault.
    """
    z = z.copy()
    problem = assembly.affine
    is_trade = ~assembly.is_price & ~assembly.is_curve
    for column, side, sign in (("producer_price", "supply", -1), ("price", "demand", 1)):
        prices, market = assembly.variables("prices", column)
        prices = prices[~spec.has_rows(side)[market]]
        if not len(prices):
            continue
        row, at, entry = column_entries(problem.M, prices)
        value = assembly.value(z)
        closed = (problem.lower == problem.upper)[row]
        unused = is_trade[row] & (z[row] == 0) & (sign * entry < 0)
        room = np.where(unused, value[row] / np.abs(entry), 0.0)
        move = min_by(at[~closed], room[~closed], len(prices))
        z[prices] += sign * np.where(np.isfinite(move) & (value[prices] == 0), move, 0.0)
        z = problem.clip(z)
    return z


def _sum_over_sellers(spec: Spec, tables: Columns) -> None:
    traders = spec.traders
    sellers = tables["sellers"]
    for column, values in tables["shipments"].items():
        tables["flows"][column] = sum_by(traders.shipped_row, values, len(spec["links"]))
    holding = traders.holding[traders.of_supply, spec.market(spec["supply"])]
    made = tables["curves"]["quantity"][spec.curve_rows("supply")]
    sellers["supply"] = sum_by(holding, made, len(traders.holder))
    # One producer price stands for several: their mean by output, or the lowest if none produces.
    held = traders.held_market
    lowest = figures.lowest_held(spec, tables, "producer_price")
    above = spec.market_totals(held, sellers["supply"] * (sellers["producer_price"] - lowest[held]))
    output = spec.market_totals(held, sellers["supply"])
    tables["prices"]["producer_price"] = lowest + ratio(above, output)


def _limit_columns(spec: Spec, tables: Columns) -> None:
    limits, flows = tables["limits"], tables["flows"]
    limits.setdefault("rent", np.zeros(0))
    limits["quantity"] = spec.limits.quantity
    limits["used"] = spec.limits.weights @ flows["flow"]
    if "over_quota_flow" in flows:
        beyond = spec.limits.beyond_quota(flows["over_quota_flow"])
        limits["over"] = sum_by(spec.limits.entry_limit, beyond, len(spec.limits))


def _flow_columns(spec: Spec, tables: Columns) -> None:
    links = spec["links"]
    flows = tables["flows"]
    flow = flows["flow"]
    flows["unit_cost"] = cost = spec.costs.value(flow) + flows.get("detour_cost", 0.0)
    rent = spec.limits.by_link @ tables["limits"]["rent"]
    if "toll" in flows:
        rent += flows["toll"]
    if flows.keys() & {"capacity_rent", "total_capacity_rent"}:
        rent += figures.capacity_rent(spec, flows)
    flows["rent"] = rent
    if "adjustment" in links or "adjustment_slope" in links:
        flows["adjustment"] = links.numbers("adjustment") + links.numbers("adjustment_slope") * flow
    flows["duty"] = np.zeros(len(flow))
    if any(name in links for name in vars(spec.duties)):
        flows["duty"] += spec.duties.total(figures.origin_price(spec, tables, "flow"), cost)
    if "over_quota_flow" in flows:
        price = figures.origin_price(spec, tables, "over_quota_flow")
        beyond = spec.duties_beyond_quota.total(price, cost)
        flows["over_quota_duty"] = np.where(spec.limits.quota_of >= 0, beyond + 0.0, 0.0)


def _price_columns(spec: Spec, tables: Columns) -> None:
    prices = tables["prices"]
    mapped, supply, demand = (figures.curve_totals(spec, tables, name) for name in CURVE_TABLES)
    prices["supply"] = supply + np.maximum(mapped, 0.0)
    prices["demand"] = demand + np.maximum(-mapped, 0.0)
    flow = tables["flows"]["flow"]
    used = np.flatnonzero(flow != 0)
    kept = 1 - spec["links"].numbers("loss")[used]
    arrived = spec.market_totals(spec.destination[used], flow[used] * kept)
    prices["net_export"] = spec.market_totals(spec.origin[used], flow[used]) - arrived
    added = sum(feature.tabulate(spec, tables) for feature in features_of(spec))
    if spec.free_disposal.any():
        # Only a free good is thrown away; anywhere else what is left is rounding error.
        left = prices["supply"] - prices["demand"] - prices["net_export"] + added + spec.endowment
        lowest = np.minimum(prices["price"], figures.lowest_held(spec, tables, "producer_price"))
        if spec.traders.any_power:
            lowest = np.minimum(lowest, figures.lowest_held(spec, tables, "marginal_revenue"))
        free = spec.free_disposal[spec.market_good] & (lowest == 0)
        real = left > 1e-13 * (prices["supply"] + arrived)
        prices["disposed"] = np.where(free & real, left, 0.0)
    if spec.has_price_wedges or "exchange_rate" in spec["nodes"]:
        for column, side in (("price_paid", "demand"), ("price_received", "supply")):
            factor, offset = spec.price_wedge(side)
            prices[column] = factor * figures.side_price(spec, tables, side) + offset
