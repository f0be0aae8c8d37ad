"""What a model has worked out, for its scenarios to use again where its inputs are unchanged."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

import numpy as np

T = TypeVar("T")
_PLAIN = (bool, int, float, str)


class Memory:
    """Each value is kept with its inputs, and is given back only for the same ones.

    Nobody may change either. `context` is what all of them may depend on.
    """

    def __init__(self, context: Any = None) -> None:
        self.context = context
        self._own: dict[Hashable, tuple[Any, Any]] = {}
        self._original = self._own  # that of the model from which scenarios branch

    def __reduce__(self) -> tuple[type, tuple[Any]]:
        return Memory, (self.context,)  # a copy for another process starts empty

    def branch(self) -> "Memory":
        """For a scenario: it sees what the original has, now or later, and adds nothing to that."""
        branch = Memory(self.context)
        branch._original = self._original
        if self._own is not self._original:
            branch._own = dict(self._own)
        return branch

    def recalled(self, key: Hashable, inputs: Any, make: Callable[[], T]) -> T:
        """`make()`, which must depend on `inputs` and the context alone."""
        for kept in (self._own.get(key), self._original.get(key)):
            if kept is not None and same(kept[0], inputs):
                return kept[1]
        made = make()
        self._own[key] = inputs, made
        return made


def same(one: Any, other: Any) -> bool:
    """Arrays, plain values and collections of them by their contents; all else by identity."""
    if one is other:
        return True
    kind = type(one)
    if kind is not type(other):
        return False
    if kind is np.ndarray:
        return one.shape == other.shape and one.dtype == other.dtype and bool((one == other).all())
    if isinstance(one, tuple | list):
        return len(one) == len(other) and all(map(same, one, other))
    if kind is dict:
        return list(one) == list(other) and all(map(same, one.values(), other.values()))
    return kind in _PLAIN and one == other
