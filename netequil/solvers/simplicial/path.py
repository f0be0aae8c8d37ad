"""One piecewise-linear path, by pivot steps in Talman's system (4.1) and replacement steps."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dgesv

from netequil.arrays import Floats
from netequil.solvers.budget import Budget
from netequil.solvers.simplicial.triangulation import Facet, Simplex

_MOST_KEPT = 24


@dataclass(frozen=True)
class Vertex:
    """An excess demand, and the prices and choices behind it."""

    excess: Floats
    state: Floats
    weight: float = 1.0  # the factor by which `excess` was shrunk to keep it bounded


@dataclass(frozen=True)
class End:
    arrived: bool
    offset: Floats
    states: Floats  # of the final simplex's vertices
    weights: Floats  # which mix them, and their excess demands, into the answer
    trail: list[Floats]  # a sample of the states on the way

    @property
    def state(self) -> Floats:
        return self.weights @ self.states


def follow(
    label: Callable[[Floats], Vertex], size: int, grid: int, budget: Budget, most: int
) -> End:
    """Raise the prices of goods in excess demand, and lower the others, until a sign runs out.

    The basis has a column (excess, 1) for each vertex and a column -s e for each signed good.
    """
    first = label(np.zeros(size))
    signs = np.where(first.excess > 0, 1, -1)
    if abs(signs.sum()) == size:
        return End(True, np.zeros(size), first.state[None], np.ones(1), [])
    simplex = Simplex(signs, grid)
    basis = np.asfortranarray(np.diag(np.append(-signs, 1.0)))
    basis[:size, size] = first.excess
    holder: list[int | Vertex] = [*range(size), first]  # of each column: a good or a vertex
    vertices = [first, label(simplex.vertex(1))]
    sides = np.zeros((size + 1, 2), order="F")
    sides[size, 0] = 1.0
    trail: list[Floats] = []
    stride, arrived = 1, False
    entering: int | Vertex = vertices[1]
    values = np.append(np.abs(first.excess), 1.0)

    def mix() -> tuple[Floats, Floats]:
        found = {id(held): value for held, value in zip(holder, values, strict=True)}
        shares = np.array([max(found.get(id(vertex), 0.0), 0.0) for vertex in vertices])
        weights = shares * [vertex.weight for vertex in vertices]
        return weights / weights.sum(), np.array([vertex.state for vertex in vertices])

    for count in range(most):
        sides[:, 1] = _column(entering, simplex)
        _, _, solved, singular = dgesv(basis, sides)
        slot = _leaving(solved)
        if singular or slot < 0 or (count % 64 == 0 and budget.spent()):
            break
        budget.pivots += 1
        length = max(solved[slot, 0], 0.0) / solved[slot, 1]
        values = solved[:, 0] - length * solved[:, 1]
        values[slot], basis[:, slot] = length, sides[:, 1]
        leaving, holder[slot] = holder[slot], entering
        if count % stride == 0:
            trail.append(np.dot(*mix()))
            if len(trail) == _MOST_KEPT:
                trail, stride = trail[::2], 2 * stride
        if isinstance(leaving, Vertex):
            index = next(k for k, vertex in enumerate(vertices) if vertex is leaving)
            facet, place = simplex.cross(index)
            if facet in (Facet.BOUNDARY, Facet.START):
                arrived = facet is Facet.BOUNDARY
                break
            del vertices[index]
            if facet is Facet.LOWER:
                entering = place
                continue
        elif (new := simplex.unsign(leaving)) is None:
            arrived = True
            break
        else:
            place = new
        entering = label(simplex.vertex(place))
        vertices.insert(place, entering)
    weights, states = mix()
    offset = weights @ [simplex.vertex(k) for k in range(len(vertices))]
    return End(arrived, offset, states, weights, trail)


def _column(entering: int | Vertex, simplex: Simplex) -> Floats:
    column = np.zeros(len(simplex.signs) + 1)
    if isinstance(entering, Vertex):
        column[:-1], column[-1] = entering.excess, 1.0
    else:
        column[entering] = -simplex.signs[entering]
    return column


def _leaving(solved: Floats) -> int:
    """The ratio test, on a basic solution beside its rate of fall; -1 if nothing blocks."""
    values, rates = solved.T
    falling = np.flatnonzero(rates > 0)
    if not len(falling) or not np.isfinite(solved).all():
        return -1
    return int(falling[np.argmin(np.maximum(values[falling], 0) / rates[falling])])
