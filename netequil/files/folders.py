"""Putting a set of files into a folder whole, or not at all."""

import os
import shutil
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from netequil.errors import Fault, InputError

# New files are written here first. Old ones wait beside them until the exchange is complete.
_WORK = ".netequil-writing"


def put(folder: Path, files: Mapping[str, bytes], ours: Collection[str], marker: str) -> None:
    """Write `files`, and delete those of `ours` that are not among them. Touch nothing else.

    The file `marker` vouches for the rest, so it is the first to go and the last to arrive.
    """
    foreign = [name for name in files if name not in ours and os.path.lexists(folder / name)]
    if foreign:
        message = (
            f"already holds {', '.join(foreign[:4])}, which would be overwritten; choose another "
            "folder"
        )
        raise InputError(Fault(message, str(folder)))
    work, existed = folder / _WORK, folder.exists()
    with writing(folder):
        try:
            for name, content in files.items():
                (work / "new" / name).parent.mkdir(parents=True, exist_ok=True)
                (work / "new" / name).write_bytes(content)
            (work / "arriving").write_text("\n".join(files), encoding="utf-8")
            for name in sorted(ours, key=lambda name: name != marker):
                if (folder / name).is_file():
                    _move(folder / name, work / "old" / name)
            for name in sorted(files, key=lambda name: name == marker):
                _move(work / "new" / name, folder / name)
        finally:
            recover(folder)
            for stale in {folder / name for name in ours if name not in files}:
                with suppress(OSError):
                    if stale.parent != folder:
                        stale.parent.rmdir()
            if not existed:
                with suppress(OSError):
                    folder.rmdir()


def recover(folder: Path) -> None:
    """Undo an exchange that was cut short, as by a kill, and clear its remains."""
    work = folder / _WORK
    if not work.is_dir():
        return
    waiting = [path for path in (work / "new").rglob("*") if path.is_file()]
    if waiting and (work / "arriving").exists():
        for name in (work / "arriving").read_text(encoding="utf-8").splitlines():
            if within(name) and not (work / "new" / name).exists() and (folder / name).is_file():
                _move(folder / name, work / "new" / name)
        (work / "arriving").unlink()
    if waiting:
        old = [path for path in (work / "old").rglob("*") if path.is_file()]
        for path in sorted(old, key=lambda path: (path.name == "summary.json", -len(path.parts))):
            _move(path, folder / path.relative_to(work / "old"))
    shutil.rmtree(work)


def put_file(path: Path, content: bytes, overwrite: bool = True) -> None:
    if os.path.lexists(path) and not overwrite:
        raise InputError(
            Fault("exists already; choose another name, or pass overwrite=True", str(path))
        )
    with writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        draft = path.with_name(f".{path.name}.{os.getpid()}")
        try:
            draft.write_bytes(content)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)


def within(name: object) -> bool:
    """Whether a name from a list of files stays inside its folder."""
    return (
        isinstance(name, str)
        and bool(name)
        and not Path(name).anchor
        and ".." not in Path(name).parts
    )


@contextmanager
def writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            Fault(f"cannot be written: {error.strerror or error}", str(path))
        ) from None


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    source.replace(target)
