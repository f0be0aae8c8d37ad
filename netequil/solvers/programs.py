"""Linear and quadratic programs, solved as complementarity problems (Urzua 1994, Section 2)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike
from scipy.sparse.linalg import splu

from netequil.arrays import Floats, Sparse
from netequil.errors import InputError
from netequil.solvers.pivoting.interface import lemke
from netequil.solvers.problem import Matrix, bounds, square_matrix, vector


@dataclass(frozen=True)
class ProgramResult:
    """`status` is that of `lemke`, or `unbounded`. y has the duals of A, then those of A_eq.

    Attributes
    ----------
    status : str
    x, y : ndarray
    objective : float, NaN unless solved
    pivots : int

    Examples
    --------
    >>> linear_program([-1]).status
    'unbounded'
    """

    status: str
    x: Floats
    y: Floats
    objective: float
    pivots: int


def linear_program(
    c: ArrayLike,
    A: Matrix | None = None,
    b: ArrayLike | None = None,
    *,
    A_eq: Matrix | None = None,
    b_eq: ArrayLike | None = None,
    lower: ArrayLike = 0.0,
    upper: ArrayLike = np.inf,
) -> ProgramResult:
    """Minimise c.x subject to A x >= b, A_eq x = b_eq and lower <= x <= upper.

    Parameters
    ----------
    c : (n,) array_like
    A, A_eq : (rows, n) array_like or sparse matrix, optional
    b, b_eq : (rows,) array_like, each given with its matrix
    lower, upper : float or (n,) array_like, possibly infinite

    Returns
    -------
    ProgramResult

    Examples
    --------
    >>> linear_program([2, 3], [[1, 1]], [4], upper=3).x.round(6)
    array([3., 1.])
    """
    P = sp.csc_array((len(vector(c, "c")),) * 2)
    return quadratic_program(P, c, A, b, A_eq=A_eq, b_eq=b_eq, lower=lower, upper=upper)


def quadratic_program(
    P: Matrix,
    c: ArrayLike,
    A: Matrix | None = None,
    b: ArrayLike | None = None,
    *,
    A_eq: Matrix | None = None,
    b_eq: ArrayLike | None = None,
    lower: ArrayLike = 0.0,
    upper: ArrayLike = np.inf,
) -> ProgramResult:
    """Minimise c.x + x.P x / 2 subject to A x >= b, A_eq x = b_eq and lower <= x <= upper.

    Parameters
    ----------
    P : (n, n) array_like or sparse matrix
        Positive semidefinite, for otherwise a stationary point need not be a minimum.
    c, A, b, A_eq, b_eq, lower, upper
        As for `linear_program`.

    Returns
    -------
    ProgramResult

    Examples
    --------
    >>> quadratic_program([[2, 0], [0, 1]], [0, 0], A_eq=[[1, 1]], b_eq=[3]).x.round(6)
    array([1., 2.])
    """
    c = vector(c, "c")
    n = len(c)
    P = square_matrix(P, n, "P")
    P = (P + P.T) / 2
    if not _semidefinite(P):
        raise InputError("P must be positive semidefinite; for a stationary point, call lemke")
    A, b = _constraints(A, b, n, "A", "b")
    A_eq, b_eq = _constraints(A_eq, b_eq, n, "A_eq", "b_eq")
    lower, upper = bounds(lower, upper, n)
    rows, sides = sp.vstack([A, A_eq]), np.concatenate([b, b_eq])
    lower = np.concatenate([lower, np.zeros(len(b)), np.full(len(b_eq), -np.inf)])
    upper = np.concatenate([upper, np.full(len(sides), np.inf)])
    M = sp.block_array([[P, -rows.T], [rows, None]])
    result = lemke(M, np.concatenate([c, -sides]), lower=lower, upper=upper)
    status, x = result.status, result.z[:n]
    if status == "infeasible":
        # The conditions fail if the constraints do, or if the objective is unbounded on them.
        feasibility = lemke(M, np.append(np.zeros(n), -sides), lower=lower, upper=upper).status
        status = "unbounded" if feasibility == "solved" else feasibility
    objective = float(c @ x + x @ (P @ x) / 2) if status == "solved" else np.nan
    return ProgramResult(status, x, result.z[n:], objective, result.pivots)


def _constraints(A: Any, b: Any, n: int, left: str, right: str) -> tuple[Sparse, Floats]:
    if (A is None) != (b is None):
        raise InputError(f"give both {left} and {right}, or neither")
    if A is None:
        return sp.csr_array((0, n)), np.zeros(0)
    b = vector(b, right)
    if np.shape(A) != (len(b), n):
        raise InputError(f"{left} must have shape {(len(b), n)}; its shape is {np.shape(A)}")
    return sp.csr_array(A if sp.issparse(A) else np.asarray(A), dtype=float), b


def _semidefinite(P: Sparse) -> bool:
    """With a unit diagonal and a slight shift, elimination must meet only positive pivots."""
    diagonal = P.diagonal()
    if (diagonal < 0).any() or (abs(P).sum(axis=0)[diagonal == 0] > 0).any():
        return False
    if not diagonal.any():
        return True
    unit = sp.diags_array(np.where(diagonal > 0, diagonal, 1.0) ** -0.5)
    shifted = sp.csc_array(unit @ P @ unit + 1e-10 * sp.eye_array(len(diagonal)))
    try:
        factors = splu(shifted, diag_pivot_thresh=0.0, options={"SymmetricMode": True})
    except RuntimeError:
        return False
    return bool((factors.perm_r == factors.perm_c).all() and (factors.U.diagonal() > 0).all())
