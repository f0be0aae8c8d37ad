"""The tables of a network model."""

from math import inf
from typing import Any

from netequil.tables.schema import Column, Schema

ROLES = ("importer", "exporter", "split")
ROUTED = "routed"  # the mode of a link that follows the lines of [routes]


def _amount(name: str, meaning: str, **options: Any) -> Column:
    return Column(name, "number", meaning, default=0.0, **options)


def _limit(name: str, meaning: str) -> Column:
    return Column(name, "number", meaning, default=inf, minimum=0)


def _rate(name: str, meaning: str, default: float = 0.0) -> Column:
    return Column(name, "number", meaning, default=default, minimum=-1, strict=(-1,), is_rate=True)


def _loss(meaning: str) -> Column:
    return _amount("loss", meaning, minimum=0, maximum=1, strict=(1,), is_rate=True)


def _weight(name: str, meaning: str) -> Column:
    return Column(name, "number", meaning, default=1.0, minimum=0, by_good=True)


_NODE = Column("node", "text", "The node.", required=True)
_GOOD = Column("good", "text", "The good. It may be left out if the model has only one.")
_ANY_GOOD = Column("good", "text", "The good; blank for every good.")
_PERIOD = Column("period", "text", "The period; blank for every period.")
_OWNER = Column(
    "owner", "text", "Who gets the rent: a node, `importer`, `exporter` or `split` (half each)."
)

NODES = Schema(
    "nodes",
    "Optional. If given it lists every node, hubs too, so that any other name is a fault.",
    (
        _NODE,
        Column("lon", "number", "Longitude in degrees.", minimum=-360, maximum=360),
        Column("lat", "number", "Latitude in degrees.", minimum=-90, maximum=90),
        Column(
            "exchange_rate",
            "number",
            "Units of local currency per unit of the common one. The node's curves, taxes, price "
            "bounds, and processing and storage costs are in local currency.",
            default=1.0,
            minimum=0,
            strict=(0,),
        ),
        _limit("throughput", "Most that may arrive by link, and most that may leave, per period."),
        Column("geometry", "text", "A point or polygon, from a layer or as well-known text."),
    ),
)

MARKETS = Schema(
    "markets",
    "The map p = A h + a from net exports h, of either sign, to prices. A row is a row of (A|a).",
    (
        _NODE,
        _GOOD,
        _PERIOD,
        Column("price_intercept", "number", "The price without trade.", required=True),
        _amount("price_slope", "Rise in price per unit of net exports.", by_good=True),
    ),
)

_CURVE = (
    _NODE,
    _GOOD,
    _PERIOD,
    Column("price_intercept", "number", "price = intercept + slope x quantity."),
    _amount("price_slope", "Cross terms apply to the market's total quantity.", by_good=True),
    Column("quantity_intercept", "number", "quantity = intercept + slope x price."),
    _amount("quantity_slope", "Cross terms apply to the other good's price.", by_good=True),
    Column("quantity", "number", "Alone, a fixed quantity; else a point on the curve.", minimum=0),
    Column("price", "number", "Alone, any quantity at this price; else a point on the curve."),
    _amount(
        "elasticity",
        "At that point. A cross elasticity refers to the `price` in the other good's row.",
        by_good=True,
    ),
    Column("form", "text", "Shape through that point.", choices=("linear", "isoelastic")),
    Column("price_function", "object", "In Python only: price as a function of quantity."),
    Column("quantity_function", "object", "In Python only: quantity as a function of price."),
    _limit("capacity", "The most that this row supplies or demands."),
)

SUPPLY = Schema(
    "supply",
    "Supply curves. Rows for one market add up; several with `price` and `capacity` make steps.",
    (
        *_CURVE,
        Column("seller", "text", "Who owns this supply; by default the node."),
        _amount(
            "conduct",
            "0 takes prices as given; 1 is Cournot, or monopoly for a sole seller.",
            minimum=0,
            maximum=1,
        ),
    ),
)

DEMAND = Schema("demand", "Demand curves. Their own slopes and elasticities are negative.", _CURVE)

LINKS = Schema(
    "links",
    "Ways to ship. Flows are measured at the origin, and money is in the common currency.",
    (
        Column("link", "text", "A name, needed only to tell parallel links apart."),
        Column("from", "text", "The origin.", required=True),
        Column("to", "text", "The destination.", required=True),
        _ANY_GOOD,
        _PERIOD,
        Column("mode", "text", "Road, rail, sea and so on. It also tells parallel links apart."),
        Column("two_way", "flag", "Add the reverse link, with capacities of its own."),
        _amount("cost", "Cost per unit."),
        _amount("cost_per_km", "Cost per unit and kilometre."),
        _amount("length_km", "If needed and blank, the geodesic between the nodes.", minimum=0),
        _amount(
            "route_cost",
            "Found by [routes]: what the cheapest way costs beyond cost_per_km x length_km.",
        ),
        _amount("cost_slope", "Rise in unit cost per unit of flow.", by_good=True),
        _amount("congestion", "Unit cost gains this x (flow of all goods)^power.", minimum=0),
        Column("congestion_power", "number", "That power.", default=1.0, minimum=0, strict=(0,)),
        _loss("Share of the flow that does not arrive."),
        _limit("capacity", "Most flow of this good; 0 closes the link."),
        _limit("total_capacity", "Most flow of all goods together."),
        _weight("capacity_weight", "How much of `total_capacity` one unit takes."),
        _amount("tariff", "Import duty per unit."),
        _rate("tariff_rate", "Import duty as a share of the value with freight and export tax."),
        _amount("export_tax", "Per unit; negative for a subsidy."),
        _rate("export_tax_rate", "As a share of the price at the origin."),
        _amount("adjustment", "From calibration: a cost per unit on which no duty is charged."),
        _amount("adjustment_slope", "Its rise per unit of flow.", minimum=0),
        _OWNER,
        Column("geometry", "text", "The link's course, from a layer or as well-known text."),
    ),
)

