"""Typical sizes of an economy's quantities and prices, so that solving does not depend on units."""

from dataclasses import dataclass

import numpy as np

from netequil.arrays import Floats, max_by, min_by, ratio, sum_by
from netequil.economy.form import reduce
from netequil.economy.model.cells import Cells
from netequil.economy.model.curves import curve_column, curves_of
from netequil.economy.model.spec import Spec, cached


@dataclass(frozen=True)
class Units:
    """By the goods and columns of the `Form`."""

    quantity: Floats
    price: Floats
    level: Floats


def equal_values(spec: Spec) -> Floats:
    """Market prices at which all goods are worth alike, at the level of their typical prices."""
    units = units_of(spec)
    pooled = _pooled(spec, units.quantity)[: spec.size]
    return _typical(units.price[: spec.size] * pooled) / pooled


@cached
def units_of(spec: Spec) -> Units:
    form = reduce(spec)
    curves = curves_of(spec)
    midway = np.abs(ratio(curves.level, 2 * curves.own_slope))
    typical = np.where(np.isnan(curves.reference), midway, curves.reference)
    price = max_by(curves.market, typical, form.goods)
    for facts in spec.facts:
        price[list(facts.typical_prices)] = list(facts.typical_prices.values())
    given = curve_column(spec, "quantity")
    amount = np.where(given > 0, given, np.abs(curves.level) / 2)
    by_side = sum_by(curves.side * form.goods + curves.market, amount, 2 * form.goods)
    quantity = np.maximum(np.abs(form.available), by_side.reshape(2, -1).max(axis=0))

    forest = form.forest
    _, use = forest.evaluate(1 / _filled(quantity)[forest.leaf_good])
    sector = forest.leaf_tree - form.homes
    made = sector >= 0
    inputs = forest.leaf_good[made], form.sectors[sector[made]], use[forest.leaves][made]
    amounts = Cells.of(form.A.shape, abs(form.A).entries, inputs).nonzero()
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


def _filled(values: Floats) -> Floats:
    return np.where(values > 0, values, _typical(values))


def _spread_quantities(amounts: Cells, quantity: Floats) -> tuple[Floats, Floats]:
    """A column is as large as its tightest known good allows, and sizes its other goods."""
    goods, columns = amounts.shape
    good, column, amount = amounts.entries
    while True:
        room = np.where(quantity[good] > 0, quantity[good] / amount, np.inf)
        level = np.nan_to_num(min_by(column, room, columns), posinf=0.0)
        implied = max_by(good, level[column] * amount, goods)
        if not (implied[quantity == 0] > 0).any():
            return _filled(quantity), _filled(level)
        quantity = np.where(quantity > 0, quantity, implied)


def _spread_prices(amounts: Cells, cost: Floats, price: Floats) -> Floats:
    """A good without a price is worth as much as the rest of the columns that it enters."""
    goods, columns = amounts.shape
    good, column, amount = amounts.entries
    while True:
        worth = np.maximum(cost, max_by(column, price[good] * amount, columns))
        known = (worth[column] > 0) & (price[good] == 0)
        if not known.any():
            return price
        logs = sum_by(good[known], np.log(worth[column[known]] / amount[known]), goods)
        count = np.bincount(good[known], minlength=goods)
        price = np.where(count > 0, np.exp(ratio(logs, count.astype(float))), price)
