"""`calibrate`, from a model or from files whose prices may be missing; and its folder."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from netequil.errors import Fault, InputError
from netequil.files.documents import as_path, locate
from netequil.files.encode import csv_bytes, json_bytes
from netequil.files.model_forms import put_model_folder
from netequil.files.networks import network_folder, read_network
from netequil.network.model.build import build_spec
from netequil.network.network import Network
from netequil.study.calibration import Calibration, calibrate_spec
from netequil.tables.faults import Faults


def calibrate(
    model: Network | Mapping[str, Any] | str | os.PathLike[str],
    *,
    trade_elasticity: float = 5.0,
    margin: float = 0.05,
) -> Calibration:
    """Adjust a network so that its equilibrium is the observed year.

    Each curve's `quantity` and `price` are the observations, with the table `observed` for flows.
    Since a `Network` needs every price, give a model with missing ones as a path, or as a
    dictionary of tables and settings.

    Parameters
    ----------
    trade_elasticity : by how many percent a flow falls if its landed cost rises 1% above the price.
    margin : how far, as a share of the price, an unused link must get cheaper before it opens.
    """
    if isinstance(model, Network):
        spec = model._spec
    elif isinstance(model, Mapping):
        spec = build_spec(model, Faults(), calibrating=True)
    elif isinstance(model, str | os.PathLike):
        file, document = locate(as_path(model))
        if document.pop("kind", "network") != "network":
            raise InputError(Fault("only a network can be calibrated", str(file)))
        spec = read_network(document, file, calibrating=True)
    else:
        raise InputError(f"only a network can be calibrated, not a {type(model).__name__}")
    return calibrate_spec(spec, trade_elasticity, margin)


def write_calibration(calibration: Calibration, folder: Path, overwrite: bool) -> None:
    """An ordinary model folder, with the findings in its subfolder `calibration`."""
    files = network_folder(calibration.model)
    files |= {
        f"calibration/{name}.csv": csv_bytes(table) for name, table in calibration.tables().items()
    }
    files["calibration/summary.json"] = json_bytes(calibration.summary())
    put_model_folder(folder, files, overwrite)
