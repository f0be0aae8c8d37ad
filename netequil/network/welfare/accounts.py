"""Who pays and who receives, by node, in the common currency and summed over periods."""

import numpy as np
import pandas as pd

from netequil.arrays import Floats, Ints, min_by, ratio, sum_by
from netequil.network.check import Numbers
from netequil.network.curves import curves_of
from netequil.network.model.spec import Spec
from netequil.network.tabulate import origin_value, rising_costs

# Everything that consumers spend goes to one of these.
RECEIPTS = (
    *("producer_receipts", "markup"),
    *("tariff", "export_tax", "market_tax", "state_purchases"),
    *("quota_rent", "capacity_rent", "congestion_rent"),
    *("adjustment_surplus", "adjustment_cost"),
    *("freight", "processing_cost", "storage_cost"),
)


class _Ledger:
    def __init__(self, spec: Spec) -> None:
        self.spec = spec
        self.accounts = {name: np.zeros(spec.shape[0]) for name in ("consumer_spending", *RECEIPTS)}

    def at_nodes(self, account: str, node: Ints, amount: Floats) -> None:
        self.accounts[account] += sum_by(node, amount, self.spec.shape[0])

    def in_markets(self, account: str, market: Ints, amount: Floats) -> None:
        self.at_nodes(account, self.spec.market_node[market], amount)

    def on_links(
        self, account: str, row: Ints, amount: Floats, owner: pd.Categorical | None = None
    ) -> None:
        """Credit whoever `owner` names or, where it is blank, whoever the account's rule names."""
        links, rule = self.spec["links"], self.spec.settings.rule(account.removesuffix("_surplus"))
        names = pd.Index([rule] if owner is None else [*owner.categories, rule])
        chosen = np.full(len(row), -1) if owner is None else owner.codes
        node = self.spec.names.nodes.get_indexer(names)[chosen]
        exporter = np.select([names == "exporter", names == "split"], [1.0, 0.5])[chosen]
        importer = np.select([names == "importer", names == "split"], [1.0, 0.5])[chosen]
        self.at_nodes(account, links.codes("from")[row], exporter * amount)
        self.at_nodes(account, links.codes("to")[row], importer * amount)
        named = exporter + importer == 0
        self.at_nodes(account, node[named], amount[named])


def accounts(spec: Spec, numbers: Numbers) -> dict[str, Floats]:
    ledger = _Ledger(spec)
    _markets(ledger, numbers)
    _links(ledger, numbers)
    _limits(ledger, numbers)
    if spec.has_passages:
        _passages(ledger, numbers)
    _activities(ledger, numbers)
    if spec.traders.any_power:
        _markups(ledger, numbers)
    return ledger.accounts


def market_price(spec: Spec, numbers: Numbers, side: str) -> Floats:
    """The price before taxes that each row of `supply` or `demand` meets."""
    market, traders = spec.market(spec[side]), spec.traders
    if side == "supply":
        return numbers[traders.holdings_table]["producer_price"][
            traders.holding[traders.of_supply, market]
        ]
    return consumers_price(spec, numbers)[market]


def consumers_price(spec: Spec, numbers: Numbers) -> Floats:
    return np.minimum(
        numbers["prices"]["price"], spec.by_market("price_bounds", "ceiling") / spec.exchange_rate
    )


def purchase_price(spec: Spec, numbers: Numbers) -> Floats:
    """By market: the lowest of its holders' values, which is the floor wherever the state buys."""
    value = numbers[spec.traders.holdings_table]["producer_price"]
    return min_by(spec.traders.held_market, value, spec.market_count)


def opening_stock_value(spec: Spec, numbers: Numbers) -> Floats:
    """By market."""
    value = numbers[spec.traders.holdings_table]["producer_price"][spec.traders.holding[0]]
    return value * spec.by_market("storage", "opening_stock")


