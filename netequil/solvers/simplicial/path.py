"""One piecewise-linear path, by pivot steps in Talman's system (4.1) and replacement steps."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dgesv

from netequil.arrays import Floats, Ints
from netequil.solvers.budget import Budget
from netequil.solvers.simplicial.triangulation import Facet, Simplex

_MOST_KEPT = 24


@dataclass(frozen=True, eq=False)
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
    """Raise the prices of goods in excess demand, and lower the others, until a sign runs out."""
    first = label(np.zeros(size))
    signs = np.where(first.excess > 0, 1, -1)
    if abs(signs.sum()) == size:
        return End(True, np.zeros(size), first.state[None], np.ones(1), [])
    simplex, basis = Simplex(signs, grid), _Basis(first, signs)
    vertices = [first, label(simplex.vertex(1))]
    entering: int | Vertex = vertices[1]
    trail: list[Floats] = []
    stride, arrived = 1, False
    for count in range(most):
        if budget.spent() or (leaving := basis.pivot(entering, simplex.signs)) is None:
            break
        budget.pivots += 1
        if count % stride == 0:
            trail.append(basis.weights(vertices) @ [vertex.state for vertex in vertices])
            if len(trail) == _MOST_KEPT:
                trail, stride = trail[::2], 2 * stride
        if isinstance(leaving, Vertex):
            index = vertices.index(leaving)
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
    weights = basis.weights(vertices)
    offset = weights @ [simplex.vertex(k) for k in range(len(vertices))]
    return End(arrived, offset, np.array([vertex.state for vertex in vertices]), weights, trail)


class _Basis:
    """A column (excess, 1) for each vertex, and a column -s e for each good with a sign s.

    It is factorised afresh for each pivot. On a fine grid its columns are nearly dependent, and
    updates would gather too much rounding error.
    """

    def __init__(self, first: Vertex, signs: Ints) -> None:
        self.matrix = np.asfortranarray(np.diag(np.append(-signs, 1.0)))
        self.matrix[:-1, -1] = first.excess
        self.holder: list[int | Vertex] = [*range(len(signs)), first]
        self.values = np.append(np.abs(first.excess), 1.0)

    def pivot(self, entering: int | Vertex, signs: Ints) -> int | Vertex | None:
        """Gives the vertex or good that leaves; None if rounding error has spoilt the step."""
        sides = np.zeros((len(self.values), 2), order="F")
        sides[-1, 0] = 1.0
        if isinstance(entering, Vertex):
            sides[:-1, 1], sides[-1, 1] = entering.excess, 1.0
        else:
            sides[entering, 1] = -signs[entering]
        _, _, solved, singular = dgesv(self.matrix, sides)
        values, rates = solved.T
        falling = np.flatnonzero(rates > 0)
        if singular or not len(falling) or not np.isfinite(solved).all():
            return None
        lengths = np.maximum(values[falling], 0) / rates[falling]
        slot, length = falling[lengths.argmin()], lengths.min()
        self.values = values - length * rates
        self.values[slot], self.matrix[:, slot] = length, sides[:, 1]
        leaving, self.holder[slot] = self.holder[slot], entering
        return leaving

    def weights(self, vertices: list[Vertex]) -> Floats:
        found = dict(zip(self.holder, np.maximum(self.values, 0), strict=True))
        weights = np.array([found.get(vertex, 0.0) * vertex.weight for vertex in vertices])
        return weights / weights.sum()
