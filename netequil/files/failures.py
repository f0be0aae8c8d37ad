"""Why a file cannot be written, in words that say what to do about it."""

import errno
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from netequil.files.paths import refusal

_IN_USE = (32, 33)  # Windows's sharing and lock violations
_NO_ROOM = {errno.ENOSPC: "the disk is full", errno.EDQUOT: "the disk quota is used up"}


@contextmanager
def saving(path: Path) -> Iterator[None]:
    """An error of the system becomes one that names `path` and the cause."""
    try:
        yield
    except OSError as error:
        raise refusal(path, f"cannot be written: {_cause(error, path)}") from None


def _cause(error: OSError, path: Path) -> str:
    if error.errno in _NO_ROOM:
        return f"{_NO_ROOM[error.errno]}; make room, and try again"
    if getattr(error, "winerror", None) in _IN_USE:
        return "it is open in another program, such as Excel; close it, and try again"
    words = error.strerror or str(error)
    if isinstance(error, PermissionError) and os.path.isfile(path):
        return f"{words}; if it is open in Excel or another program, close it, and try again"
    return words


def refuse_if_open(path: Path) -> None:
    """Excel keeps an owner file beside an open workbook. Only Windows would stop us otherwise."""
    owner = path.with_name(f"~${path.name}")
    if os.path.exists(owner) and os.path.exists(path):
        mend = f"close it or, if it is closed, delete the hidden file {owner.name}"
        raise refusal(path, f"is open in Excel; {mend}")
