"""The factors of one pattern: analysed once, and recomputed where its numbers change."""

import numpy as np

from netequil.arrays import Floats, Ints, Mask, sum_by
from netequil.solvers.compiled import compiled
from netequil.solvers.frontal import blas, numeric
from netequil.solvers.frontal.fronts import Fronts, lay_out
from netequil.solvers.frontal.ordering import supernodes
from netequil.solvers.threads import MOST_THREADS, Team

# The tree is cut into tasks of about this share of the work, but not so small that handing them
# out would show. Threads share the tasks, and one whose numbers are unchanged is not done again.
_TASK_SHARE, _LEAST_TASK = 1 / 40, 1e7


class Factors:
    """For a square pattern in compressed columns that includes its diagonal."""

    def __init__(self, indices: Ints, indptr: Ints, symmetric: bool) -> None:
        sides = 1 if symmetric else 2
        self.order, starts, parent, work = supernodes(indices, indptr)
        task, self.feeds = _tasks(parent, work, max(work.sum() * _TASK_SHARE, _LEAST_TASK))
        layout = lay_out(indices, indptr, self.order, starts, parent, sides, task)
        self.fronts, self.lasting, self.stacks = layout
        self.panels = np.empty((sides, self.fronts.panel_starts[-1]))
        self.updates = np.empty((sides, self.lasting + MOST_THREADS * self.stacks + 1))
        self._layouts: dict[int, Fronts] = {}
        self.task_work = sum_by(task, work, len(self.feeds))
        ends = np.cumsum(np.bincount(task))
        self.fronts_of = np.split(np.argsort(task, kind="stable"), ends[:-1])
        self.task_of = np.empty(len(self.order), dtype=np.int64)
        self.task_of[self.order] = np.repeat(task, np.diff(starts))
        task_size = np.bincount(task, np.diff(self.fronts.panel_starts))
        half = _halves(self.feeds, task_size)[task]
        self.top, *self.halves = (np.flatnonzero(half == k) for k in (-1, 0, 1))
        self.in_second_half = np.repeat(half == 1, np.diff(starts))

    def factorise(
        self, values: Floats, least: Floats, team: Team, changed: Mask | None = None
    ) -> None:
        """`changed` marks the variables whose row or column differs from the last time."""
        todo = np.full(len(self.feeds) + 1, changed is None)
        if changed is not None:
            todo[self.task_of[changed]] = True
            for task in range(len(self.feeds) - 1, -1, -1):
                todo[self.feeds[task]] |= todo[task]
        least = least[self.order]
        sizes = [blas.scratch() for _ in range(team.size)]

        def run(task: int, thread: int) -> None:
            fronts, own = self._for_thread(thread), self.fronts_of[task]
            numeric.factorise(fronts, own, values, least, self.panels, self.updates, sizes[thread])

        team.up_tree(run, self.feeds, todo[:-1], self.task_work)

    def _for_thread(self, thread: int) -> Fronts:
        """Each thread has its own stacks, which stay in its cache from task to task."""
        if thread not in self._layouts:
            starts = self.fronts.update_starts
            moved = starts + (starts >= self.lasting) * thread * self.stacks
            self._layouts[thread] = self.fronts._replace(update_starts=moved)
        return self._layouts[thread]

    def solve(self, b: Floats, team: Team) -> Floats:
        fronts, L, U = self.fronts, self.panels[0], self.panels[-1]
        x, work = b[self.order], np.empty((2, len(b)))
        # Both halves of the tree add into the rows of its top, so each has its own vector.
        parts = np.where(self.in_second_half, 0.0, x), np.where(self.in_second_half, x, 0.0)
        team.both(lambda k: numeric.forward(fronts, self.halves[k], L, parts[k], work[k]))
        x = parts[0] + parts[1]
        numeric.forward(fronts, self.top, L, x, work[0])
        numeric.backward(fronts, self.top, U, x, work[0])
        team.both(lambda k: numeric.backward(fronts, self.halves[k], U, x, work[k]))
        solution = np.empty(len(b))
        solution[self.order] = x
        return solution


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
