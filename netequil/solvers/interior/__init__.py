"""Large sparse problems: an interior-point method finds the active set, and Newton steps on that
set finish exactly. Lemke's method, started from there, is the fallback."""

from netequil.solvers.interior.driver import Interior, Workspace

__all__ = ["Interior", "Workspace"]
