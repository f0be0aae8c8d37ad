"""`calibrate`, from a model or from files whose prices may be missing."""

import os
from collections.abc import Mapping
from typing import Any

from netequil.core.model import spec_of
from netequil.errors import InputError
from netequil.files.documents import locate
from netequil.files.models import read_network
from netequil.files.paths import PathLike, as_path, refusal
from netequil.network.building.steps import build_spec
from netequil.network.network import Network
from netequil.study.calibration.steps import Calibration, calibrate_spec
from netequil.tables.faults import Faults


def calibrate(
    model: Network | Mapping[str, Any] | PathLike,
    *,
    trade_elasticity: float = 5.0,
    margin: float = 0.05,
) -> Calibration:
    """Adjust a network so that its equilibrium is the observed year.

    Parameters
    ----------
    model : Network, mapping, str or path
        Each curve's `quantity` and `price` are the observations, with the table `observed` for
        flows. Since a `Network` needs every price, give a model with missing ones as a path, or as
        a dictionary of tables and settings.
    trade_elasticity : float
        By how many percent a flow falls if its landed cost rises 1% above the price.
    margin : float
        How far, as a share of the price, an unused link must get cheaper before it opens.

    Returns
    -------
    Calibration

    Examples
    --------
    >>> year = {
    ...     "supply": [{"node": "A", "quantity": 9, "price": 20, "elasticity": 1}],
    ...     "demand": [{"node": "B", "quantity": 9, "price": 25, "elasticity": -1}],
    ...     "links": [{"from": "A", "to": "B", "cost": 3}],
    ...     "observed": [{"from": "A", "to": "B", "flow": 9}],
    ... }
    >>> ne.calibrate(year).equilibrium.prices.price.round(6).tolist()
    [20.0, 25.0]
    """
    if isinstance(model, Network):
        spec = spec_of(model)
    elif isinstance(model, Mapping):
        spec = build_spec(model, Faults(), calibrating=True)
    elif isinstance(model, str | os.PathLike):
        file, document = locate(as_path(model))
        if document.pop("kind", "network") != "network":
            raise refusal(file, "only a network can be calibrated")
        spec = read_network(document, file, calibrating=True)
    else:
        raise InputError(f"only a network can be calibrated, not a {type(model).__name__}")
    return calibrate_spec(spec, trade_elasticity, margin)
