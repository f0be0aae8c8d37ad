"""Units taken from the curves and capacities, in which every market is about as large as 1."""

import numpy as np
from numpy import uint64 as index

from netequil.arrays import Floats, Mask
from netequil.solvers.compiled import compiled
from netequil.solvers.problem import LCP, Compressed
from netequil.solvers.scaling import Scaling

_ROUNDS = 3  # so many steps from a curve, a hub is taken to be of its good's typical size


def market_units(problem: LCP, is_price: Mask, typical: Scaling) -> Scaling:
    """Prices keep their `typical` units. No point is needed, unlike for `LocalUnits`."""
    M = problem.M
    arrays = M.data, M.indices, M.indptr
    turnover, own, is_curve = _activities(arrays, problem.q, is_price, typical.z)
    bounded = np.isfinite(problem.lower) & (problem.upper > 0)
    own = np.where(bounded, np.minimum(own, problem.upper), own)
    is_curve &= np.isfinite(own)
    market = np.where(is_price, np.abs(problem.q), 0.0)
    size = _sizes(arrays, is_price, np.where(is_curve, own, 0.0), own, market, typical.w)
    size = np.where(np.isfinite(size), size, typical.z)
    z = np.where(is_price, typical.z, size)
    w = np.where(is_price, size, np.where(turnover > 0, turnover, typical.w))
    return Scaling.near(z.clip(1e-140, 1e140), w.clip(1e-140, 1e140))


@compiled
def _activities(
    M: Compressed, q: Floats, is_price: Mask, unit: Floats
) -> tuple[Floats, Floats, Mask]:
    """The money that a unit of each handles, the level at which its slope would eat that up, and
    whether it deals with one market only."""
    data, indices, indptr = M
    turnover, slope = np.abs(q), np.zeros(len(q))
    alone = np.zeros(len(q), np.bool_)
    for j in range(len(q)):
        markets = 0
        for k in range(index(indptr[j]), index(indptr[j + 1])):
            i = np.uint32(indices[k])
            markets += is_price[i]
            if is_price[j]:
                turnover[i] = max(turnover[i], abs(data[k]) * unit[j])
            elif i == j:
                slope[j] = data[k]
        alone[j] = markets == 1 and not is_price[j]
    for j in range(len(q)):
        slope[j] = turnover[j] / slope[j] if slope[j] > 0 and turnover[j] > 0 else np.inf
    return turnover, slope, alone


@compiled
def _sizes(
    M: Compressed, is_price: Mask, size: Floats, own: Floats, market: Floats, typical: Floats
) -> Floats:
    """A market is as large as its largest curve, and a hub as the largest activity that meets it.

    An activity is as small as its smallest market, or as its `own` limit. `size` has the curves'.
    """
    data, indices, indptr = M
    for turn in range(_ROUNDS + 1):
        known = market.copy()
        for j in range(len(own)):
            if size[j] < np.inf and not is_price[j]:
                for k in range(index(indptr[j]), index(indptr[j + 1] * (size[j] > 0))):
                    i = np.uint32(indices[k])
                    if is_price[i] and not (turn and known[i] > 0):
                        market[i] = max(market[i], abs(data[k]) * size[j])
        hubs = 0
        for j in range(len(own)):
            hubs += is_price[j] and market[j] == 0
            if is_price[j] and market[j] == 0 and turn == _ROUNDS:
                market[j] = typical[j]
        for j in range(len(own)):
            size[j] = market[j] if is_price[j] else own[j]
            for k in range(index(indptr[j]), index(indptr[j + 1] * (not is_price[j]))):
                if market[np.uint32(indices[k])] > 0:
                    size[j] = min(size[j], market[np.uint32(indices[k])] / abs(data[k]))
        if not hubs:
            break
    return size
