"""From a solver's vector to the number columns of the results."""

import numpy as np

from netequil.arrays import Floats, max_by, min_by, ratio, sum_by
from netequil.network.assembly import Assembly
from netequil.network.check import Numbers
from netequil.network.model.schema import CURVE_TABLES
from netequil.network.model.spec import Spec

Columns = dict[str, dict[str, Floats]]


def row_counts(spec: Spec) -> dict[str, int]:
    """The tables of results that the model has, and their lengths."""
    counts = {
        "prices": spec.market_count,
        "flows": len(spec["links"]),
        "limits": len(spec.limits),
        "curves": sum(len(spec[name]) for name in CURVE_TABLES),
    }
    counts |= {
        ours: len(spec[name])
        for ours, name in (("processes", "processing"), ("stocks", "storage"))
        if len(spec[name])
    }
    if spec.traders.any_power:
        counts |= {"sellers": len(spec.traders.holder), "shipments": len(spec.traders.shipper)}
    if len(spec.routed):
        counts["ways"] = len(spec.ways)
    return counts


def levels(spec: Spec, assembly: Assembly, z: Floats) -> Columns:
    """The columns that are sums of variables."""
    counts = row_counts(spec)
    tables: Columns = {name: {} for name in counts}
    for out in assembly.readouts:
        if out.kind == "level":
            columns, added = (
                tables[out.table],
                sum_by(out.rows, z[out.variables], counts[out.table]),
            )
            columns[out.column] = columns[out.column] + added if out.column in columns else added
    return tables


def tabulate(spec: Spec, assembly: Assembly, z: Floats) -> Columns:
    if not spec.settings.transshipment:
        before, z = z, _with_idle_prices_settled(spec, assembly, z)
        if (np.abs(before) > 1e3 * np.abs(z))[z != 0].any():  # so long a move loses digits
            z = _with_idle_prices_settled(spec, assembly, z)
    tables, counts = levels(spec, assembly, z), row_counts(spec)
    if shadows := [out for out in assembly.readouts if out.kind == "shadow"]:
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
        lowest = min_by(
            spec.traders.held_market, tables["sellers"]["marginal_revenue"], len(outlet)
        )
        tables["prices"]["price"] = np.where(
            unused & spec.traders.power[spec.market_good], lowest, tables["prices"]["price"]
        )
    _limit_columns(spec, tables)
    if len(spec.routed):
        from netequil.network.voyages import tabulate_ways

        tabulate_ways(spec, tables)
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
        tables["ways"]["way"] = np.cumsum(np.ones_like(tables["ways"]["way"]))
        tables["way_steps"]["direction"] = np.where(tables["way_steps"]["direction"] > 0, 1.0, -1.0)
    _flow_columns(spec, tables)
    _price_columns(spec, tables)
    return tables


def _with_idle_prices_settled(spec: Spec, assembly: Assembly, z: Floats) -> Floats:
    """Give a side of a market that has nobody on it the price of the best offer there.

    Any price beyond that is an equilibrium too, but a price of 0 at an exporter looks like a fault.
    """
    z, problem = z.copy(), assembly.affine
    is_trade = ~assembly.is_price & ~assembly.is_curve
    for column, side, sign in (("producer_price", "supply", -1), ("price", "demand", 1)):
        prices, market = assembly.variables("prices", column)
        prices = prices[~spec.has_rows(side)[market]]
        entries, value = problem.M[:, prices].tocoo(), assembly.value(z)
        row, closed = entries.row, (problem.lower == problem.upper)[entries.row]
        unused = is_trade[row] & (z[row] == 0) & (sign * entries.data < 0)
        room = np.where(unused, value[row] / np.abs(entries.data), 0.0)
        move = min_by(entries.col[~closed], room[~closed], len(prices))
        z[prices] += sign * np.where(np.isfinite(move) & (value[prices] == 0), move, 0.0)
        z = problem.clip(z)
    return z


def _sum_over_sellers(spec: Spec, tables: Columns) -> None:
    traders, sellers = spec.traders, tables["sellers"]
    for column, values in tables["shipments"].items():
        tables["flows"][column] = sum_by(traders.shipped_row, values, len(spec["links"]))
    holding = traders.holding[traders.of_supply, spec.market(spec["supply"])]
    sellers["supply"] = sum_by(
        holding, tables["curves"]["quantity"][spec.curve_rows("supply")], len(traders.holder)
    )
    # One producer price stands for several: their mean by output, or the lowest if none produces.
    value, held, count = sellers["producer_price"], traders.held_market, spec.market_count
    lowest = min_by(held, value, count)
    above = sum_by(held, sellers["supply"] * (value - lowest[held]), count)
    tables["prices"]["producer_price"] = lowest + ratio(
        above, sum_by(held, sellers["supply"], count)
    )


def _limit_columns(spec: Spec, tables: Columns) -> None:
    limits, columns, flows = spec.limits, tables["limits"], tables["flows"]
    columns.setdefault("rent", np.zeros(0))
    columns["quantity"], columns["used"] = limits.quantity, limits.weights @ flows["flow"]
    if "over_quota_flow" in flows:
        entries = limits.weights.tocoo()
        over = (
            entries.data
            * flows["over_quota_flow"][entries.col]
            * (limits.quota_of[entries.col] == entries.row)
        )
        columns["over"] = sum_by(entries.row, over, len(limits))


