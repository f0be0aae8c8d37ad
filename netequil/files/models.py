"""A model's files, in and out, whatever its kind."""

from collections.abc import Mapping
from itertools import product
from pathlib import Path
from typing import Any, cast

import pandas as pd

from netequil._version import FORMAT
from netequil.core.model import BaseSpec, model_of
from netequil.economy.economy import Economy
from netequil.economy.model.build import build_spec as build_economy
from netequil.errors import InputError
from netequil.files.documents import kind_of, load_tables, locate
from netequil.files.encode import csv_files, inline_toml, toml_bytes, workbook_bytes
from netequil.files.folders import put, put_file
from netequil.files.paths import PathLike, as_path, refusal
from netequil.links.routing.line_options import LAYER_KEYS
from netequil.network.building.steps import build_spec as build_network
from netequil.network.model.spec import Spec
from netequil.network.network import Network
from netequil.solving.either import EitherModel
from netequil.tables.faults import Faults
from netequil.tables.spelling import suggestion
from netequil.tables.table import records

KINDS = ("network", "economy")
_LONGEST_CELL = 32_767
_BESIDE_LINES = ("layer", "crs", "columns", "defaults")


def read(path: PathLike) -> EitherModel:
    """Read and validate a model. Raises `InputError`, which lists every fault.

    Parameters
    ----------
    path : str or path
        A TOML file; a folder with `model.toml`, or just with `links.csv`, `supply.csv` and so on;
        or a workbook with a sheet for each table.

    Returns
    -------
    Network or Economy

    Examples
    --------
    >>> type(ne.read(ne.example("shoven_whalley"))).__name__
    'Economy'
    """
    file, document = locate(as_path(path))
    kind = document.pop("kind", kind_of(document))
    if "change" in document:
        raise refusal(file, "is a scenario, not a model; give the model first")
    if kind not in KINDS:
        raise refusal(file, f"kind = {kind!r} is not known; {suggestion(str(kind), KINDS)}")
    if kind == "network":
        return cast(EitherModel, model_of(Network, read_network(document, file)))
    faults = Faults()
    spec = build_economy(load_tables(document, file, kind, faults), faults, str(file))
    return cast(EitherModel, model_of(Economy, spec))


def read_network(document: dict[str, Any], file: Path, calibrating: bool = False) -> Spec:
    """`links` and `routes` may hold options for joining lines, which are not those of a file."""
    faults = Faults()
    joining = None
    links, routes = document.get("links"), document.get("routes")
    if isinstance(links, dict) and "connect" in links:
        joining = document.pop("links")
    elif isinstance(links, dict) and ("lines" in links or links.keys() & set(LAYER_KEYS)):
        document["links"], joining = _layer_and_options(links)
    if isinstance(routes, dict) and "lines" in routes and "lines" not in document:
        document["lines"], document["routes"] = _layer_and_options(routes)
    given = load_tables(document, file, "network", faults)
    if faults.table_lost and (joining is not None or routes is not None):
        faults.raise_any()
    if joining is not None:
        given["links"] = joining | ({"lines": given["links"]} if "links" in given else {})
    return build_network(given, faults, str(file), calibrating)


def _layer_and_options(given: dict[str, Any]) -> tuple[Any, dict[str, Any]]:
    """Part the options for reading a layer from those for joining its lines."""
    if "lines" not in given:
        options = {key: value for key, value in given.items() if key in LAYER_KEYS}
        return {key: value for key, value in given.items() if key not in options}, options
    options = dict(given)
    layer = options.pop("lines")
    if isinstance(layer, str):
        layer = {"file": layer} | {key: options.pop(key) for key in _BESIDE_LINES if key in options}
    return layer, options


def write_model(spec: BaseSpec, path: Path, overwrite: bool) -> None:
    if path.suffix.lower() == ".toml":
        rows = {name: records(table) for name, table in spec.tables.items() if len(table)}
        if spec.kind == "economy":
            rows = {name: list(map(_nested, table)) for name, table in rows.items()}
        put_file(path, _model_toml(_settings(spec) | rows), overwrite)
    elif path.suffix.lower() == ".xlsx":
        put_file(path, _model_workbook(_settings(spec), _frames(spec), path), overwrite)
    else:
        write_folder(spec, path, overwrite, beside={})


def write_folder(spec: BaseSpec, folder: Path, overwrite: bool, beside: dict[str, bytes]) -> None:
    frames = _frames(spec)
    model_toml = _model_toml(_settings(spec) | {name: f"{name}.csv" for name in frames})
    files = csv_files(frames) | {"model.toml": model_toml} | beside
    put(folder, files, list(files) if overwrite else [], "model.toml")


def _settings(spec: BaseSpec) -> dict[str, Any]:
    """Refuses a model that no file can hold."""
    settings = {"format": FORMAT, "kind": spec.kind, **spec.settings.stated()}
    if spec.kind == "economy":
        return settings
    for side, column in product(("supply", "demand"), ("price_function", "quantity_function")):
        if spec.tables[side].filled(column).any():
            problem = f"{side} has a curve given as a Python function"
            raise InputError(f"{problem}, which no file can hold")
    return settings | {"goods": list(spec.goods)}


def _frames(spec: BaseSpec) -> dict[str, pd.DataFrame]:
    """Without empty tables and columns."""
    filled = {name: table for name, table in spec.tables.items() if len(table)}
    frames = {name: table.to_frame().dropna(axis=1, how="all") for name, table in filled.items()}
    if "limits" in frames:
        frames["limits"]["where"] = frames["limits"]["where"].map(inline_toml)
    return frames


def _model_toml(document: dict[str, Any]) -> bytes:
    if "lines" in document:
        document["routes"] = {"lines": document.pop("lines"), **document["routes"]}
    return toml_bytes(document)


def _model_workbook(settings: dict[str, Any], frames: dict[str, pd.DataFrame], path: Path) -> bytes:
    for name, frame in frames.items():
        if "geometry" in frame and frame.geometry.astype(str).str.len().max() > _LONGEST_CELL:
            problem = f"{name} has a geometry too long for a cell"
            raise refusal(path, f"{problem}; write to a folder instead")
    cells = [(k, v if k in ("kind", "name") else inline_toml(v)) for k, v in settings.items()]
    return workbook_bytes({"settings": pd.DataFrame(cells, columns=["setting", "value"]), **frames})


def _nested(row: Mapping[str, Any]) -> dict[str, Any]:
    """NAME.KEY as NAME = {KEY = ...}, unless NAME holds a number of its own."""
    nested: dict[str, Any] = {}
    for column, value in row.items():
        stem, dot, key = column.partition(".")
        if dot and stem not in row:
            nested.setdefault(stem, {})[key] = value
        else:
            nested[column] = value
    return nested
