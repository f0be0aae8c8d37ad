"""Silencing a library's warnings in one thread.

`warnings.catch_warnings` saves and restores the filters of the whole process. Two threads that
overlap restore each other's, and leave everything silenced for good.
"""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any


class _InThread:
    """Stands in a filter for the pattern that a warning's text must match."""

    def __init__(self) -> None:
        self.thread: int | None = threading.get_ident()

    def match(self, text: str) -> bool:
        return self.thread == threading.get_ident()


@contextmanager
def quietly(category: type[Warning] = Warning) -> Iterator[None]:
    pattern = _InThread()
    entry = ("ignore", pattern, category, None, 0)
    filters: Any = warnings.filters
    filters.insert(0, entry)
    try:
        yield
    finally:
        pattern.thread = None  # in case another thread has copied the filters meanwhile
        with suppress(ValueError):
            filters.remove(entry)
