"""From a method's prices and levels to numbers that the checker has seen."""

from dataclasses import dataclass, replace

import numpy as np

from netequil.arrays import Floats, ratio
from netequil.core.conditions import Verdict
from netequil.economy.check import Books, Numbers, check
from netequil.economy.form import reduce
from netequil.economy.model.spec import Spec
from netequil.economy.units import units_of


@dataclass(frozen=True)
class Point:
    """Prices of the markets (any further ones are ignored), and levels of the `Form`'s columns.

    Smooth households and sectors buy what these prices call for. Without `incomes`, those that
    the prices and levels imply are used, which is exact unless consumption is taxed.
    """

    prices: Floats
    levels: Floats
    incomes: Floats | None = None
    unsold: Floats | None = None
    premiums: Floats | None = None


def checked(spec: Spec, point: Point, tol: float) -> tuple[Numbers, Verdict]:
    """The checker takes no rounding error for zero, so that is cleared away if it helps."""
    best = None
    seen: list[Point] = []
    for noise in (1e-13, 0.0, 1e-11, tol, 100 * tol):
        tidy = _tidied(spec, point, noise)
        if any((tidy.prices == p.prices).all() and (tidy.levels == p.levels).all() for p in seen):
            continue
        seen.append(tidy)
        with np.errstate(all="ignore"):
            numbers = _numbers(spec, tidy)
        verdict = check(spec, numbers)
        if best is None or verdict.residual < best[1].residual:
            best = numbers, verdict
        if verdict.residual <= tol:
            break
    assert best is not None
    return best


def price_level(spec: Spec, prices: Floats) -> Floats:
    """What prices, along the last axis, are divided by when they are reported."""
    if spec.opening:
        return np.ones((*prices.shape[:-1], 1))
    total = prices[..., : spec.size].sum(axis=-1, keepdims=True)
    if spec.settings.numeraire:
        own = prices[..., [spec.market(spec.settings.numeraire)]]
        total = np.where(own > 0, own, total)
    return np.where(total > 0, total, 1.0)


def _tidied(spec: Spec, point: Point, noise: float) -> Point:
    units, forest = units_of(spec), reduce(spec).forest
    prices = np.maximum(point.prices[: spec.size], 0.0)
    relative = prices / units.price[: spec.size]
    wanted = np.isin(np.arange(spec.size), forest.good[forest.leaves][forest.leaf_elasticity > 0])
    free = ~wanted & (relative <= noise * relative.max())
    levels = np.where(point.levels <= noise * units.level, 0.0, point.levels)
    incomes = point.incomes
    if incomes is not None:
        incomes = incomes - reduce(spec).endowment[:, : spec.size] @ np.where(free, prices, 0.0)
        incomes = np.where(
            np.abs(incomes) <= noise * np.abs(incomes).max(initial=0.0), 0.0, incomes
        )
    return replace(point, prices=np.where(free, 0.0, prices), levels=levels, incomes=incomes)


def _numbers(spec: Spec, point: Point) -> Numbers:
    form, forest, homes = reduce(spec), reduce(spec).forest, len(spec["households"])
    unit = price_level(spec, point.prices)
    prices, levels = point.prices / unit + 0.0, point.levels + 0.0
    # A fixed factor's price is whatever leaves it all in use.
    cost, use = forest.evaluate(
        np.append(prices, np.ones(form.goods - spec.size))[forest.good[forest.leaves]] * form.markup
    )
    per_unit = np.zeros((len(forest.roots), form.goods))
    np.add.at(
        per_unit, (forest.tree[forest.leaves], forest.good[forest.leaves]), use[forest.leaves]
    )
    output, returns = levels[form.sectors], spec["sectors"].numbers("returns_to_scale")
    factor = output * per_unit[homes:, spec.size :].sum(axis=1)
    driver = output * factor ** (1 / returns - 1)
    inputs = np.where(output[:, None] > 0, driver[:, None] * per_unit[homes:, : spec.size], 0.0)

    own, consumption = np.flatnonzero(form.household >= 0), np.zeros((homes, spec.size))
    if len(own):
        np.add.at(
            consumption, form.household[own], -(form.A[: spec.size, own] * levels[own]).T.toarray()
        )
    numbers = Numbers(
        *(
            prices,
            levels[: len(spec["activities"])],
            output,
            levels[form.links],
            consumption,
            inputs,
        ),
        np.zeros(len(spec["price_bounds"])) if point.unsold is None else point.unsold + 0.0,
        np.zeros(len(spec["balances"])) if point.premiums is None else point.premiums + 0.0,
    )
    incomes = Books(spec, numbers).incomes if point.incomes is None else point.incomes / unit
    utility = ratio(incomes, cost[forest.roots[:homes]])[:, None]
    smooth = np.where(utility != 0, utility * per_unit[:homes, : spec.size], 0.0)
    return replace(numbers, consumption=consumption + smooth + 0.0)
