"""Points from which to start: a plain guess, given prices, or an earlier result."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse.linalg import lsqr

from netequil.arrays import Floats, min_by
from netequil.economy.assembly import Assembly
from netequil.economy.model.spec import Spec
from netequil.economy.solution import EconomySolution
from netequil.economy.units import equal_values, units_of
from netequil.errors import InputError
from netequil.solvers.problem import vector
from netequil.tables.spelling import suggestion

_MOST_DENSE = 200


def plain_prices(spec: Spec) -> Floats:
    """Prices of 1, unless money or very unequal quantities point elsewhere."""
    price = units_of(spec).price[: spec.size]
    # Without curves, money fixes only the level of prices, and says little of each good's.
    has_curves = len(spec["demand"]) or len(spec["supply"])
    if spec.opening and len(spec["sectors"]) and len(spec["households"]) and not has_curves:
        return equal_values(spec)
    # Sectors are thrown further than fixed activities by a factor that is valued far too highly.
    spread = 10 if len(spec["sectors"]) else 100
    return price if spec.opening or price.max() > spread * price.min() else np.ones(spec.size)


def start_prices(spec: Spec, start: Any) -> Floats:
    """Market prices from an earlier result, a mapping of goods, or a sequence."""
    if start is None:
        return plain_prices(spec)
    if isinstance(start, EconomySolution):
        known = dict(zip(start.spec.market_names, start.numbers.prices, strict=True))
    elif isinstance(start, Mapping | pd.Series):
        known = dict(start)
        for good in [good for good in known if good not in spec.index("markets")]:
            raise InputError(f"start names {good!r}; {suggestion(str(good), spec.market_names)}")
    elif isinstance(start, list | tuple | np.ndarray):
        known = dict(zip(spec.market_names, vector(start, "start", spec.size), strict=True))
    else:
        kind = type(start).__name__
        raise InputError(f"start must be an economy's result or prices, not a {kind}")
    given = np.array([name in known for name in spec.market_names])
    prices = plain_prices(spec).copy()
    values = vector([known[name] for name in spec.market_names if name in known], "start")
    if not (np.isfinite(values) & (values >= 0)).all():
        raise InputError("the prices in start must be finite, and zero or more")
    if values.any():
        prices *= 1.0 if spec.opening else values.sum() / prices[given].sum()
        prices[given] = values
    return prices


def starting_point(assembly: Assembly, prices: Floats, earlier: Any = None) -> Floats:
    """A point in the domain, with everything else in line with these market prices."""
    spec = assembly.spec
    form = assembly.form
    units = units_of(spec)
    typical = units.price * (1.0 if spec.opening else np.mean(prices / units.price[: spec.size]))
    p = np.append(prices, np.zeros(form.goods - spec.size))
    enjoyed = form.A.where(form.is_utility[form.A.row] & (form.A.data > 0))
    outlay = -(p @ form.A)[enjoyed.col] / enjoyed.data
    cheapest = min_by(enjoyed.row, np.where(outlay > 0, outlay, np.inf), form.goods)
    p = np.where(np.isfinite(cheapest), cheapest, p)
    wanted = assembly.positive.copy()
    wanted[form.forest.leaf_good] = True
    z = np.zeros(assembly.size)
    z[assembly.prices] = np.where(wanted & (p == 0), 0.1 * typical, p)
    z[assembly.levels[form.sectors]] = units.level[form.sectors] / max(len(form.sectors), 1)
    if isinstance(earlier, EconomySolution):
        _carry_over(assembly, z, earlier)
    return settled(assembly, assembly.affine.clip(z))


def with_fitted_levels(assembly: Assembly, z: Floats) -> Floats:
    """z with the levels that best clear the markets, so that SLCP stays near these prices."""
    from scipy.optimize import nnls

    units = units_of(assembly.spec)
    z = z.copy()
    if not 0 < len(assembly.levels) * len(assembly.prices) < 1e6:
        return z
    slopes = assembly.jacobian(z)[assembly.prices][:, assembly.levels].toarray()
    wanted = slopes @ z[assembly.levels] - assembly.value(z)[assembly.prices]
    if np.isfinite(slopes).all() and np.isfinite(wanted).all():
        with suppress(RuntimeError):
            scaled = slopes * units.level / units.quantity[:, None]
            z[assembly.levels] = nnls(scaled, wanted / units.quantity)[0] * units.level
    return z


def settled(assembly: Assembly, z: Floats) -> Floats:
    """z with the incomes, and the quantities on lines, that its other variables give."""
    z = z.copy()
    z[assembly.lines] = assembly.affine.clip(z - assembly.affine.slack(z))[assembly.lines]
    money = np.append(assembly.incomes, assembly.pots)
    if not np.isfinite(gap := assembly.value(z)[money]).all():
        gap = assembly.affine.slack(z)[money]
    elif len(assembly.pots):  # these rows are linear in these variables
        block = assembly.jacobian(z)[money][:, money]
        block.data = np.nan_to_num(block.data)
        if len(money) <= _MOST_DENSE:
            gap = np.linalg.lstsq(block.toarray(), gap, rcond=None)[0]
        else:
            gap = lsqr(block, gap, atol=1e-15, btol=1e-15)[0]
    z[money] -= gap
    return z


def _carry_over(assembly: Assembly, z: Floats, earlier: EconomySolution) -> None:
    spec, before = assembly.spec, earlier.spec
    numbers = earlier.numbers
    columns = {"activities": np.arange(len(spec["activities"])), "sectors": assembly.form.sectors}
    for table, levels in (("activities", numbers.activities), ("sectors", numbers.sectors)):
        known = dict(zip(before.names(table), levels, strict=True))
        for column, name in zip(columns[table], spec.names(table), strict=True):
            z[column] = known.get(name, z[column])
    if len(numbers.flows) == len(assembly.form.links):
        z[assembly.form.links] = numbers.flows
    whole = earlier.variables
    if whole is None or len(whole) != len(z) or before.market_names != spec.market_names:
        return
    if np.isfinite(assembly.value(whole)).all():
        z[:] = whole
