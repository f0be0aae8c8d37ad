"""Putting a set of files into a folder whole, or not at all."""

import os
import shutil
from collections.abc import Collection, Mapping
from contextlib import suppress
from pathlib import Path

from netequil.files.paths import refusal, within, writing

# New files are written here first. Old ones wait beside them until the exchange is complete.
_WORK = ".netequil-writing"


def put(folder: Path, files: Mapping[str, bytes], ours: Collection[str], marker: str) -> None:
    """Write `files`, and delete those of `ours` that are not among them. Touch nothing else.

    The file `marker` vouches for the rest, so it is the first to go and the last to arrive.
    """
    foreign = [name for name in files if name not in ours and os.path.lexists(folder / name)]
    if foreign:
        problem = f"already holds {', '.join(foreign[:4])}, which would be overwritten"
        raise refusal(folder, f"{problem}; choose another folder")
    work = folder / _WORK
    existed = folder.exists()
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
            emptied = {(folder / name).parent for name in ours if name not in files} - {folder}
            for place in emptied if existed else [*emptied, folder]:
                with suppress(OSError):
                    place.rmdir()


def recover(folder: Path) -> None:
    """Undo an exchange that was cut short, as by a kill, and clear its remains."""
    work = folder / _WORK
    new, old = work / "new", work / "old"
    with writing(folder):
        if not work.is_dir():
            return
        waiting = [path for path in new.rglob("*") if path.is_file()]
        if waiting and (work / "arriving").exists():
            for name in (work / "arriving").read_text(encoding="utf-8").splitlines():
                if within(name) and not (new / name).exists() and (folder / name).is_file():
                    _move(folder / name, new / name)
            (work / "arriving").unlink()
        if waiting:
            earlier = [path for path in old.rglob("*") if path.is_file()]
            for path in sorted(earlier, key=lambda p: (p.name == "summary.json", -len(p.parts))):
                _move(path, folder / path.relative_to(old))
        shutil.rmtree(work)


def put_file(path: Path, content: bytes, overwrite: bool = True) -> None:
    if os.path.lexists(path) and not overwrite:
        raise refusal(path, "exists already; choose another name, or pass overwrite=True")
    with writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        draft = path.with_name(f".{path.name}.{os.getpid()}")
        try:
            draft.write_bytes(content)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    source.replace(target)
