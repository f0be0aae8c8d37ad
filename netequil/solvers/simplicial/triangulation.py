"""The V-triangulation of the price simplex, and the steps from one simplex to the next.

Goods are measured in units that put the start v at the barycentre. A sign vector s has a region
A(s), where the goods with s = +1 have risen most against v and those with s = -1 have fallen most.
Order the goods with s = 0, and let K_0 be the rising goods and K_i those with the first i of the
order added. With v(K) the projection of v on the face where only K have a price, that part of A(s)
is

    v + (a_0 (v(K_0) - v) + a_1 (v(K_1) - v(K_0)) + ...) / grid,   grid >= a_0 >= a_1 >= ... >= 0,

and is triangulated in Freudenthal's way: a simplex is a whole-numbered first vertex a, and the
order of the unit steps that lead to its other vertices.
"""

from enum import Enum

import numpy as np

from netequil.arrays import Floats, Ints


class Facet(Enum):
    INNER = "another simplex of the same dimension lies beyond it"
    LOWER = "it is a simplex of a region with one more sign"
    BOUNDARY = "it lies where the falling goods are free"
    START = "it is the start"


class Simplex:
    def __init__(self, signs: Ints, grid: int) -> None:
        """The first simplex of the ray A(signs), where no sign is zero."""
        self.signs, self.grid = signs.copy(), grid
        self.order: list[int] = []
        self.base, self.steps = [0], [0]

    def vertex(self, index: int) -> Floats:
        """Each price over its start, less 1. That keeps its digits however fine the grid."""
        a = np.array([*self.base, 0], dtype=float)
        a[self.steps[:index]] += 1
        rising, size = self.signs > 0, len(self.signs)
        share = (a[:-1] - a[1:]) * size / (np.count_nonzero(rising) + np.arange(len(self.base)))
        rise = np.cumsum(share[::-1])[::-1]
        offset = rising * rise[0]
        offset[self.order] = rise[1:]
        return (offset - a[0]) / self.grid

    def cross(self, index: int) -> tuple[Facet, int]:
        """Go through the facet opposite a vertex. Also gives the new vertex, or the good signed."""
        base, steps, last = self.base, self.steps, len(self.steps)
        if index == 0:
            if steps[0] == 0 and base[0] == self.grid - 1:
                return Facet.BOUNDARY, -1
            base[steps[0]] += 1
            steps.append(steps.pop(0))
            return Facet.INNER, last
        if index == last:
            if steps[-1] < last - 1 or base[-1] > 0:
                base[steps[-1]] -= 1
                steps.insert(0, steps.pop())
                return Facet.INNER, 0
            if last == 1:
                return Facet.START, -1
            del base[-1], steps[-1]
            self.signs[self.order[-1]] = -1
            return Facet.LOWER, self.order.pop()
        before, after = steps[index - 1], steps[index]
        if after != before + 1 or base[before] != base[after]:
            steps[index - 1], steps[index] = after, before
        elif before > 0:
            self.order[before - 1], self.order[before] = self.order[before], self.order[before - 1]
        else:
            del base[1], steps[index]
            steps[:] = [step - (step > 0) for step in steps]
            self.signs[self.order[0]] = 1
            return Facet.LOWER, self.order.pop(0)
        return Facet.INNER, index

    def unsign(self, good: int) -> int | None:
        """Rise a dimension as a market clears. Gives the new vertex, or None at the end."""
        sign = self.signs[good]
        if np.count_nonzero(self.signs == sign) == 1:
            return None
        self.signs[good] = 0
        if sign < 0:
            self.order.append(good)
            self.steps.append(len(self.base))
            self.base.append(0)
            return len(self.steps)
        index = self.steps.index(0) + 1
        self.order.insert(0, good)
        self.base.insert(1, self.base[0])
        self.steps[:] = [step + (step > 0) for step in self.steps]
        self.steps.insert(index, 1)
        return index
