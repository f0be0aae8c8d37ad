"""A network's files, in and out."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from netequil._version import FORMAT
from netequil.core.model import spec_of
from netequil.errors import Fault, InputError
from netequil.files.documents import load_tables
from netequil.files.encode import csv_bytes, inline_toml, json_bytes, toml_bytes
from netequil.files.folders import put_file
from netequil.files.model_forms import (
    csv_names,
    filled_frames,
    model_folder,
    model_workbook,
    put_model_folder,
)
from netequil.links.routing.line_options import LAYER_KEYS
from netequil.network.building.steps import build_spec
from netequil.network.model.spec import Spec
from netequil.network.network import Network
from netequil.network.registry import REGISTRY
from netequil.study.calibration.steps import Calibration
from netequil.tables.faults import Faults
from netequil.tables.table import records

_LONGEST_CELL = 32_767
_BESIDE_LINES = ("layer", "crs", "columns", "defaults")


def read_network(document: Mapping[str, Any], file: Path, calibrating: bool = False) -> Spec:
    """`file` is the TOML file, workbook or folder that `document` came from."""
    faults, folder = Faults(), file if file.is_dir() else file.parent
    document, options = dict(document), {}
    links, routes = document.get("links"), document.get("routes")
    if isinstance(links, dict) and "connect" in links:
        options["links"] = document.pop("links")
    elif isinstance(links, dict) and ("lines" in links or links.keys() & set(LAYER_KEYS)):
        document["links"], options["links"] = _layer_and_options(links)
    if isinstance(routes, dict) and "lines" in routes and "lines" not in document:
        document["lines"], document["routes"] = _layer_and_options(routes)
    given = {**document, **load_tables(document, REGISTRY.schemas, folder, str(file), faults)}
    if faults.table_lost and (options or routes is not None):
        faults.raise_any()
    if options:
        layer = {"lines": given["links"]} if "links" in given else {}
        given["links"] = options["links"] | layer
    return build_spec(given, faults, str(file), calibrating)


def _layer_and_options(given: dict[str, Any]) -> tuple[Any, dict[str, Any]]:
    """Part the options for reading a layer from those for joining its lines."""
    if "lines" not in given:
        options = {key: value for key, value in given.items() if key in LAYER_KEYS}
        return {key: value for key, value in given.items() if key not in options}, options
    layer, options = given["lines"], {k: v for k, v in given.items() if k != "lines"}
    if isinstance(layer, str):
        layer = {"file": layer} | {key: options.pop(key) for key in _BESIDE_LINES if key in options}
    return layer, options


def write_network(model: Network, path: Path, overwrite: bool) -> None:
    spec = spec_of(model)
    if path.suffix.lower() == ".toml":
        settings = _settings(spec)
        rows = {name: records(table) for name, table in spec.tables.items() if len(table)}
        put_file(path, _model_toml(settings, rows), overwrite)
    elif path.suffix.lower() == ".xlsx":
        settings, frames = _settings(spec), _frames(spec)
        for name, frame in frames.items():
            if "geometry" in frame and frame.geometry.str.len().max() > _LONGEST_CELL:
                message = f"{name} has a geometry too long for a cell; write to a folder instead"
                raise InputError(Fault(message, str(path)))
        put_file(path, model_workbook(settings, frames), overwrite)
    else:
        put_model_folder(path, network_folder(model), overwrite)


def network_folder(model: Network) -> dict[str, bytes]:
    settings, frames = _settings(spec_of(model)), _frames(spec_of(model))
    return model_folder(_model_toml(settings, csv_names(frames)), frames)


def _settings(spec: Spec) -> dict[str, Any]:
    """Refuses a model that no file can hold."""
    for side in ("supply", "demand"):
        if (
            spec[side].filled("price_function").any()
            or spec[side].filled("quantity_function").any()
        ):
            raise InputError(
                f"{side} has a curve given as a Python function, which no file can hold"
            )
    return {
        "format": FORMAT,
        "kind": "network",
        **spec.settings.stated(),
        "goods": list(spec.names.goods),
    }


def _frames(spec: Spec) -> dict[str, pd.DataFrame]:
    frames = filled_frames(spec.tables)
    if "limits" in frames:
        frames["limits"]["where"] = frames["limits"]["where"].map(inline_toml)
    return frames


def _model_toml(settings: dict[str, Any], tables: dict[str, Any]) -> bytes:
    document = settings | tables
    if "lines" in document:
        document["routes"] = {"lines": document.pop("lines"), **document["routes"]}
    return toml_bytes(document)


def write_calibration(calibration: Calibration, folder: Path, overwrite: bool) -> None:
    """An ordinary model folder, with the findings in its subfolder `calibration`."""
    files = network_folder(calibration.model)
    files |= {
        f"calibration/{name}.csv": csv_bytes(table) for name, table in calibration.tables().items()
    }
    files["calibration/summary.json"] = json_bytes(calibration.summary())
    put_model_folder(folder, files, overwrite)
