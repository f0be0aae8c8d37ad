"""Holding BLAS to one thread, for callers that may overlap."""

import importlib
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import Any


@cache
def _libraries() -> Any:
    from threadpoolctl import ThreadpoolController

    importlib.import_module("scipy.linalg")  # it has a BLAS of its own, found only once loaded
    return ThreadpoolController().select(user_api="blas")


def _aside(job: Callable[[], Any]) -> Any:
    """In a thread that then ends, so that only what the whole process shares stays changed."""
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(job).result()


class _SharedLimit:
    """Set by the first to enter, and lifted by the last to leave.

    If each put back what it had found, one that entered second and left last would put back 1.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._holders = 0
        self._limit: Any = None

    def __enter__(self) -> None:
        with self._lock:
            if not self._holders:
                libraries = _libraries()
                self._limit = _aside(lambda: libraries.limit(limits=1))
            self._holders += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._holders -= 1
            if not self._holders:
                _aside(self._limit.restore_original_limits)


_SHARED = _SharedLimit()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Some libraries have one limit for the process, and others one for each calling thread."""
    with _SHARED, _libraries().limit(limits=1):
        yield
