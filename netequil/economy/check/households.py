"""Whether each household does as well as its budget allows."""

import numpy as np

from netequil.arrays import Floats, Index, Ints, ratio
from netequil.core.conditions import Conditions
from netequil.economy.check.accounts import Accounts
from netequil.economy.check.producers import Program, program_of

_QUASI = (
    "could do better at these prices, though not more cheaply: this is a quasi-equilibrium, "
    "not an equilibrium"
)


class Plan:
    """A piecewise-linear household's program, and the levels that it is said to choose."""

    def __init__(self, accounts: Accounts, h: Index) -> None:
        spec = accounts.spec
        if len(runs := accounts.reading.runs.columns(h)):
            self.program = program_of(accounts, runs)
            self.gain = spec.numbers("activities", "utility")[runs]
            self.cost = -accounts.activity_profit[runs]
            self.levels = accounts.numbers.activities[runs]
            return
        # The levels are the goods consumed, and last the utility, which lies under every piece.
        markets, prices, bundle = _basket(accounts, h)
        if len(pieces := spec.members("households", "pieces", "household").columns(h)):
            slopes = spec.amounts("pieces", "weights").block(pieces, markets)
            constants = spec.numbers("pieces", "constant")[pieces]
        else:
            slopes = spec.amounts("households", "weights").block(np.array([h]), markets)
            constants = np.zeros(1)
        volume = accounts.volume[markets]
        reach = 2 * np.abs(bundle) + np.where(volume > 0, volume, 1.0)
        reach = np.minimum(reach, ratio(2 * max(accounts.incomes[h], 0.0), prices, np.inf))
        reach, self.levels = (np.append(x, (constants + slopes @ x).min()) for x in (reach, bundle))
        self.program = Program(np.column_stack([-slopes, np.ones(len(slopes))]), constants, reach)
        self.gain = np.append(np.zeros(len(markets)), 1.0)
        self.cost = np.append(prices, 0.0)


def check_households(accounts: Accounts, conditions: Conditions) -> None:
    found = accounts.numbers
    reading = accounts.reading
    baskets = reading.baskets
    names = [f"household {name}" for name in accounts.spec.names("households")]
    wanted = np.maximum(found.consumption, 0)
    size = wanted.copy()
    debt = np.zeros(len(names))
    for h, name in enumerate(names):
        own = baskets.span(h)
        if h in reading.preferences:
            wanted[own], size[own] = _smooth_demand(accounts, h, name, conditions)
            debt[h] = min(accounts.incomes[h], 0.0)
            continue
        plan = Plan(accounts, h)
        _check_plan(plan, accounts.incomes[h], name, conditions)
        if len(runs := reading.runs.columns(h)):
            net = reading.net.block(runs, baskets.col[own])
            wanted[own] = -plan.levels @ net
            size[own] = np.abs(plan.levels) @ np.abs(net)
    funds = accounts.own_scale(accounts.gross_incomes, float(found.prices @ accounts.volume))
    conditions.zero(debt, funds, lambda h: f"{names[h]} has a negative income")
    goods = accounts.spec.market_names
    conditions.zero(
        found.consumption - wanted,
        accounts.own_scale(size, accounts.volume[baskets.col]),
        lambda k: f"{names[baskets.row[k]]} would choose another amount of {goods[baskets.col[k]]}",
    )


def _note(conditions: Conditions, gap: float, scale: float, words: str) -> None:
    conditions.zero(np.array([gap]), scale, lambda _: words)


def _basket(accounts: Accounts, h: Index) -> tuple[Ints, Floats, Floats]:
    """Its markets, the prices that it pays there, and what it is said to consume."""
    own = accounts.reading.baskets.span(h)
    markets = accounts.reading.baskets.col[own]
    return markets, accounts.consumer_prices[own], accounts.numbers.consumption[own]


def _smooth_demand(accounts: Accounts, h: int, name: str, conditions: Conditions) -> Floats:
    """Two rows: what it buys with its income, and what it would with its gross income."""
    preferences = accounts.reading.preferences[h]
    markets, prices, consumed = _basket(accounts, h)
    cost, bundle = preferences.cheapest(markets, prices)
    if cost > 0 and np.isfinite(bundle).all():
        return np.outer([accounts.incomes[h], accounts.gross_incomes[h]], bundle) / cost
    penniless = accounts.incomes[h] == 0
    # Without income, free goods are of no use to someone who also needs one that is not free.
    needs_money = preferences.elasticity <= 1 and accounts.prices[preferences.markets].any()
    if not (penniless and needs_money):
        words = _QUASI if penniless else "wants any amount of a free good"
        _note(conditions, 1.0, 1.0, f"{name} {words}")
    return np.array([np.where(prices > 0, 0.0, np.maximum(consumed, 0)), accounts.volume[markets]])


def _check_plan(plan: Plan, income: float, name: str, conditions: Conditions) -> None:
    spent, got = float(plan.cost @ plan.levels), float(plan.gain @ plan.levels)
    turnover = max(float(np.abs(plan.cost) @ np.abs(plan.levels)), abs(income))
    _note(conditions, max(spent - income, 0.0), turnover, f"{name} spends more than its income")
    program = plan.program.affordable(plan.cost, income)
    best = program.best(plan.gain, plan.cost, max(income, spent))
    scale = max(abs(best), float(np.abs(plan.gain) @ np.abs(plan.levels)))
    words = "could afford more utility"
    if best - got > 1e-6 * scale:
        saving = spent + program.best(-plan.cost, -plan.gain, -got)
        words = _QUASI if max(saving, income - spent) <= 1e-9 * turnover else words
    _note(conditions, np.maximum(best - got, 0.0), scale, f"{name} {words}")


def _unit_cost(accounts: Accounts, h: int) -> float:
    markets, prices, _ = _basket(accounts, h)
    return float(accounts.reading.preferences[h].cheapest(markets, prices)[0])


def utility(accounts: Accounts, h: int) -> float:
    if h not in accounts.reading.preferences:
        plan = Plan(accounts, h)
        return float(plan.gain @ plan.levels)
    cost = _unit_cost(accounts, h)
    return float(accounts.incomes[h] / cost) if cost > 0 else 0.0


def expenditure(accounts: Accounts, h: int, level: float) -> float:
    """The least income that gives this utility at these prices; NaN if none does."""
    if h in accounts.reading.preferences:
        return level * _unit_cost(accounts, h)
    from scipy.optimize import linprog

    plan = Plan(accounts, h)
    capacity = accounts.spec.numbers("activities", "capacity")[accounts.reading.runs.columns(h)]
    bounds = [(0, most) for most in capacity] or (0, None)
    rows = np.vstack([plan.program.uses, -plan.gain])
    unit = np.abs(plan.cost).max() or 1.0
    found = linprog(plan.cost / unit, rows, np.append(plan.program.limits, -level), bounds=bounds)
    return float(found.fun * unit) if found.status == 0 else np.nan
