"""`write`, and all that goes into a folder of results: tables, workbook, layers and report."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, cast

import pandas as pd

from netequil._version import FORMAT
from netequil.core.labels import stacked_frames
from netequil.core.model import BaseSpec, Model, spec_of
from netequil.core.result import Outcome
from netequil.economy.economy import Economy
from netequil.economy.equilibrium import EconomyEquilibrium
from netequil.errors import InputError
from netequil.files.encode import csv_files, json_bytes, toml_bytes, workbook_bytes
from netequil.files.folder_names import BASE, scenario_folders
from netequil.files.folders import put_file
from netequil.files.models import write_folder, write_model
from netequil.files.ownership import SUMMARY, files_read, refuse_inputs, refuse_model_folder
from netequil.files.paths import PathLike, as_path
from netequil.files.results import finished, table_files, write_results
from netequil.network.equilibrium import Equilibrium
from netequil.network.network import Network
from netequil.report.view import Compared, Solved, prices_by_market, results_of
from netequil.study.calibration.steps import Calibration
from netequil.study.comparison import Comparison
from netequil.study.scenario import Scenario
from netequil.study.side_by_side import SideBySide


def write(
    what: Network | Economy | Scenario | Solved | Compared | Calibration,
    path: PathLike,
    *,
    overwrite: bool = False,
    report: bool = False,
    workbook: bool = False,
) -> None:
    """Write a model, a scenario or results, whole or not at all.

    Parameters
    ----------
    what : model, Scenario, result, comparison or Calibration
        A calibration is written as a model, with its findings in the subfolder `calibration`.
    path : str or path
        A `.toml` file for a scenario, and otherwise a folder. A model may also go to a `.toml` file
        or an `.xlsx` workbook.
    overwrite : bool
        Replace a model or scenario. Results always replace earlier results, and nothing else.
    report, workbook : bool
        Add report.html, or results.xlsx, to results. A comparison always has a report.

    Returns
    -------
    None

    Examples
    --------
    >>> ne.write(ne.read(ne.example("lumber")), "lumber.toml")
    >>> ne.write(ne.solve(ne.read("lumber.toml")), "results", workbook=True)
    """
    path = as_path(path)
    if isinstance(what, Outcome | SideBySide):
        write_results(result_files(what, report=report, workbook=workbook), path, inputs_of(what))
    elif isinstance(what, Scenario):
        document = {"format": FORMAT, "name": what.name, "change": what.changes}
        put_file(path, toml_bytes(document), overwrite)
    elif isinstance(what, Network | Economy):
        write_model(spec_of(cast(Model[BaseSpec], what)), path, overwrite)
    elif isinstance(what, Calibration):
        _write_calibration(what, path, overwrite)
    else:
        mend = "give the model or result first, then the path"
        raise InputError(f"cannot write a {type(what).__name__}; {mend}")


def _write_calibration(calibration: Calibration, folder: Path, overwrite: bool) -> None:
    """Even `overwrite` spares the observations, which the calibrated model cannot give back."""
    spec = spec_of(calibration.model)
    tables = [folder / f"{name}.csv" for name, table in spec.tables.items() if len(table)]
    findings = csv_files(calibration.tables(), "calibration/")
    findings[f"calibration/{SUMMARY}"] = json_bytes(calibration.summary())
    others = [folder / name for name in ("model.toml", *findings)]
    refuse_inputs([*tables, *others], spec.audit.files)
    refuse_model_folder(folder)
    write_folder(spec, folder, overwrite, beside=findings)


def inputs_of(shown: Solved | Compared) -> list[Path]:
    """The files that the models behind these results read."""
    return files_read(*(result.model for result in results_of(shown)))


def result_files(
    shown: Solved | Compared, report: bool = False, workbook: bool = False, **extra: pd.DataFrame
) -> dict[str, Any]:
    """As `table_files` gives them. `extra` are more tables."""
    tables = shown.tables() | extra
    files = table_files(tables, shown.summary())
    if workbook:
        # The steps serve the checker, and would dwarf the rest.
        sheets = {name: table for name, table in tables.items() if name != "way_steps"}
        files["results.xlsx"] = workbook_bytes(sheets, beside_csv=True)
    base = results_of(shown)[0]
    if isinstance(base, Equilibrium) and spec_of(base.model)["nodes"].filled("lon").any():
        from netequil.report.geopackage import geopackage_bytes

        files["results.gpkg"] = geopackage_bytes(cast(Equilibrium | Comparison, shown))
    if report or isinstance(shown, SideBySide):
        from netequil.report.page import report_bytes

        files["report.html"] = report_bytes(shown)
    if isinstance(shown, SideBySide):
        folders = scenario_folders(shown.results)
        for entry, folder in zip(files[SUMMARY]["scenarios"], folders, strict=True):
            entry["folder"] = folder
        for folder, own in zip([BASE, *folders], results_of(shown), strict=True):
            files |= finished(result_files(own), f"{folder}/")
    return files


def search_files(found: Sequence[EconomyEquilibrium]) -> dict[str, Any]:
    """A folder of results for each equilibrium, and their prices side by side."""
    prices = {number: result.prices for number, result in enumerate(found, 1)}
    files = table_files({"equilibria": stacked_frames(prices, "equilibrium")}, found[0].summary())
    listed = []
    for number, result in enumerate(found, 1):
        folder = f"equilibrium-{number}"
        files |= finished(result_files(result), f"{folder}/")
        by_market = prices_by_market(result).to_dict()
        listed.append({"folder": folder, "residual": result.residual, "prices": by_market})
    worst = max(result.residual for result in found)
    files[SUMMARY] |= {"kind": "search", "residual": worst, "equilibria": listed}
    return files
