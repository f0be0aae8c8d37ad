"""Large sparse problems: an interior-point method finds the active set, and Newton steps on that
set finish exactly. Lemke's method, started from there, is the fallback."""

from netequil.solvers.interior.attempt import Effort
from netequil.solvers.interior.driver import Interior, is_crowded
from netequil.solvers.interior.workspace import Workspace

__all__ = ["Effort", "Interior", "Workspace", "is_crowded"]
