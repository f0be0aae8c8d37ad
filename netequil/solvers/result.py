"""What the array solvers return."""

from dataclasses import dataclass, field

from netequil.arrays import Floats, Mask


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

    `status` is one of:

    - `solved`: z passed the check against the problem given.
    - `infeasible`: there is no solution, and `certificate` is the verified proof.
    - `ray`: the path left for infinity, which here proves nothing.
    - `pivot_limit`, `iteration_limit`, `time_limit`: the budget ran out.
    - `stalled`: the path closed on itself, or rounding error kept it from the tolerance.

    Unless solved, z is the last point reached, within its bounds. w is the function's value at z,
    `residual` is free of units, and `basis` marks the entries of z that are basic.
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
