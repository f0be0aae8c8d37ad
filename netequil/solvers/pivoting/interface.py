"""`lemke`: the engine as callers see it, in their own units."""

from dataclasses import replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from netequil.arrays import Floats
from netequil.errors import InputError
from netequil.solvers.budget import Budget, Progress
from netequil.solvers.pivoting.engine import FINAL, Start, other_starts, pivot
from netequil.solvers.problem import LCP, Matrix, tolerance, vector
from netequil.solvers.result import Result, unscaled
from netequil.solvers.scaling import Scaling


def lemke(
    M: Matrix,
    q: ArrayLike,
    *,
    lower: ArrayLike = 0.0,
    upper: ArrayLike = np.inf,
    covering: Literal["ones", "paper"] | ArrayLike | None = None,
    start: Result | ArrayLike | None = None,
    basis: ArrayLike | None = None,
    tol: float = 1e-9,
    max_pivots: int | None = None,
    time_limit: float | None = None,
    progress: Progress | None = None,
) -> Result:
    """Solve a linear complementarity problem by Lemke's (1965) complementary pivoting.

    Find z >= 0 with w = M z + q >= 0 and z.w = 0. With other bounds, w >= 0 where z is at
    `lower`, w <= 0 where it is at `upper`, and w = 0 between. If M is copositive-plus (positive
    semidefinite, say) the standard problem is either solved or proved infeasible.

    Parameters
    ----------
    M : (n, n) array_like or sparse matrix
    q : (n,) array_like
    lower, upper : float or (n,) array_like, possibly infinite
    covering : {"ones", "paper"} or (n,) array_like >= 0, optional
        "paper" is that of Asmuth, Eaves and Peterson (1977): 1 where q <= 0, else 0. By default,
        ones in the scaled problem, and others if that path ends on a ray that proves nothing.
    start : Result or (n,) array_like, optional
        An earlier result, or a guess at z.
    basis : array_like, optional
        A mask or indices of the entries of z that start basic. A singular basis is repaired.
    tol : float
        The largest residual that counts as solved.
    max_pivots, time_limit : number, optional
        By default a million pivots or 50 n, and any number of seconds.
    progress : callable, optional
        Called with a description and the share done.

    Returns
    -------
    Result
        Its `status` says what happened. Only malformed input raises.

    Examples
    --------
    >>> lemke([[2, 1], [1, 2]], [-5, -4]).z.round(6)
    array([2., 1.])
    """
    given = LCP.of(M, q, lower, upper)
    tol = tolerance(tol)
    most = max(1_000_000, 50 * given.size) if max_pivots is None else max_pivots
    budget = Budget(most, time_limit, progress)
    scaling = Scaling.automatic(given)
    problem = scaling.problem(given)

    starts = [Start.cold(problem, _cover(covering, given, scaling))]
    if start is not None or basis is not None:
        starts.insert(0, _warm_start(problem, scaling, start, basis))
    result = pivot(problem, starts, tol, budget)
    if result.status not in FINAL and covering is None:
        starts = [Start.cold(problem, _cover("ones", given, scaling)), *other_starts(problem, 4)]
        result = pivot(problem, starts, tol, budget, prove=False)
    return in_given_units(result, given, scaling)


def in_given_units(result: Result, given: LCP, scaling: Scaling) -> Result:
    """Undo the scaling. It is by powers of two, so the checks made under it hold exactly."""
    result = unscaled(result, scaling)
    z = result.z + 0.0  # adding zero clears the sign of -0.0
    w, proof = given.slack(z), result.certificate
    if result.status == "solved":
        w[(result.basis | given.inside(z)) & (np.abs(w) <= 1e-12 * scaling.w)] = 0.0
    proof = None if proof is None else proof / np.abs(proof).max() + 0.0
    return replace(result, z=z, w=w, certificate=proof)


def _cover(covering: Any, given: LCP, scaling: Scaling) -> Floats | None:
    if covering is None:
        return None
    slack = given.slack(Start.cold(given).z)
    # At an upper bound it is a positive w that is out of place.
    slack = np.where(np.isinf(given.lower) & np.isfinite(given.upper), -slack, slack)
    if isinstance(covering, str):
        if covering not in ("ones", "paper"):
            raise InputError(f"covering must be 'ones', 'paper' or a vector, not {covering!r}")
        covering = 1.0 if covering == "ones" else slack <= 0
    cover = vector(covering, "covering", given.size)
    if not np.isfinite(cover).all() or (cover < 0).any() or (cover[slack < 0] == 0).any():
        raise InputError("the covering vector must be >= 0, and positive wherever q is negative")
    cover /= scaling.w
    return cover / cover.max() if cover.any() else cover


def _warm_start(problem: LCP, scaling: Scaling, start: Any, basis: Any) -> Start:
    if isinstance(start, Result):
        start, basis = start.z, start.basis if basis is None else basis
    z = Start.cold(problem).z
    if start is not None:
        z = vector(start, "start", problem.size) / scaling.z
        if not np.isfinite(z).all():
            raise InputError("start must be finite")
    if basis is None:
        return Start.warm(problem, z)
    chosen, basic = np.asarray(basis), np.zeros(problem.size, dtype=bool)
    try:
        basic[chosen if chosen.size else []] = True
    except IndexError:
        message = f"basis must be a mask of length {problem.size}, or indices below that"
        raise InputError(message) from None
    return Start.warm(problem, z, basic)
