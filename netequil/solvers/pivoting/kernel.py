"""The compiled pivot loop.

The equations are M z + r t + s = -q, where s = -w, t is Lemke's artificial variable and r its
covering vector. Variable i is s_i, variable n + i is z_i, and variable 2n is t. A slack takes its
bounds from where its z rests: s <= 0 at a lower bound, s >= 0 at an upper bound, s = 0 between.
Bounds and free variables therefore need no rows or columns of their own.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy import uint64 as index

from netequil.arrays import Floats
from netequil.solvers.compiled import compiled, in_place
from netequil.solvers.lanes import bits, from_bits
from netequil.solvers.pivoting import etas as eta
from netequil.solvers.pivoting import inverse as dense

PAUSED, REFACTOR, ARRIVED, RAY, CYCLE = range(5)

# In a scaled problem: a bound may be overstepped by _SLACK, entries of the entering column below
# _NOISE times its length are rounding error, and a pivot below _SUSPECT needs fresh factors.
_SLACK, _NOISE, _SUSPECT = 1e-12, 1e-11, 1e-7
_STRETCH = 128
_DRIFT = 1e-12  # the error, for each unit of a column, at which an inverse gives way to factors


class Columns(NamedTuple):
    """[M r] in compressed columns, and the bounds of z."""

    data: Floats
    indices: Any
    indptr: Any
    lower: Floats
    upper: Floats


class Vertex(NamedTuple):
    """Where the path stands. The first five arrays go by position in the basis."""

    members: Any
    x: Floats
    low: Floats
    high: Floats
    lexico: Floats  # (columns, n): the further right-hand sides of the lexicographic rule
    resting: Floats  # by variable: its value while it is not basic
    column: Floats  # the entering column in terms of the basis; after a ray, its direction
    cursor: Any  # see the names below


ENTERING, DIRECTION, PIVOTS, HASH, CHECKPOINT = range(5)


@compiled
def advance(
    A: Columns,
    at: Vertex,
    etas: eta.Etas,
    inverse: dense.Inverse | None,
    place: Any,
    fresh: int,
    entry_limit: int,
    pivots: int,
) -> int:
    """Take up to `pivots` complementary pivots, and say why it stopped.

    An `inverse` stands in for the `etas`.
    """
    n = len(at.x)
    members, x, low, high, lexico, resting, column, cursor = at
    rows, values = np.empty(n, np.int64), np.empty(n)
    rooms, ties = np.empty(n), np.empty(n, np.int64)
    artificial = -1
    for p in range(n):
        if members[p] == 2 * n:
            artificial = p
    for _ in range(pivots):
        if etas.count[0] == len(etas.pivot) or etas.start[etas.count[0]] > entry_limit:
            return REFACTOR
        entering, direction = cursor[ENTERING], float(cursor[DIRECTION])
        _load_column(A, place, entering, column)
        if inverse is None:
            eta.solve(etas, column)
            length, is_updated = _length(column), etas.count[0] > fresh
        else:
            error = dense.solve(inverse, column)
            length, is_updated = _length(column), True
            if not (error <= _DRIFT * length and dense.has_room(inverse)):
                return REFACTOR
        lower, upper = _bounds(A, resting, entering)
        target = upper if direction > 0 else lower
        travel = abs(target - resting[entering])

        slack = _SLACK * max(1.0, resting[2 * n] if artificial < 0 else x[artificial])
        tied, reach = _ratio_test(at, direction, _NOISE * length, slack, travel, rooms, ties)
        if reach == np.inf:
            return RAY
        # The entering variable may reach its own far bound first. If that is t, the path ends.
        crosses = travel <= reach
        leaving = -1
        if not (crosses and entering == 2 * n):
            leaving = _break_tie(at, direction, ties, tied, crosses)

        step = travel if leaving < 0 else max(rooms[leaving], 0.0) / abs(column[leaving])
        suspect = leaving >= 0 and abs(column[leaving]) < _SUSPECT * length
        if suspect and is_updated:
            return REFACTOR
        for p in range(n):
            x[p] -= direction * step * column[p]
        cursor[PIVOTS] += 1

        if leaving < 0:
            left = entering
            resting[entering] = target
            fell = direction < 0
        else:
            left = members[leaving]
            fell = direction * column[leaving] > 0
            resting[left] = low[leaving] if fell else high[leaving]
            x[leaving] = resting[entering] + direction * step
            members[leaving], low[leaving], high[leaving] = entering, lower, upper
            _exchange_ties(lexico, column, leaving)
            if inverse is None:
                _append_eta(etas, column, leaving, 1e-16 * length, rows, values)
            else:
                pivot = column[leaving]
                dense.exchange(inverse, A.data, A.indices, A.indptr, entering, left, leaving, pivot)
            cursor[HASH] ^= _key(left) ^ _key(entering)
            if entering == 2 * n:
                artificial = leaving
        if left == 2 * n:
            return ARRIVED
        if n <= entering < 2 * n and direction < 0:
            cursor[HASH] ^= _key(n + 1 + entering)
        if left >= n and not fell:
            cursor[HASH] ^= _key(n + 1 + left)

        # The complementary rule: the partner of what left comes in, away from its own bound.
        cursor[ENTERING] = left - n if left >= n else left + n
        cursor[DIRECTION] = -1 if fell else 1

        # Brent's cycle detection: compare with the state at the last power of two.
        state = cursor[HASH] + 2 * cursor[ENTERING] + fell
        if state == cursor[CHECKPOINT]:
            return CYCLE
        if cursor[PIVOTS] & (cursor[PIVOTS] - 1) == 0:
            cursor[CHECKPOINT] = state
    return PAUSED


@in_place
def _key(number: int) -> Any:
    """As good as random, for each variable and for each z that rests at its upper bound."""
    mixed = np.uint64(number + 1) * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ (mixed >> np.uint64(31))) * np.uint64(0xBF58476D1CE4E5B9)
    return np.int64((mixed ^ (mixed >> np.uint64(29))) >> np.uint64(3))


@in_place
def _load_column(A: Columns, place: Any, variable: int, column: Floats) -> None:
    n = len(column)
    for p in range(n):
        column[p] = 0.0
    if variable < n:
        column[place[variable]] = 1.0
    else:
        for k in range(A.indptr[variable - n], A.indptr[variable - n + 1]):
            column[place[A.indices[k]]] = A.data[k]


@in_place
def _length(column: Floats) -> float:
    total = 0.0
    for p in range(len(column)):
        total += column[p] * column[p]
    return np.sqrt(total)


@in_place
def _bounds(A: Columns, resting: Floats, variable: int) -> tuple[float, float]:
    n = len(A.lower)
    if variable == 2 * n:
        return 0.0, np.inf
    if variable >= n:
        return A.lower[variable - n], A.upper[variable - n]
    z = resting[n + variable]
    return -np.inf if z == A.lower[variable] else 0.0, np.inf if z == A.upper[variable] else 0.0


@in_place
def _ratio_test(
    at: Vertex, direction: float, noise: float, slack: float, reach: float, rooms: Floats, ties: Any
) -> tuple[int, float]:
    """Harris's ratio test: the longest step within `slack` of all bounds, and who blocks it."""
    x, low, high, column = at.x, at.low, at.high, at.column
    n, shortest = index(len(x)), bits(reach)
    for p in range(n):
        size = abs(column[p])
        above, below = x[p] - low[p], high[p] - x[p]
        room = above if direction * column[p] > 0 else below
        rooms[p] = room = room if size > noise else np.inf
        shortest = min(shortest, bits(((room if room > 0 else 0.0) + slack) / size))
    reach, tied = from_bits(shortest), 0
    longest = reach * (1 + 1e-15)
    # Blockers are few, so most stretches are passed over by a count, which vectorises.
    for first in range(index(0), n if reach < np.inf else index(0), index(_STRETCH)):
        last, blockers = min(first + index(_STRETCH), n), 0
        for p in range(first, last):
            blockers += rooms[p] <= longest * abs(column[p])
        for p in range(first, last if blockers else first):
            ties[tied] = p
            tied += rooms[p] <= longest * abs(column[p])
    return tied, reach


