"""Who owns the goods on their way from producers to consumers.

All price takers act as one trader. A seller with market power is a trader of its own, which ships
and stores its own goods and sells them straight to consumers.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from netequil.arrays import Floats, Ints, Mask
from netequil.core.layout import Layout
from netequil.tables.table import Table, plain

NEEDS_CURVES = "is sold with market power, which works only with supply and demand curves"


@dataclass(frozen=True)
class Traders:
    """A holding is a trader in a market. A shipment is a trader on a row of `links`.

    Without market power, holdings are just the markets and shipments just the rows.
    """

    names: pd.Index
    conduct: Floats  # (traders, goods)
    of_supply: Ints
    holding: Ints  # (traders, markets): the holding's number, or -1
    holder: Ints
    held_market: Ints
    shipper: Ints
    shipped_row: Ints

    @property
    def any_power(self) -> bool:
        return len(self.conduct) > 1

    @property
    def holdings_table(self) -> str:
        """The table of results that has a row for each holding."""
        return "sellers" if self.any_power else "prices"

    @property
    def shipments_table(self) -> str:
        return "shipments" if self.any_power else "flows"

    @cached_property
    def power(self) -> Mask:
        """Which goods some seller has market power in."""
        return self.conduct.max(axis=0) > 0


def seller_names(supply: Table) -> pd.Index:
    named = pd.Series(plain(supply.text("seller")))
    return pd.Index(named.fillna(pd.Series(plain(supply.text("node")))))


def find_traders(layout: Layout, of_rows: Floats, transshipment: bool, sources: Mask) -> Traders:
    """`of_rows` is the conduct of each row of `supply`. `sources` marks the markets where the price
    takers have goods without a supply curve."""
    supply, links = layout["supply"], layout["links"]
    good = supply.codes("good")
    strategic = of_rows > 0
    of_supply = np.zeros(len(supply), dtype=np.int64)
    names = pd.Index(["(price takers)"])
    if strategic.any():
        codes, sellers = pd.factorize(seller_names(supply)[strategic])
        of_supply[strategic] = codes + 1
        names = names.append(sellers)
    conduct = np.zeros((len(names), layout.shape[1]))
    conduct[of_supply, good] = of_rows

    deals = conduct > 0
    deals[0] = ~deals.any(axis=0)
    deals[0, good[~strategic]] = True
    deals[0, layout.market_good[sources]] = True
    holder, held_market = np.nonzero(deals[:, layout.market_good])
    holding = np.full((len(names), layout.market_count), -1)
    holding[holder, held_market] = np.arange(len(holder))

    ships = deals[:, links.codes("good")]
    if not transshipment:
        # A seller has nothing to ship from a node where it never produces.
        produces = np.zeros((len(names), *layout.shape[:2]), dtype=bool)
        produces[0] = produces[of_supply, supply.codes("node"), good] = True
        ships &= produces[:, links.codes("from"), links.codes("good")]
    shipper, shipped_row = np.nonzero(ships)
    return Traders(names, conduct, of_supply, holding, holder, held_market, shipper, shipped_row)
