"""One writer to a folder at a time.

The system holds the lock, so it dies with its process. The usual libraries leave their lock file
behind, which would litter every folder of results.
"""

import errno
import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from netequil.files.failures import saving
from netequil.files.paths import refusal

_LOCK = ".netequil-lock"
_PATIENCE = 10.0  # seconds
_TAKEN = (errno.EAGAIN, errno.EACCES)

if sys.platform == "win32":
    import msvcrt

    _NO_LINKS = 0

    def _lock(handle: int) -> None:
        msvcrt.locking(handle, msvcrt.LK_NBLCK, 1)

    def _release(handle: int, file: Path) -> None:
        os.close(handle)
        with suppress(OSError):  # the next writer has it open, and will delete it
            file.unlink()

else:
    import fcntl

    _NO_LINKS = os.O_NOFOLLOW

    def _lock(handle: int) -> None:
        fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)

    def _release(handle: int, file: Path) -> None:
        with suppress(OSError):  # while it is locked, so that it is never another's lock
            file.unlink()
        os.close(handle)


@contextmanager
def locked(folder: Path, wait: bool = True) -> Iterator[bool]:
    """Gives False on a file system that has no locks. A folder made here and left empty goes."""
    with saving(folder):
        made = [place for place in (folder, *folder.parents) if not place.exists()]
        if not (made or folder.is_dir()):
            raise refusal(folder, "is a file; choose a folder")
        deadline = time.monotonic() + (_PATIENCE if wait else 0)
        while (taken := _take(folder)) is None:
            if time.monotonic() >= deadline:
                mend = "let it finish, or choose another folder"
                raise refusal(folder, f"is being written by another run of netequil; {mend}")
            time.sleep(0.02)
    handle, is_exclusive = taken
    try:
        yield is_exclusive
    finally:
        _release(handle, folder / _LOCK)
        with suppress(OSError):
            for place in made:
                place.rmdir()


def _take(folder: Path) -> tuple[int, bool] | None:
    """The open lock file and whether it is really locked, or None if it must be tried again."""
    folder.mkdir(parents=True, exist_ok=True)
    try:
        handle = _open(folder / _LOCK)
    except FileNotFoundError:
        return None  # the writer before us has just removed it, or its empty folder
    try:
        _lock(handle)
        # That writer may also have deleted the file since we opened it.
        if os.path.samestat(os.fstat(handle), os.stat(folder / _LOCK)):
            return handle, True
    except OSError as error:
        if error.errno not in (*_TAKEN, errno.ENOENT):
            return handle, False
    os.close(handle)
    return None


def _open(file: Path) -> int:
    try:
        return os.open(file, os.O_RDWR | os.O_CREAT | _NO_LINKS, 0o666)
    except PermissionError:
        if not file.exists():
            raise
        return os.open(file, os.O_RDONLY | _NO_LINKS)  # another user's, in a shared folder
