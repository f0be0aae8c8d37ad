"""The factors of one pattern: analysed once, and recomputed where its numbers change."""

import numpy as np

from netequil.arrays import Floats, Ints, Mask, sum_by
from netequil.solvers.compiled import compiled
from netequil.solvers.frontal import blas, dense, numeric, thin
from netequil.solvers.frontal.fronts import Fronts, lay_out
from netequil.solvers.frontal.ordering import ordering
from netequil.solvers.orders import bucketed, inverse, permuted
from netequil.solvers.threads import MOST_THREADS, Team

# The tree is cut into tasks of about this share of the work, or more in a small problem.
# Threads share the tasks, and one whose numbers are unchanged is not done again.
_TASK_SHARE, _LEAST_TASK = 1 / 40, 2e5
# Below this much work, or this many numbers in the factors, a second thread is not worth waking.
_SHARED_WORK, _SHARED_SOLVE = 2e8, 1e6


class Factors:
    """For a square pattern in compressed columns that includes its diagonal.

    A symmetric matrix gives only its lower triangle.
    """

    def __init__(self, indices: Ints, indptr: Ints, symmetric: bool) -> None:
        sides = 1 if symmetric else 2
        self.order, heights, starts, parent, work, owner = ordering(indices, indptr, symmetric)
        self.rank = inverse(self.order)
        ranks = self.rank.astype(np.uint32)
        self.columns = thin.columns_of(indices, indptr, ranks, heights, symmetric)
        self.numbers = np.empty(sides * self.columns.starts[-1])
        task, self.feeds = _tasks(parent, work, max(work.sum() * _TASK_SHARE, _LEAST_TASK))
        self.fronts, self.lasting, self.stacks = lay_out(self.columns, starts, parent, task)
        thin_rows = self.columns.row[: self.columns.starts[len(heights)]]
        self.columns = self.columns._replace(row=thin_rows.copy())  # the fronts know the others
        self.panels = np.zeros((sides, self.fronts.panel_starts[-1]))
        self.updates = np.zeros((sides, self.lasting + MOST_THREADS * self.stacks + 1))
        self._uses_blas = (np.diff(self.fronts.panel_starts) > dense.LARGE).any()
        self._layouts: dict[int, Fronts] = {}
        self.task_work = sum_by(task, work, len(self.feeds))
        by_task, firsts = bucketed(task, len(self.feeds))
        self.fronts_of = np.split(by_task, firsts[1:-1])
        self.task_of = np.append(task, -1)[owner]
        self.top, self.halves = np.arange(len(task)), []
        if self.panels.shape[1] > _SHARED_SOLVE:
            half = _halves(self.feeds, np.bincount(task, np.diff(self.fronts.panel_starts)))[task]
            self.top, *self.halves = (np.flatnonzero(half == k) for k in (-1, 0, 1))
            self.in_second_half = np.repeat(np.append(False, half == 1), np.diff(starts, prepend=0))

    def factorise(
        self, values: Floats, least: Floats, team: Team, changed: Mask | None = None
    ) -> None:
        """`changed` marks the variables whose row or column differs from the last time."""
        todo = np.full(len(self.feeds) + 1, changed is None)
        if changed is not None:
            todo[self.task_of[changed]] = True
            for task in range(len(self.feeds) - 1, -1, -1):
                todo[self.feeds[task]] |= todo[task]
        if self._uses_blas:
            team.hold_blas()
        least = permuted(least, self.order)
        thin.eliminate(self.columns, values, least, self.numbers)
        tasks = np.flatnonzero(todo[:-1])

        def run(own: Ints, thread: int) -> None:
            fronts = self._for_thread(thread)
            numeric.factorise(
                fronts, own, self.numbers, least, self.panels, self.updates, blas.scratch()
            )

        if team.size > 1 and self.task_work[tasks].sum() > _SHARED_WORK:
            job = lambda task, thread: run(self.fronts_of[task], thread)  # noqa: E731
            team.up_tree(job, self.feeds, todo[:-1], self.task_work)
        elif len(tasks):
            run(np.concatenate([self.fronts_of[task] for task in tasks[::-1]]), 0)

    def _for_thread(self, thread: int) -> Fronts:
        """Each thread has its own stacks, which stay in its cache from task to task."""
        if thread not in self._layouts:
            starts = self.fronts.update_starts
            moved = starts + (starts >= self.lasting) * thread * self.stacks
            self._layouts[thread] = self.fronts._replace(update_starts=moved)
        return self._layouts[thread]

    def solve(self, b: Floats, team: Team, out: Floats | None = None) -> Floats:
        fronts, L, U = self.fronts, self.panels[0], self.panels[-1]
        x, work = permuted(b, self.order), np.empty((2, len(b)))
        thin.forward(self.columns, self.numbers, x)
        if self.halves:
            # Both halves of the tree add into the rows of its top, so each has its own vector.
            parts = np.where(self.in_second_half, 0.0, x), np.where(self.in_second_half, x, 0.0)
            team.both(lambda k: numeric.forward(fronts, self.halves[k], L, parts[k], work[k]))
            x = parts[0] + parts[1]
        numeric.forward(fronts, self.top, L, x, work[0])
        numeric.backward(fronts, self.top, U, x, work[0])
        if self.halves:
            team.both(lambda k: numeric.backward(fronts, self.halves[k], U, x, work[k]))
        thin.backward(self.columns, self.numbers, x)
        return permuted(x, self.rank, out)


@compiled
def _tasks(parent: Ints, work: Floats, grain: float) -> tuple[Ints, Ints]:
    """Each front's task, and the task that each task feeds, which has a lower number, or -1."""
    count = len(parent)
    gathered, cut = np.zeros(count + 1), np.zeros(count, np.bool_)
    subtree = np.zeros(count + 1)
    for s in range(count):
        subtree[s] += work[s]
        subtree[parent[s]] += subtree[s]
    for s in range(count):
        gathered[s] += work[s]
        branches = subtree[s] >= grain / 2 and subtree[parent[s]] - subtree[s] >= grain / 2
        cut[s] = parent[s] >= 0 and (gathered[s] >= grain or branches)
        if not cut[s]:
            gathered[parent[s]] += gathered[s]
    task, feeds = np.empty(count, np.int64), np.empty(count, np.int64)
    tasks, pooled, pool = 0, grain, 0
    for s in range(count - 1, -1, -1):
        if parent[s] >= 0 and not cut[s]:
            task[s] = task[parent[s]]
        elif parent[s] < 0 and pooled + subtree[s] < grain:  # small islands share a task
            task[s] = pool
            pooled += subtree[s]
        else:
            task[s], feeds[tasks] = tasks, task[parent[s]] if cut[s] else -1
            if parent[s] < 0:
                pool, pooled = tasks, subtree[s]
            tasks += 1
    return task, feeds[:tasks]


def _halves(feeds: Ints, size: Ints) -> Ints:
    """By task: 0 or 1 for two sets of whole subtrees of about equal size, and -1 above them."""
    subtree = np.append(size, 0.0)
    for t in range(len(feeds) - 1, -1, -1):
        subtree[feeds[t]] += subtree[t]
    on_top = np.append(subtree[:-1] > 0.42 * subtree[-1], True)
    half, load = np.full(len(feeds), -1), [0.0, 0.0]
    for t in np.argsort(-subtree[:-1], kind="stable"):
        if not on_top[t] and on_top[feeds[t]]:
            half[t] = int(load[1] < load[0])
            load[half[t]] += subtree[t]
        elif not on_top[t]:
            half[t] = half[feeds[t]]
    return half
