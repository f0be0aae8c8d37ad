"""What every solved model reports, whatever its kind."""

from dataclasses import dataclass
from typing import Any

from netequil._version import __version__

# The version of the files that this release writes: models, scenarios and results.
FORMAT = 1


@dataclass(frozen=True, repr=False, eq=False)
class Outcome:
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
