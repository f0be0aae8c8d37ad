"""What a path method adds to a result: its counts, and its path."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from netequil.arrays import Floats
from netequil.network.equilibrium import Equilibrium
from netequil.solvers.paths.polyhedral import Work
from netequil.solvers.paths.refinement import Refinement
from netequil.solving.loop import Attempt


@dataclass(frozen=True)
class Record:
    """For each approximation, the share of the way done and the market prices at each facet."""

    work: Work
    legs: list[tuple[Floats, Floats]]
    markets: Mapping[str, Any]  # the columns that name them

    def table(self) -> pd.DataFrame:
        progress, prices = (np.concatenate(part) for part in zip(*self.legs, strict=True))
        number = np.repeat(np.arange(len(self.legs)), [len(leg[0]) for leg in self.legs])
        step, market = np.indices(prices.shape).reshape(2, -1)
        columns = {"step": step, "approximation": number[step] + 1, "progress": progress[step]}
        names = {label: cells[market] for label, cells in self.markets.items()}
        return pd.DataFrame({**columns, **names, "price": prices.ravel() + 0.0})


def counts(work: Work) -> dict[str, int]:
    return {name: round(count) for name, count in asdict(work).items()}


def stopped(method: str, refinement: Refinement) -> Attempt:
    """The last attempt, once no approximation has led to an equilibrium."""
    return Attempt(method, None, "stalled" if refinement.status == "solved" else refinement.status)


@dataclass(frozen=True, repr=False, eq=False)
class PathEquilibrium(Equilibrium):
    """An `Equilibrium` that `bca` or `hra` found."""

    _record: Record = field(kw_only=True)

    @property
    def path(self) -> pd.DataFrame:
        """Prices wherever the path met a facet: see docs/methods.md."""
        return self._record.table()

    def summary(self) -> dict[str, Any]:
        summary = super().summary()
        return summary | {"counts": summary["counts"] | counts(self._record.work)}
