"""The compiled loops of a cell: its reduction, the budgets in it, and its ratio test.

An affine function of the cell's coordinates z is stored with its constant first, then its slopes.
"""

from typing import Any

import numpy as np

from netequil.arrays import Floats
from netequil.solvers.compiled import compiled
from netequil.solvers.pivoting import etas as eta

# Facet number 3 j + kind is where variable j meets a bound, or its reduced cost meets zero.
LOWER, UPPER, PRICED = 0, 1, 2
# A rate of change this small is rounding error, and a pivot on it would ruin the basis.
_NOISE = 1e-11


@compiled
def reduce(
    etas: eta.Etas,
    place: Any,
    position: Any,
    side: Floats,
    worth: Floats,
    moving: Any,
    width: int,
) -> tuple[Floats, Floats]:
    """The basic variables and the row prices, as affine functions: Elken's G1 and G2.

    Coordinate a is the slack t of household moving[a] if that is not basic, else its weight.
    """
    rows = len(place)
    X, Y, y = np.zeros((1 + width, rows)), np.zeros((1 + width, rows)), worth.copy()
    for i in range(rows):
        X[0, place[i]] = side[i]
    eta.solve(etas, X[0])
    eta.solve_transposed(etas, y)
    for i in range(rows):
        Y[0, i] = y[place[i]]
    for a in range(len(moving)):
        if position[moving[a]] < 0:
            X[1 + a, place[moving[a]]] = -1.0
            eta.solve(etas, X[1 + a])
        else:
            for i in range(rows):
                y[i] = 0.0
            y[position[moving[a]]] = 1.0
            eta.solve_transposed(etas, y)
            for i in range(rows):
                Y[1 + a, i] = y[place[i]]
    return X, Y


@compiled
def budgets(income: Floats, weight: Floats, slack: Floats, z: Floats) -> tuple[Floats, Floats]:
    """The change in each surplus f = income - weight x slack, and its Jacobian (his III.4.9).

    Formed from changes alone, it is accurate however small the cell is.
    """
    change, jacobian = np.empty(income.shape[1]), np.empty((income.shape[1], len(z)))
    for i in range(len(change)):
        earned, rise, gain = 0.0, 0.0, 0.0
        for a in range(len(z)):
            earned += income[1 + a, i] * z[a]
            rise += weight[1 + a, i] * z[a]
            gain += slack[1 + a, i] * z[a]
        price, t = weight[0, i] + rise, slack[0, i] + gain
        change[i] = earned - price * gain - rise * slack[0, i]
        for a in range(len(z)):
            jacobian[i, a] = income[1 + a, i] - weight[1 + a, i] * t - price * slack[1 + a, i]
    return change, jacobian


@compiled
def _along(affine: Floats, z: Floats, way: Floats) -> tuple[Floats, Floats, float]:
    """The functions' values at z, their rates along `way`, and the largest rate."""
    value, rate, fastest = affine[0].copy(), np.zeros(affine.shape[1]), 0.0
    for a in range(len(z)):
        for i in range(len(value)):
            value[i] += affine[1 + a, i] * z[a]
            rate[i] += affine[1 + a, i] * way[a]
    for i in range(len(rate)):
        fastest = max(fastest, abs(rate[i]))
    return value, rate, fastest


@compiled
def first_guard(guards: Floats, z: Floats, way: Floats, slack: float) -> tuple[float, int]:
    """The ratio test on a few affine functions."""
    value, rate, _ = _along(guards, z, way)
    least, first = np.inf, -1
    for i in range(len(value)):
        if rate[i] < 0 and (max(value[i], 0.0) + slack) < -rate[i] * least:
            least, first = (max(value[i], 0.0) + slack) / -rate[i], i
    return least, first


@compiled
def first_bound(
    X: Floats, members: Any, lower: Floats, upper: Floats, z: Floats, way: Floats, slack: float
) -> tuple[float, int]:
    """The ratio test on the basic variables."""
    value, rate, fastest = _along(X, z, way)
    least, first = np.inf, -1
    for p in range(len(members)):
        if abs(rate[p]) > _NOISE * fastest:
            j = members[p]
            room = value[p] - lower[j] if rate[p] < 0 else upper[j] - value[p]
            length = (max(room, 0.0) + slack) / abs(rate[p])
            if length < least:
                least, first = length, 3 * j + (LOWER if rate[p] < 0 else UPPER)
    return least, first


@compiled
def first_priced(
    Y: Floats,
    data: Floats,
    indices: Any,
    indptr: Any,
    cost: Floats,
    sign: Floats,
    z: Floats,
    way: Floats,
    slack: float,
) -> tuple[float, int]:
    """The ratio test on the reduced costs, which must keep `sign`."""
    y, dy, fastest = _along(Y, z, way)
    least, first = np.inf, -1
    if fastest == 0:
        return least, first
    for j in range(len(cost)):
        value, rate = -cost[j], 0.0
        for k in range(np.uint64(indptr[j]), np.uint64(indptr[j + 1])):
            row = np.uint32(indices[k])
            value += data[k] * y[row]
            rate += data[k] * dy[row]
        room, fall = max(sign[j] * value, 0.0) + slack, -sign[j] * rate
        if room < fall * least and fall > _NOISE * fastest:
            least, first = room / fall, 3 * j + PRICED
    return least, first
