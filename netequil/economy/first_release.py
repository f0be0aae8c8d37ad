"""What results stored by release 0.1.0 said of an economy, where later ones say otherwise."""

from dataclasses import replace

import numpy as np
import pandas as pd

from netequil.arrays import Floats, ratio
from netequil.economy.check import Books
from netequil.economy.check.households import utility
from netequil.economy.model.spec import Spec

_LATER_COLUMNS = {"demand": "capacity", "supply": "capacity", "nodes": "exchange_rate"}


def first_digest(spec: Spec) -> str:
    """Columns that it did not know were attributes, which a digest leaves out."""
    tables = {name: spec[name].assign({column: None}) for name, column in _LATER_COLUMNS.items()}
    return replace(spec, tables={**spec.tables, **tables}, _cache={}).digest()


@np.errstate(all="ignore")
def first_utilities(books: Books) -> tuple[Floats, Floats]:
    """By household: the utility that it reported, and the relative rounding error in that.

    It read `ces` at an elasticity of 1 as `cobb_douglas`, and at 0 as `leontief`. Close to 1 it
    lost digits.
    """
    spec = books.spec
    tables = dict(spec.tables)
    distance = {}
    for name in ("households", "nests"):
        elasticity = spec[name].numbers("elasticity")
        forms = np.select(
            [elasticity == 1, elasticity == 0],
            ["cobb_douglas", "leontief"],
            np.array(spec.names(name, "form"), dtype=str),
        )
        tables[name] = spec[name].assign({"form": pd.Categorical(forms)})
        distance[name] = np.nan_to_num(np.abs(1 - elasticity))
    then = Books(replace(spec, tables=tables, _cache={}), books.numbers)
    utilities = np.array([utility(then, h) for h in range(len(spec["households"]))])
    rounding = ratio(1e-15, distance["households"]) + ratio(1e-15, distance["nests"]).sum()
    return utilities, rounding
