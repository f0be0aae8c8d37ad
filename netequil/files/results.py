"""Results as a folder of tables, with the summary that vouches for them."""

import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from netequil.errors import Fault, InputError
from netequil.files.encode import csv_bytes, json_bytes
from netequil.files.folders import put, recover, within, writing
from netequil.files.tables import TABLE_SUFFIXES
from netequil.network.model.schema import CURVE_TABLES

SUMMARY = "summary.json"


def result_files(result: Any) -> dict[str, Any]:
    """Bytes by file name, except for the summary, which is still a dictionary."""
    files: dict[str, Any] = {
        f"{name}.csv": csv_bytes(table) for name, table in result.tables().items()
    }
    summary = result.summary()
    if summary["kind"] == "comparison":
        folders = {"base": result.base}
        for entry, own in zip(summary["scenarios"], result.results.values(), strict=True):
            folder = re.sub(r"[^a-z0-9]+", "-", entry["name"].lower()).strip("-")[:60] or "scenario"
            entry["folder"] = f"{folder}-{len(folders)}" if folder in folders else folder
            folders[entry["folder"]] = own
        for folder, own in folders.items():
            files |= {
                f"{folder}/{name}": content
                for name, content in _finished(result_files(own)).items()
            }
    return files | {SUMMARY: summary}


def write_results(files: Mapping[str, Any], folder: Path) -> bytes:
    """Returns the summary as written."""
    finished = _finished(files)
    put(folder, finished, earlier_results(folder), SUMMARY)
    return finished[SUMMARY]


def earlier_results(folder: Path) -> list[str]:
    """The files in `folder` that earlier results own. Refuses a place that cannot take results."""
    with writing(folder):
        if folder.exists() and not folder.is_dir():
            raise InputError(Fault("is a file; results need a folder", str(folder)))
        recover(folder)
        tables = any(
            (folder / f"{name}{suffix}").exists()
            for name in CURVE_TABLES
            for suffix in TABLE_SUFFIXES
        )
        if tables and not (folder / "model.toml").exists():
            raise InputError(
                Fault(
                    "is a model's folder, where results would pass for its tables; choose another",
                    str(folder),
                )
            )
    try:
        names = json.loads((folder / SUMMARY).read_bytes())["files"]
        return [name for name in (SUMMARY, *names) if within(name)]
    except (OSError, ValueError, KeyError, TypeError):
        return []


def _finished(files: Mapping[str, Any]) -> dict[str, bytes]:
    """The summary lists the other files, so that a later run knows which it may replace."""
    return {
        **files,
        SUMMARY: json_bytes({**files[SUMMARY], "files": [n for n in files if n != SUMMARY]}),
    }
