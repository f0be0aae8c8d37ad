"""The core tables of an economy. A keyed column is spelt NAME.KEY, or NAME = {KEY = ...}."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import partial
from math import inf
from typing import Any

from netequil.links import columns as common
from netequil.tables.schema import Column, Schema, amount, money, upper_limit

SMOOTH_FORMS = ("ces", "cobb_douglas", "leontief")
# Weights or shares whose sum is this close to 1 are taken to sum to exactly 1.
ROUNDING_OF_WEIGHTS = 1e-12


@dataclass(frozen=True)
class _KeyedByName(Column):
    table: str = ""


def keyed(name: str, meaning: str, minimum: float = 0.0, by: str = "") -> Column:
    """Its keys are goods, or else the names in the table `by`."""
    return _KeyedByName(**vars(amount(name, meaning, minimum=minimum, by_good=True)), table=by)


def key_table(schema: Schema, name: str) -> str:
    """The table that lists a column's keys; blank if they are goods."""
    column = schema.column(name)
    return column.table if isinstance(column, _KeyedByName) else ""


def _shared(schema: Schema, names: str) -> tuple[Column, ...]:
    return tuple(schema.by_name[name] for name in names.split())


NAME = Column("name", "text", "Its name.", required=True)
NODE = Column("node", "text", "Where it is, in a spatial economy.")
GOOD = Column("good", "text", "The good.", required=True)
_FIRM = Column("firm", "text", "The firm that runs it, and keeps its profit.")
_COST = money("cost", "Local money paid outside the model, per unit of activity.")
_CAPACITY = upper_limit("capacity", "The highest level.")
_ELASTICITY = Column("elasticity", "number", "Of substitution, for `ces`.", minimum=0, maximum=100)
_REVENUE_SHARE = "Its part of the taxes and rents that name no recipient; equal if all are blank."
_VALUED_OUTPUT = "Counts towards profit in place of `net_output`, for the goods that it names."
_PRODUCTIVITY = "Level = productivity x (combined inputs)^returns_to_scale."
_RETURNS = "Below 1 there is a profit, which goes to `firm`."
_form = partial(Column, "form", "text", required=True)
_factor = partial(Column, kind="number", default=1.0, minimum=0, strict=(0,))
_TECHNOLOGY = (
    _form("How inputs combine.", choices=SMOOTH_FORMS),
    _ELASTICITY,
    keyed("weights", "By good or nest. Unit cost is (sum of w p^(1-s))^(1/(1-s))."),
    keyed("shares", "In place of weights: d in (sum of d x^r)^(1/r), where r = 1 - 1/s."),
)

HOUSEHOLDS = Schema(
    "households",
    "Consumers. `form`, `elasticity` and `weights` may be grouped as `utility = {...}`.",
    (
        NAME,
        NODE,
        keyed("endowment", "What it owns."),
        _form(
            "Of its utility. `piecewise_linear` takes rows in `pieces` or in `activities`.",
            choices=(*SMOOTH_FORMS, "linear", "piecewise_linear"),
        ),
        _ELASTICITY,
        keyed("weights", "By good or nest."),
        amount("revenue_share", _REVENUE_SHARE, minimum=0),
    ),
)

PIECES = Schema(
    "pieces",
    "A household's concave utility, as the least of these affine functions of its consumption.",
    (
        Column("household", "text", "Whose utility.", required=True),
        keyed("weights", "Utility per unit of each good."),
        amount("constant", "Utility with nothing consumed.", minimum=0),
    ),
)

ACTIVITIES = Schema(
    "activities",
    "Fixed coefficients and constant returns. Anyone may run one that names no firm or household.",
    (
        NAME,
        NODE,
        keyed("net_output", "Made per unit of activity; inputs are negative.", -inf),
        Column("valued_output", "number", _VALUED_OUTPUT, by_good=True),
        _COST,
        _CAPACITY,
        _FIRM,
        Column("household", "text", "The `piecewise_linear` household that runs it."),
        amount("utility", "What that household gains per unit of activity."),
        keyed("uses", "By constraint: how much of its limit one unit takes.", -inf, "constraints"),
    ),
)

CONSTRAINTS = Schema(
    "constraints",
    "Linear limits on the activities of one firm or one household.",
    (NAME, Column("limit", "number", "The most that they may use.", required=True)),
)

SECTORS = Schema(
    "sectors",
    "Producers that substitute between inputs. `technology = {...}` may group their columns.",
    (
        NAME,
        NODE,
        keyed("output", "Made per unit of activity."),
        *_TECHNOLOGY,
        _factor("productivity", meaning=_PRODUCTIVITY),
        _factor("returns_to_scale", meaning=_RETURNS, maximum=1),
        _COST,
        _FIRM,
    ),
)

NESTS = Schema(
    "nests",
    "Composites that households, sectors and other nests name in their weights, like goods.",
    (NAME, *_TECHNOLOGY),
)

FIRMS = Schema(
    "firms",
    "Owners of activities and sectors. Profit and endowment go to households.",
    (
        NAME,
        NODE,
        keyed("endowment", "What it owns."),
        keyed("owners", "By household: shares that sum to 1.", by="households"),
    ),
)
PRODUCERS = (ACTIVITIES, CONSTRAINTS, SECTORS, NESTS, FIRMS)

# Where a curve's columns differ from a network's. It has one period, and positive prices.
_OWN: dict[str, dict[str, Any]] = {
    "price_slope": {"meaning": "That slope.", "by_good": False},
    "price": {"meaning": "The price at that point.", "minimum": 0, "strict": (0,)},
    "elasticity": {"meaning": "A cross elasticity refers to the `price` in the other good's row."},
    "capacity": {"slips_only_warn": True},
}
_LINES = "price_intercept price_slope quantity_intercept quantity_slope"
_SHAPE = _shared(common.DEMAND, f"{_LINES} quantity price elasticity form capacity")
_CURVE = (GOOD, NODE, *(replace(column, **_OWN.get(column.name, {})) for column in _SHAPE))
DEMAND = Schema("demand", "Market demand from outside the model, in local money.", _CURVE)
SUPPLY = Schema("supply", "Market supply from outside the model, in local money.", _CURVE)

LINKS = Schema(
    "links",
    "Shipping activities. Costs and duties per unit are amounts of the `freight` good.",
    (
        *_shared(common.LINKS, "link from to good mode two_way cost cost_per_km length_km loss"),
        *_shared(common.LINKS, "capacity tariff tariff_rate export_tax export_tax_rate owner"),
    ),
)
_EXCHANGE_RATE = replace(
    common.NODES.by_name["exchange_rate"],
    meaning="Units of local currency per unit of the common one. The node's curves, outside costs "
    "and price bounds in money are in local currency.",
    slips_only_warn=True,
)
NODES = replace(common.NODES, columns=(*_shared(common.NODES, "node lon lat"), _EXCHANGE_RATE))

# Columns that have an effect in a network's table of the same name, or for another kind of
# producer, but not here.
UNUSED_COLUMNS: dict[str, Collection[str]] = {
    "nodes": common.NODES.by_name.keys() - NODES.by_name,
    "supply": common.SUPPLY.by_name.keys() - SUPPLY.by_name,
    "demand": common.DEMAND.by_name.keys() - DEMAND.by_name,
    "links": common.LINKS.by_name.keys() - LINKS.by_name,
    "activities": ("productivity", "returns_to_scale"),
    "sectors": ("capacity",),
    "nests": ("productivity", "returns_to_scale", "capacity"),
}
