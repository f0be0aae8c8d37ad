"""The compiled factorisation and triangular solves.

With two sides, side 0 is L and side 1 the transpose of U, and each is updated with the other. With
one, L is its own partner, and the same code is Cholesky's. Unsigned indices let loops vectorise.
"""

from typing import Any

import numpy as np
from numpy import uint64 as index

from netequil.arrays import Floats, Ints
from netequil.solvers import blas
from netequil.solvers.compiled import in_place
from netequil.solvers.frontal.fronts import Fronts

_BLOCK, _STRIP = 24, 96
_SMALL = 400  # up to this much work, plain loops beat the overhead of a call to BLAS


@in_place
def factorise(
    fronts: Fronts, todo: Ints, values: Floats, least: Floats, panels: Any, updates: Any, sizes: Any
) -> None:
    """Factorise the fronts `todo`. A pivot below `least` is rounding error, and is raised."""
    sides = len(panels)
    for s in todo:
        width = fronts.starts[s + 1] - fronts.starts[s]
        below = fronts.row_starts[s + 1] - fronts.row_starts[s]
        height, at, spare = width + below, fronts.panel_starts[s], fronts.update_starts[s]
        for side in range(sides):
            panel = panels[side, at : at + width * height]
            for k in range(len(panel)):
                panel[k] = 0.0
            own = values[side * (len(values) // sides) :]
            for k in range(index(fronts.entry_starts[s]), index(fronts.entry_starts[s + 1])):
                panel[fronts.target[k]] = own[k]
            for j in range(width):
                panel[j * (height + 1)] = values[fronts.starts[s] + j]
            _add_children(fronts, s, updates[side], panel, 0, width, height)
        L, U = panels[0, at:], panels[sides - 1, at:]
        _factor_panel(L, U, sides, width, height, least[fronts.starts[s] :], sizes)
        for side in range(sides if below else 0):
            update = updates[side, spare : spare + below * below]
            near, other = (U, L) if side else (L, U)
            _start_update(near[width:], other[width:], update, width, below, sizes)
            _add_children(fronts, s, updates[side], update, width, height, below)


@in_place
def _add_children(
    fronts: Fronts, s: int, updates: Floats, into: Floats, low: int, high: int, lead: int
) -> None:
    """Add the columns of the children's updates that fall in places low:high of front s."""
    in_parent = fronts.in_parent
    for c in range(fronts.child_starts[s], fronts.child_starts[s + 1]):
        child = fronts.children[c]
        first = fronts.row_starts[child]
        size = fronts.row_starts[child + 1] - first
        for j in range(size):
            column = np.int64(in_parent[first + j])
            if low <= column < high:
                to = index((column - low) * lead - low)
                start = index(fronts.update_starts[child] + j * size)
                for i in range(index(j), index(size)):
                    into[to + in_parent[index(first) + i]] += updates[start + i]


@in_place
def _factor_panel(
    L: Floats, U: Floats, sides: int, width: int, height: int, least: Floats, sizes: Any
) -> None:
    if width * width * height <= 16 * _SMALL:
        _eliminate(L, U, sides, width, height, height, least)
        return
    for start in range(0, width, _BLOCK):
        block, corner = min(_BLOCK, width - start), start * (height + 1)
        rows = height - start
        for side in range(sides if start else 0):
            own, other = _addresses(L, U, side)
            a, b, c = own + 8 * start, other + 8 * start, own + 8 * corner
            blas.subtract_product(sizes, rows, block, start, a, b, height, c, height, block > 0)
        _eliminate(L[corner:], U[corner:], sides, block, block, height, least[start:])
        for side in range(sides if block < rows else 0):
            own, other = _addresses(L[corner:], U[corner:], side)
            blas.divide_by_triangle(sizes, rows - block, block, other, own + 8 * block, height)


@in_place
def _addresses(L: Floats, U: Floats, side: int) -> tuple[Any, Any]:
    lower, upper = np.intp(L.ctypes.data), np.intp(U.ctypes.data)
    return (upper, lower) if side else (lower, upper)


@in_place
def _eliminate(
    L: Floats, U: Floats, sides: int, width: int, height: int, lead: int, least: Floats
) -> None:
    """Column by column, with the pivot shared between the two diagonals as its square root."""
    for j in range(width):
        at = index(j * lead)
        for k in range(j):
            before = index(k * lead)
            upper, lower = U[k * lead + j], L[k * lead + j]
            for i in range(index(j), index(height)):
                L[at + i] -= L[before + i] * upper
            for i in range(index(j + 1), index(height if sides == 2 else 0)):
                U[at + i] -= U[before + i] * lower
        pivot = L[j * lead + j]
        root = np.sqrt(max(abs(pivot), least[j]))
        signed = -root if sides == 2 and pivot < -least[j] else root
        L[j * lead + j], U[j * lead + j] = root, signed
        for i in range(index(j + 1), index(height)):
            L[at + i] *= 1 / signed
        for i in range(index(j + 1), index(height if sides == 2 else 0)):
            U[at + i] *= 1 / root


@in_place
def _start_update(
    own: Floats, other: Floats, update: Floats, width: int, below: int, sizes: Any
) -> None:
    """The lower triangle of `update` = -own other'."""
    height = width + below
    if width * below * below > _SMALL:
        for start in range(0, below, _STRIP):
            a, b = _addresses(own[start:], other[start:], width * 0)
            c = np.intp(update.ctypes.data) + 8 * start * (below + 1)
            rows, strip = below - start, min(_STRIP, below - start)
            blas.subtract_product(sizes, rows, strip, width, a, b, height, c, below, strip < 0)
        return
    for j in range(below):
        for i in range(j, below):
            total = 0.0
            for k in range(width):
                total -= own[index(k * height + i)] * other[index(k * height + j)]
            update[index(j * below + i)] = total


@in_place
def forward(fronts: Fronts, todo: Ints, L: Floats, x: Floats, work: Floats) -> None:
    """Solve with the columns of L in the fronts `todo`, in place."""
    for s in todo:
        first, rows = index(fronts.starts[s]), index(fronts.row_starts[s])
        width, below = index(fronts.starts[s + 1]) - first, index(fronts.row_starts[s + 1]) - rows
        height, at = width + below, index(fronts.panel_starts[s])
        for i in range(width):
            work[i] = x[first + i]
        for i in range(width, height):
            work[i] = 0.0
        for j in range(width):
            value = work[j] / L[at + j]
            x[first + j] = value
            for i in range(j + index(1), height):
                work[i] -= L[at + i] * value
            at += height
        for i in range(below):
            x[fronts.rows[rows + i]] += work[width + i]


@in_place
def backward(fronts: Fronts, todo: Ints, U: Floats, x: Floats, work: Floats) -> None:
    """Solve with the rows of U in the fronts `todo`, last first, in place."""
    for k in range(len(todo) - 1, -1, -1):
        s = todo[k]
        first, rows = index(fronts.starts[s]), index(fronts.row_starts[s])
        width, below = index(fronts.starts[s + 1]) - first, index(fronts.row_starts[s + 1]) - rows
        height, at = width + below, index(fronts.panel_starts[s + 1])
        for i in range(below):
            work[width + i] = x[fronts.rows[rows + i]]
        for back in range(width):
            j = width - back - index(1)
            at -= height
            value = x[first + j]
            for i in range(j + index(1), height):
                value -= U[at + i] * work[i]
            work[j] = x[first + j] = value / U[at + j]
