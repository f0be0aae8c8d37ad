"""The one way in which loops are compiled."""

from collections.abc import Callable
from typing import Any

import numba

# Reassociation lets sums use vector registers. The flags that assume away infinities stay off,
# because absent bounds are infinite.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract"},
}


def compiled(function: Callable[..., Any], **options: Any) -> Callable[..., Any]:
    """Compile on first use, and keep the machine code on disk if any cache folder is writable."""
    try:
        return numba.njit(cache=True, **_OPTIONS, **options)(function)
    except RuntimeError:
        return numba.njit(**_OPTIONS, **options)(function)


def in_place(function: Callable[..., Any]) -> Callable[..., Any]:
    """Like `compiled`, for a loop that makes no array and so need not count references to them.

    The counting is atomic, and in a loop over small blocks it costs more than the arithmetic.
    """
    return compiled(function, _nrt=False)


def inlined(function: Callable[..., Any]) -> Callable[..., Any]:
    """For a small loop whose length is a constant at the call, so that it unrolls there."""
    return compiled(function, _nrt=False, forceinline=True)
