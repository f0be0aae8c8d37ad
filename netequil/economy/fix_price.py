"""Short-run equilibrium with rationing at fixed prices, after Barro, Grossman and Malinvaud.

This is Lensberg and Rasmussen's model in Section 5 of Urzua (1994), Resuelve: A GAUSS Program for
Solving Computable General Equilibrium and Disequilibrium Models, for any number of goods and with
public purchases. A rationed agent acts as if it faced a virtual price, which differs from the fixed
one by the shadow price of its ration. Only one side of a market is rationed.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from netequil.arrays import Floats
from netequil.errors import Fault, InputError, NotConverged
from netequil.solvers.generalised import generalised
from netequil.solvers.problem import tolerance, vector

# By whether buyers (1) or sellers (-1) of a good are rationed, and then employers or workers.
_REGIMES = {
    (-1, -1): "Keynesian",
    (1, -1): "classical",
    (1, 1): "repressed inflation",
    (-1, 1): "underconsumption",
    (0, 0): "Walrasian",
}


@dataclass(frozen=True)
class FixPriceEquilibrium:
    """Who is rationed at fixed prices, and by how much. `fix_price` returns it.

    Attributes
    ----------
    regime : str
        The regime of every good, or `mixed` if they differ.
    regimes : tuple of str
        By good: `Keynesian`, `classical` or `repressed inflation`; or `Walrasian` where both its
        market and labour's clear, `boundary` where just one does, and `underconsumption` where it
        finds too few buyers while labour is short.
    output, consumption, employment : ndarray
        By good: what its firm makes, the household buys, and its firm employs.
    unemployment : float
        The labour that is offered and not hired.
    seller_shadow_price, buyer_shadow_price : ndarray
        By good: what one more unit of the ration is worth; zero on a side that is not rationed.
    employer_shadow_price : float
        The same, for firms that are short of labour.
    virtual_income : float
        The income at which the household would choose its rations freely, at virtual prices.
    residual : float
        The largest gap between supply and demand, as the logarithm of their ratio.
    iterations : int
        Of Newton's method.

    Examples
    --------
    >>> found = ne.fix_price(2, 1, returns_to_scale=0.45, budget_share=0.8, labour=1, money=0.5)
    >>> round(found.unemployment, 2), round(found.virtual_income, 2)
    (0.17, 2.5)
    """

    regime: str
    regimes: tuple[str, ...]
    output: Floats
    consumption: Floats
    employment: Floats
    unemployment: float
    seller_shadow_price: Floats
    buyer_shadow_price: Floats
    employer_shadow_price: float
    virtual_income: float
    residual: float
    iterations: int


def fix_price(
    price: ArrayLike,
    wage: float,
    *,
    returns_to_scale: ArrayLike,
    budget_share: ArrayLike,
    labour: float,
    money: float,
    productivity: ArrayLike = 1.0,
    government: ArrayLike = 0.0,
    tol: float = 1e-9,
) -> FixPriceEquilibrium:
    """Who is rationed at these prices, and the regime that results.

    Each good's firm makes productivity x employment^returns_to_scale. One household earns all wages
    and profits, and has Cobb-Douglas utility from the goods and from money.

    Parameters
    ----------
    price : array_like
        Of each good. Other arguments that describe goods are one number, or one for each good.
    wage : float
        The price of labour.
    returns_to_scale : array_like
        Above 0 and below 1.
    budget_share : array_like
        The household's share for each good. The rest, which must be positive, is for money.
    labour, money : float
        What the household offers, and what it holds.
    productivity : array_like, default 1
        The output of one unit of labour.
    government : array_like, default 0
        Public purchases. They are served first, and paid for with new money.
    tol : float, default 1e-9
        The largest residual to accept.

    Returns
    -------
    FixPriceEquilibrium

    Examples
    --------
    >>> ne.fix_price(2, 1, returns_to_scale=0.45, budget_share=0.8, labour=1, money=0.5).regime
    'classical'
    """
    p = vector(np.atleast_1d(price), "price")
    a = vector(returns_to_scale, "returns_to_scale", len(p))
    r = vector(budget_share, "budget_share", len(p))
    scale = vector(productivity, "productivity", len(p))
    bought = vector(government, "government", len(p))
    wage = vector(wage, "wage", 1)[0]
    labour = vector(labour, "labour", 1)[0]
    money = vector(money, "money", 1)[0]
    _validate(a, r, bought, price=p, wage=wage, labour=labour, money=money, productivity=scale)
    income = (money + p @ bought) / (1 - r.sum())

    # Shadow prices are solved for as logarithms of price ratios, which frees them of units and
    # keeps every virtual price positive. x is sellers' and employers'; w is buyers' and workers'.
    def plans(x: Floats, w: Floats) -> tuple[Floats, Floats, Floats]:
        employed = (a * scale * p / wage * np.exp(-x[:-1] - x[-1])) ** (1 / (1 - a))
        return employed, scale * employed**a, r * income / p * np.exp(-w[:-1])

    def gaps(x: Floats, w: Floats) -> Floats:
        employed, made, wanted = plans(x, w)
        return np.append(np.log(made / (wanted + bought)), np.log(employed.sum() / labour) + w[-1])

    start = np.zeros(len(p) + 1)
    found = generalised(gaps, start, basis=start.copy(), tol=tolerance(tol) / 100)
    x, w = found.z, found.w
    residual = float(np.abs(gaps(x, w)).max())
    if found.status != "solved" or not residual <= tol:
        advice = "; can the firms make what the government buys?" if bought.any() else ""
        raise NotConverged(f"No fix-price equilibrium was found{advice}", "generalised", residual)
    employed, made, wanted = plans(x, w)
    *goods, workers = np.where(np.abs(w - x) > tol, np.sign(w - x), 0).astype(int).tolist()
    regimes = tuple(_REGIMES.get((side, -workers), "boundary") for side in goods)
    return FixPriceEquilibrium(
        regime=regimes[0] if len(set(regimes)) == 1 else "mixed",
        regimes=regimes,
        output=made,
        consumption=wanted,
        employment=employed,
        unemployment=float(-labour * np.expm1(-w[-1]) + 0.0),
        seller_shadow_price=-p * np.expm1(-x[:-1]) + 0.0,
        buyer_shadow_price=p * np.expm1(w[:-1]),
        employer_shadow_price=float(wage * np.expm1(x[-1])),
        virtual_income=float(income),
        residual=residual,
        iterations=found.iterations,
    )


def _validate(a: Floats, r: Floats, bought: Floats, **positive: Any) -> None:
    finite = "must be above 0, and finite"
    rules = {f"{name} {finite}": (v > 0) & (v < np.inf) for name, v in positive.items()}
    rules["returns_to_scale must be above 0 and below 1"] = (a > 0) & (a < 1)
    rules["budget_share must be above 0, and sum to less than 1"] = (r > 0) & (r.sum() < 1)
    rules["government must be 0 or more, and finite"] = (bought >= 0) & (bought < np.inf)
    if faults := [Fault(rule) for rule, holds in rules.items() if not (np.all(holds) and len(a))]:
        raise InputError(faults)
