"""What a change is worth to a household."""

from typing import Any

import numpy as np

from netequil.economy.check.accounts import Accounts
from netequil.economy.check.households import Plan, expenditure


def equivalent_variation(
    base: Accounts, other: Accounts, household: str, before: float, after: float
) -> float:
    if np.isnan(before + after) or _tastes(base, household) != _tastes(other, household):
        return np.nan
    if abs(after - before) <= 1e-12 * abs(before):
        return 0.0
    h = base.spec.index("households")[household]
    return expenditure(base, h, after) - expenditure(base, h, before)


def _tastes(accounts: Accounts, household: str) -> Any:
    """A household's preferences, in a form that does not depend on how markets are numbered."""
    spec = accounts.spec
    h = spec.index("households")[household]
    basket = accounts.reading.baskets.columns(h)

    def named(tree: Any) -> Any:
        goods = [spec.market_names[market] for market in tree.markets]
        return tree.elasticity, tree.log_scale, goods, tree.weights, list(map(named, tree.nests))

    def cells(rows: Any) -> list[dict[str, float]]:
        return [{spec.market_names[basket[i]]: row[i] for i in np.flatnonzero(row)} for row in rows]

    if spec.smooth[h]:
        return named(spec.tree("households", h))
    plan = Plan(accounts, h)
    if not len(runs := accounts.reading.runs.columns(h)):
        return cells(plan.program.uses[:, :-1]), plan.program.limits.tolist()
    capacity = spec.numbers("activities", "capacity")[runs]
    numbers = plan.gain, plan.program.uses, plan.program.limits, capacity
    return cells(accounts.reading.net.block(runs, basket)), [part.tolist() for part in numbers]
