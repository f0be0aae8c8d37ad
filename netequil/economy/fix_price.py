"""Short-run equilibrium with rationing at fixed prices, after Barro, Grossman and Malinvaud.

This is the model of Lensberg and Rasmussen (1986) in Section 5 of Urzua (1994), for any number of
goods and with public purchases. A rationed agent acts as if it faced a virtual price, which differs
from the fixed one by the shadow price of its ration. Only one side of a market is rationed.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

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
    """Arrays are by good. `regime` is `mixed` if the goods' `regimes` differ."""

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
    price: Any,
    wage: float,
    *,
    returns_to_scale: Any,
    budget_share: Any,
    labour: float,
    money: float,
    productivity: Any = 1.0,
    government: Any = 0.0,
    tol: float = 1e-9,
) -> FixPriceEquilibrium:
    """Who is rationed at these prices, and the regime that results.

    Each good's firm makes productivity x employment^returns_to_scale. The household offers
    `labour`, holds `money`, earns all wages and profits, and has Cobb-Douglas utility with
    `budget_share` for each good and the rest for money. `government` purchases are served first,
    and paid for with new money. Arguments that describe goods are numbers, or one for each good.

    The regime is `Keynesian`, `classical` or `repressed inflation`; or `Walrasian` where all
    markets clear, `boundary` where just one does, and `underconsumption` for a good that finds too
    few buyers while labour is short.

    >>> fix_price(2, 1, returns_to_scale=0.45, budget_share=0.8, labour=1, money=0.5).regime
    'classical'
    """
    p = vector(np.atleast_1d(price), "price")
    a, r = (
        vector(returns_to_scale, "returns_to_scale", len(p)),
        vector(budget_share, "budget_share", len(p)),
    )
    scale, bought = (
        vector(productivity, "productivity", len(p)),
        vector(government, "government", len(p)),
    )
    wage, labour, money = (
        vector(v, n, 1)[0] for v, n in ((wage, "wage"), (labour, "labour"), (money, "money"))
    )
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

    found = generalised(
        gaps, np.zeros(len(p) + 1), basis=np.zeros(len(p) + 1), tol=tolerance(tol) / 100
    )
    x, w = found.z, found.w
    residual = float(np.abs(gaps(x, w)).max())
    if found.status != "solved" or not residual <= tol:
        advice = "; can the firms make what the government buys?" if bought.any() else ""
        raise NotConverged(f"No fix-price equilibrium was found{advice}", "generalised", residual)
    employed, made, wanted = plans(x, w)
    *goods, workers = np.where(np.abs(w - x) > tol, np.sign(w - x), 0).astype(int).tolist()
    regimes = tuple(_REGIMES.get((side, -workers), "boundary") for side in goods)
    return FixPriceEquilibrium(
        regimes[0] if len(set(regimes)) == 1 else "mixed",
        *(regimes, made, wanted, employed, float(-labour * np.expm1(-w[-1]) + 0.0)),
        *(-p * np.expm1(-x[:-1]) + 0.0, p * np.expm1(w[:-1]), float(wage * np.expm1(x[-1]))),
        *(float(income), residual, found.iterations),
    )


def _validate(a: Floats, r: Floats, bought: Floats, **positive: Any) -> None:
    rules = {
        f"{name} must be above 0, and finite": (v > 0) & (v < np.inf)
        for name, v in positive.items()
    }
    rules["returns_to_scale must be above 0 and below 1"] = (a > 0) & (a < 1)
    rules["budget_share must be above 0, and sum to less than 1"] = (r > 0) & (r.sum() < 1)
    rules["government must be 0 or more, and finite"] = (bought >= 0) & (bought < np.inf)
    if faults := [Fault(rule) for rule, holds in rules.items() if not (np.all(holds) and len(a))]:
        raise InputError(faults)
