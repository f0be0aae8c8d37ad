"""`read` and `write`: each kind of thing to its own reader or writer."""

import os
from typing import Any

from netequil._version import FORMAT
from netequil.core.model import model_of
from netequil.core.result import Outcome
from netequil.economy.economy import Economy
from netequil.errors import Fault, InputError
from netequil.files.documents import as_path, kind_of, locate
from netequil.files.economies import read_economy, write_economy
from netequil.files.encode import toml_bytes
from netequil.files.folders import put_file
from netequil.files.networks import read_network, write_calibration, write_network
from netequil.files.results import result_files, write_results
from netequil.network.network import Network
from netequil.study.calibration.steps import Calibration
from netequil.study.comparison import Comparison, EconomyComparison
from netequil.study.scenario import Scenario
from netequil.tables.spelling import suggestion

KINDS = ("network", "economy")


def read(path: str | os.PathLike[str]) -> Any:
    """Read and validate a model: a `Network` or an `Economy`.

    `path` is a TOML file; a folder with `model.toml`, or just with `links.csv`, `supply.csv` and so
    on; or a workbook with a sheet for each table. Raises `InputError`, which lists every fault.
    """
    file, document = locate(as_path(path))
    kind = document.pop("kind", kind_of(document))
    if "change" in document:
        raise InputError(Fault("is a scenario, not a model; give the model first", str(file)))
    if kind not in KINDS:
        raise InputError(
            Fault(f"kind = {kind!r} is not known; {suggestion(str(kind), KINDS)}", str(file))
        )
    if kind == "economy":
        return read_economy(document, file)
    return model_of(Network, read_network(document, file))


def write(
    what: Any,
    path: str | os.PathLike[str],
    *,
    overwrite: bool = False,
    report: bool = False,
    workbook: bool = False,
) -> None:
    """Write a model, a scenario or results, whole or not at all.

    A model goes to a folder, a `.toml` file or an `.xlsx` workbook, and a scenario to a `.toml`
    file; either replaces what is there only with `overwrite`. Results go to a folder, where they
    replace earlier results and nothing else; `report` adds report.html and `workbook` results.xlsx.
    A calibration goes to a folder, as a model with its findings.
    """
    path = as_path(path)
    if isinstance(what, Outcome | Comparison | EconomyComparison):
        write_results(result_files(what, report, workbook), path)
    elif isinstance(what, Scenario):
        put_file(
            path,
            toml_bytes({"format": FORMAT, "name": what.name, "change": what.changes}),
            overwrite,
        )
    elif isinstance(what, Network):
        write_network(what, path, overwrite)
    elif isinstance(what, Economy):
        write_economy(what, path, overwrite)
    elif isinstance(what, Calibration):
        write_calibration(what, path, overwrite)
    else:
        raise InputError(
            f"cannot write a {type(what).__name__}; give the model or result first, then the path"
        )
