"""Sharing compiled work among threads. The work is divided in the same way however many there
are, so results do not depend on the machine's cores."""

import heapq
import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from typing import TypeVar

import numpy as np

from netequil.arrays import Floats, Ints, Mask
from netequil.solvers.blas_threads import one_blas_thread

MOST_THREADS = 8
T = TypeVar("T")


def cores() -> int:
    available = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(available or 1, MOST_THREADS)


class Team:
    """The calling thread, and `size - 1` helpers from `pool`."""

    def __init__(self, pool: ThreadPoolExecutor | None = None, size: int = 1) -> None:
        self.pool, self.size = pool, size
        self.holds: ExitStack | None = None  # what ends with the team

    def hold_blas(self) -> None:
        """To one thread, until the team ends: its idle threads spin, and would fight with ours."""
        if (holds := self.holds) is not None:
            self.holds = None
            holds.enter_context(one_blas_thread())

    def each(self, job: Callable[[int], object], count: int) -> None:
        """Run job(0), ..., job(count - 1) at once. `count` must not exceed the team's size."""
        assert self.pool is not None or count == 1
        helpers = [self.pool.submit(job, k) for k in range(1, count)] if self.pool else []
        job(0)
        for helper in helpers:
            helper.result()

    def both(self, job: Callable[[int], object]) -> None:
        if self.size > 1:
            self.each(job, 2)
        else:
            job(0)
            job(1)

    def up_tree(
        self, job: Callable[[int, int], object], feeds: Ints, todo: Mask, work: Floats
    ) -> None:
        """Run job(task, thread) for `todo`, each after those that feed it (higher numbers)."""
        tasks = np.flatnonzero(todo)
        if self.size == 1 or len(tasks) < 3:
            for task in tasks[::-1]:
                job(task, 0)
            return
        waiting = np.bincount(feeds[tasks] + 1, minlength=len(feeds) + 1)[1:].tolist()
        path = np.append(work, 0.0)
        for task in tasks:
            path[task] += path[feeds[task]]
        # Longest way to the root first, so that the serial top of the tree starts early.
        ready = sorted((-path[task], task) for task in tasks if not waiting[task])
        lock = threading.Lock()

        def take_tasks(thread: int) -> None:
            # Finishing a task readies at most one, so a thread that finds none is not needed again.
            task = -1
            while True:
                with lock:
                    if task >= 0 and (fed := feeds[task]) >= 0:
                        waiting[fed] -= 1
                        if not waiting[fed]:
                            heapq.heappush(ready, (-path[fed], fed))
                    if not ready:
                        return
                    task = int(heapq.heappop(ready)[1])
                job(task, thread)

        self.each(take_tasks, self.size)


@contextmanager
def team(size: int) -> Iterator[Team]:
    with ExitStack() as holds, ThreadPoolExecutor(max(size - 1, 1)) as pool:
        members = Team(pool, size)
        members.holds = holds
        yield members


def quietly(steps: Iterator[T]) -> Iterator[T]:
    """Each step with BLAS on one thread, and with overflow left to be noticed by its values."""
    while True:
        with one_blas_thread(), np.errstate(all="ignore"):
            step = next(steps, None)
        if step is None:
            return
        yield step