@in_place
def _break_tie(at: Vertex, direction: float, ties: Any, tied: int, crosses: bool) -> int:
    """The position that leaves, or -1 if the entering variable crosses to its other bound.

    The artificial variable leaves if it can. Otherwise the lexicographic rule decides: the ratio
    test is repeated on each column of `lexico` in turn. A crossing has ratio zero in all of them.
    """
    column, n = at.column, len(at.x)
    strongest = 0.0
    for k in range(tied):
        strongest = max(strongest, abs(column[ties[k]]))
    best = -1
    for k in range(tied):
        p = ties[k]
        if abs(column[p]) < _SUSPECT * strongest:
            continue
        if at.members[p] == 2 * n:
            return p
        if best < 0 and not crosses:
            best = p
            continue
        wins = best >= 0 and abs(column[p]) > abs(column[best])
        for level in range(len(at.lexico)):
            own = at.lexico[level, p] / (direction * column[p])
            other = 0.0 if best < 0 else at.lexico[level, best] / (direction * column[best])
            if abs(own - other) > 1e-10 * (1 + abs(other)):
                wins = own < other
                break
        if wins:
            best = p
    return best


@in_place
def _exchange_ties(lexico: Any, column: Floats, p: int) -> None:
    """Update the tie-breaking columns for a pivot on position p."""
    for level in range(len(lexico)):
        side = lexico[level]
        multiple = side[p] / column[p]
        for i in range(len(column)):
            side[i] -= multiple * column[i]
        side[p] = multiple


@in_place
def _append_eta(
    etas: eta.Etas, column: Floats, p: int, drop: float, rows: Any, values: Floats
) -> None:
    count = 0
    for i in range(len(column)):
        count += abs(column[i]) > drop
    if count == len(column) > 8:
        eta.append_full(etas, p, column)
        return
    count = 0
    for i in range(len(column)):
        rows[count], values[count] = i, column[i]
        count += (abs(column[i]) > drop) & (i != p)
    eta.append(etas, p, column[p], rows, values, count)
