"""Looking for all of an economy's equilibria, from many starts."""

import numpy as np

from netequil.core.model import spec_of
from netequil.core.result import solution_of
from netequil.economy.economy import Economy
from netequil.economy.equilibrium import EconomyEquilibrium
from netequil.economy.starts import plain_prices
from netequil.errors import InputError, NotConverged
from netequil.solvers.budget import Budget, Progress
from netequil.solving.methods import solve


def equilibria(
    model: Economy,
    starts: int = 100,
    *,
    seed: int = 0,
    tol: float = 1e-9,
    time_limit: float | None = None,
    progress: Progress | None = None,
) -> list[EconomyEquilibrium]:
    """The distinct equilibria that SLCP reaches from random prices. The list may be incomplete.

    Parameters
    ----------
    model : Economy
    starts, seed : int
        How many random starts, and which.
    tol, time_limit, progress
        As for `solve`. At the time limit, those found so far are returned.

    Returns
    -------
    list of EconomyEquilibrium
        Each checked, in order of their prices. Two are the same if the prices of all traded goods
        agree to six digits, or as closely as `tol` allows. Raises as `solve` does if there is none.

    Examples
    --------
    >>> len(ne.equilibria(ne.read(ne.example("scarf_6")), starts=2))
    1
    """
    if not isinstance(model, Economy):
        raise InputError("the search is for economies; a network's result has `uniqueness` instead")
    for name, number, least in (("starts", starts, 1), ("seed", seed, 0)):
        if not isinstance(number, int | np.integer) or number < least:
            raise InputError(f"{name} must be a whole number, {least} or more, not {number!r}")
    budget = Budget(None, time_limit, progress)
    random = np.random.default_rng(seed)
    plain = plain_prices(spec_of(model))
    found = [solve(model, tol=tol, time_limit=time_limit)]
    for number in range(starts):
        if budget.spent():
            break
        budget.report(f"start {number + 1}, {len(found)} found", number / starts)
        # Every other start is near an equilibrium already found, as unstable ones lie between.
        known = np.array([solution_of(result).numbers.prices for result in found])
        centre = random.dirichlet(np.ones(len(found))) @ known if number % 2 else plain
        prices = centre * random.lognormal(0, random.uniform(0.05, 1.5), len(centre))
        try:
            result = solve(model, "slcp", prices, tol=tol, time_limit=max(budget.seconds_left, 0))
        except NotConverged:
            continue
        if not any(_alike(result, other, max(1e-6, 100 * tol)) for other in found):
            found.append(result)
    return sorted(found, key=lambda result: _traded_prices(result).round(7).tolist())


def _traded_prices(result: EconomyEquilibrium) -> np.ndarray:
    """The price of a good that nobody has or wants is arbitrary, and sets no equilibria apart."""
    prices = solution_of(result).numbers.prices * (solution_of(result).accounts.volume > 0)
    return prices if spec_of(result.model).opening else prices / prices.sum()


def _alike(one: EconomyEquilibrium, other: EconomyEquilibrium, within: float) -> bool:
    return bool(np.allclose(_traded_prices(one), _traded_prices(other), rtol=within, atol=1e-14))