def _markets(ledger: _Ledger, numbers: Numbers) -> None:
    spec, prices = ledger.spec, numbers["prices"]
    quantity, everywhere = numbers["curves"]["quantity"], np.arange(spec.market_count)
    mapped, exports = spec.market(spec["markets"]), quantity[spec.curve_rows("markets")]
    ledger.in_markets("producer_receipts", mapped, prices["price"][mapped] * np.maximum(exports, 0))
    ledger.in_markets(
        "consumer_spending", mapped, prices["price"][mapped] * np.maximum(-exports, 0)
    )
    ledger.in_markets("producer_receipts", everywhere, opening_stock_value(spec, numbers))
    if "purchased" in prices:
        paid = purchase_price(spec, numbers) * prices["purchased"]
        ledger.in_markets("state_purchases", everywhere, -paid)

    for side, account in (("supply", "producer_receipts"), ("demand", "consumer_spending")):
        curves, x = curves_of(spec, side), quantity[spec.curve_rows(side)]
        market, price = curves.market, market_price(spec, numbers, side)
        if side == "demand" and "rationed" in prices:
            x = x * (1 - ratio(prices["rationed"], sum_by(market, x, spec.market_count)))[market]
        taxed = (curves.factor[market] * price + curves.offset[market]) / spec.exchange_rate[market]
        ledger.in_markets(account, market, taxed * x)
        ledger.in_markets("market_tax", market, curves.sign * (price - taxed) * x)


def _links(ledger: _Ledger, numbers: Numbers) -> None:
    spec, links, flows = ledger.spec, ledger.spec["links"], numbers["flows"]
    rows = np.flatnonzero(flows["flow"])
    flow = flows["flow"]
    export_tax = origin_value(spec, numbers, "flow") * links.numbers(
        "export_tax_rate"
    ) + links.numbers("export_tax")
    duty = flows["duty"] * flow
    if "over_quota_flow" in flows:
        # What went beyond the quota paid the other rate instead.
        start = origin_value(spec, numbers, "over_quota_flow")
        taxed = (
            start * (1 + links.numbers("export_tax_rate"))
            + links.numbers("export_tax")
            + flows["unit_cost"]
        )
        within = (
            taxed * (1 + links.numbers("tariff_rate"))
            + links.numbers("tariff")
            - start
            - flows["unit_cost"]
        )
        duty = duty + (flows["over_quota_duty"] - within) * flows["over_quota_flow"]
    ledger.on_links("export_tax", rows, (export_tax * flow)[rows])
    ledger.on_links("tariff", rows, (duty - export_tax * flow)[rows])

    owner = links.text("owner")[rows]
    rent = flows.get("capacity_rent", 0.0) + flows.get("total_capacity_rent", 0.0) * links.numbers(
        "capacity_weight"
    )
    ledger.on_links("capacity_rent", rows, (rent * flow)[rows], owner)
    carriers = np.zeros(len(flow))
    if spec.settings.rule("congestion_rent") != "none":
        # The area between the unit cost and its curve, on the straight line from no flow.
        sloped, congested = rising_costs(spec, flow)
        power = links.numbers("congestion_power")
        carriers = (sloped / 2 + congested * power / (1 + power)) * flow
        ledger.on_links("congestion_rent", rows, carriers[rows], owner)
    if "adjustment" in flows:
        # A rising adjustment stands for a taste for this origin's goods, so it leaves a surplus.
        surplus = links.numbers("adjustment_slope") * flow**2 / 2
        ledger.on_links("adjustment_surplus", rows, surplus[rows])
        ledger.at_nodes(
            "adjustment_cost", links.codes("from"), flows["adjustment"] * flow - surplus
        )
    ledger.at_nodes("freight", links.codes("from"), flows["unit_cost"] * flow - carriers)


