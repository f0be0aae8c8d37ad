"""Drawing with settings of our own."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from matplotlib import rc_context

_DRAWING = threading.RLock()


@contextmanager
def styled(settings: Any) -> Iterator[None]:
    """One thread at a time: the settings are the process's, and two would restore each other's."""
    with _DRAWING, rc_context(settings):
        yield
