"""The dense work on one front, in column-major arrays that have `PADDING` to spare at their end.

Most fronts are so small that a call to BLAS costs more than its arithmetic. A loop's last vector
reaches past its rows, and puts back what it found there.
"""

from typing import Any

import numpy as np

from netequil.arrays import Floats
from netequil.solvers import blas
from netequil.solvers.compiled import in_place, inlined
from netequil.solvers.lanes import LANES, first_of, less, load, store, zeros

PADDING = 16
_TILE, _BLOCK, _STRIP = 4, 48, 96  # columns done at once: in registers, and in two uses of BLAS
_LARGE = 30_000  # numbers in a panel, past which BLAS makes better use of the cache


@in_place
def factor_panel(
    L: Floats, U: Floats, sides: int, width: int, height: int, least: Floats, sizes: Any
) -> None:
    """Left-looking, with each pivot shared between the two diagonals as its square root."""
    done = 0  # the columns whose products BLAS has taken
    for start in range(0, width, _TILE):
        corner, rows = start * (height + 1), height - start
        if start % _BLOCK == 0 and start * rows > _LARGE:
            done, block = start, min(_BLOCK, width - start)
            for side in range(sides):
                own, other = _address(U if side else L), _address(L if side else U)
                a, b, c = own + 8 * start, other + 8 * start, own + 8 * corner
                blas.subtract_product(sizes, rows, block, start, a, b, height, c, height, done > 0)
        elif start % _BLOCK == 0:
            done = 0
        columns, at = min(_TILE, width - start), done * height + start
        for side in range(sides if start > done else 0):
            near, far = (U, L) if side else (L, U)
            _tiles(
                near[at:],
                far[at:],
                height,
                start - done,
                near[corner:],
                height,
                rows,
                columns,
                done >= 0,
            )
        _eliminate(L[corner:], U[corner:], sides, columns, rows, height, least[start:])


@in_place
def start_update(
    own: Floats, other: Floats, update: Floats, width: int, below: int, sizes: Any
) -> None:
    """The lower triangle of `update` = -own other'."""
    height, by_blas = width + below, width * below > _LARGE
    step = _STRIP if by_blas else _TILE
    for start in range(0, below, step):
        a, b, c = own[start:], other[start:], update[start * (below + 1) :]
        rows, columns = below - start, min(step, below - start)
        if by_blas:
            a_at, b_at, c_at = _address(a), _address(b), _address(c)
            blas.subtract_product(
                sizes, rows, columns, width, a_at, b_at, height, c_at, below, rows < 0
            )
        else:
            _tiles(a, b, height, width, c, below, rows, columns, rows < 0)


@inlined
def _address(array: Floats) -> Any:
    return np.intp(array.ctypes.data)


@inlined
def _tiles(
    a: Floats,
    b: Floats,
    lead: int,
    inner: int,
    c: Floats,
    lead_c: int,
    rows: int,
    columns: int,
    keep: bool,
) -> None:
    """c -= a b' on up to four columns, or c = -a b' unless `keep`."""
    for top in range(0, rows, 2 * LANES):
        c0 = c1 = c2 = c3 = d0 = d1 = d2 = d3 = zeros()
        for k in range(inner):
            upper, lower = load(a, k * lead + top), load(a, k * lead + top + LANES)
            at, one = np.uint64(k * lead), np.uint64(1)
            b0, b1, b2, b3 = b[at], b[at + one], b[at + one + one], b[at + one + one + one]
            c0, d0 = less(c0, upper, b0), less(d0, lower, b0)
            c1, d1 = less(c1, upper, b1), less(d1, lower, b1)
            c2, d2 = less(c2, upper, b2), less(d2, lower, b2)
            c3, d3 = less(c3, upper, b3), less(d3, lower, b3)
        _put(c, top, rows - top, c0, d0, keep)
        if columns > 1:
            _put(c, top + lead_c, rows - top, c1, d1, keep)
        if columns > 2:
            _put(c, top + 2 * lead_c, rows - top, c2, d2, keep)
        if columns > 3:
            _put(c, top + 3 * lead_c, rows - top, c3, d3, keep)


@inlined
def _put(c: Floats, at: int, rows: int, upper: Any, lower: Any, keep: bool) -> None:
    old = load(c, at)
    store(c, at, first_of(rows, less(old, upper, -1.0) if keep else upper, old))
    if rows > LANES:
        old = load(c, at + LANES)
        store(c, at + LANES, first_of(rows - LANES, less(old, lower, -1.0) if keep else lower, old))


@inlined
def _eliminate(
    L: Floats, U: Floats, sides: int, width: int, height: int, lead: int, least: Floats
) -> None:
    for j in range(width):
        diagonal = np.uint64(j * lead + j)
        pivot = L[diagonal]
        for k in range(j):
            pivot -= L[np.uint64(k * lead + j)] * U[np.uint64(k * lead + j)]
        root = np.sqrt(max(abs(pivot), least[j]))
        signed = -root if sides == 2 and pivot < -least[j] else root
        _column(L, U, j, height, lead, 1 / signed)
        if sides == 2:
            _column(U, L, j, height, lead, 1 / root)
        L[diagonal], U[diagonal] = root, signed


@inlined
def _column(own: Floats, other: Floats, j: int, height: int, lead: int, scale: float) -> None:
    """Below the diagonal: take away the earlier columns' products, and scale."""
    for top in range(j + 1, height, LANES):
        new = old = load(own, j * lead + top)
        for k in range(j):
            new = less(new, load(own, k * lead + top), other[np.uint64(k * lead + j)])
        store(own, j * lead + top, first_of(height - top, less(zeros(), new, -scale), old))
