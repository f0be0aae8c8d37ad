"""Who pays and who receives."""

from dataclasses import replace

import numpy as np

from netequil.arrays import Floats, ratio, sum_by
from netequil.core.result_tables import Numbers
from netequil.links.routing.route_flows import RouteFlows
from netequil.links.routing.ways import duty_factors, passage_tolls
from netequil.network.feature import features_of
from netequil.network.model import figures
from netequil.network.model.curves import curves_of
from netequil.network.model.spec import Spec
from netequil.network.registry import REGISTRY
from netequil.network.welfare.ledger import Account, Ledger

# Everything that consumers spend goes to one of these, or to a feature's.
_RECEIPTS = (
    Account("producer_receipts", "producers"),
    Account("markup", "producer_surplus"),
    *(Account(name, "revenue") for name in ("tariff", "export_tax", "market_tax")),
    *(Account(name, "rent") for name in ("quota_rent", "capacity_rent", "congestion_rent")),
    Account("adjustment_surplus", "adjustment"),
    *(Account(name, "cost") for name in ("adjustment_cost", "freight")),
)
_ORDER = ("producers", "producer_surplus", "revenue", "rent", "adjustment", "cost")


def receipts(spec: Spec) -> list[Account]:
    found = list(_RECEIPTS)
    for feature in REGISTRY.features:
        found += [a for a in feature.accounts if a.always_listed or feature in spec.features]
    return sorted(found, key=lambda account: _ORDER.index(account.counts_as))


def accounts(spec: Spec, numbers: Numbers) -> dict[str, Floats]:
    ledger = Ledger(spec, numbers, ["consumer_spending", *(a.name for a in receipts(spec))])
    _markets(ledger, spec, numbers)
    _duties(ledger, spec, numbers)
    _links(ledger, spec, numbers)
    _limits(ledger, spec, numbers)
    if spec.has_passages:
        _passages(ledger, spec, numbers)
    for feature in features_of(spec):
        feature.post(ledger)
    if spec.traders.any_power:
        _markups(ledger, spec, numbers)
    return ledger.accounts


def _markets(ledger: Ledger, spec: Spec, numbers: Numbers) -> None:
    mapped = spec.market(spec["markets"])
    exports = numbers["curves"]["quantity"][spec.curve_rows("markets")]
    price = numbers["prices"]["price"][mapped]
    ledger.in_markets("producer_receipts", mapped, price * np.maximum(exports, 0))
    ledger.in_markets("consumer_spending", mapped, price * np.maximum(-exports, 0))
    ledger.at_nodes("producer_receipts", spec.market_node, figures.endowment_value(spec, numbers))
    for side, account in (("supply", "producer_receipts"), ("demand", "consumer_spending")):
        curves = curves_of(spec, side)
        x = numbers["curves"]["quantity"][spec.curve_rows(side)]
        if side == "demand":
            unmet = sum(feature.unmet_demand(numbers) for feature in spec.features)
            x = x * (1 - ratio(unmet, figures.curve_totals(spec, numbers, side)))[curves.market]
        price = figures.market_price(spec, numbers, side)
        taxed = curves.response_price(price) / spec.exchange_rate[curves.market]
        ledger.in_markets(account, curves.market, taxed * x)
        ledger.in_markets("market_tax", curves.market, curves.sign * (price - taxed) * x)


def _duties(ledger: Ledger, spec: Spec, numbers: Numbers) -> None:
    flows = numbers["flows"]
    export_tax = spec.duties.on_export(figures.origin_price(spec, numbers, "flow")) * flows["flow"]
    duty = flows["duty"] * flows["flow"]
    if "over_quota_flow" in flows:
        # What went beyond the quota paid the other rate instead.
        price = figures.origin_price(spec, numbers, "over_quota_flow")
        within = spec.duties.total(price, flows["unit_cost"])
        duty = duty + (flows["over_quota_duty"] - within) * flows["over_quota_flow"]
    used = np.flatnonzero(flows["flow"])
    ledger.on_links("export_tax", used, export_tax[used])
    ledger.on_links("tariff", used, (duty - export_tax)[used])