def _flow_columns(spec: Spec, tables: Columns) -> None:
    links, flows = spec["links"], tables["flows"]
    flow = flows["flow"]
    cost = spec.freight + flows.get("detour_cost", 0.0)
    flows["unit_cost"] = cost = cost + sum(rising_costs(spec, flow))
    rent = spec.limits.weights.T @ tables["limits"]["rent"] + flows.get("capacity_rent", 0.0)
    rent = rent + flows["toll"] if "toll" in flows else rent
    flows["rent"] = rent + flows.get("total_capacity_rent", 0.0) * links.numbers("capacity_weight")

    if "adjustment" in links or "adjustment_slope" in links:
        flows["adjustment"] = links.numbers("adjustment") + links.numbers("adjustment_slope") * flow

    def duty(column: str, rate: Floats, tariff: Floats) -> Floats:
        start = origin_value(spec, tables, column)
        export_tax = start * links.numbers("export_tax_rate") + links.numbers("export_tax")
        return export_tax + (start + export_tax + cost) * rate + tariff + 0.0

    flows["duty"] = duty("flow", links.numbers("tariff_rate"), links.numbers("tariff"))
    if "over_quota_flow" in flows:
        quota, table = spec.limits.quota_of, spec["limits"]
        over = (np.nan_to_num(table.numbers(c))[quota] for c in ("over_tariff_rate", "over_tariff"))
        flows["over_quota_duty"] = np.where(quota >= 0, duty("over_quota_flow", *over), 0.0)


def rising_costs(spec: Spec, flow: Floats) -> tuple[Floats, Floats]:
    """The parts of the unit cost that come from slopes, and from congestion."""
    links = spec["links"]
    sloped, congested = links.numbers("cost_slope") * flow, np.zeros(len(links))
    padded = np.append(flow, 0.0)
    for good in links.by_good("cost_slope"):
        other = padded[spec.edge_rows[:, spec.names.goods.get_loc(good)]]
        sloped += links.numbers(f"cost_slope.{good}") * other[spec.edge]
    if "congestion" in links:
        traffic = sum_by(spec.edge, flow, len(spec.edge_rows))[spec.edge]
        congested = links.numbers("congestion") * traffic ** links.numbers("congestion_power")
    return sloped, congested


def origin_value(spec: Spec, tables: Numbers, column: str) -> Floats:
    """The price at each link's origin; with several sellers, their mean by the flow in `column`."""
    traders, value = spec.traders, tables["prices"]["producer_price"][spec.origin]
    if not traders.any_power:
        return value
    row, shipped = traders.shipped_row, tables["shipments"][column]
    own = tables["sellers"]["producer_price"][traders.holding[traders.shipper, spec.origin[row]]]
    total = tables["flows"][column]
    return np.where(total > 0, ratio(sum_by(row, own * shipped, len(value)), total), value)


def _price_columns(spec: Spec, tables: Columns) -> None:
    prices, count, traders = tables["prices"], spec.market_count, spec.traders
    mapped, supply, demand = (
        sum_by(spec.market(spec[name]), tables["curves"]["quantity"][spec.curve_rows(name)], count)
        for name in CURVE_TABLES
    )
    if "rationed" in prices:
        prices["rationed"] = np.where(
            prices["rationed"] > demand * (1 - 1e-13), demand, prices["rationed"]
        )
    prices["supply"] = supply + np.maximum(mapped, 0.0)
    prices["demand"] = demand + np.maximum(-mapped, 0.0) - prices.get("rationed", 0.0)
    flow = tables["flows"]["flow"]
    arrived = sum_by(spec.destination, flow * (1 - spec["links"].numbers("loss")), count)
    prices["net_export"] = sum_by(spec.origin, flow, count) - arrived

    left = prices["supply"] - prices["demand"] - prices["net_export"] - prices.get("purchased", 0.0)
    for side, sign in (("input", -1), ("output", 1)):
        for good in spec["processing"].by_good(side):
            amount = spec["processing"].numbers(f"{side}.{good}") * tables["processes"]["level"]
            left += sign * sum_by(spec.market(spec["processing"], good=good), amount, count)
    if "stocks" in tables:
        stock = sum_by(traders.held_market, tables[traders.holdings_table]["stock"], count)
        stock += prices.get("consumer_stock", 0.0)
        tables["stocks"]["stock"] = stock[spec.market(spec["storage"])]
        left += np.roll(stock * (1 - spec.by_market("storage", "loss")), 1) - stock
        left += spec.by_market("storage", "opening_stock")
    # Only a free good is thrown away; anywhere else what is left is rounding error.
    lowest = min_by(traders.held_market, tables[traders.holdings_table]["producer_price"], count)
    if traders.any_power:
        lowest = np.minimum(
            lowest, min_by(traders.held_market, tables["sellers"]["marginal_revenue"], count)
        )
    free = spec.free_disposal[spec.market_good] & (np.minimum(lowest, prices["price"]) == 0)
    if spec.free_disposal.any():
        prices["disposed"] = np.where(
            free & (left > 1e-13 * (prices["supply"] + arrived)), left, 0.0
        )

    if len(spec["taxes"]) or "exchange_rate" in spec["nodes"]:
        rate, tax = spec.exchange_rate, lambda column: spec.by_market("taxes", column)
        capped = np.minimum(prices["price"] * rate, spec.by_market("price_bounds", "ceiling"))
        prices["price_paid"] = capped * (1 + tax("consumer_tax_rate")) + tax("consumer_tax")
        prices["price_received"] = prices["producer_price"] * rate * (
            1 - tax("producer_tax_rate")
        ) - tax("producer_tax")
