"""Which files in a folder are earlier results, and so may be replaced, and which are the user's."""

import hashlib
import json
import os
from collections.abc import Collection, Iterable
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any

from netequil.core.model import Model, spec_of
from netequil.files.failures import refuse_if_open, saving
from netequil.files.folders import stays_inside
from netequil.files.paths import refusal
from netequil.files.tables import TABLE_SUFFIXES
from netequil.links.columns import CURVE_TABLES
from netequil.tables.schema import fold

SUMMARY = "summary.json"
# Every release has put these in the summary of every kind of results.
_SIGNATURE = {"format": int, "kind": str, "version": str, "text_columns": dict, "files": list}
_BESIDE_TABLES = (SUMMARY, "report.html", "results.xlsx", "results.gpkg")
# No model is without one of these.
_AGENTS = (*CURVE_TABLES, "households")
_SECONDS_TO_COPY = 60  # a copy of a folder may give its files new times, in any order


def checksum(content: bytes) -> str:
    """Of the first line, and of the whole. Line ends that version control changes are no edit."""
    content = content.replace(b"\r\n", b"\n")
    parts = content.partition(b"\n")[0], content
    return ":".join(hashlib.sha256(part).hexdigest()[:12] for part in parts)


def earlier_results(folder: Path, inputs: Collection[Path]) -> tuple[list[str], list[str]]:
    """The files that earlier results own in a held folder, and those of them that were edited.

    Refuses a folder that cannot take results. `inputs` are the files that the model reads.
    """
    with saving(folder):
        summary = _our_summary(folder) if os.path.lexists(folder / SUMMARY) else {}
        listed = [SUMMARY, *summary["files"]] if summary else []
        ours = [name for name in listed if _may_be_result(folder, name)]
        refuse_inputs((folder / name for name in ours), inputs)
        refuse_model_folder(folder, [folder / name for name in ours])
        for name in ours:
            refuse_if_open(folder / name)
    others = [name for name in ours if name != SUMMARY]
    return ours, [name for name in others if _is_edited(folder, name, summary.get("checksums"))]


def kept_copies(folder: Path, edited: Iterable[str]) -> dict[str, bytes]:
    """Edited results, under names that are free and that no summary will list."""
    copies = {}
    for name in edited:
        stem, suffix = os.path.splitext(name)
        names = (f"{stem}.edited-{number}{suffix}" for number in count(1))
        free = next(own for own in names if not os.path.lexists(folder / own))
        with saving(folder / name):
            copies[free] = (folder / name).read_bytes()
    return copies


def _our_summary(folder: Path) -> dict[str, Any]:
    with suppress(OSError, ValueError, RecursionError, AttributeError):
        summary = json.loads((folder / SUMMARY).read_bytes())
        is_signed = all(isinstance(summary.get(key), kind) for key, kind in _SIGNATURE.items())
        if is_signed and str(summary.get("digest")).startswith("sha256:"):
            return summary
    problem = "is not the summary of a netequil solve or comparison, and would be overwritten"
    raise refusal(folder / SUMMARY, f"{problem}; choose another folder")


def _may_be_result(folder: Path, name: object) -> bool:
    if not (isinstance(name, str) and stays_inside(folder, name)):
        return False
    is_our_kind = name.endswith(".csv") or Path(name).name in _BESIDE_TABLES
    return is_our_kind and (folder / name).is_file()


def _is_edited(folder: Path, name: str, checksums: object) -> bool:
    """Refuses a file with another header: it is the user's own, and may be needed by its name."""
    file = folder / name
    with saving(file):
        # The first release kept no checksums, but it wrote its summary last.
        if not isinstance(checksums, dict):
            return file.stat().st_mtime > (folder / SUMMARY).stat().st_mtime + _SECONDS_TO_COPY
        content = file.read_bytes()
    now, then = checksum(content), str(checksums.get(name))
    if not content or now == then:
        return False
    if now.partition(":")[0] != then.partition(":")[0]:
        problem = "is no longer the file that netequil wrote, and would be lost"
        raise refusal(file, f"{problem}; move or delete it, or choose another folder")
    return True


def files_read(*models: Model[Any]) -> list[Path]:
    return [file for model in models for file in spec_of(model).audit.files]


def refuse_inputs(targets: Iterable[Path], inputs: Collection[Path]) -> None:
    """Files are compared, not names, which may differ by a link or in letter case."""
    present = [file for file in inputs if os.path.exists(file)]
    for target in filter(os.path.exists, targets):
        if any(target.samefile(file) for file in present):
            problem = "is a file that the model reads, and would be lost"
            raise refusal(target, f"{problem}; write somewhere else")


def refuse_model_folder(folder: Path, ours: Collection[Path] = ()) -> None:
    """Without a `model.toml`, every file that is named after a table is part of the model."""
    if not os.path.isdir(folder) or os.path.exists(folder / "model.toml"):
        return
    with saving(folder):
        tables = [file for file in folder.iterdir() if file.suffix.lower() in TABLE_SUFFIXES]
    stems = [fold(file.stem).removesuffix(".csv") for file in tables if file not in ours]
    if any(stem in _AGENTS for stem in stems):
        problem = "is a model's folder, where results would pass for its tables"
        raise refusal(folder, f"{problem}; choose another")
