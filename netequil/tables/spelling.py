"""Finding what a misspelt name was meant to be."""

import difflib
from collections.abc import Iterable


def nearest(name: str, known: Iterable[str]) -> str | None:
    folded = {option.casefold(): option for option in known}
    slips = [option for option in folded if nearly(name.casefold(), option)]
    close = difflib.get_close_matches(name.casefold(), slips or folded, 1, 0.0 if slips else 0.6)
    return folded[close[0]] if close else None


def suggestion(name: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name."""
    known = list(known)
    if match := nearest(name, known):
        return f"did you mean {match!r}?"
    return f"use one of {listing(known, 12)}" if known else "there are none to choose from"


def listing(names: Iterable[object], most: int = 6) -> str:
    names = [str(name) for name in names]
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def nearly(typed: str, known: str) -> bool:
    """Whether one slip of the fingers, or two in a long word, turns `known` into `typed`."""
    allowed = 0 if len(known) < 3 else 1 if len(known) < 6 else 2
    return abs(len(typed) - len(known)) <= allowed and _slips(typed, known, allowed)


def _slips(a: str, b: str, allowed: int) -> bool:
    same = next((i for i, (x, y) in enumerate(zip(a, b, strict=False)) if x != y), None)
    if same is None:
        return abs(len(a) - len(b)) <= allowed
    if allowed == 0:
        return False
    a, b = a[same:], b[same:]
    rests = [(a[1:], b), (a, b[1:]), (a[1:], b[1:])]
    if a[:2] == b[1::-1]:
        rests.append((a[2:], b[2:]))
    return any(_slips(x, y, allowed - 1) for x, y in rests)
