"""`generalised`: equations in pairs of complementary variables (Lensberg 1983; Urzua 1994)."""

from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from netequil.arrays import Floats, Mask
from netequil.errors import InputError
from netequil.solvers.budget import Budget
from netequil.solvers.nonlinear import Function, differences, guarded
from netequil.solvers.pivoting.interface import lemke
from netequil.solvers.problem import Matrix, tolerance, vector
from netequil.solvers.result import Iteration, Result

_DAMPINGS = (0.0, 1e-2, 0.1, 1.0, 10.0, 100.0)


def generalised(
    F: Callable[[Floats, Floats], ArrayLike],
    x: ArrayLike,
    w: ArrayLike = 0.0,
    *,
    jacobian: Callable[[Floats, Floats], Matrix] | None = None,
    basis: ArrayLike | None = None,
    tol: float = 1e-9,
    max_iterations: int = 100,
    time_limit: float | None = None,
) -> Result:
    """Find x >= 0 and w >= 0 with F(x, w) = 0 and x.w = 0, by a sequence of linear problems.

    Each iteration solves the linearised equations for one variable of each pair, and hands the
    result to Lemke's method. A line search and proximal steps safeguard Urzua's plain iteration.

    Parameters
    ----------
    F : callable
        Takes two (n,) arrays, never negative, and returns one. Outside its domain it may return
        NaN or raise an arithmetic error or a ValueError.
    x, w : (n,) array_like
        The start, in the domain of F.
    jacobian : callable, optional
        Returns the (n, 2n) derivative by x and then w. By default, finite differences.
    basis : (n,) array_like of bool, optional
        The pairs whose x starts basic; by default those with x >= w.
    tol, max_iterations, time_limit
        As for `slcp`.

    Returns
    -------
    Result
        With x as its `z`. Only malformed input raises.

    Examples
    --------
    >>> found = generalised(lambda x, w: x**2 - w - [4, -1], [1.0, 1.0])
    >>> found.z.round(6), found.w.round(6)
    (array([2., 0.]), array([0., 1.]))
    """
    x = vector(x, "x")
    size, tol, budget = len(x), tolerance(tol), Budget(time_limit=time_limit)
    v = np.maximum(np.append(x, vector(w, "w", size)), 0.0)
    value = guarded(lambda v: F(v[:size], v[size:]), size)
    if not np.isfinite(v).all() or not np.isfinite(f := value(v)).all():
        raise InputError("F is not finite at the start; start inside its domain")
    basic = v[:size] >= v[size:] if basis is None else vector(basis, "basis", size) != 0
    log: list[Iteration] = []
    status, previous = "iteration_limit", np.inf
    for count in range(max_iterations + 1):
        J = _derivative(value, jacobian, v)
        terms = np.abs(J) @ v
        paired = not (np.minimum(v[:size], v[size:]) > 0).any()
        residual = float(np.max(np.abs(f) / np.clip(terms, 1e-3, 1e4), initial=0.0))
        solved = paired and residual <= tol
        # One more step after reaching `tol` usually brings the last digits.
        if (solved and (residual <= 1e-4 * tol or previous <= tol)) or count == max_iterations:
            break
        previous = residual if solved else np.inf
        before = budget.pivots
        moved = None if budget.spent() else _step(value, J, v, f, basic, budget, solved)
        if moved is None:
            status = budget.spent() or "stalled"
            break
        v, f, basic, step, damping = moved
        log.append(Iteration(residual, step, damping, budget.pivots - before))
    status = "solved" if solved else status
    x, w = np.split(v, 2)
    return Result(status, x, w, residual, budget.pivots, basic, iterations=len(log), log=tuple(log))


def _derivative(value: Function, jacobian: Any, v: Floats) -> Floats:
    size = len(v) // 2
    if jacobian is not None:
        with np.errstate(all="ignore"):
            given = jacobian(v[:size].copy(), v[size:].copy())
        J = np.asarray(given.toarray() if hasattr(given, "toarray") else given, dtype=float)
        if J.shape != (size, 2 * size):
            raise InputError(f"the Jacobian must have shape {(size, 2 * size)}, not {J.shape}")
        if np.isfinite(J).all():
            return J
    return differences(value, v, np.zeros(len(v)), np.full(len(v), np.inf))


def _step(
    value: Function, J: Floats, v: Floats, f: Floats, basic: Mask, budget: Budget, polishing: bool
) -> tuple[Floats, Floats, Mask, float, float] | None:
    """The next point, F there, its basis, the step's length and its damping."""
    rows = np.abs(J) @ np.maximum(v, 0.1 * v.max() or 1.0) + np.abs(f) + 1e-300
    slopes = np.abs(J / rows[:, None]).max(axis=0)

    def merit(v: Floats, f: Floats) -> float:
        overlap = np.minimum(*np.split(v * slopes, 2))
        return float(np.nan_to_num(np.linalg.norm(np.append(f / rows, overlap)), nan=np.inf))

    for target, chosen, damping in _targets(J / rows[:, None], v, f / rows, basic, budget):
        for step in 0.5 ** np.arange(1 if polishing else 8):
            point = target if step == 1 else v + step * (target - v)
            # A proximal step may go uphill: that is how it leaves a false minimum.
            allowed = (1 - 1e-4 * step if damping == 0 else 4.0) * merit(v, f)
            if merit(point, new := value(point)) <= allowed and (point != v).any():
                return point, new, chosen, float(step), damping
        if polishing:
            break
    return None


def _targets(
    J: Floats, v: Floats, f: Floats, basic: Mask, budget: Budget
) -> Iterator[tuple[Floats, Mask, float]]:
    """Solutions of the linearised problem, from other bases and with more damping as needed."""
    size, slopes = len(f), np.abs(J).max(axis=0)
    unit = 1 / np.where(slopes > 0, slopes, 1.0)
    scaled, pair = J * unit, np.arange(size)
    flips = [np.zeros(size, dtype=bool), *np.eye(size, dtype=bool)[:20]]
    flips += [basic, ~basic, *(np.random.default_rng(0).random((20, size)) < 0.5)]
    for damping in _DAMPINGS:
        starts = (basic ^ flip for flip in flips)
        regular = (s for s in starts if np.linalg.cond(scaled[:, pair + size * ~s]) <= 1e12)
        for start in islice(regular, 3):
            inside, outside = pair + size * ~start, pair + size * start
            sides = np.column_stack([scaled[:, outside], f - J @ v])
            solved = np.linalg.solve(scaled[:, inside], sides)
            M = -solved[:, :-1] + damping * np.eye(size)
            q = -solved[:, -1] - damping * (v / unit)[outside]
            found = lemke(M, q, time_limit=max(budget.seconds_left, 0))
            budget.pivots += found.pivots
            if found.status == "solved":
                target = np.zeros(2 * size)
                target[outside], target[inside] = found.z, np.maximum(found.w, 0) * (found.z == 0)
                yield target * unit, start ^ (found.z > 0), damping
