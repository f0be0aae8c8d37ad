"""Many nested CES functions, evaluated together."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from netequil.arrays import Floats, Ints, Sparse
from netequil.economy.model.trees import NEAR_ONE, Tree
from netequil.solvers.compiled import compiled


@dataclass(frozen=True)
class Forest:
    """Items are nests and goods; a nest comes before what it holds.

    With weights w that sum to 1, a nest costs scale x (sum of w p^(1-s))^(1/(1-s)).
    """

    parent: Ints  # -1 for a root
    good: Ints  # -1 for a nest
    weight: Floats
    elasticity: Floats
    scale: Floats
    tree: Ints  # which tree each item is in
    roots: Ints
    leaves: Ints
    holds: Sparse  # items by leaves: 1 where the item is a nest with that leaf under it

    @classmethod
    def of(cls, trees: Sequence[tuple[Tree, float]]) -> "Forest":
        """Each tree comes with the logarithm of a factor on its cost."""
        items: list[tuple[float, ...]] = []
        pairs: list[tuple[int, int]] = []

        def add(tree: Tree, above: list[int], weight: float, number: int, shift: float) -> None:
            shares = np.array(tree.weights) / sum(tree.weights)
            scale = np.exp(np.clip(tree.log_scale + shift, -700, 700))
            items.append((above[-1] if above else -1, -1, weight, tree.elasticity, scale, number))
            above = [*above, len(items) - 1]
            for market, share in zip(tree.markets, shares.tolist(), strict=False):
                pairs.extend((nest, len(items)) for nest in above)
                items.append((above[-1], market, share, 0.0, 1.0, number))
            for nest, share in zip(tree.nests, shares[len(tree.markets) :], strict=True):
                add(nest, above, share, number, 0.0)

        for number, (tree, shift) in enumerate(trees):
            add(tree, [], 1.0, number, shift)
        parent, good, weight, elasticity, scale, number_of = np.reshape(items, (-1, 6)).T.copy()
        leaves = np.flatnonzero(good >= 0)
        nests, held = np.array(pairs, dtype=int).reshape(-1, 2).T
        places = nests, np.searchsorted(leaves, held)
        holds = sp.csr_array((np.ones(len(nests)), places), shape=(len(items), len(leaves)))
        parent, good, number_of = (column.astype(int) for column in (parent, good, number_of))
        roots = np.flatnonzero(parent < 0)
        return cls(parent, good, weight, elasticity, scale, number_of, roots, leaves, holds)

    def evaluate(self, paid: Floats) -> tuple[Floats, Floats]:
        """From the price paid at each leaf: each item's unit cost, and its use per unit of root."""
        cost = np.zeros(len(self.parent))
        cost[self.leaves] = paid
        return _evaluate(self.parent, self.good, self.weight, self.elasticity, self.scale, cost)

    @property
    def leaf_elasticity(self) -> Floats:
        return self.elasticity[self.parent[self.leaves]]


@compiled
def _evaluate(
    parent: Ints, good: Ints, weight: Floats, elasticity: Floats, scale: Floats, cost: Floats
) -> tuple[Floats, Floats]:
    size = len(parent)
    total, mean, use = np.zeros(size), np.zeros(size), np.ones(size)
    for i in range(size - 1, -1, -1):
        if good[i] < 0:
            power = 1 - elasticity[i]
            if power == 0:
                mean[i] = np.exp(total[i])
            elif abs(power) < NEAR_ONE:
                mean[i] = np.exp(np.log1p(max(total[i], -1.0)) / power)
            else:
                mean[i] = total[i] ** (1 / power)
            cost[i] = scale[i] * mean[i]
        if parent[i] >= 0:
            power = 1 - elasticity[parent[i]]
            if power == 0:
                term = np.log(cost[i])
            elif abs(power) < NEAR_ONE:
                term = np.expm1(power * np.log(cost[i]))
            else:
                term = cost[i] ** power
            total[parent[i]] += weight[i] * term
    for i in range(size):
        above = parent[i]
        if above >= 0:
            use[i] = use[above] * scale[above] * weight[i]
            if elasticity[above] > 0:
                use[i] *= (mean[above] / cost[i]) ** elasticity[above]
    return cost, use