def _links(ledger: Ledger, spec: Spec, numbers: Numbers) -> None:
    links = spec["links"]
    flows = numbers["flows"]
    flow = flows["flow"]
    used = np.flatnonzero(flow)
    owner = links.text("owner")[used]
    ledger.on_links("capacity_rent", used, (figures.capacity_rent(spec, flows) * flow)[used], owner)
    carriers = np.zeros(len(flow))
    if spec.settings.rule("congestion_rent") != "none":
        above_freight = replace(spec.costs, freight=np.zeros(len(flow)))
        carriers = above_freight.value(flow) * flow - above_freight.integral(flow)
        ledger.on_links("congestion_rent", used, carriers[used], owner)
    if "adjustment" in flows:
        # A rising adjustment stands for a taste for this origin's goods, so it leaves a surplus.
        surplus = links.numbers("adjustment_slope") * flow**2 / 2
        ledger.on_links("adjustment_surplus", used, surplus[used])
        cost = flows["adjustment"] * flow - surplus
        ledger.at_nodes("adjustment_cost", links.codes("from"), cost)
    ledger.at_nodes("freight", links.codes("from"), flows["unit_cost"] * flow - carriers)


def _limits(ledger: Ledger, spec: Spec, numbers: Numbers) -> None:
    flows = numbers["flows"]
    entries = spec.limits.weights.tocoo()
    limit, row = entries.row, entries.col
    counted = entries.data * flows["flow"][row]
    if "over_quota_flow" in flows:
        counted = counted - spec.limits.beyond_quota(flows["over_quota_flow"])
    rent = numbers["limits"]["rent"][limit] * counted
    node = spec.limits.throughput_node[limit]
    ledger.at_nodes("capacity_rent", node[node >= 0], rent[node >= 0])
    owner = spec["limits"].text("owner")[limit[node < 0]]
    ledger.on_links("quota_rent", row[node < 0], rent[node < 0], owner)


def _passages(ledger: Ledger, spec: Spec, numbers: Numbers) -> None:
    """A link's row shows one way, so cargo on its others corrects the freight and the duty."""
    links = spec["links"]
    taken = RouteFlows.of(numbers)
    further = numbers["ways"]["detour_cost"] - numbers["flows"]["detour_cost"][taken.row]
    ledger.at_nodes("freight", links.codes("from")[taken.row], further * taken.flow)
    over = numbers["ways"].get("over_quota_flow", 0.0)
    for (gross, _), cargo in zip(duty_factors(spec), (taken.flow - over, over), strict=True):
        ledger.on_links("tariff", taken.row, (gross[taken.row] - 1) * further * cargo)

    tolls = np.zeros((len(spec.line_graph.length_km), spec.shape[2]))
    tolls[spec.line_graph.passages] = passage_tolls(spec, numbers["limits"]["rent"])
    row = taken.row[taken.way]
    toll = tolls[taken.segment, np.maximum(links.codes("period")[row], 0)]
    paid = toll * links.numbers("capacity_weight")[row] * taken.flow[taken.way]
    owner = spec["lines"].text("owner")[spec.line_graph.graph.feature[taken.segment]]
    ledger.on_links("capacity_rent", row, paid, owner)


def _markups(ledger: Ledger, spec: Spec, numbers: Numbers) -> None:
    """A seller's margin over its landed cost goes, by default, to where it produces, by output."""
    sellers = numbers["sellers"]
    market = spec.traders.held_market
    rule = spec.settings.rule("markup")
    margin = (numbers["prices"]["price"][market] - sellers["marginal_revenue"]) * sellers["sales"]
    firm = spec.traders.holder * spec.shape[1] + spec.market_good[market]
    total = sum_by(firm, margin, 0)[firm]
    output = sum_by(firm, sellers["supply"], 0)[firm]
    at_home = np.where(output > 0, total * ratio(sellers["supply"], output), margin)
    if rule in ("exporter", "importer", "split"):
        home = {"exporter": 1.0, "importer": 0.0, "split": 0.5}[rule]
        ledger.in_markets("markup", market, home * at_home + (1 - home) * margin)
    else:
        ledger.accounts["markup"][spec.names.nodes.get_loc(rule)] += margin.sum()
