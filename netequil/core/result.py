"""What every solved model reports, whatever its kind."""

import os
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Generic, Protocol, TypeVar

import pandas as pd

from netequil import _display
from netequil._version import FORMAT, __version__
from netequil.arrays import Floats
from netequil.core.labels import Labels
from netequil.core.model import Model, describe, spec_of
from netequil.core.result_tables import ResultTable
from netequil.tables.audit import as_records

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Shown:
    """A result or comparison that can be drawn, and shows itself in a notebook."""

    def plot(
        self,
        file: str | os.PathLike[str] | None = None,
        *,
        good: str | None = None,
        period: str | int | None = None,
        scenario: str | None = None,
        ax: "Axes | None" = None,
    ) -> "Figure":
        """A matplotlib figure: a network's map, or an economy's prices and the solver's path.

        `file` saves it as .png, .svg or .pdf. The rest default to the first, and to new axes.
        """
        options = {"good": good, "period": period, "scenario": scenario, "ax": ax}
        return _display.provider().plot(self, file, **options)

    def _repr_html_(self) -> str:
        return _display.provider().cell_html(self)


class BaseSolution(Protocol):
    """The numbers behind a result, with the tables that they are of. Users do not see it."""

    @property
    def described(self) -> Mapping[str, ResultTable]: ...
    @property
    def cautions(self) -> Sequence[str]:
        """The notes that a comparison repeats."""

    def labels(self, table: str) -> Labels: ...
    def figures(self, table: str) -> Mapping[str, Floats]: ...


M = TypeVar("M", bound=Model[Any], covariant=True)
S = TypeVar("S", bound=BaseSolution, covariant=True)


@dataclass(frozen=True, repr=False, eq=False)
class Outcome(Shown, ABC, Generic[M, S]):
    method: str
    residual: float
    tol: float
    seconds: float
    pivots: int
    iterations: int
    model: M
    _solution: S
    _methods: tuple[str, ...] = ()

    @property
    def status(self) -> str:
        """Always `solved`: anything else raises."""
        return "solved"

    @property
    def methods(self) -> tuple[str, ...]:
        """Every method that ran, in order. `method` is the one that found the answer."""
        return self._methods or (self.method,)

    @property
    @abstractmethod
    def notes(self) -> tuple[str, ...]:
        """What a reader of these figures should know."""

    @abstractmethod
    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table, by the name of its file."""

    @abstractmethod
    def _details(self, work: dict[str, int]) -> dict[str, Any]:
        """The part of the summary that depends on the kind of model."""

    def summary(self) -> dict[str, Any]:
        """The contents of `summary.json`."""
        spec = spec_of(self.model)
        return {
            "format": FORMAT,
            "kind": spec.kind,
            "name": self.model.name,
            "status": self.status,
            "method": self.method,
            "residual": self.residual,
            "tol": self.tol,
            "seconds": self.seconds,
            "version": __version__,
            "digest": spec.digest(),
            "methods": list(self.methods),
            **self._details({"pivots": self.pivots, "iterations": self.iterations}),
            "notes": list(self.notes),
            "findings": as_records(self.model.findings),
        }

    def __repr__(self) -> str:
        model = describe(spec_of(self.model))
        return f"<Equilibrium of {model}: {self.method}, residual {self.residual:.1e}>"


def solution_of(result: Outcome[Any, S]) -> S:
    """For the other packages. An attribute would be a promise to users."""
    return result._solution
