"""The tables of an economy. A column marked `by_good` is spelt NAME.KEY, or NAME = {KEY = ...}."""

from dataclasses import replace
from math import inf

from netequil.links import columns as common
from netequil.tables.schema import Column, Schema, amount

SMOOTH_FORMS = ("ces", "cobb_douglas", "leontief")
# Weights or shares whose sum is this close to 1 are taken to sum to exactly 1.
ROUNDING_OF_WEIGHTS = 1e-12


def _keyed(name: str, meaning: str, minimum: float = 0.0) -> Column:
    return amount(name, meaning, minimum=minimum, by_good=True)


_NAME = Column("name", "text", "Its name.", required=True)
_NODE = Column("node", "text", "Where it is, in a spatial economy.")
_GOOD = Column("good", "text", "The good.", required=True)
_FIRM = Column("firm", "text", "The firm that runs it, and keeps its profit.")
_COST = amount("cost", "Local money paid outside the model, per unit of activity.")
_CAPACITY = Column("capacity", "number", "The highest level.", default=inf, minimum=0)
_ELASTICITY = Column("elasticity", "number", "Of substitution, for `ces`.", minimum=0, maximum=100)
_TECHNOLOGY = (
    Column("form", "text", "How inputs combine.", required=True, choices=SMOOTH_FORMS),
    _ELASTICITY,
    _keyed("weights", "By good or nest. Unit cost is (sum of w p^(1-s))^(1/(1-s))."),
    _keyed("shares", "In place of weights: d in (sum of d x^r)^(1/r), where r = 1 - 1/s."),
)

HOUSEHOLDS = Schema(
    "households",
    "Consumers. `form`, `elasticity` and `weights` may be grouped as `utility = {...}`.",
    (
        _NAME,
        _NODE,
        _keyed("endowment", "What it owns."),
        Column(
            "form",
            "text",
            "Of its utility. `piecewise_linear` takes rows in `pieces` or in `activities`.",
            required=True,
            choices=(*SMOOTH_FORMS, "linear", "piecewise_linear"),
        ),
        _ELASTICITY,
        _keyed("weights", "By good or nest."),
        amount(
            "revenue_share",
            "Its part of the taxes and rents that name no recipient; equal if all are blank.",
            minimum=0,
        ),
    ),
)

PIECES = Schema(
    "pieces",
    "A household's concave utility, as the least of these affine functions of its consumption.",
    (
        Column("household", "text", "Whose utility.", required=True),
        _keyed("weights", "Utility per unit of each good."),
        amount("constant", "Utility with nothing consumed.", minimum=0),
    ),
)

ACTIVITIES = Schema(
    "activities",
    "Fixed coefficients and constant returns. Anyone may run one that names no firm or household.",
    (
        _NAME,
        _NODE,
        _keyed("net_output", "Made per unit of activity; inputs are negative.", -inf),
        Column(
            "valued_output",
            "number",
            "Counts towards profit in place of `net_output`, for the goods that it names.",
            by_good=True,
        ),
        _COST,
        _CAPACITY,
        _FIRM,
        Column("household", "text", "The `piecewise_linear` household that runs it."),
        amount("utility", "What that household gains per unit of activity."),
        _keyed("uses", "By constraint: how much of its limit one unit takes.", -inf),
    ),
)

CONSTRAINTS = Schema(
    "constraints",
    "Linear limits on the activities of one firm or one household.",
    (_NAME, Column("limit", "number", "The most that they may use.", required=True)),
)

SECTORS = Schema(
    "sectors",
    "Producers that substitute between inputs. `technology = {...}` may group their columns.",
    (
        _NAME,
        _NODE,
        _keyed("output", "Made per unit of activity."),
        *_TECHNOLOGY,
        Column(
            "productivity",
            "number",
            "Level = productivity x (combined inputs)^returns_to_scale.",
            default=1.0,
            minimum=0,
            strict=(0,),
        ),
        Column(
            "returns_to_scale",
            "number",
            "Below 1 there is a profit, which goes to `firm`.",
            default=1.0,
            minimum=0,
            maximum=1,
            strict=(0,),
        ),
        _COST,
        _FIRM,
    ),
)

NESTS = Schema(
    "nests",
    "Composites that households, sectors and other nests name in their weights, like goods.",
    (_NAME, *_TECHNOLOGY),
)

FIRMS = Schema(
    "firms",
    "Owners of activities and sectors. Profit and endowment go to households.",
    (
        _NAME,
        _NODE,
        _keyed("endowment", "What it owns."),
        _keyed("owners", "By household: shares that sum to 1."),
    ),
)

