"""Many nested CES functions, evaluated together."""

from collections.abc import Sequence

import numpy as np
import scipy.sparse as sp

from netequil.arrays import Floats, Ints
from netequil.economy.model.trees import NEAR_ONE, Tree
from netequil.solvers.compiled import compiled


class Forest:
    """Items are nests and goods; a nest comes before what it holds.

    With weights w that sum to 1, a nest costs scale x (sum of w p^(1-s))^(1/(1-s)).
    """

    def __init__(self, trees: Sequence[Tree]) -> None:
        items: list[tuple[float, ...]] = []
        pairs: list[tuple[int, int]] = []

        def add(tree: Tree, above: list[int], weight: float, number: int) -> None:
            shares = np.array(tree.weights) / sum(tree.weights)
            scale = np.exp(np.clip(tree.log_scale, -700, 700))
            items.append((above[-1] if above else -1, -1, weight, tree.elasticity, scale, number))
            above = [*above, len(items) - 1]
            for market, share in zip(tree.markets, shares.tolist(), strict=False):
                pairs.extend((nest, len(items)) for nest in above)
                items.append((above[-1], market, share, 0.0, 1.0, number))
            for nest, share in zip(tree.nests, shares[len(tree.markets) :], strict=True):
                add(nest, above, share, number)

        for number, tree in enumerate(trees):
            add(tree, [], 1.0, number)
        columns = np.reshape(items, (-1, 6)).T.copy()
        parent, good, self.weight, self.elasticity, self.scale, tree_of = columns
        self.parent = parent.astype(int)  # -1 for a root
        self.good = good.astype(int)  # -1 for a nest
        self.tree = tree_of.astype(int)
        self.roots = np.flatnonzero(parent < 0)
        self.leaves = np.flatnonzero(good >= 0)
        self.leaf_good = self.good[self.leaves]
        self.leaf_tree = self.tree[self.leaves]
        self.leaf_elasticity = self.elasticity[self.parent[self.leaves]]
        # Items by leaves: 1 where the item is a nest with that leaf under it.
        nests, held = np.array(pairs, dtype=int).reshape(-1, 2).T
        places = nests, np.searchsorted(self.leaves, held)
        self.holds = sp.csr_array((np.ones(len(nests)), places), (len(items), len(self.leaves)))

    def evaluate(self, paid: Floats) -> tuple[Floats, Floats]:
        """From the price paid at each leaf: each item's unit cost, and its use per unit of root."""
        cost = np.zeros(len(self.parent))
        cost[self.leaves] = paid
        return _evaluate(self.parent, self.good, self.weight, self.elasticity, self.scale, cost)


@compiled
def _evaluate(
    parent: Ints, good: Ints, weight: Floats, elasticity: Floats, scale: Floats, cost: Floats
) -> tuple[Floats, Floats]:
    size = len(parent)
    total, mean = np.zeros(size), np.zeros(size)
    use = np.ones(size)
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
