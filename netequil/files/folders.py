"""Putting a set of files into a folder whole, or not at all, and reading such a set."""

import os
import secrets
import shutil
import time
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeVar

from netequil.errors import InputError
from netequil.files.failures import refuse_if_open, saving
from netequil.files.locks import locked
from netequil.files.paths import refusal, within

# New files are written here first. Old ones wait beside them until the exchange is complete.
_WORK = ".netequil-writing"
DRAFT = ".netequil-draft-"
_PAUSES = (0.01, 0.05, 0.2, 0.5)  # seconds
_MOST_READINGS = 100
_Standing = tuple[Path, tuple[int, ...]]
T = TypeVar("T")


@contextmanager
def held(folder: Path) -> Iterator[None]:
    """The folder, locked, and as it was before any exchange that a kill cut short."""
    with locked(folder):
        _roll_back(folder)
        yield


def put(folder: Path, files: Mapping[str, bytes], ours: Collection[str], marker: str) -> None:
    with held(folder):
        exchange(folder, files, ours, marker)


def exchange(folder: Path, files: Mapping[str, bytes], ours: Collection[str], marker: str) -> None:
    """Write `files` to a held folder, and delete the rest of `ours`. Touch nothing else.

    The file `marker` vouches for the rest, so it is the first to go and the last to arrive.
    """
    with saving(folder):
        _refuse_obstacles(folder, files, ours)
    work = folder / _WORK
    try:
        _stage(folder, files)
        for name in sorted(ours, key=lambda name: name != marker):
            with saving(folder / name):
                if (folder / name).is_file():
                    _move(folder / name, work / "old" / name)
        for name in sorted(files, key=lambda name: name == marker):
            with saving(folder / name):
                _move(work / "new" / name, folder / name)
    finally:
        _roll_back(folder)
        for place in {(folder / name).parent for name in (*ours, *files)} - {folder}:
            with suppress(OSError):
                place.rmdir()


def _refuse_obstacles(folder: Path, files: Collection[str], ours: Collection[str]) -> None:
    foreign = [name for name in files if name not in ours and os.path.lexists(folder / name)]
    if foreign:
        problem = f"already holds {', '.join(foreign[:4])}, which would be overwritten"
        raise refusal(folder, f"{problem}; choose another folder")
    for name in files:
        place = (folder / name).parent
        if not stays_inside(folder, str(Path(name).parent)) or place.is_file():
            raise refusal(place, "is a link or a file, where a folder is needed; move it")
    for name in ours:
        refuse_if_open(folder / name)


def stays_inside(folder: Path, name: str) -> bool:
    """Whether a name leads to a place in the folder, through no link."""
    if not within(name) or "\0" in name:
        return False
    return Path(os.path.realpath(folder / name)) == Path(os.path.realpath(folder), name)


def _stage(folder: Path, files: Mapping[str, bytes]) -> None:
    work = folder / _WORK
    for name, content in files.items():
        with saving(folder / name):
            (work / "new" / name).parent.mkdir(parents=True, exist_ok=True)
            (work / "new" / name).write_bytes(content)
    put_file(work / "arriving", "\n".join(files).encode())


def recover(folder: Path) -> None:
    """Undo an exchange that a kill cut short, if it is certain that nobody is still at it."""
    if os.path.isdir(folder / _WORK):
        with suppress(InputError), locked(folder, wait=False) as is_exclusive:
            if is_exclusive:
                _roll_back(folder)


def _roll_back(folder: Path) -> None:
    """Undo an exchange unless it is complete, and clear its remains."""
    work = folder / _WORK
    new, old, arriving = work / "new", work / "old", work / "arriving"
    with saving(folder):
        if not work.is_dir():
            return
        if not all(stays_inside(folder, f"{_WORK}/{part}") for part in ("new", "old")):
            raise refusal(work, "is or holds a link, which netequil did not make; delete it")
        if any(path.is_file() for path in new.rglob("*")):
            if arriving.exists():
                for name in arriving.read_text("utf-8", errors="replace").splitlines():
                    has_arrived = stays_inside(folder, name) and not (new / name).exists()
                    if has_arrived and (folder / name).is_file():
                        _move(folder / name, new / name)
                arriving.unlink()
            earlier = [path.relative_to(old) for path in old.rglob("*") if path.is_file()]
            for own in sorted(earlier, key=lambda p: (p.name == "summary.json", -len(p.parts))):
                if stays_inside(folder, str(own)):
                    _move(old / own, folder / own)
        shutil.rmtree(work)


def read_whole(folder: Path, marker: str, read: Callable[[Callable[[str], Path]], T]) -> T:
    """What `read` makes of the files of one exchange. It is handed a function that finds them.

    Nothing is locked. If a writer has touched any of those files meanwhile, it reads them again.
    """
    if not os.path.exists(folder / marker):
        recover(folder)
    seen: dict[str, _Standing] = {}

    def place_of(name: str) -> Path:
        return seen.setdefault(name, _standing(folder, name, marker))[0]

    def is_steady() -> bool:
        return all(_standing(folder, name, marker) == own for name, own in seen.items())

    for attempt in range(_MOST_READINGS):
        seen.clear()
        try:
            found = read(place_of)
            if is_steady():
                return found
        except InputError:
            # A file is missing for a moment as it moves, so only a lasting fault is one.
            time.sleep(_PAUSES[0])
            if attempt and is_steady():
                raise
    raise refusal(folder, "keeps changing as it is read; try again")


def _standing(folder: Path, name: str, marker: str) -> _Standing:
    """Where a file of the last complete exchange now is, and what tells it from any other."""
    aside = folder / _WORK / "old" / name
    is_aside = not os.path.exists(folder / marker) and os.path.exists(aside)
    path = aside if is_aside else folder / name
    try:
        status = path.stat()
    except (OSError, ValueError):
        return path, ()
    return path, (status.st_ino, status.st_mtime_ns, status.st_ctime_ns)


def put_file(path: Path, content: bytes, overwrite: bool = True) -> None:
    if os.path.lexists(path) and not overwrite:
        raise refusal(path, "exists already; choose another name, or pass overwrite=True")
    draft = path.parent / f"{DRAFT}{secrets.token_hex(6)}"
    with saving(path):
        if path.is_dir():
            raise refusal(path, "is a folder; choose another name")
        refuse_if_open(path)
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            draft.write_bytes(content)
            _move(draft, path)
        finally:
            draft.unlink(missing_ok=True)


def _move(source: Path, target: Path) -> None:
    """On Windows it fails for the moment that a reader or a virus scanner has either file open."""
    target.parent.mkdir(parents=True, exist_ok=True)
    for pause in _PAUSES:
        with suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(pause)
    source.replace(target)
