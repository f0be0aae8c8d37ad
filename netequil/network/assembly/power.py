"""Sales to consumers of goods in which some seller has market power."""

import numpy as np
import scipy.sparse as sp

from netequil.arrays import Floats, Ints, ratio
from netequil.core.terms import Factors, Products
from netequil.network.assembly.builder import Builder, Pools
from netequil.network.model.curves import Curves, Form


def add_sales(build: Builder, pools: Pools, demand: Curves, bought: Ints) -> None:
    """A seller sells until its landed cost meets price + conduct x slope x its own sales."""
    spec = build.spec
    traders = spec.traders
    if not traders.any_power:
        return
    curve_of = np.full(spec.market_count, -1)
    curve_of[demand.market] = np.arange(len(demand))
    contested = traders.power[spec.market_good] & (curve_of >= 0)
    holdings = np.flatnonzero(contested[traders.held_market])
    market, seller = traders.held_market[holdings], traders.holder[holdings]
    good = spec.market_good[market]
    curve = curve_of[market]
    sales = build.levels(good)
    conduct = traders.conduct[seller, good]
    form, slope = demand.form[curve], demand.slope[curve]
    curved = (form == Form.ISOELASTIC) & (conduct > 0)
    as_shares = curved & spec.free_disposal[good] & build.in_logarithms
    build.deliver(sales, pools.arrival[holdings], -1.0, valued=-1.0 * ~as_shares)
    build.deliver(sales, pools.outlet[market], 1.0, valued=1.0 * ~as_shares)
    build.report(sales, "sellers", "sales", holdings)

    weight = conduct / demand.factor[market]
    inverse, direct = form == Form.INVERSE, form == Form.DIRECT
    build.add(sales[inverse], sales[inverse], -(weight * slope)[inverse])
    build.add(sales[direct], sales[direct], -weight[direct] / slope[direct])

    # Selling more of one good also moves the price of the seller's other goods at that node.
    sales_of = np.full(traders.holding.shape, -1)
    sales_of[seller, market] = sales
    cross = demand.cross.where(demand.form == Form.INVERSE)
    moved, mover = sales_of[:, demand.market[cross.row]], sales_of[:, cross.market]
    strength = traders.conduct[:, spec.market_good[cross.market]]
    strength = strength * cross.value / demand.factor[demand.market[cross.row]]
    both = (moved >= 0) & (mover >= 0)
    build.add(mover[both], moved[both], -strength[both])

    # On an isoelastic curve the slope is price / (elasticity x quantity).
    if as_shares.any():
        _add_lerner_rule(build, pools, demand, holdings, sales, ratio(-conduct, slope) * as_shares)
    if (curved := curved & ~as_shares).any():
        market, curve = market[curved], curve[curved]
        term = np.arange(curved.sum())
        quantity, price = demand.quantity[curve], demand.price[curve]
        paid = demand.factor[market] / price, demand.offset[market] / price
        factors = [
            Factors.single(term, sales[curved], 1 / quantity, 0.0, 1.0),
            Factors.single(term, pools.outlet[market], *paid, 1.0),
            Factors.single(term, bought[curve], 1 / quantity, 0.0, -1.0),
        ]
        coefficient = -weight[curved] * price / slope[curved]
        build.terms.append(Products(sales[curved], coefficient, factors))


def _add_lerner_rule(
    build: Builder, pools: Pools, demand: Curves, holdings: Ints, sales: Ints, markup: Floats
) -> None:
    """The same condition over the price paid: markup x market share + (cost + tax) / paid - 1.

    Far from an equilibrium, this still says that a higher price calls for more sales.
    """
    market = build.spec.traders.held_market[holdings]
    in_market = sp.csr_array((np.ones(len(sales)), (market, sales)))
    rows = np.flatnonzero(markup)
    market, sales = market[rows], sales[rows]
    tax = (demand.offset / demand.factor)[market]
    unit = build.units.price[build.spec.market_good[market]]

    term = np.arange(len(rows))
    per_total = Factors(term, in_market[market], np.zeros(len(rows)), -np.ones(len(rows)))
    per_paid = Factors.single(term, pools.outlet[market], 1.0, tax, -1.0)
    sold = Factors.single(term, sales, 1.0, 0.0, 1.0)
    cost = Factors.single(term, pools.arrival[holdings[rows]], 1.0, 0.0, 1.0)
    build.constant(sales, -unit)
    build.terms.append(Products(sales, unit * markup[rows], [sold, per_total]))
    build.terms.append(Products(sales, unit, [cost, per_paid]))
    build.terms.append(Products(sales, unit * tax, [per_paid]))
