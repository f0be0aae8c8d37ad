"""Clearing markets so thin that a solver takes their trade for rounding error."""

import numpy as np

from netequil.arrays import Floats, ratio
from netequil.economy.assembly import Assembly
from netequil.economy.units import units_of

_THIN, _DEEPEST = 1e-5, 8


def with_thin_markets_cleared(assembly: Assembly, z: Floats) -> Floats | None:
    """z with each such market's gap met by its best maker, at cost; None if there is no gap.

    With a high elasticity, demand for a dear good can be 1e-20 of its usual size. The checker still
    wants it supplied. A maker's own inputs may be as thin, so this is repeated.
    """
    A, quantity = assembly.form.A.tocsr(), units_of(assembly.spec).quantity
    made, z, changed = A.maximum(0), z.copy(), False
    for _ in range(_DEEPEST):
        value, levels, prices = assembly.value(z), z[assembly.levels], z[assembly.prices]
        supply, excess = made @ levels + assembly.form.endowment.sum(axis=0), value[assembly.prices]
        thin = (supply + np.abs(excess) < _THIN * quantity) & (prices > 0)
        gaps = np.flatnonzero(thin & (np.abs(excess) > 1e-14 * supply) & (made.sum(axis=1) > 0))
        if not len(gaps):
            break
        for good in gaps:
            yields = made[[good]].toarray()[0]
            loss, running = ratio(value[assembly.levels], yields, np.inf), yields * levels
            maker = running.argmax() if running.any() else loss.argmin()
            z[maker] = max(z[maker] - excess[good] / yields[maker], 0.0)
            z[assembly.prices[good]] += loss[maker]
        changed = True
    return z if changed and np.isfinite(z).all() else None
