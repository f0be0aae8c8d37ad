"""What every solved model reports, whatever its kind."""

from dataclasses import dataclass
from typing import Any

from netequil._version import __version__

# The version of the files that this release writes: models, scenarios and results.
FORMAT = 1


class Shown:
    """A result or comparison that can be drawn, and shows itself in a notebook."""

    def plot(self, file: Any = None, **options: Any) -> Any:
        """A matplotlib figure: a network's map, or an economy's prices and the solver's path.

        `file` saves it as .png, .svg or .pdf. The options are `good`, `period`, `ax` and, for a
        comparison, `scenario`.
        """
        from netequil.report.plots import plot

        return plot(self, file, **options)

    def _repr_html_(self) -> str:
        from netequil.report.notebook import cell_html

        return cell_html(self)


@dataclass(frozen=True, repr=False, eq=False)
class Outcome(Shown):
    method: str
    residual: float
    tol: float
    seconds: float
    pivots: int
    iterations: int

    @property
    def status(self) -> str:
        """Always `solved`: anything else raises."""
        return "solved"

    def _headline(self, kind: str, name: str, digest: str) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "kind": kind,
            "name": name,
            "status": self.status,
            "method": self.method,
            "residual": self.residual,
            "tol": self.tol,
            "seconds": self.seconds,
            "version": __version__,
            "digest": digest,
        }
