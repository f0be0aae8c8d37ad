"""The dense work on one front, in column-major arrays that have `PADDING` to spare at their end."""

from typing import Any

import numpy as np

from netequil.arrays import Floats
from netequil.solvers.compiled import in_place, inlined
from netequil.solvers.frontal import blas
from netequil.solvers.lanes import LANES, first_of, less, load, store, zeros
from netequil.solvers.tiles import TILE, subtract_tile

_BLOCK, _STRIP = 48, 96  # columns that BLAS takes at once, in a panel and in an update
LARGE = 30_000  # numbers in a panel, past which BLAS makes better use of the cache


@in_place
def factor_panel(
    L: Floats, U: Floats, sides: int, width: int, height: int, least: Floats, sizes: Any
) -> None:
    """Left-looking, with each pivot shared between the two diagonals as its square root."""
    done = 0  # the columns whose products BLAS has taken
    for start in range(0, width, TILE):
        corner, rows = start * (height + 1), height - start
        if start % _BLOCK == 0 and start * rows > LARGE:
            done, block = start, min(_BLOCK, width - start)
            for side in range(sides):
                own, other = _address(U if side else L), _address(L if side else U)
                a, b, c = own + 8 * start, other + 8 * start, own + 8 * corner
                blas.subtract_product(sizes, rows, block, start, a, b, height, c, height, done > 0)
        elif start % _BLOCK == 0:
            done = 0
        columns, at = min(TILE, width - start), done * height + start
        for side in range(sides if start > done else 0):
            near, far = (U, L) if side else (L, U)
            subtract_tile(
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
    height, by_blas = width + below, width * below > LARGE
    step = _STRIP if by_blas else TILE
    for start in range(0, below, step):
        a, b, c = own[start:], other[start:], update[start * (below + 1) :]
        rows, columns = below - start, min(step, below - start)
        if by_blas:
            a_at, b_at, c_at = _address(a), _address(b), _address(c)
            blas.subtract_product(
                sizes, rows, columns, width, a_at, b_at, height, c_at, below, rows < 0
            )
        else:
            subtract_tile(a, b, height, width, c, below, rows, columns, rows < 0)


@inlined
def _address(array: Floats) -> Any:
    return np.intp(array.ctypes.data)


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
