"""Handing batches to local processes or to a Dask cluster, a few at a time."""

import multiprocessing
import os
import threading
import time
from collections.abc import Generator, Iterator
from concurrent import futures
from contextlib import contextmanager
from functools import partial
from itertools import islice

from netequil.errors import NotConverged
from netequil.study.sweeps.cluster import RESUME, Pool, cluster
from netequil.study.sweeps.work import Job, run_batch

Finished = Generator[tuple[int, dict[str, bytes]], None, None]
_RESTARTS = 3


def run_batches(job: Job, numbers: list[int], workers: int, scheduler: str | None) -> Finished:
    """Each batch once, in whatever order they finish."""
    packed = job.packed()
    if scheduler is None and min(workers, len(numbers)) <= 1:
        yield from ((number, run_batch(packed, number)) for number in numbers)
        return
    left = dict.fromkeys(numbers)
    losses = 0
    while left:
        try:
            with cluster(scheduler) if scheduler else _processes(min(workers, len(left))) as pool:
                for number, files in _few_at_a_time(pool, packed, iter(list(left))):
                    del left[number]
                    losses = 0
                    yield number, files
        except futures.BrokenExecutor as error:
            losses += 1
            if losses == _RESTARTS:
                raise NotConverged(f"Workers keep being lost ({error}). {RESUME}") from None


def _few_at_a_time(pool: Pool, packed: tuple[str, bytes], todo: Iterator[int]) -> Finished:
    """Submitting everything at once would make memory grow with the number of draws."""
    executor, width = pool
    running: dict[futures.Future[dict[str, bytes]], int] = {}
    while True:
        for number in islice(todo, max(2 * width() - len(running), 0)):
            running[executor.submit(run_batch, packed, number)] = number
        if not running:
            return
        for future in futures.wait(running, timeout=2, return_when=futures.FIRST_COMPLETED).done:
            yield running.pop(future), future.result()


@contextmanager
def _processes(count: int) -> Iterator[Pool]:
    # Unlike the standard pool, loky needs no `if __name__ == "__main__"` in the user's script.
    from loky import ProcessPoolExecutor

    alone = dict.fromkeys(("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS"), "1")
    pool = ProcessPoolExecutor(count, initializer=partial(_end_with, os.getpid()), env=alone)
    try:
        yield pool, lambda: count
    finally:
        pool.shutdown(kill_workers=True)


def _end_with(parent: int) -> None:
    """A worker whose sweep was killed outright would otherwise wait for ever."""

    def watch() -> None:
        _wait_for_end(parent)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _wait_for_end(parent: int) -> None:
    # On Windows an orphan keeps its parent's number, but there loky gives a handle to wait on.
    known = multiprocessing.parent_process()
    if known is not None and known.sentinel is not None:
        known.join()
        return
    while os.getppid() == parent:
        time.sleep(0.5)
