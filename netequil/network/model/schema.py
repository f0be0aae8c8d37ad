"""The tables of every network. Features add others."""

from netequil.links.columns import GOOD, NODE, PERIOD
from netequil.tables.schema import Column, Schema, amount

MARKETS = Schema(
    "markets",
    "The map p = A h + a from net exports h, of either sign, to prices. A row is a row of (A|a).",
    (
        NODE,
        GOOD,
        PERIOD,
        Column(
            "price_intercept", "number", "The price without trade.", required=True, is_money=True
        ),
        amount("price_slope", "Rise in price per unit of net exports.", by_good=True),
    ),
)


OBSERVED = Schema(
    "observed",
    "Bilateral flows for `calibrate` to reproduce. Solving ignores them.",
    (
        Column("link", "text", "Needed only to tell parallel links apart."),
        Column("from", "text", "The origin.", required=True),
        Column("to", "text", "The destination.", required=True),
        GOOD,
        PERIOD,
        Column("flow", "number", "Measured at the origin.", required=True, minimum=0),
    ),
)
