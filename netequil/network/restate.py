"""What stored results of a network must say, given the prices, quantities and rents in them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from netequil.arrays import Floats
from netequil.core.labels import matching
from netequil.core.result_tables import Numbers
from netequil.network.assemble import assemble
from netequil.network.labels import labels
from netequil.network.model.settings import WELFARE_RULES
from netequil.network.model.spec import Spec
from netequil.network.solution import Solution
from netequil.network.tabulate import derive_again, tabulate
from netequil.network.uniqueness import KINDS, tie_kinds
from netequil.tables.parse import as_text

_QUANTITIES = ("supply", "demand", "net_export", "disposed")
_CHARGES = ("unit_cost", "duty", "over_quota_duty", "rent", "adjustment")


def number_columns(spec: Spec) -> dict[str, list[str]]:
    """The tables that a solve reports for the checker, and their columns."""
    assembly = assemble(spec)
    with np.errstate(all="ignore"):
        tables = tabulate(spec, assembly, assembly.affine.clip(assembly.guess))
    return {name: list(columns) for name, columns in tables.items()}


def optional_columns(spec: Spec) -> dict[str, list[str]]:
    """Columns of results that a blank column of the model brings about.

    Saving a model drops those, so its results may have these columns or not.
    """

    def blank(table: str, *columns: str) -> bool:
        return not any(spec[table].filled(column).any() for column in columns)

    of_flows = {
        # A route with no way has a capacity of zero, and so a rent, though its cell is blank.
        "capacity_rent": blank("links", "capacity") and not spec.has_no_way.any(),
        "total_capacity_rent": blank("links", "total_capacity"),
        "adjustment": blank("links", "adjustment", "adjustment_slope"),
        "mode": blank("links", "mode"),
        "length_km": blank("links", "length_km"),
    }
    untaxed = blank("nodes", "exchange_rate") and not spec.has_price_wedges
    return {
        "flows": [column for column, optional in of_flows.items() if optional],
        "prices": ["price_paid", "price_received"] * untaxed,
        "welfare": ["adjustment"] * of_flows["adjustment"],
    }


def restated(spec: Spec, numbers: Numbers) -> dict[str, pd.DataFrame]:
    return Solution(spec, derive_again(spec, numbers)).tables()


def sizes(spec: Spec, tables: Mapping[str, pd.DataFrame]) -> dict[str, dict[str, Floats]]:
    """Against what to measure figures that are balances, and so may be close to zero."""
    traded = tables["prices"].filter(_QUANTITIES).abs().max(axis=1).to_numpy()
    at_origin = tables["prices"]["producer_price"].abs().to_numpy()[spec.origin]
    found = {
        "prices": dict.fromkeys(_QUANTITIES, traded),
        "flows": dict.fromkeys(_CHARGES, at_origin),
    }
    for name in ("welfare", "accounts"):
        money = tables[name].select_dtypes("number")
        found[name] = dict.fromkeys(money, money.abs().max(axis=1).to_numpy())
    return found


def summary_facts(spec: Spec, numbers: Numbers) -> dict[str, Any]:
    facts = {
        "name": spec.settings.name,
        "units": dict(spec.settings.units),
        "welfare_rules": {account: spec.settings.rule(account) for account in WELFARE_RULES},
        **{f"counts.{name}": count for name, count in Solution(spec, numbers).counts().items()},
    }
    # A function enters the digest by name alone, and a measured length down to its last bit.
    sides = (spec["supply"], spec["demand"])
    functions = any(f"{of}_function" in side for side in sides for of in ("price", "quantity"))
    measured = "lon" in spec["nodes"] and "length_km" in spec["links"]
    return facts if functions or measured or len(spec.routed) else facts | {"digest": spec.digest()}


def uniqueness_facts(spec: Spec, loose: pd.DataFrame | None, claims: Any) -> dict[str, Any]:
    """The flags `unique` that go with a table `not_unique`. Raises `ValueError` at a stray row.

    Ties are found at the solver's own point, which is not stored, so they are not sought again.
    """
    if loose is None:
        undecided = claims == dict.fromkeys(KINDS)
        return {"unique": dict.fromkeys(KINDS, None if undecided else True)}
    flags = dict.fromkeys(KINDS, True)
    kind_of = tie_kinds(spec)
    for figure, rows in loose.groupby(["table", "column"], dropna=False):
        ours = labels(spec, figure[0]) if figure in kind_of else {}
        named = rows.drop(columns=["table", "column"]).dropna(axis=1, how="all")
        theirs = {key: as_text(rows[key]) for key in {*named, *ours}}
        if not ours or (matching(theirs, ours) < 0).any():
            raise ValueError("not_unique.csv names a figure that the results do not have")
        flags[kind_of[figure]] = False
    return {"unique": flags}
