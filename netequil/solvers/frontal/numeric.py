"""The compiled factorisation and triangular solves.

With two sides, side 0 is L and side 1 the transpose of U, and each is updated with the other. With
one, L is its own partner, and the same code is Cholesky's. Unsigned indices let loops vectorise.
"""

from typing import Any

import numpy as np
from numpy import uint64 as index

from netequil.arrays import Floats, Ints
from netequil.solvers.compiled import in_place
from netequil.solvers.frontal import dense
from netequil.solvers.frontal.fronts import Fronts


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
        dense.factor_panel(L, U, sides, width, height, least[fronts.starts[s] :], sizes)
        for side in range(sides if below else 0):
            update = updates[side, spare : spare + below * below]
            near, other = (U, L) if side else (L, U)
            dense.start_update(near[width:], other[width:], update, width, below, sizes)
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
        height, at = width + below, index(fronts.panel_starts[s]) + width * (width + below)
        for i in range(below):
            work[width + i] = x[fronts.rows[rows + i]]
        for back in range(width):
            j = width - back - index(1)
            at -= height
            value = x[first + j]
            for i in range(j + index(1), height):
                value -= U[at + i] * work[i]
            work[j] = x[first + j] = value / U[at + j]
