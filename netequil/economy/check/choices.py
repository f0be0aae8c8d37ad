"""An agent's own problem at given prices, where it is a linear program."""

from dataclasses import dataclass

import numpy as np

from netequil.arrays import Floats, ratio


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
