"""Typical sizes of an economy's quantities and prices, so that solving does not depend on units."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from netequil.arrays import Floats, Sparse, max_by, min_by, ratio, sum_by
from netequil.economy.form import reduce
from netequil.economy.model.curves import curves_of
from netequil.economy.model.spec import Spec


@dataclass(frozen=True)
class Units:
    """By the goods and columns of the `Form`."""

    quantity: Floats
    price: Floats
    level: Floats


def units_of(spec: Spec) -> Units:
    if "units" not in spec._cache:
        spec._cache["units"] = _units(spec)
    return spec._cache["units"]


def equal_values(spec: Spec) -> Floats:
    """Market prices at which all goods are worth alike, at the level of their typical prices."""
    units = units_of(spec)
    pooled = _pooled(spec, units.quantity)[: spec.size]
    return _typical(units.price[: spec.size] * pooled) / pooled


def _units(spec: Spec) -> Units:
    form, forest = reduce(spec), reduce(spec).forest
    quantity, price = np.abs(form.endowment.sum(axis=0) + form.unowned), np.zeros(form.goods)
    for side in ("supply", "demand"):
        curves = curves_of(spec, side)
        own = np.arange(len(curves.market)), curves.market
        midway = np.abs(ratio(curves.level, 2 * curves.slopes[own]))
        typical = np.where(np.isnan(curves.reference[own]), midway, curves.reference[own])
        given = spec[side].numbers("quantity")
        amount = np.where(given > 0, given, np.abs(curves.level) / 2)
        quantity = np.maximum(quantity, sum_by(curves.market, amount, form.goods))
        price = np.maximum(price, max_by(curves.market, typical, form.goods))
    bounds = spec["price_bounds"]
    pegged = bounds.filled("ceiling") & ~spec.amounts("price_bounds", "index").any(axis=1)
    price[spec.markets_of("price_bounds")[pegged]] = spec.price_bound("ceiling")[pegged]

    tree = forest.tree[forest.leaves] - len(form.wants)
    use = forest.evaluate(
        1 / np.where(quantity > 0, quantity, _typical(quantity))[forest.good[forest.leaves]]
    )[1]
    places = forest.good[forest.leaves][tree >= 0], form.sectors[tree[tree >= 0]]
    inputs = sp.csc_array((use[forest.leaves][tree >= 0], places), shape=form.A.shape)
    amounts = sp.coo_array(abs(form.A) + inputs)
    amounts.eliminate_zeros()
    quantity, level = _spread_quantities(amounts, quantity)
    if not spec.opening:
        pooled = _pooled(spec, quantity)
        return Units(quantity, _typical(pooled[: spec.size]) / pooled, level)
    price = _spread_prices(amounts, np.abs(form.cost), price)
    value = _typical(price * quantity) if price.any() else _typical(quantity)
    return Units(quantity, np.where(price > 0, price, value / _pooled(spec, quantity)), level)


def _pooled(spec: Spec, quantity: Floats) -> Floats:
    """With each good's mean over the nodes, since a region is not dear for being small."""
    by_node = quantity[: spec.size].reshape(-1, len(spec.settings.goods))
    return np.append(np.tile(by_node.mean(axis=0), len(by_node)), quantity[spec.size :])


def _typical(values: Floats) -> float:
    return float(np.exp(np.log(values[values > 0]).mean())) if (values > 0).any() else 1.0


def _spread_quantities(amounts: Sparse, quantity: Floats) -> tuple[Floats, Floats]:
    """A column is as large as its tightest known good allows, and sizes its other goods."""
    (goods, columns), good, column = amounts.shape, amounts.row, amounts.col
    while True:
        room = np.where(quantity[good] > 0, quantity[good] / amounts.data, np.inf)
        level = np.nan_to_num(min_by(column, room, columns), posinf=0.0)
        implied = max_by(good, level[column] * amounts.data, goods)
        if not (implied[quantity == 0] > 0).any():
            return np.where(quantity > 0, quantity, _typical(quantity)), np.where(
                level > 0, level, _typical(level)
            )
        quantity = np.where(quantity > 0, quantity, implied)


def _spread_prices(amounts: Sparse, cost: Floats, price: Floats) -> Floats:
    """A good without a price is worth as much as the rest of the columns that it enters."""
    (goods, columns), good, column = amounts.shape, amounts.row, amounts.col
    while True:
        worth = np.maximum(cost, max_by(column, price[good] * amounts.data, columns))
        known = (worth[column] > 0) & (price[good] == 0)
        if not known.any():
            return price
        logs = sum_by(good[known], np.log(worth[column[known]] / amounts.data[known]), goods)
        count = np.bincount(good[known], minlength=goods)
        price = np.where(count > 0, np.exp(ratio(logs, count.astype(float))), price)
