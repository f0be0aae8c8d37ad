"""Following a smooth curve across one cell (Elken's Algorithms III.4.2 and IV.3.1).

The curve is the zero set of n - 1 functions of n variables. A tangent predicts, a ratio test picks
the facet, and Newton's method finds where the curve meets that facet.
"""

from typing import Protocol

import numpy as np
from scipy.linalg.lapack import dgesv

from netequil.arrays import Floats

NO_FACET = -1
_MOST_STEPS, _MOST_CORRECTIONS, _FAR = 2000, 9, 1e11


class Lost(Exception):
    """The path cannot be followed further. `status` says why."""

    def __init__(self, status: str) -> None:
        super().__init__(status)
        self.status = status


class Piece(Protocol):
    """A curve, and the cell in which its equations hold. Facets are functions, >= 0 inside."""

    def system(self, z: Floats) -> tuple[Floats, Floats]:
        """Values and Jacobian, each with a spare last row."""

    def facet(self, facet: int, z: Floats) -> tuple[float, Floats]:
        """Its value and gradient."""

    def first_facet(self, z: Floats, way: Floats, lenient: bool) -> tuple[float, int]:
        """The least a at which z + a way leaves the cell; if lenient, by more than rounding."""


def cross(piece: Piece, z: Floats, inward: Floats, longest: float = np.inf) -> tuple[Floats, int]:
    """From z, set off at an acute angle to `inward`; returns where the curve leaves the cell."""
    tangent, orientation = _tangent(piece, z, inward)
    limit = longest
    for _ in range(_MOST_STEPS):
        length, facet = piece.first_facet(z, tangent, False)
        limit = min(limit, 1e4 * (1 + _norm(z)))
        if length > limit:
            length, facet = limit, NO_FACET
        end = _correct(piece, z, z + length * tangent, facet, tangent, orientation)
        for _ in range(3):
            if end is None:
                break
            share, other = piece.first_facet(z, end - z, True)
            if share >= 1:
                break
            # The tangent picked the wrong facet, so aim at the one that the chord meets first.
            facet = other
            end = _correct(piece, z, z + share * (end - z), facet, tangent, orientation)
        else:
            end = None
        if end is None:
            limit = length / 2
            if limit < 1e-17:
                break
        elif facet != NO_FACET:
            return end, facet
        elif _norm(end) > _FAR:
            raise Lost("ray")
        else:
            z, limit = end, min(3 * length, longest)
            tangent, _ = _tangent(piece, z, tangent)
    raise Lost("stalled")


def _tangent(piece: Piece, z: Floats, forward: Floats) -> tuple[Floats, int]:
    _, jacobian = piece.system(z)
    jacobian[-1] = forward
    last = np.zeros(len(z))
    last[-1] = 1.0
    tangent, sign = _solve(jacobian, last)
    if not sign:
        raise Lost("stalled")
    return tangent / _norm(tangent), sign


def _correct(
    piece: Piece, z: Floats, guess: Floats, facet: int, tangent: Floats, orientation: int
) -> Floats | None:
    """The curve's point on `facet`, or on the plane across the tangent; None if in doubt.

    A long correction, or a change in the sign of the determinant, means another branch.
    """
    point, length = guess, _norm(guess - z)
    for count in range(_MOST_CORRECTIONS):
        value, jacobian = piece.system(point)
        if facet == NO_FACET:
            value[-1], jacobian[-1] = 0.0, -tangent
        else:
            value[-1], jacobian[-1] = piece.facet(facet, point)
        step, sign = _solve(jacobian, value)
        point = point - step
        if not sign or _norm(point - guess) > 0.4 * length + 1e-8:
            return None
        if _norm(step) <= (1e-8 if count < 5 else 1e-6) * (length + 1e-7):
            return point if sign == -orientation else None
    return None


def _solve(matrix: Floats, side: Floats) -> tuple[Floats, int]:
    """The solution, and the sign of the determinant: 0 if there is no solution to trust."""
    factors, swaps, solution, singular = dgesv(matrix, side)
    if singular or not abs(solution).max() < 1e100:
        return np.zeros(len(side)), 0
    flips = np.count_nonzero(factors.diagonal() < 0)
    flips += np.count_nonzero(swaps != np.arange(len(side)))
    return solution, -1 if flips % 2 else 1


def _norm(vector: Floats) -> float:
    return float(vector.dot(vector)) ** 0.5
