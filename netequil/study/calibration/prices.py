"""A price for every market: as observed, or else from the arbitrage conditions."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import spsolve

from netequil.arrays import Floats, Mask, mean_by, ratio, sum_by
from netequil.errors import InputError
from netequil.links.curve_forms import given
from netequil.network.model.curves import curves_of
from netequil.network.model.spec import Spec
from netequil.study.calibration.adjustments import landed_line
from netequil.study.calibration.year import SIDES, Prices, Year
from netequil.tables.spelling import listing

_Line = tuple[Floats, Floats, Floats]  # by row of `links`: slope, constant and the share kept


def market_prices(spec: Spec, year: Year) -> Prices:
    count = spec.market_count
    value = {}
    weight = {}
    for side in SIDES:
        curves = curves_of(spec, side)
        seen = np.where(given(spec[side], "elasticity"), curves.price, np.nan)
        price = (seen - curves.offset[curves.market]) / curves.factor[curves.market]
        size = np.where(np.isnan(price), 0.0, np.maximum(year.quantity[side], 1e-200))
        value[side] = sum_by(curves.market, size * np.nan_to_num(price), count)
        weight[side] = sum_by(curves.market, size, count)
    producer, consumer = (ratio(value[side], weight[side], np.nan) for side in SIDES)
    both = ratio(value["supply"] + value["demand"], weight["supply"] + weight["demand"], np.nan)

    # A market has two prices only if its producers do better abroad, and so sell nothing at home.
    made = sum_by(spec.market(spec["supply"]), year.quantity["supply"], count)
    apart = (producer > consumer) & (sum_by(spec.origin, year.flow, count) >= made * (1 - 1e-12))
    apart &= not spec.settings.transshipment
    producer, consumer = np.where(apart, producer, both), np.where(apart, consumer, both)

    # Used links settle most of the missing prices. Unused ones then place the rest among them.
    slope, constant = landed_line(spec, year, beyond_quota=True)
    kept = 1 - spec["links"].numbers("loss")
    used = year.flow > 0
    _fit(spec, producer, consumer, year.flow, (slope, constant, kept))
    line = np.where(used, slope, 1.0), constant * used, np.where(used, kept, 1.0)
    _fit(spec, producer, consumer, np.where(used, 1.0, 1e-4), line)
    lone = np.isnan(consumer)
    known = mean_by(spec.market_good[~lone], consumer[~lone], spec.shape[1], np.nan)
    producer[lone] = consumer[lone] = known[spec.market_good[lone]]
    prices = Prices(producer, consumer, estimated=np.isnan(both))
    _refuse_impossible(spec, prices)
    return prices


def _fit(spec: Spec, producer: Floats, consumer: Floats, weight: Floats, line: _Line) -> None:
    """Fill in the missing prices that best fit slope x p_from + constant = kept x p_to."""
    rows = np.flatnonzero(weight)
    count = spec.market_count
    tail, head = spec.origin[rows], spec.destination[rows]
    graph = sp.coo_array((weight[rows], (tail, head)), (count, count))
    _, piece = connected_components(graph, directed=False)
    open_: Mask = np.isnan(consumer) & np.isin(piece, piece[~np.isnan(consumer)])
    if not open_.any():
        return
    slope, constant, kept = (part[rows] for part in line)
    places = np.tile(np.arange(len(rows)), 2), np.concatenate([tail, head])
    A = sp.csc_array((np.concatenate([slope, -kept]), places), (len(rows), count))[:, open_]
    gap = kept * np.nan_to_num(consumer[head]) - slope * np.nan_to_num(producer[tail]) - constant
    weighted = A.T @ sp.diags_array(weight[rows])
    producer[open_] = consumer[open_] = spsolve(sp.csc_array(weighted @ A), weighted @ gap)


def _refuse_impossible(spec: Spec, prices: Prices) -> None:
    if len(goods := np.unique(spec.market_good[np.isnan(prices.consumer)])):
        names = listing(spec.names.goods[goods])
        raise InputError(f"no price of {names} is observed; give at least one, with its elasticity")
    wrong = prices.consumer < 0
    for side in SIDES:
        unpriced = given(spec[side], "elasticity") & (prices.on_curves(spec, side) <= 0)
        wrong[spec.market(spec[side])[unpriced]] = True
    if wrong.any():
        names = listing(map(spec.market_name, np.flatnonzero(wrong)))
        mend = "give a price there, or check the costs' units"
        raise InputError(f"freight and duties leave no positive price for {names}; {mend}")
