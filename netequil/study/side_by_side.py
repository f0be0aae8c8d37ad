"""What changes between a base equilibrium and those of its scenarios, whatever their kind."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np
import pandas as pd

from netequil.arrays import difference, ratio
from netequil.core.labels import matching, stacked_frames
from netequil.core.result import Outcome, Shown, solution_of
from netequil.errors import InputError
from netequil.tables.audit import as_records
from netequil.tables.spelling import listing
from netequil.tables.table import joined, plain

R = TypeVar("R", bound=Outcome[Any, Any], covariant=True)


@dataclass(frozen=True, repr=False, eq=False)
class SideBySide(Shown, ABC, Generic[R]):
    base: R
    results: Mapping[str, R]

    @property
    def prices(self) -> pd.DataFrame:
        """For each figure, such as `price`: also `price_base` and `price_change`."""
        table = self._changes("prices")
        share = ratio(table.price_change.to_numpy(), table.price_base.abs().to_numpy(), np.nan)
        table.insert(table.columns.get_loc("price_change") + 1, "price_change_percent", 100 * share)
        return table

    @property
    def notes(self) -> tuple[str, ...]:
        """What a reader of these figures should know."""
        notes = [f"Base: {note}" for note in solution_of(self.base).cautions]
        for name, result in self.results.items():
            own = *solution_of(result).cautions, *self._notes_on(name)
            notes += [f"{name}: {note}" for note in own]
        return tuple(notes)

    @abstractmethod
    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table, by the name of its file."""

    def summary(self) -> dict[str, Any]:
        """The contents of `summary.json`. `residual` is the worst of all the solves."""
        everything = [self.base, *self.results.values()]
        scenarios = [
            {"name": name, "method": own.method, "residual": own.residual, **self._headline(name)}
            for name, own in self.results.items()
        ]
        findings = [finding for result in everything for finding in result.model.findings]
        return {key: value for key, value in self.base.summary().items() if key != "unique"} | {
            "kind": "comparison",
            "residual": max(result.residual for result in everything),
            "seconds": sum(result.seconds for result in everything),
            "scenarios": scenarios,
            "notes": list(self.notes),
            "findings": as_records(dict.fromkeys(findings)),
        }

    @abstractmethod
    def _notes_on(self, scenario: str) -> Iterator[str]: ...

    @abstractmethod
    def _headline(self, scenario: str) -> dict[str, Any]: ...

    def _stack(self, table_of: Callable[[str], pd.DataFrame]) -> pd.DataFrame:
        return stacked_frames({name: table_of(name) for name in self.results}, "scenario")

    def _changes(self, table: str) -> pd.DataFrame:
        return self._stack(lambda name: changes(self.base, self.results[name], table))

    def __repr__(self) -> str:
        return f"<Comparison of the base with {listing(map(repr, self.results))}>"


def changes(base: Outcome[Any, Any], other: Outcome[Any, Any], table: str) -> pd.DataFrame:
    """The base's rows, and then any that only the other has."""
    before, after = solution_of(base), solution_of(other)
    ours, theirs = before.labels(table), after.labels(table)
    if ("period" in ours) != ("period" in theirs):
        raise InputError("a model with periods cannot be compared with one that has none")
    ours, theirs = ({key: own[key] for key in ours if key in theirs} for own in (ours, theirs))
    found = matching(ours, theirs)
    extra = np.setdiff1d(np.arange(len(next(iter(theirs.values())))), found)
    old_rows = np.append(np.arange(len(found)), np.full(len(extra), -1))
    new_rows = np.append(found, extra)
    columns = {name: plain(joined([cells, theirs[name][extra]])) for name, cells in ours.items()}
    description = before.described[table]
    for figure in description.compared:
        absent = 0.0 if figure in description.amounts else np.nan
        old = np.append(before.figures(table)[figure], absent)[old_rows] + 0.0
        new = np.append(after.figures(table)[figure], absent)[new_rows] + 0.0
        columns |= {f"{figure}_base": old, figure: new, f"{figure}_change": difference(old, new)}
    return pd.DataFrame(columns)


def total_or_none(gains: pd.Series) -> float | None:
    total = float(gains.sum(skipna=False)) if len(gains) else np.nan
    return None if np.isnan(total) else total
