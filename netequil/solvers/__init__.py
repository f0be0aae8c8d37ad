"""Complementarity solvers on arrays. They return a status, and raise only for malformed input."""

from netequil.solvers.generalised import generalised
from netequil.solvers.nonlinear import slcp
from netequil.solvers.pivoting.interface import lemke
from netequil.solvers.programs import ProgramResult, linear_program, quadratic_program
from netequil.solvers.result import Result

__all__ = [
    "ProgramResult",
    "Result",
    "generalised",
    "lemke",
    "linear_program",
    "quadratic_program",
    "slcp",
]
