"""From a method's prices and levels to numbers that the checker has seen."""

import numpy as np

from netequil.arrays import Floats, ratio, sum_by
from netequil.core.conditions import Verdict
from netequil.economy.assembly import Assembly
from netequil.economy.check import check
from netequil.economy.check.reading import Numbers, reading_of
from netequil.economy.model.cells import Cells
from netequil.economy.model.spec import Spec
from netequil.economy.units import units_of

_THIN = 1e-5
_DEEPEST = 8


def checked(assembly: Assembly, z: Floats, tol: float) -> tuple[Numbers, Verdict]:
    found = _best_tidied(assembly, z, tol)
    if found[1].residual > tol and (mended := _thin_markets_cleared(assembly, z)) is not None:
        return min(found, _best_tidied(assembly, mended, tol), key=lambda pair: pair[1].residual)
    return found


def _best_tidied(assembly: Assembly, z: Floats, tol: float) -> tuple[Numbers, Verdict]:
    """The checker takes no rounding error for zero, so that is cleared away if it helps."""
    tried: dict[bytes, tuple[Numbers, Verdict]] = {}
    for noise in (1e-13, 0.0, 1e-11, tol, 100 * tol):
        tidy = _tidied(assembly, z, noise)
        key = tidy[: len(assembly.levels) + assembly.spec.size].tobytes()
        if key not in tried:
            numbers = _numbers(assembly, tidy)
            tried[key] = numbers, check(assembly.spec, numbers)
            if tried[key][1].residual <= tol:
                break
    return min(tried.values(), key=lambda pair: pair[1].residual)


def price_level(spec: Spec, prices: Floats) -> Floats:
    """What prices, along the last axis, are divided by when they are reported."""
    if spec.opening:
        return np.ones((*prices.shape[:-1], 1))
    total = prices[..., : spec.size].sum(axis=-1, keepdims=True)
    if spec.settings.numeraire:
        own = prices[..., [spec.market(spec.settings.numeraire)]]
        total = np.where(own > 0, own, total)
    return np.where(total > 0, total, 1.0)


def _tidied(assembly: Assembly, z: Floats, noise: float) -> Floats:
    form = assembly.form
    units = units_of(assembly.spec)
    markets = assembly.prices[: form.markets]
    prices = np.maximum(z[markets], 0.0)
    relative = prices / units.price[: form.markets]
    free = np.pad(relative <= noise * relative.max(), (0, form.goods - form.markets))
    free[form.forest.leaf_good[form.forest.leaf_elasticity > 0]] = False
    tidy = z.copy()
    tidy[markets] = prices
    incomes = z[assembly.incomes] - form.endowment @ np.where(free, tidy[assembly.prices], 0.0)
    negligible = np.abs(incomes) <= noise * np.abs(incomes).max(initial=0.0)
    tidy[assembly.incomes] = np.where(negligible, 0.0, incomes)
    tidy[assembly.prices[free]] = 0.0
    tidy[assembly.levels[z[assembly.levels] <= noise * units.level]] = 0.0
    return tidy + 0.0


@np.errstate(all="ignore")
def _numbers(assembly: Assembly, z: Floats) -> Numbers:
    """Smooth households and sectors buy what the prices call for."""
    spec = assembly.spec
    form = assembly.form
    forest = form.forest
    unit = price_level(spec, z[assembly.prices])
    prices = z[assembly.prices[: spec.size]] / unit
    levels = z[assembly.levels]
    # A fixed factor's price is whatever leaves it all in use.
    paid = np.append(prices, np.ones(form.goods - spec.size))[forest.leaf_good] * form.markup
    cost, use = forest.evaluate(paid)
    leaves = forest.leaf_tree, forest.leaf_good, use[forest.leaves]
    per_unit = Cells.of((len(forest.roots), form.goods), leaves)
    output = levels[form.sectors]
    factor = output * per_unit.where(per_unit.col >= spec.size).row_sums()[form.homes :]
    driver = output * factor ** (1 / spec.numbers("sectors", "returns_to_scale") - 1)
    sector, market, _ = reading_of(spec).inputs.entries
    inputs = driver[sector] * per_unit.at(form.homes + sector, market)

    good, column, net = form.A.where(form.household[form.A.col] >= 0).entries
    bought = Cells.of(form.endowment.shape, (form.household[column], good, -net * levels[column]))
    home, market, _ = reading_of(spec).baskets.entries
    utility = ratio(z[assembly.incomes] / unit, cost[forest.roots[: form.homes]])[home]
    smooth = np.where(utility != 0, utility * per_unit.at(home, market), 0.0)
    figures: dict[str, Floats] = {}
    for own in assembly.added:
        part = sum_by(own.rows, own.sign * z[own.numbers], len(spec[own.table]))
        figures[own.table] = figures.get(own.table, 0.0) + part
    return Numbers(
        prices=prices,
        activities=levels[: len(spec["activities"])],
        sectors=output,
        flows=levels[form.links],
        consumption=bought.at(home, market) + smooth + 0.0,
        inputs=np.where(output[sector] > 0, inputs, 0.0),
        features=figures,
    )


@np.errstate(all="ignore")
def _thin_markets_cleared(assembly: Assembly, z: Floats) -> Floats | None:
    """z with each thin market's gap met by its best maker, at cost; None if there is no gap.

    With a high elasticity, demand for a dear good can be 1e-20 of its usual size, which a solver
    takes for rounding error. The checker still wants it supplied. A maker's own inputs may be as
    thin, so this is repeated.
    """
    form = assembly.form
    made = form.A.where(form.A.data > 0)
    mended = z.copy()
    for _ in range(_DEEPEST):
        value = assembly.value(mended)
        levels = mended[assembly.levels]
        supply = made @ levels + form.endowment.column_sums()
        excess = value[assembly.prices]
        thin = made.in_row & (supply + np.abs(excess) < _THIN * units_of(assembly.spec).quantity)
        gaps = thin & (np.abs(excess) > 1e-14 * supply) & (mended[assembly.prices] > 0)
        if not gaps.any():
            break
        for good in np.flatnonzero(gaps):
            makers = made.columns(good)
            yields = made.data[made.span(good)]
            loss = value[makers] / yields
            running = yields * levels[makers]
            best = running.argmax() if running.any() else loss.argmin()
            mended[makers[best]] = max(mended[makers[best]] - excess[good] / yields[best], 0.0)
            mended[assembly.prices[good]] += loss[best]
    return mended if (mended != z).any() and np.isfinite(mended).all() else None
