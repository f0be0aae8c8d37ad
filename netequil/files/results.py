"""Results as a folder of tables, with the summary that vouches for them."""

import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from netequil.core.model import spec_of
from netequil.errors import Fault, InputError
from netequil.files.encode import csv_bytes, json_bytes, workbook_bytes
from netequil.files.folders import put, recover, within, writing
from netequil.files.tables import TABLE_SUFFIXES
from netequil.links.columns import CURVE_TABLES
from netequil.network.equilibrium import Equilibrium

SUMMARY, REPORT = "summary.json", "report.html"
_MOST_SHEET_ROWS = 1_048_575


def table_files(tables: Mapping[str, pd.DataFrame], summary: Mapping[str, Any]) -> dict[str, Any]:
    """The summary says which columns are text, so that the name 004 is not read back as 4."""
    text = {
        f"{name}.csv": list(table.select_dtypes(exclude="number")) for name, table in tables.items()
    }
    files = {f"{name}.csv": csv_bytes(table) for name, table in tables.items()}
    return {**files, SUMMARY: {**summary, "text_columns": text}}


def result_files(
    result: Any,
    report: bool = False,
    workbook: bool = False,
    extra: Mapping[str, pd.DataFrame] | None = None,
) -> dict[str, Any]:
    """Bytes by file name, except for the summary, which is still a dictionary.

    A comparison always has a report.
    """
    tables = result.tables() | dict(extra or {})
    files = table_files(tables, result.summary())
    summary = files.pop(SUMMARY)
    if workbook:
        files["results.xlsx"] = _workbook(tables)
    base = getattr(result, "base", result)
    if isinstance(base, Equilibrium) and spec_of(base.model)["nodes"].filled("lon").any():
        from netequil.files.geopackage import geopackage_bytes

        files["results.gpkg"] = geopackage_bytes(result)
    if report or summary["kind"] == "comparison":
        from netequil.report.page import report_bytes

        files[REPORT] = report_bytes(result)
    if summary["kind"] == "comparison":
        folders = {"base": result.base}
        for entry, own in zip(summary["scenarios"], result.results.values(), strict=True):
            folder = re.sub(r"[^a-z0-9]+", "-", entry["name"].lower()).strip("-")[:60] or "scenario"
            entry["folder"] = f"{folder}-{len(folders)}" if folder in folders else folder
            folders[entry["folder"]] = own
        for folder, own in folders.items():
            files |= {
                f"{folder}/{name}": content for name, content in finished(result_files(own)).items()
            }
    return files | {SUMMARY: summary}


def _workbook(tables: Mapping[str, Any]) -> bytes:
    # The steps serve the checker, and would dwarf the rest.
    sheets = {name: table for name, table in tables.items() if name != "way_steps"}
    if long := [name for name, table in sheets.items() if len(table) > _MOST_SHEET_ROWS]:
        raise InputError(f"{long[0]} has too many rows for a worksheet; leave out the workbook")
    return workbook_bytes(sheets)


def write_results(files: Mapping[str, Any], folder: Path) -> bytes:
    """Returns the summary as written."""
    contents = finished(files)
    put(folder, contents, earlier_results(folder), SUMMARY)
    return contents[SUMMARY]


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


def finished(files: Mapping[str, Any]) -> dict[str, bytes]:
    """The summary lists the other files, so that a later run knows which it may replace."""
    return {
        **files,
        SUMMARY: json_bytes({**files[SUMMARY], "files": [n for n in files if n != SUMMARY]}),
    }
