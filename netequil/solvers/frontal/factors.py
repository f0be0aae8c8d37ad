"""The factors of one pattern: analysed once, and recomputed where its numbers change."""

import numpy as np

from netequil.arrays import Floats, Ints, Mask, sum_by
from netequil.solvers.compiled import compiled
from netequil.solvers.frontal import blas, numeric
from netequil.solvers.frontal.fronts import lay_out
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
        self.fronts, self.lasting, self.stacks = lay_out(
            indices, indptr, self.order, starts, parent, sides, task
        )
        self.panels = np.empty((sides, self.fronts.panel_starts[-1]))
        self.updates = np.empty((sides, self.lasting + MOST_THREADS * self.stacks + 1))
        self._starts_for: dict[int, Ints] = {}
        self.task_work = sum_by(task, work, len(self.feeds))
        self.fronts_of = np.split(
            np.argsort(task, kind="stable"), np.cumsum(np.bincount(task))[:-1]
        )
        self.task_of = np.empty(len(self.order), dtype=np.int64)
        self.task_of[self.order] = np.repeat(task, np.diff(starts))
        self.halves, self.top = _halves(
            self.feeds, np.bincount(task, np.diff(self.fronts.panel_starts)), task
        )
        self.in_second_half = np.repeat(
            np.isin(np.arange(len(task)), self.halves[1]), np.diff(starts)
        )

    def factorise(
        self, values: Floats, least: Floats, team: Team, changed: Mask | None = None
    ) -> None:
        """`changed` marks the variables whose row or column differs from the last time."""
        todo = np.full(len(self.feeds) + 1, changed is None)
        if changed is not None:
            todo[self.task_of[changed]] = True
            for task in range(len(self.feeds) - 1, -1, -1):
                todo[self.feeds[task]] |= todo[task]
        arrays = values, least[self.order], self.panels, self.updates
        sizes = [blas.scratch() for _ in range(team.size)]

        def run(task: int, thread: int) -> None:
            fronts = self.fronts._replace(update_starts=self._update_starts(thread))
            numeric.factorise(fronts, self.fronts_of[task], *arrays, sizes[thread])

        team.up_tree(run, self.feeds, todo[:-1], self.task_work)

    def _update_starts(self, thread: int) -> Ints:
        """Each thread has its own stacks, which stay in its cache from task to task."""
        if thread not in self._starts_for:
            starts = self.fronts.update_starts
            self._starts_for[thread] = starts + (starts >= self.lasting) * thread * self.stacks
        return self._starts_for[thread]

    def solve(self, b: Floats, team: Team) -> Floats:
        fronts, (L, U), x = self.fronts, (self.panels[0], self.panels[-1]), b[self.order]
        work = np.empty((2, len(b)))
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


def _halves(feeds: Ints, size: Ints, task: Ints) -> tuple[list[Ints], Ints]:
    """The fronts of two sets of whole subtrees that are about equal in size, and those above."""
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
    return [np.flatnonzero(half[task] == k) for k in (0, 1)], np.flatnonzero(half[task] < 0)
