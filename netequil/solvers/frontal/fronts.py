"""The layout of the fronts: their rows, and where each number is kept and comes from."""

from typing import Any, NamedTuple

import numpy as np

from netequil.arrays import Ints
from netequil.solvers.compiled import compiled
from netequil.solvers.frontal.thin import Columns
from netequil.solvers.orders import bucketed
from netequil.solvers.tiles import PADDING


class Fronts(NamedTuple):
    """Front s eliminates variables starts[s]:starts[s + 1], and has `rows` below those.

    It keeps a column-major panel of the factor, and leaves a square update for its parent. L and
    the transpose of U have the same layout, so each array of numbers has one or two `sides`.
    """

    starts: Ints
    row_starts: Ints
    rows: Any
    in_parent: Any  # the place of each of `rows` in the parent's front
    child_starts: Ints
    children: Ints
    panel_starts: Ints
    update_starts: Ints
    entry_starts: Ints  # by front: in the numbers that the thin columns leave
    target: Any  # by such a number: its place in the panel


def lay_out(columns: Columns, starts: Ints, parent: Ints, task: Ints) -> tuple[Fronts, int, int]:
    """Also returns the room for the updates that last, and for one thread's other updates."""
    count = len(parent)
    entry_starts = columns.starts[starts]
    children, child_starts = bucketed(np.where(parent < 0, count, parent), count + 1)
    row_starts, rows = _rows(starts, child_starts, children, entry_starts, columns.row)
    # One sort puts every front's rows in order.
    front = np.repeat(np.arange(count), np.diff(row_starts))
    rows = (np.sort((front << 32) + rows) & 0xFFFFFFFF).astype(np.uint32)

    width, height = np.diff(starts), np.diff(row_starts)
    panel_starts = np.append(0, np.cumsum(width * (width + height) + PADDING))
    update_starts, lasting, stacks = _stack(
        parent, child_starts, children, height**2 + PADDING, task
    )
    in_parent, target = np.empty(len(rows), np.uint32), np.empty_like(columns.row)
    tree = starts, row_starts, rows, in_parent, child_starts, children
    fronts = Fronts(*tree, panel_starts, update_starts, entry_starts, target)
    _places(fronts, columns.starts, columns.row)
    return fronts, lasting, stacks


@compiled
def _rows(starts: Ints, child_starts: Ints, children: Ints, entry_starts: Ints, row: Any) -> Any:
    """A front's rows are those of its own entries and of its children, beyond its own columns."""
    count = len(starts) - 1
    seen, row_starts = np.zeros(starts[-1], np.int64), np.zeros(count + 1, np.int64)
    rows, used = np.empty(8 * starts[-1], np.uint32), 0
    for s in range(count):
        if used + starts[-1] > len(rows):
            wider = np.empty(2 * len(rows), np.uint32)
            for k in range(used):
                wider[k] = rows[k]
            rows = wider
        for c in range(child_starts[s] - 1, child_starts[s + 1]):
            if c < child_starts[s]:
                found = row[entry_starts[s] : entry_starts[s + 1]]
            else:
                found = rows[row_starts[children[c]] : row_starts[children[c] + 1]]
            for i in found:
                if i >= starts[s + 1] and seen[i] <= s:
                    seen[i], rows[used] = s + 1, i
                    used += 1
        row_starts[s + 1] = used
    return row_starts, rows[:used]


@compiled
def _stack(parent: Ints, child_starts: Ints, children: Ints, size: Ints, task: Ints) -> Any:
    """Where each update goes, the room for those that last, and the room for one thread's stacks.

    An update that passes between tasks keeps its own room. Within a task, levels alternate between
    two stacks, so that a front never overwrites its children.
    """
    count = len(parent)
    stack, at = np.zeros(count, np.int64), np.zeros(count, np.int64)
    for s in range(count - 1, -1, -1):
        if parent[s] >= 0 and task[parent[s]] == task[s]:
            stack[s] = 1 + stack[parent[s]] % 2
    top, peak = np.zeros((count, 3), np.int64), np.zeros(3, np.int64)
    for s in range(count):
        owner = task[s] if stack[s] else 0
        at[s] = top[owner, stack[s]]
        top[owner, stack[s]] += size[s]
        peak[stack[s]] = max(peak[stack[s]], top[owner, stack[s]])
        for c in children[child_starts[s] : child_starts[s + 1]]:
            if stack[c]:
                top[task[c], stack[c]] -= size[c]
    for s in range(count):
        at[s] += (stack[s] > 0) * peak[0] + (stack[s] > 1) * peak[1]
    return at, peak[0], peak[1] + peak[2]


@compiled
def _places(fronts: Fronts, column_starts: Ints, row: Any) -> None:
    starts, row_starts, rows = fronts.starts, fronts.row_starts, fronts.rows
    place = np.empty(starts[-1], np.int64)
    for s in range(len(starts) - 1):
        width = starts[s + 1] - starts[s]
        height = width + row_starts[s + 1] - row_starts[s]
        for k in range(height):
            place[starts[s] + k if k < width else np.int64(rows[row_starts[s] + k - width])] = k
        for j in range(starts[s], starts[s + 1]):
            for k in range(np.uint64(column_starts[j]), np.uint64(column_starts[j + 1])):
                fronts.target[k] = place[row[k]] + (j - starts[s]) * height
        for c in fronts.children[fronts.child_starts[s] : fronts.child_starts[s + 1]]:
            for k in range(row_starts[c], row_starts[c + 1]):
                fronts.in_parent[k] = place[rows[k]]