_CURVE = (
    _GOOD,
    _NODE,
    Column("price_intercept", "number", "price = intercept + slope x quantity."),
    amount("price_slope", "That slope."),
    Column("quantity_intercept", "number", "quantity = intercept + slope x price."),
    _keyed("quantity_slope", "Cross terms apply to the other good's price.", -inf),
    Column("quantity", "number", "Alone, a fixed quantity; else a point on the curve.", minimum=0),
    Column("price", "number", "The price at that point.", minimum=0, strict=(0,)),
    _keyed("elasticity", "A cross elasticity refers to the `price` in the other good's row.", -inf),
    Column("form", "text", "Shape through that point.", choices=("linear", "isoelastic")),
    replace(common.DEMAND.by_name["capacity"], slips_only_warn=True),
)
DEMAND = Schema("demand", "Market demand from outside the model, in local money.", _CURVE)
SUPPLY = Schema("supply", "Market supply from outside the model, in local money.", _CURVE)

TAXES = Schema(
    "taxes",
    "Ad valorem taxes; negative ones are subsidies. Rows add up, and the revenue is handed back.",
    (
        Column("name", "text", "A name, for scenarios and results."),
        Column("payer", "text", "An activity, sector or household; blank for every household."),
        Column("good", "text", "Blank for every good."),
        amount("rate", "Buyers pay price x (1 + rate).", minimum=-1, strict=(-1,), is_rate=True),
        amount(
            "output_rate", "Producers get price x (1 - rate).", maximum=1, strict=(1,), is_rate=True
        ),
        Column("recipient", "text", "A household; blank to go by `revenue_share`."),
    ),
)

PRICE_BOUNDS = Schema(
    "price_bounds",
    "At a floor some of the good is unsold, and its owners lose that income in proportion.",
    (
        _GOOD,
        _NODE,
        Column("floor", "number", "The lowest price.", minimum=0, strict=(0,)),
        Column("ceiling", "number", "The highest price.", default=inf, minimum=0),
        _keyed("index", "The basket whose cost is the unit of the bounds; blank for local money."),
        amount(
            "benefit",
            "The share of the lost income that is made good, at a cost by `revenue_share`.",
            minimum=0,
            maximum=1,
        ),
        Column("outside", "flag", "The outside world buys the surplus and meets the shortage."),
    ),
)

BALANCES = Schema(
    "balances",
    "Side constraints in value, such as a balance of payments. A premium enforces each.",
    (
        _NAME,
        _NODE,
        _keyed("spending", "By activity: 1 counts what it buys, and -1 what it sells.", -inf),
        _keyed("allowance", "Spending may not exceed the value of this basket.", -inf),
        Column("recipient", "text", "Who gets the premium on the allowance, as for a tax."),
    ),
)

_LINK_COLUMNS = (
    *("link", "from", "to", "good", "mode", "two_way", "cost", "cost_per_km", "length_km", "loss"),
    *("capacity", "tariff", "tariff_rate", "export_tax", "export_tax_rate", "owner"),
)
LINKS = replace(
    common.LINKS,
    meaning="Shipping activities. Costs and duties per unit are amounts of the `freight` good.",
    columns=tuple(common.LINKS.by_name[name] for name in _LINK_COLUMNS),
)
_EXCHANGE_RATE = replace(
    common.NODES.by_name["exchange_rate"],
    meaning="Units of local currency per unit of the common one. The node's curves, outside costs "
    "and price bounds in money are in local currency.",
    slips_only_warn=True,
)
NODES = replace(
    common.NODES,
    columns=(*(common.NODES.by_name[name] for name in ("node", "lon", "lat")), _EXCHANGE_RATE),
)

SCHEMAS = {
    schema.name: schema
    for schema in (
        *(HOUSEHOLDS, PIECES, ACTIVITIES, CONSTRAINTS, SECTORS, NESTS, FIRMS, DEMAND, SUPPLY),
        *(TAXES, PRICE_BOUNDS, BALANCES, NODES, LINKS),
    )
}
# Columns that have an effect in a network's table of the same name, or for another kind of
# producer, but not here.
UNUSED_COLUMNS = {
    schema.name: tuple(name for name in schema.by_name if name not in SCHEMAS[schema.name].by_name)
    for schema in (common.NODES, common.SUPPLY, common.DEMAND, common.LINKS)
} | {
    "taxes": (
        "node",
        "period",
        "producer_tax",
        "producer_tax_rate",
        "consumer_tax",
        "consumer_tax_rate",
    ),
    "price_bounds": ("period",),
    "activities": ("productivity", "returns_to_scale"),
    "sectors": ("capacity",),
    "nests": ("productivity", "returns_to_scale", "capacity"),
}
# The keyed columns whose keys are not goods, and the tables that list their keys.
KEYED_BY = {"uses": ("constraints",), "owners": ("households",), "spending": ("activities",)}
