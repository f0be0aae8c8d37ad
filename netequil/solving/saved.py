"""Results that were read back from their files: a start for a solve, or a claim to check."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from netequil.arrays import Floats
from netequil.conditions import Conditions, Verdict
from netequil.errors import Fault, InputError, NotConverged
from netequil.network.check import check
from netequil.network.equilibrium import Equilibrium
from netequil.network.labels import labels, matching
from netequil.network.model.spec import Spec
from netequil.network.network import Network
from netequil.network.tabulate import row_counts
from netequil.tables.parse import as_text


@dataclass(frozen=True, repr=False, eq=False)
class SavedResults:
    """The tables and summary of a folder of results. Each table is also an attribute: `.prices`.

    Nothing vouches for them until `verify` has checked them against their model.
    """

    folder: str
    _summary: Mapping[str, Any]
    _tables: Mapping[str, pd.DataFrame]

    def summary(self) -> dict[str, Any]:
        return dict(self._summary)

    def tables(self) -> dict[str, pd.DataFrame]:
        return {name: table.copy() for name, table in self._tables.items()}

    def __getattr__(self, name: str) -> pd.DataFrame:
        if name.startswith("_") or name not in self._tables:
            raise AttributeError(f"these results have no table {name!r}")
        return self._tables[name].copy()

    def __repr__(self) -> str:
        return f"<SavedResults in {self.folder}: {', '.join(self._tables)}>"


def as_start(model: Any, saved: SavedResults) -> Any:
    """What `solve` takes as a start. Rows that the results lack start from zero."""
    _require_kind(model, saved)
    if isinstance(model, Network):
        return _unchecked(model, _numbers(model._spec, saved, whole=False))
    known = set(model._spec.market_names)
    return {
        good: price for good, price in saved.prices[["good", "price"]].to_numpy() if good in known
    }


def verify_saved(model: Any, saved: SavedResults, tol: float) -> float:
    _require_kind(model, saved)
    try:
        verdict, derived = (
            _network(model, saved, tol)
            if isinstance(model, Network)
            else _economy(model, saved, tol)
        )
        if verdict.residual <= tol:
            verdict = max(verdict, _agreement(saved, derived), key=lambda found: found.residual)
    except (KeyError, IndexError, ValueError, TypeError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(
            Fault(f"these results are damaged, or not of this model ({error!r})", saved.folder)
        ) from None
    if not verdict.residual <= tol:
        raise NotConverged(
            f"The results in {saved.folder} are not an equilibrium of this model: the residual is "
            f"{verdict.residual:.1e}. If they are of a scenario, apply it too. The worst "
            f"conditions are:{verdict.describe(tol)}",
            str(saved.summary().get("method", "")),
            verdict.residual,
        )
    return verdict.residual


def _require_kind(model: Any, saved: SavedResults) -> None:
    ours, theirs = (
        "network" if isinstance(model, Network) else "economy",
        saved.summary().get("kind"),
    )
    if theirs != ours:
        mend = (
            "; use one of its subfolders, such as base"
            if theirs == "comparison"
            else f", not of a {ours}"
        )
        raise InputError(Fault(f"holds the results of a {theirs}{mend}", saved.folder))


def _unchecked(model: Network, numbers: Mapping[str, Mapping[str, Floats]]) -> Equilibrium:
    return Equilibrium("", np.nan, np.nan, 0.0, 0, 0, model, numbers, np.zeros(0))


def _network(
    model: Network, saved: SavedResults, tol: float
) -> tuple[Verdict, dict[str, pd.DataFrame]]:
    numbers = _numbers(model._spec, saved, whole=True)
    verdict = check(model._spec, numbers)
    return verdict, _unchecked(model, numbers)._derived_tables() if verdict.residual <= tol else {}


def _economy(
    model: Any, saved: SavedResults, tol: float
) -> tuple[Verdict, dict[str, pd.DataFrame]]:
    from netequil.economy.recheck import recheck

    result, verdict = recheck(model, saved.tables(), tol=tol)
    return verdict, result.tables() if result else {}


def _numbers(spec: Spec, saved: SavedResults, whole: bool) -> dict[str, dict[str, Floats]]:
    """The number columns, in the model's order of rows."""
    tables, numbers = saved.tables(), {}
    for name in [*row_counts(spec), *(["way_steps"] if len(spec.routed) else [])]:
        ours, table, file = labels(spec, name), tables.get(name), f"{saved.folder}/{name}.csv"
        if table is None or not all(label in table for label in ours):
            if whole:
                raise InputError(Fault("is missing, or lacks a column that this model needs", file))
            continue
        rows = (
            matching(ours, {label: as_text(table[label]) for label in ours})
            if ours
            else np.arange(len(table))
        )
        if whole and (len(rows) != len(table) or (rows < 0).any()):
            raise InputError(
                Fault(
                    "has other rows than this model; if it is of a scenario, apply that too", file
                )
            )
        figures = table.select_dtypes("number")
        numbers[name] = {
            column: np.append(values.to_numpy(float), 0.0)[rows]
            for column, values in figures.items()
        }
        if not whole:
            numbers[name] = {
                column: np.nan_to_num(values) for column, values in numbers[name].items()
            }
    return numbers


def _agreement(saved: SavedResults, derived: Mapping[str, pd.DataFrame]) -> Verdict:
    """Tables such as `welfare` follow from the checked ones, and must say the same."""
    conditions, tables = Conditions(), saved.tables()
    for name, ours in derived.items():
        theirs, figures = tables[name], ours.select_dtypes("number")
        keys = [column for column in ours if column not in figures]
        if keys and len(theirs) == len(ours):
            rows = matching(
                *({key: as_text(table[key]) for key in keys} for table in (ours, theirs))
            )
            theirs = theirs.reindex(rows)
        size = np.nanmax(np.abs(np.where(np.isinf(figures), 0.0, figures)), initial=0.0)
        for column, values in figures.items():
            found, wanted = theirs[column].to_numpy(float), values.to_numpy(float)
            same = (found == wanted) | (np.isnan(found) & np.isnan(wanted))
            with np.errstate(invalid="ignore"):
                gap = np.where(same, 0.0, found - wanted)
            conditions.zero(gap, size, partial(_misreported, name, column))
    return conditions.verdict()


def _misreported(table: str, column: str, row: int) -> str:
    return f"{table}.csv, column {column}, row {row + 2}: is misreported"
