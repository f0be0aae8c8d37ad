"""The columns of nodes, curves, links and limits, for models of either kind."""

from math import nan

from netequil.tables.schema import Column, Schema, amount, loss, money, rate, upper_limit

ROLES = ("importer", "exporter", "split")


def _weight(name: str, meaning: str) -> Column:
    return Column(name, "number", meaning, default=1.0, minimum=0, by_good=True)


NODE = Column("node", "text", "The node.", required=True)
GOOD = Column("good", "text", "The good. It may be left out if the model has only one.")
ANY_GOOD = Column("good", "text", "The good; blank for every good.")
PERIOD = Column("period", "text", "The period; blank for every period.")
_OWNER = Column(
    "owner", "text", "Who gets the rent: a node, `importer`, `exporter` or `split` (half each)."
)

NODES = Schema(
    "nodes",
    "Optional. If given it lists every node, hubs too, so that any other name is a fault.",
    (
        NODE,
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
        upper_limit(
            "throughput", "Most that may arrive by link, and most that may leave, per period."
        ),
        Column("geometry", "text", "A point or polygon, from a layer or as well-known text."),
    ),
)


CURVE = (
    NODE,
    GOOD,
    PERIOD,
    money("price_intercept", "price = intercept + slope x quantity.", nan),
    amount("price_slope", "Cross terms apply to the market's total quantity.", by_good=True),
    Column("quantity_intercept", "number", "quantity = intercept + slope x price."),
    amount("quantity_slope", "Cross terms apply to the other good's price.", by_good=True),
    Column("quantity", "number", "Alone, a fixed quantity; else a point on the curve.", minimum=0),
    money("price", "Alone, any quantity at this price; else a point on the curve.", nan),
    amount(
        "elasticity",
        "At that point. A cross elasticity refers to the `price` in the other good's row.",
        by_good=True,
    ),
    Column("form", "text", "Shape through that point.", choices=("linear", "isoelastic")),
    Column("price_function", "object", "In Python only: price as a function of quantity."),
    Column("quantity_function", "object", "In Python only: quantity as a function of price."),
    upper_limit("capacity", "The most that this row supplies or demands."),
)


SUPPLY = Schema(
    "supply",
    "Supply curves. Rows for one market add up; several with `price` and `capacity` make steps.",
    (
        *CURVE,
        Column("seller", "text", "Who owns this supply; by default the node."),
        amount(
            "conduct",
            "0 takes prices as given; 1 is Cournot, or monopoly for a sole seller.",
            minimum=0,
            maximum=1,
        ),
    ),
)

DEMAND = Schema("demand", "Demand curves. Their own slopes and elasticities are negative.", CURVE)

LINKS = Schema(
    "links",
    "Ways to ship. Flows are measured at the origin, and money is in the common currency.",
    (
        Column("link", "text", "A name, needed only to tell parallel links apart."),
        Column("from", "text", "The origin.", required=True),
        Column("to", "text", "The destination.", required=True),
        ANY_GOOD,
        PERIOD,
        Column("mode", "text", "Road, rail, sea and so on. It also tells parallel links apart."),
        Column("two_way", "flag", "Add the reverse link, with capacities of its own."),
        money("cost", "Cost per unit."),
        money("cost_per_km", "Cost per unit and kilometre."),
        amount("length_km", "If needed and blank, the geodesic between the nodes.", minimum=0),
        money(
            "route_cost",
            "Found by [routes]: what the cheapest way costs beyond cost_per_km x length_km.",
        ),
        amount("cost_slope", "Rise in unit cost per unit of flow.", by_good=True),
        amount("congestion", "Unit cost gains this x (flow of all goods)^power.", minimum=0),
        Column("congestion_power", "number", "That power.", default=1.0, minimum=0, strict=(0,)),
        loss("Share of the flow that does not arrive."),
        upper_limit("capacity", "Most flow of this good; 0 closes the link."),
        upper_limit("total_capacity", "Most flow of all goods together."),
        _weight("capacity_weight", "How much of `total_capacity` one unit takes."),
        money("tariff", "Import duty per unit."),
        rate("tariff_rate", "Import duty as a share of the value with freight and export tax."),
        money("export_tax", "Per unit; negative for a subsidy."),
        rate("export_tax_rate", "As a share of the price at the origin."),
        money("adjustment", "From calibration: a cost per unit on which no duty is charged."),
        amount("adjustment_slope", "Its rise per unit of flow.", minimum=0),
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
        money("cost", "Per unit, for the whole line, such as a canal's fee.", minimum=0),
        money("cost_per_km", "Replaces the link's cost_per_km on this line.", minimum=0),
        amount("length_km", "Replaces the measured length.", minimum=0),
        upper_limit("capacity", "Most flow of all goods in both directions, per period; 0 closes."),
        upper_limit("total_capacity", "The same as capacity. The lower of the two holds."),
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
        PERIOD,
        Column("where", "object", "The links that it covers. In a file: `where.to` and so on."),
        Column("quantity", "number", "Most flow over those links.", required=True, minimum=0),
        _weight("weight", "How much of the limit one unit takes."),
        money("over_tariff", "Duty per unit beyond the limit, replacing the link's.", nan),
        rate("over_tariff_rate", "Duty rate beyond the limit, replacing the link's.", nan),
        Column("across_periods", "flag", "Limit the sum over periods, and not each period."),
        _OWNER,
    ),
)


CURVE_TABLES = ("markets", "supply", "demand")
