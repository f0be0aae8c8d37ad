"""An agent's own problem at given prices: a CES formula, or a linear program."""

from dataclasses import dataclass

import numpy as np

from netequil.arrays import Floats, ratio
from netequil.economy.model.spec import Tree


def cheapest(tree: Tree, prices: Floats, normalised: bool = False) -> tuple[Floats, Floats]:
    """The least cost of one unit, and the bundle that attains it, which is NaN if none does."""
    inner = [cheapest(nest, prices) for nest in tree.nests]
    paid = np.array([*prices[list(tree.markets)], *(cost for cost, _ in inner)])
    weights, s = np.array(tree.weights), tree.elasticity
    if s == 1 or (normalised and s > 0):
        weights = weights / weights.sum()
    if s == 1:
        cost = np.prod((paid / weights) ** weights)
    else:
        cost = (weights @ paid ** (1 - s)) ** (1 / np.float64(1 - s))
    amounts = weights * (cost / paid) ** s if s > 0 else weights
    if s > 0 and not (paid > 0).all():
        amounts = np.full(len(paid), np.nan)
    bundle = np.zeros(len(prices))
    np.add.at(bundle, list(tree.markets), amounts[: len(tree.markets)])
    for amount, (_, goods) in zip(amounts[len(tree.markets) :], inner, strict=True):
        bundle += amount * goods
    return cost, bundle


@dataclass(frozen=True)
class Program:
    """Levels from 0 to `reach`, with `uses @ levels <= limits`."""

    uses: Floats
    limits: Floats
    reach: Floats

    def best(self, gain: Floats, row: Floats | None = None, limit: float = 0.0) -> float:
        """The most `gain`, perhaps under one more row; minus infinity if nothing is feasible."""
        from scipy.optimize import linprog

        uses, limits = self.uses * self.reach, self.limits
        if row is not None:
            uses, limits = np.vstack([uses, row * self.reach]), np.append(limits, limit)
        # HiGHS's tolerances are absolute, so each row is put in units well below its own size.
        size = 1e-3 * np.maximum(np.abs(uses).max(axis=1, initial=0.0), np.abs(limits))
        size = np.where(size > 0, size, 1.0)
        gains = gain * self.reach
        if not (np.isfinite(uses).all() and np.isfinite(gains).all() and np.isfinite(limits).all()):
            return np.nan
        unit = 1e-3 * np.abs(gains).max(initial=0.0) or 1.0
        tight = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}
        for options in (tight, {"presolve": False}):
            found = linprog(
                -gains / unit, uses / size[:, None], limits / size, bounds=(0, 1), options=options
            )
            if found.status == 0:
                return float(gains @ found.x)
        return -np.inf if found.status == 2 else np.nan

    def affordable(self, cost: Floats, income: float) -> "Program":
        """With no level reaching far past what the budget could buy, which keeps it in scale."""
        funds = max(income, 0.0) + np.maximum(-cost, 0) @ self.reach
        most = ratio(2 * funds, np.maximum(cost, 0), np.inf)
        return Program(self.uses, self.limits, np.minimum(self.reach, most))