def _limits(ledger: _Ledger, numbers: Numbers) -> None:
    spec, flows = ledger.spec, numbers["flows"]
    limits, entries = spec.limits, spec.limits.weights.tocoo()
    limit, row = entries.row, entries.col
    counted = flows["flow"][row]
    if "over_quota_flow" in flows:
        counted = counted - flows["over_quota_flow"][row] * (limits.quota_of[row] == limit)
    rent, node = (
        numbers["limits"]["rent"][limit] * entries.data * counted,
        limits.throughput_node[limit],
    )
    ledger.at_nodes("capacity_rent", node[node >= 0], rent[node >= 0])
    ledger.on_links(
        "quota_rent", row[node < 0], rent[node < 0], spec["limits"].text("owner")[limit[node < 0]]
    )


def _passages(ledger: _Ledger, numbers: Numbers) -> None:
    """A link's row shows one way, so cargo on its others corrects the freight and the duty."""
    from netequil.network.model.ways import duty_factors, passage_tolls
    from netequil.network.voyages import Voyages

    spec, links, ways, taken = (
        ledger.spec,
        ledger.spec["links"],
        numbers["ways"],
        Voyages.of(numbers),
    )
    further = ways["detour_cost"] - numbers["flows"]["detour_cost"][taken.row]
    ledger.at_nodes("freight", links.codes("from")[taken.row], further * taken.flow)
    over = ways.get("over_quota_flow", 0.0)
    for (gross, _), cargo in zip(duty_factors(spec), (taken.flow - over, over), strict=True):
        ledger.on_links("tariff", taken.row, (gross[taken.row] - 1) * further * cargo)

    tolls = np.zeros((len(spec.lanes.length_km), spec.shape[2]))
    tolls[spec.lanes.passages] = passage_tolls(spec, numbers["limits"]["rent"])
    row = taken.row[taken.way]
    toll = tolls[taken.segment, np.maximum(links.codes("period")[row], 0)]
    paid = toll * links.numbers("capacity_weight")[row] * taken.flow[taken.way]
    owner = spec["lines"].text("owner")[spec.lanes.graph.feature[taken.segment]]
    ledger.on_links("capacity_rent", row, paid, owner)


def _activities(ledger: _Ledger, numbers: Numbers) -> None:
    spec, traders = ledger.spec, ledger.spec.traders
    if "processes" in numbers:
        node, level = spec["processing"].codes("node"), numbers["processes"]["level"]
        cost = spec["processing"].numbers("cost") / spec["nodes"].numbers("exchange_rate")[node]
        ledger.at_nodes("processing_cost", node, cost * level)
        ledger.at_nodes("capacity_rent", node, numbers["processes"]["rent"] * level)
    if "stocks" in numbers:
        table, held, stocks = spec["storage"], numbers[traders.holdings_table], numbers["stocks"]
        market = spec.market(table)
        worth = sum_by(
            traders.held_market, held["stock"] * held["producer_price"], spec.market_count
        )
        worth += numbers["prices"].get("consumer_stock", 0.0) * numbers["prices"]["price"]
        cost = table.numbers("cost") / spec.exchange_rate[market] * stocks["stock"]
        ledger.in_markets("storage_cost", market, cost + table.numbers("interest") * worth[market])
        ledger.in_markets("capacity_rent", market, stocks["rent"] * stocks["stock"])


def _markups(ledger: _Ledger, numbers: Numbers) -> None:
    """A seller's margin over its landed cost goes, by default, to where it produces, by output."""
    spec, traders, sellers = ledger.spec, ledger.spec.traders, numbers["sellers"]
    market, rule = traders.held_market, spec.settings.rule("markup")
    margin = (numbers["prices"]["price"][market] - sellers["marginal_revenue"]) * sellers["sales"]
    firm = traders.holder * spec.shape[1] + spec.market_good[market]
    total, output = (
        sum_by(firm, values, traders.conduct.size)[firm] for values in (margin, sellers["supply"])
    )
    at_home = np.where(output > 0, total * ratio(sellers["supply"], output), margin)
    if rule in ("exporter", "importer", "split"):
        home = {"exporter": 1.0, "importer": 0.0, "split": 0.5}[rule]
        ledger.in_markets("markup", market, home * at_home + (1 - home) * margin)
    else:
        ledger.accounts["markup"][spec.names.nodes.get_loc(rule)] += margin.sum()
