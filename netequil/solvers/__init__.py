"""Complementarity solvers on arrays. They return a status, and raise only for malformed input."""

from netequil.solvers.generalised import generalised
from netequil.solvers.nonlinear import slcp
from netequil.solvers.paths.exchange import ExchangeResult, linear_exchange, price_homotopy
from netequil.solvers.pivoting.interface import lemke
from netequil.solvers.programs import ProgramResult, linear_program, quadratic_program
from netequil.solvers.result import Result

__all__ = [
    "ExchangeResult",
    "ProgramResult",
    "Result",
    "generalised",
    "lemke",
    "linear_exchange",
    "linear_program",
    "price_homotopy",
    "quadratic_program",
    "slcp",
]
