"""Processing and storage: activities that stay at one node."""

import numpy as np
import scipy.sparse as sp

from netequil.network.assembly.builder import Builder
from netequil.network.assembly.pools import Pools


def add_processing(build: Builder, pools: Pools) -> None:
    """A process buys its inputs as a consumer does, and sells its outputs as a producer does."""
    spec, table = build.spec, build.spec["processing"]
    if not len(table):
        return
    parts = [
        (sign, good, np.nan_to_num(amount))
        for side, sign in (("input", -1), ("output", 1))
        for good, amount in table.by_good(side).items()
    ]
    # One unit of activity is as much as moves a typical quantity of its main good.
    codes = spec.names.goods.get_indexer([good for _, good, _ in parts])
    amounts = np.array([amount for _, _, amount in parts])
    unit = 1 / (amounts / build.units.quantity[codes, None]).max(axis=0)
    row_unit = (amounts * build.units.price[codes, None]).max(axis=0)
    level = build.variables(unit, row_unit, False, 0.0, table.numbers("capacity"))
    for sign, good, amount in parts:
        rows = np.flatnonzero(amount)
        market = spec.market(table, good=good)[rows]
        pool = pools.outlet[market] if sign < 0 else pools.origin[spec.traders.holding[0, market]]
        build.deliver(level[rows], pool, sign * amount[rows])
    rate = spec["nodes"].numbers("exchange_rate")[table.codes("node")]
    build.constant(level, table.numbers("cost") / rate)
    build.report(level, "processes", "level")
    build.report(level, "processes", "rent", kind="shadow")


def add_storage(build: Builder, pools: Pools) -> None:
    """Each trader may store its own goods; without transshipment, so may consumers."""
    spec, table, traders = build.spec, build.spec["storage"], build.spec.traders
    if not len(table):
        return
    market = spec.market(table)
    stocked = np.flatnonzero(table.numbers("opening_stock") > 0)
    build.constant(
        pools.origin[traders.holding[0, market[stocked]]], table.numbers("opening_stock")[stocked]
    )

    carries = spec.market_codes[2][market] < spec.shape[2] - 1
    holder, row = np.nonzero((traders.holding[:, market] >= 0) & carries)
    holding = traders.holding[holder, market[row]]
    # A market's next period is the next market, and a holding's is the next holding.
    now, later = pools.origin[holding], pools.origin[holding + 1]
    if not spec.settings.transshipment:
        extra = np.flatnonzero(carries & ~traders.power[table.codes("good")])
        now = np.concatenate([now, pools.outlet[market[extra]]])
        later = np.concatenate([later, pools.outlet[market[extra] + 1]])
        row = np.concatenate([row, extra])

    stock = build.levels(table.codes("good")[row])
    build.deliver(stock, now, -1.0, valued=-1 - table.numbers("interest")[row])
    build.deliver(stock, later, 1 - table.numbers("loss")[row])
    build.constant(stock, (table.numbers("cost") / spec.exchange_rate[market])[row])
    count = len(holding)
    build.report(stock[:count], traders.holdings_table, "stock", holding)
    if not spec.settings.transshipment:
        build.report(stock[count:], "prices", "consumer_stock", market[row[count:]])

    limited = np.flatnonzero(carries & table.filled("capacity"))
    totals = sp.csr_array((np.ones(len(row)), (row, np.arange(len(row)))), (len(table), len(row)))
    rents = build.share(
        stock, totals[limited], table.numbers("capacity")[limited], table.codes("good")[limited]
    )
    build.report(rents, "stocks", "rent", limited)
