"""The compiled loops of a cell: its reduction, the budgets in it, and its ratio test.

An affine function of the cell's coordinates z is stored with its constant first, then its slopes.
"""

import numpy as np

from netequil.arrays import Floats, Ints
from netequil.solvers.compiled import compiled
from netequil.solvers.pivoting import etas as eta
from netequil.solvers.problem import Compressed

# Facet number 3 j + kind is where variable j meets a bound, or its reduced cost meets zero.
LOWER, UPPER, PRICED = 0, 1, 2
# A rate of change this small is rounding error, and a pivot on it would ruin the basis.
_NOISE = 1e-11
Line = tuple[Floats, Floats, float]  # a point z, a direction, and the slack allowed at a facet
Hit = tuple[float, int]  # how far along a line the first facet is, and its number


@compiled
def reduce(
    basis: tuple[eta.Etas, Ints], position: Ints, side: Floats, cost: Floats, moving: Ints, n: int
) -> tuple[Floats, Floats]:
    """The basic variables and the row prices, as affine functions: Elken's G1 and G2.

    Of the n coordinates, a is household moving[a]'s slack t if that is not basic, else its weight.
    """
    etas, place = basis
    rows = len(place)
    X, Y, y = np.zeros((1 + n, rows)), np.zeros((1 + n, rows)), cost.copy()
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
            y = np.zeros(rows)
            y[position[moving[a]]] = 1.0
            eta.solve_transposed(etas, y)
            for i in range(rows):
                Y[1 + a, i] = y[place[i]]
    return X, Y


@compiled
def budgets(income: Floats, weight: Floats, slack: Floats, z: Floats) -> tuple[Floats, Floats]:
    """The change in each surplus f = income - weight x slack, and its Jacobian (Elken III.4.9).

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
def _along(affine: Floats, line: Line) -> tuple[Floats, Floats, float, float]:
    """The functions' values at z, their rates along the line, the largest rate, and the slack."""
    z, way, slack = line
    value, rate, fastest = affine[0].copy(), np.zeros(affine.shape[1]), 0.0
    for a in range(len(z)):
        for i in range(len(value)):
            value[i] += affine[1 + a, i] * z[a]
            rate[i] += affine[1 + a, i] * way[a]
    for i in range(len(rate)):
        fastest = max(fastest, abs(rate[i]))
    return value, rate, fastest, slack


@compiled
def first_guard(guards: Floats, line: Line) -> Hit:
    """The ratio test on a few affine functions."""
    value, rate, _, slack = _along(guards, line)
    least, first = np.inf, -1
    for i in range(len(value)):
        if rate[i] < 0 and (max(value[i], 0.0) + slack) < -rate[i] * least:
            least, first = (max(value[i], 0.0) + slack) / -rate[i], i
    return least, first


@compiled
def first_bound(X: Floats, members: Ints, lower: Floats, upper: Floats, line: Line) -> Hit:
    """The ratio test on the basic variables."""
    value, rate, fastest, slack = _along(X, line)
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
def first_priced(Y: Floats, A: Compressed, cost: Floats, sign: Floats, line: Line) -> Hit:
    """The ratio test on the reduced costs, which must keep `sign`."""
    data, indices, indptr = A
    y, dy, fastest, slack = _along(Y, line)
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
