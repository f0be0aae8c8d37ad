"""Calls that overlap in two threads leave the process as they found it."""

import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import netequil as ne
from benchmarks.networks import affine_network
from netequil._quiet import quietly
from netequil.solvers import threads
from netequil.solvers.blas_threads import one_blas_thread


def overlap(run, look):
    """Two threads each call `run(pause)`. The first in is the first out, and both stay alive.

    Returns what `look` sees in the second once it is alone inside, and in each afterwards.
    """
    first_in, second_in, first_out, second_out = (threading.Event() for _ in range(4))
    seen = []

    def first():
        run(lambda: first_in.set() or wait(second_in))
        first_out.set()
        wait(second_out)
        return look()

    def second():
        wait(first_in)
        run(lambda: second_in.set() or wait(first_out) or seen.append(look()))
        second_out.set()
        return look()

    with ThreadPoolExecutor(2) as pool:
        after = [future.result() for future in [pool.submit(first), pool.submit(second)]]
    return seen[0], after


def wait(event):
    assert event.wait(300)


def inside(context):
    def run(pause):
        with context():
            pause()

    return run


def blas_threads():
    return {own["num_threads"] for own in threadpool_info() if own["user_api"] == "blas"}


def in_new_thread(job):
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(job).result()


@pytest.fixture
def two_blas_threads():
    with one_blas_thread():  # which loads every library
        before = blas_threads()
    if not before:
        pytest.skip("this BLAS has no number of threads to set")
    limit = in_new_thread(lambda: threadpool_limits(2, "blas"))
    if in_new_thread(blas_threads) != {2}:
        pytest.skip("this BLAS has no limit that threads share")
    yield
    in_new_thread(limit.restore_original_limits)


def in_team(pause):
    with threads.team(2) as members:
        members.hold_blas()
        pause()


RUNS = {
    "held": inside(one_blas_thread),
    "team": in_team,
    "steps": lambda pause: list(threads.quietly(pause() or 1 for _ in range(1))),
}


@pytest.mark.parametrize("run", RUNS)
def test_blas_is_held_until_the_last_leaves_and_no_longer(run, two_blas_threads):
    assert overlap(RUNS[run], blas_threads) == ({1}, [{2}, {2}])


def test_an_error_lets_go_of_blas(two_blas_threads):
    with pytest.raises(ZeroDivisionError), one_blas_thread(), one_blas_thread():
        raise ZeroDivisionError
    assert blas_threads() == {2}


def test_two_solves_at_once(two_blas_threads, monkeypatch):
    team, own = threads.team, threading.local()
    dense = ne.Network.from_arrays(*affine_network(60, 4, "complete"))  # its factors use BLAS

    @contextmanager
    def pausing_team(size):
        with team(size) as members:
            yield members
            own.pause()

    def solve(pause):
        own.pause = pause
        assert ne.solve(dense, "interior").residual < 1e-9

    monkeypatch.setattr(threads, "team", pausing_team)
    filters = list(warnings.filters)
    assert overlap(solve, blas_threads) == ({1}, [{2}, {2}])
    assert warnings.filters == filters


def test_warnings_are_silenced_only_in_the_thread_that_asks():
    def is_heard():
        try:
            warnings.warn("heard", stacklevel=1)
        except UserWarning:  # in the tests, every warning is an error
            return True
        return False

    def look():
        return is_heard(), in_new_thread(is_heard)

    assert overlap(inside(quietly), look) == ((False, True), [(True, True)] * 2)
