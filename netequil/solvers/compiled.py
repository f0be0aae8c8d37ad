"""The one way in which loops are compiled."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import numba

from netequil.solvers.code_cache import CodeCache

# Reassociation lets sums use vector registers. The flags that assume away infinities stay off,
# because absent bounds are infinite.
_njit = partial(numba.njit, nogil=True, error_model="numpy", fastmath={"reassoc", "contract"})


def compiled(function: Callable[..., Any], **options: Any) -> Callable[..., Any]:
    """Compile on first use, and keep the machine code on disk if any cache folder is writable."""
    loop: Any = _njit(**options)(function)
    # A later numba may have another cache, and then each run compiles afresh.
    with suppress(RuntimeError, AttributeError, TypeError):
        loop._cache = CodeCache(function)  # numba has no public way to say when code is outdated
    return loop


def in_place(function: Callable[..., Any]) -> Callable[..., Any]:
    """Like `compiled`, for a loop that makes no array and so need not count references to them.

    The counting is atomic, and in a loop over small blocks it costs more than the arithmetic.
    """
    return compiled(function, _nrt=False)


def inlined(function: Callable[..., Any]) -> Callable[..., Any]:
    """For a small loop whose length is a constant at the call, so that it unrolls there."""
    return compiled(function, _nrt=False, forceinline=True)
