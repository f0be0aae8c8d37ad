"""What a change is worth to a household."""

from typing import Any

import numpy as np

from netequil.economy.check.books import Books
from netequil.economy.check.households import expenditure, plan_of


def equivalent_variation(
    base: Books, other: Books, household: str, before: float, after: float
) -> float:
    if np.isnan(before + after) or _tastes(base, household) != _tastes(other, household):
        return np.nan
    if abs(after - before) <= 1e-12 * abs(before):
        return 0.0
    h = base.spec.names("households").index(household)
    return expenditure(base, h, after) - expenditure(base, h, before)


def _tastes(books: Books, household: str) -> Any:
    """A household's preferences, in a form that does not depend on how markets are numbered."""
    spec, h = books.spec, books.spec.names("households").index(household)

    def named(tree: Any) -> Any:
        goods = [spec.market_names[market] for market in tree.markets]
        return tree.elasticity, tree.log_scale, goods, tree.weights, list(map(named, tree.nests))

    def cells(row: Any) -> dict[str, float]:
        return {spec.market_names[i]: row[i] for i in np.flatnonzero(row[: spec.size])}

    if spec.smooth[h]:
        return named(spec.tree("households", h))
    plan, own = plan_of(books, h), books.household == h
    if not own.any():
        return [cells(row) for row in plan.program.uses], plan.program.limits.tolist()
    numbers = (
        plan.gain,
        plan.program.uses,
        plan.program.limits,
        spec["activities"].numbers("capacity")[own],
    )
    return [cells(row) for row in books.net[own]], [part.tolist() for part in numbers]
