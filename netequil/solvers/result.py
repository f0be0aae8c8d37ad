"""What the array solvers return."""

from dataclasses import dataclass, field, replace

import numpy as np

from netequil.arrays import Floats, Mask
from netequil.solvers.scaling import Scaling


@dataclass(frozen=True)
class Iteration:
    """One step of SLCP: the residual before it, its length from 0 to 1, and what it took."""

    residual: float
    step: float
    damping: float
    pivots: int


@dataclass(frozen=True)
class Result:
    """The outcome of a complementarity solver.

    Attributes
    ----------
    status : str
        - `solved`: z passed the check against the problem given.
        - `infeasible`: there is no solution.
        - `ray`: the path left for infinity, which here proves nothing.
        - `pivot_limit`, `iteration_limit`, `time_limit`: the budget ran out.
        - `stalled`: the path closed on itself, or rounding error kept it from the tolerance.
    z, w : (n,) ndarray
        The solution or else the last point reached, within its bounds; and the function there.
    residual : float, free of units
    pivots, iterations : int
    basis : (n,) ndarray of bool
        The entries of z that are basic.
    certificate : (n,) ndarray or None
        The verified proof of `infeasible`. For the standard LCP, y >= 0 with M'y <= 0 and q.y < 0.
    log : tuple
        The `residual`, `step`, `damping` and `pivots` of each iteration.

    Examples
    --------
    >>> from netequil.solvers import lemke
    >>> lemke([[0]], [-1]).status
    'infeasible'
    """

    status: str
    z: Floats
    w: Floats
    residual: float
    pivots: int
    basis: Mask = field(repr=False)
    iterations: int = 0
    certificate: Floats | None = None
    log: tuple[Iteration, ...] = field(default=(), repr=False)


def point_only(z: Floats, status: str) -> Result:
    """For a method that leaves the measuring of its point to the caller."""
    return Result(status, z, np.full(len(z), np.nan), np.nan, 0, np.zeros(len(z), dtype=bool))


def unscaled(result: Result, scaling: Scaling) -> Result:
    proof = None if result.certificate is None else result.certificate / scaling.w
    return replace(result, z=result.z * scaling.z, w=result.w * scaling.w, certificate=proof)


@dataclass
class Guess:
    """A point, and the variables that are held at their bounds."""

    z: Floats
    held: Mask
    w: Floats = field(init=False)  # these two are set by the interior method's `finish`
    error: float = field(init=False)
