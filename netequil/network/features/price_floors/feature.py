"""The state buys from every holder in the market, and a sale to it moves no price."""

from math import inf

import numpy as np

from netequil.arrays import Floats
from netequil.core.result_tables import Columns, Event, ResultTable
from netequil.links.columns import ANY_GOOD, NODE, PERIOD
from netequil.network.feature import Builder, Faults, Feature, Margins, Obstacle, Pools, Spec
from netequil.network.model.figures import lowest_held
from netequil.network.welfare.ledger import Account, Ledger
from netequil.tables.schema import Schema, money

FLOOR = money("floor", "The state buys whatever is offered at this price.", default=-inf)
MEANING = "Administered prices, before producer and consumer taxes."


class PriceFloors(Feature):
    name = "price floors"
    schemas = (Schema("price_bounds", MEANING, (NODE, ANY_GOOD, PERIOD, FLOOR)),)
    supports = ("theorem_1", "calibration", "gradient", "path_methods")
    holds_goods = ("price_bounds",)
    one_row_a_market = ("price_bounds",)
    accounts = (Account("state_purchases", "revenue", always_listed=True),)
    results = (
        ResultTable(
            "prices",
            ties={"purchased": "quantities"},
            events={"purchased": Event("floor", "binds", "eases")},
            gains={"purchased": "selling {market} at its floor"},
        ),
    )

    def validate(self, spec: Spec, faults: Faults) -> None:
        table = spec["price_bounds"]
        crossing = table.numbers("floor") > table.numbers("ceiling")
        faults.rows(table, crossing, "floor", "is above the ceiling; lower it")

    def assemble_pools(self, build: Builder, pools: Pools) -> None:
        spec = build.spec
        floor = spec.by_market("price_bounds", "floor") / spec.exchange_rate
        holdings = np.flatnonzero(np.isfinite(floor[spec.traders.held_market]))
        markets = spec.traders.held_market[holdings]
        good = spec.market_good[markets]
        purchases = build.levels(good)
        build.deliver(purchases, pools.origin[holdings], -1.0)
        build.constant(purchases, -floor[markets])
        build.report(purchases, "prices", "purchased", markets)
        if spec.traders.power[good].any():
            build.report(purchases, "sellers", "purchased", holdings)

    def tabulate(self, spec: Spec, tables: Columns) -> Floats:
        return -tables["prices"]["purchased"]

    def post(self, ledger: Ledger) -> None:
        """Wherever the state buys, the lowest producer price is the floor."""
        price = lowest_held(ledger.spec, ledger.numbers, "producer_price")
        paid = price * ledger.numbers["prices"]["purchased"]
        ledger.at_nodes("state_purchases", ledger.spec.market_node, -paid)

    def weigh(self, margins: Margins) -> None:
        """What the state buys is worth nothing to anyone."""
        purchases, market = margins.assembly.variables("prices", "purchased")
        price = lowest_held(margins.spec, margins.numbers, "producer_price")
        margins.weights[purchases] = -price[market]

    def obstacles(self, spec: Spec) -> list[Obstacle]:
        """The problem stays monotone, but it may well have no solution."""
        markets = np.flatnonzero(np.isfinite(spec.by_market("price_bounds", "floor")))
        words = "a price floor, at which the state buys without limit"
        return [Obstacle((2, 3), words, markets, spec.market_name)]


FEATURE = PriceFloors()