LINES = Schema(
    "lines",
    "The layer of [routes]. Routed links take the cheapest way along it.",
    (
        Column("mode", "text", "Road, rail, sea and so on; a change may have a transfer_cost."),
        Column("two_way", "flag", "True unless stated; false allows only the direction drawn."),
        _amount("cost", "Per unit, for the whole line, such as a canal's fee.", minimum=0),
        _amount("cost_per_km", "Replaces the link's cost_per_km on this line.", minimum=0),
        _amount("length_km", "Replaces the measured length.", minimum=0),
        _limit("capacity", "Most flow of all goods in both directions, per period; 0 closes."),
        _limit("total_capacity", "The same as capacity. The lower of the two holds."),
        Column("removed", "flag", "Closes the line. A scenario's `remove` sets it."),
        _OWNER,
        Column("geometry", "text", "The line's course, from a layer or as well-known text."),
    ),
)

LIMITS = Schema(
    "limits",
    "Quotas, tariff-rate quotas, and capacity shared by several links.",
    (
        Column("name", "text", "The limit's name.", required=True),
        _PERIOD,
        Column("where", "object", "The links that it covers. In a file: `where.to` and so on."),
        Column("quantity", "number", "Most flow over those links.", required=True, minimum=0),
        _weight("weight", "How much of the limit one unit takes."),
        Column("over_tariff", "number", "Duty per unit beyond the limit, replacing the link's."),
        _rate(
            "over_tariff_rate", "Duty rate beyond the limit, replacing the link's.", float("nan")
        ),
        Column("across_periods", "flag", "Limit the sum over periods, and not each period."),
        _OWNER,
    ),
)

TAXES = Schema(
    "taxes",
    "Taxes on a market's supply and demand curves. Negative ones are subsidies.",
    (
        _NODE,
        _ANY_GOOD,
        _PERIOD,
        _amount("producer_tax", "Producers receive price x (1 - rate) - tax."),
        _amount("producer_tax_rate", "That rate.", maximum=1, strict=(1,), is_rate=True),
        _amount("consumer_tax", "Consumers pay price x (1 + rate) + tax."),
        _rate("consumer_tax_rate", "That rate."),
    ),
)

PRICE_BOUNDS = Schema(
    "price_bounds",
    "Administered prices, before producer and consumer taxes.",
    (
        _NODE,
        _ANY_GOOD,
        _PERIOD,
        Column(
            "floor", "number", "The state buys whatever is offered at this price.", default=-inf
        ),
        Column("ceiling", "number", "Consumers pay no more, and are rationed.", default=inf),
    ),
)

PROCESSING = Schema(
    "processing",
    "Activities that turn goods into others at a node.",
    (
        Column("process", "text", "The activity's name.", required=True),
        _NODE,
        _PERIOD,
        _amount("input", "`input.GOOD`: used per unit of activity.", minimum=0, by_good=True),
        _amount("output", "`output.GOOD`: made per unit of activity.", minimum=0, by_good=True),
        _amount("cost", "Other costs per unit of activity."),
        _limit("capacity", "Highest level of activity."),
    ),
)

STORAGE = Schema(
    "storage",
    "Carrying a good from a period to the next. Nothing is held after the last period.",
    (
        _NODE,
        _ANY_GOOD,
        _PERIOD,
        _amount("cost", "Per unit stored for a period."),
        _loss("Share of the stock lost in a period."),
        _rate("interest", "Per period, on the value of the stock."),
        _limit("capacity", "Most stock at the end of the period."),
        _amount("opening_stock", "Held at the start of the first period.", minimum=0),
    ),
)

OBSERVED = Schema(
    "observed",
    "Bilateral flows for `calibrate` to reproduce. Solving ignores them.",
    (
        Column("link", "text", "Needed only to tell parallel links apart."),
        Column("from", "text", "The origin.", required=True),
        Column("to", "text", "The destination.", required=True),
        _GOOD,
        _PERIOD,
        Column("flow", "number", "Measured at the origin.", required=True, minimum=0),
    ),
)

SCHEMAS = {
    schema.name: schema
    for schema in (
        NODES,
        MARKETS,
        SUPPLY,
        DEMAND,
        LINKS,
        LIMITS,
        TAXES,
        PRICE_BOUNDS,
        PROCESSING,
        STORAGE,
        OBSERVED,
        LINES,
    )
}
CURVE_TABLES = ("markets", "supply", "demand")
