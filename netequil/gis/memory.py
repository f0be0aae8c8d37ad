"""Keeping the latest graphs and searches, since most scenarios leave the lines as they were."""

import hashlib
import threading
from collections import OrderedDict
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np
import pandas as pd
import pyarrow as pa

T = TypeVar("T")
_MOST_BYTES, _MOST_ITEMS = 300e6, 200
_kept: OrderedDict[bytes, tuple[Any, int]] = OrderedDict()
_lock = threading.Lock()


def fingerprint(parts: Sequence[Any]) -> bytes:
    """Of arrays, text columns and plain values, by their contents."""
    hasher = hashlib.sha256()
    for part in parts:
        if isinstance(part, pd.Categorical):
            text = pa.array(part.categories)
            for chunk in getattr(text, "chunks", [text]):
                hasher.update(repr((chunk.offset, len(chunk))).encode())
                for buffer in filter(None, chunk.buffers()):
                    hasher.update(buffer)
            part = part.codes
        is_array = isinstance(part, np.ndarray)
        hasher.update(repr((part.shape, part.dtype.str) if is_array else part).encode())
        hasher.update(part.tobytes() if is_array else b"")
    return hasher.digest()


def remembered(parts: Sequence[Any], make: Callable[[], T]) -> T:
    """`make()`, which must depend on `parts` alone. Nobody may change what it returns."""
    key = fingerprint(parts)
    with _lock:
        if key in _kept:
            _kept.move_to_end(key)
            return _kept[key][0]
    made = make()
    with _lock:
        _kept[key] = made, _size(made)
        while len(_kept) > _MOST_ITEMS or sum(size for _, size in _kept.values()) > _MOST_BYTES:
            _kept.popitem(last=False)
    return made


def forget() -> None:
    with _lock:
        _kept.clear()


def _size(thing: Any) -> int:
    if isinstance(thing, np.ndarray):
        return thing.nbytes
    inner = thing if isinstance(thing, tuple) else getattr(thing, "__dict__", {}).values()
    return sum(map(_size, inner))
