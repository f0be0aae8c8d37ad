"""A surplus keeps a price at its floor, and a shortage keeps it at its ceiling."""

from collections.abc import Iterator
from functools import partial
from math import inf

import numpy as np
import pandas as pd

from netequil.arrays import Floats, Ints
from netequil.economy.feature import Builder, Feature, Variables
from netequil.economy.model.columns import GOOD, NODE, keyed
from netequil.economy.model.spec import EVERYONE, Facts, Spec
from netequil.tables.faults import Faults
from netequil.tables.schema import Column, Schema, amount, upper_limit

_IN_MONEY = "price bounds in money"
_BENEFIT = "The share of the lost income that is made good, at a cost by `revenue_share`."
PRICE_BOUNDS = Schema(
    "price_bounds",
    "At a floor some of the good is unsold, and its owners lose that income in proportion.",
    (
        GOOD,
        NODE,
        Column("floor", "number", "The lowest price.", minimum=0, strict=(0,)),
        upper_limit("ceiling", "The highest price."),
        keyed("index", "The basket whose cost is the unit of the bounds; blank for local money."),
        amount("benefit", _BENEFIT, minimum=0, maximum=1),
        Column("outside", "flag", "The outside world buys the surplus and meets the shortage."),
    ),
)


class PriceBounds(Feature):
    name = "price bounds"
    schemas = (PRICE_BOUNDS,)
    affine = True
    unused = ("period",)

    def facts(self, spec: Spec) -> Facts:
        table = spec["price_bounds"]
        market = spec.markets_of("price_bounds")
        in_money = ~spec.amounts("price_bounds", "index").in_row
        trade = "outside trade at a price bound" if table.flags("outside").any() else None
        pegged = table.filled("ceiling") & in_money
        return Facts(
            monotone=bool(in_money.all()),
            opening=_IN_MONEY if in_money.any() else trade,
            local_money=spec.row_nodes("price_bounds")[in_money],
            sources=market[table.filled("ceiling")],
            typical_prices=dict(zip(market[pegged], bound(spec, "ceiling")[pegged], strict=True)),
        )

    def check_names(self, spec: Spec, faults: Faults) -> None:
        """A scenario files a row's own good under the plain name."""
        table = spec["price_bounds"]
        message = "cannot be changed for the row's own good"
        faults.rows(table, table.filled("index"), "index", message)

    def validate(self, spec: Spec, faults: Faults) -> None:
        table = spec["price_bounds"]
        market = spec.markets_of("price_bounds")
        floor, ceiling = table.filled("floor"), table.filled("ceiling")
        inside = ~table.flags("outside") & bool(len(spec["households"]))
        ownerless = inside & floor & ~spec.amounts("households", "endowment").in_column[market]
        has_benefit = table.numbers("benefit") > 0
        unindexed = ~spec.amounts("price_bounds", "index").in_row
        relative = spec.opening in (None, _IN_MONEY) and not table.flags("outside").any()
        refuse = partial(faults.rows, table)
        refuse(~floor & ~ceiling, "floor", "is blank, and so is the ceiling; give one")
        refuse(table.numbers("floor") > table.numbers("ceiling"), "floor", "is above the ceiling")
        refuse(pd.Index(market).duplicated(), "good", "is bounded twice; use one row")
        refuse(inside & ceiling, "ceiling", "needs outside = true, to say who meets the shortage")
        refuse(ownerless, "floor", "needs outside = true, as no household owns this good")
        refuse(inside & unindexed & relative, "index", "is needed: only relative prices matter")
        refuse(~inside & has_benefit, "benefit", "needs households who lose income")

    def assemble(self, build: Builder) -> Iterator[Variables]:
        spec = build.spec
        table = spec["price_bounds"]
        for side, sign in (("floor", 1.0), ("ceiling", -1.0)):
            rows = np.flatnonzero(table.filled(side))
            markets = spec.markets_of("price_bounds")[rows]
            outside = table.flags("outside")[rows]
            index = spec.amounts("price_bounds", "index").take(rows)
            level = -sign * bound(spec, side)[rows]
            gaps = build.new(len(rows))
            price = build.prices[markets]
            build.linear.add(price, gaps, -sign)
            build.linear.add(gaps, price, sign)
            build.linear.add(gaps, -1, level * ~index.in_row)
            build.add_matrix(gaps, build.prices, index.holding(level[index.row] * index.data))
            build.products.add(build.gift[:, None], gaps, price, -sign * outside)
            most = np.full(len(rows), inf)
            if side == "floor" and len(build.incomes):
                most[~outside] = _lose_income(build, rows[~outside], gaps[~outside])
            yield Variables(gaps, "price_bounds", rows, sign=sign, markets=markets, most=most)


def bound(spec: Spec, side: str) -> Floats:
    """Each row's `floor` or `ceiling`: in units of its index, or in the common currency."""
    indexed = spec.amounts("price_bounds", "index").in_row
    rates = np.where(indexed, 1.0, spec.exchange_rates(spec.row_nodes("price_bounds")))
    return spec.numbers("price_bounds", side) / rates


def _lose_income(build: Builder, rows: Ints, surplus: Ints) -> Floats:
    """Owners bear what is unsold, and everyone the benefit. Returns all that there is to sell."""
    spec = build.spec
    markets = spec.markets_of("price_bounds")[rows]
    price = build.prices[markets]
    benefit = spec.numbers("price_bounds", "benefit")[rows]
    owners = spec.amounts("households", "endowment").transposed().take(markets)
    row, household, owned = owners.entries
    borne = (1 - benefit[row]) * owned / owners.row_sums()[row]
    build.pay(household, surplus[row], price[row], -borne)
    paid = benefit > 0
    build.pay(np.full(paid.sum(), EVERYONE), surplus[paid], price[paid], -benefit[paid])
    of_firms = spec.amounts("firms", "endowment").column_sums()
    return owners.row_sums() + of_firms[markets]


FEATURE = PriceBounds()
