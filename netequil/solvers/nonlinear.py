"""`slcp`: the sequential method for a caller's own function."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from netequil.arrays import Floats, Sparse, ratio
from netequil.errors import InputError
from netequil.solvers.budget import Budget, Progress
from netequil.solvers.problem import Matrix, bounds, square_matrix, times, tolerance, vector
from netequil.solvers.result import Result
from netequil.solvers.scaling import Scaling
from netequil.solvers.sequential import NCP, sequential

Function = Callable[[Floats], Floats]


def slcp(
    F: Callable[[Floats], ArrayLike],
    start: ArrayLike,
    *,
    jacobian: Callable[[Floats], Matrix] | None = None,
    lower: ArrayLike = 0.0,
    upper: ArrayLike = np.inf,
    tol: float = 1e-9,
    max_iterations: int = 300,
    time_limit: float | None = None,
    progress: Progress | None = None,
) -> Result:
    """Solve a nonlinear complementarity problem by a sequence of linear ones (Mathiesen 1985).

    Find z within its bounds such that w = F(z) is >= 0 where z is at `lower`, <= 0 where it is at
    `upper`, and 0 between.

    Parameters
    ----------
    F : callable
        Takes and returns an (n,) array. It is called only within the bounds. Outside its domain
        it may return NaN or infinity, or raise an arithmetic error or a ValueError.
    start : (n,) array_like, in the domain of F
    jacobian : callable, optional
        Returns the (n, n) derivative, dense or sparse. By default, finite differences.
    tol : float
        The largest error in any w, relative to the terms of its linearisation.
    max_iterations : int
    lower, upper, time_limit, progress
        As for `lemke`.

    Returns
    -------
    Result
        Its `log` has an entry for each iteration. Only malformed input raises.

    Examples
    --------
    >>> slcp(lambda z: z**2 - 4, [1.0]).z.round(6)
    array([2.])
    """
    z = vector(start, "start")
    lower, upper = bounds(lower, upper, len(z))
    z, tol = np.clip(z, lower, upper), tolerance(tol)
    budget = Budget(time_limit=time_limit, progress=progress)
    value = guarded(F, len(z))
    if not np.isfinite(z).all() or not np.isfinite(first := value(z)).all():
        raise InputError("F is not finite at `start`; start inside its domain")

    def derivative(z: Floats) -> Sparse:
        if jacobian is not None:
            with np.errstate(all="ignore"):
                J = square_matrix(jacobian(z.copy()), len(z), "the Jacobian")
            if np.isfinite(J.data).all():
                return J
        # Differences also stand in where the true slope is infinite, as that of sqrt at 0.
        return square_matrix(differences(value, z, lower, upper), len(z), "the Jacobian")

    scaling = _scaling(z, first, derivative(z))
    problem = NCP(value, derivative, lower, upper).scaled(scaling)
    # A far start makes the scales large, which must not make the final check lax.
    problem = replace(problem, least_terms=1e-3 * np.minimum(1, 1 / scaling.w))
    result = sequential(problem, z / scaling.z, tol, budget, max_iterations, warm=True)
    return replace(result, z=result.z * scaling.z + 0.0, w=result.w * scaling.w)


def guarded(F: Callable[[Floats], ArrayLike], size: int) -> Function:
    """F with its shape checked, and with NaN wherever it is undefined."""

    def value(z: Floats) -> Floats:
        try:
            with np.errstate(all="ignore"):
                result = np.atleast_1d(F(z.copy()))
        except (ArithmeticError, ValueError):
            return np.full(size, np.nan)
        if result.shape != (size,):
            raise InputError(f"F must return {size} values; it returned shape {result.shape}")
        return np.where(result.imag == 0, result.real, np.nan).astype(float)

    return value


def _scaling(z: Floats, value: Floats, J: Sparse) -> Scaling:
    """Units from the sizes at the start. Slopes alone would mislead: many vanish at zero."""
    size = np.abs(z)
    typical = np.exp(np.log(size[size > 0]).mean()) if size.any() else 1.0
    # A variable that starts near zero is as large as it takes to move its own row.
    needed = np.abs(ratio(value, J.diagonal(), np.inf))
    unit = np.maximum(size, np.where(size > 0, np.minimum(needed, typical), typical))
    terms = np.maximum(np.abs(value), times(J, unit, absolute=True))
    return Scaling.near(unit, np.where(terms > 0, terms, 1.0))


def differences(F: Function, z: Floats, lower: Floats, upper: Floats) -> Floats:
    """Second-order differences, on whichever side lies within the bounds and the domain."""
    here = F(z)
    J = np.zeros((len(here), len(z)))
    least = min(1e-2 * np.abs(z).max(initial=0.0), 1.0) or 1.0
    for j in range(len(z)):
        size = min(5e-6 * max(abs(z[j]), least), (upper[j] - lower[j]) / 4)
        for step in (size, -size) if size > 0 else ():
            if not lower[j] <= z[j] + 2 * step <= upper[j]:
                continue
            near, far = (F(z + k * step * (np.arange(len(z)) == j)) for k in (1, 2))
            if np.isfinite(near).all() and np.isfinite(far).all():
                change = 4 * (near - here) - (far - here)
                # Rounding error must not pass for a slope: it would invite an enormous step.
                J[:, j] = np.where(np.abs(change) > 2e-15 * np.abs(here), change, 0.0) / (2 * step)
                break
    return J
