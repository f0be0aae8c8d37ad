"""Whether each household does as well as its budget allows."""

from dataclasses import dataclass

import numpy as np

from netequil.arrays import Floats, Index, ratio
from netequil.core.conditions import Conditions
from netequil.economy.check.books import Books
from netequil.economy.check.choices import Program
from netequil.economy.check.producers import program_of

_QUASI = (
    "could do better at these prices, though not more cheaply: this is a quasi-equilibrium, "
    "not an equilibrium"
)


@dataclass(frozen=True)
class Plan:
    """A piecewise-linear household's program, and the levels that it is said to choose."""

    program: Program
    gain: Floats
    cost: Floats
    levels: Floats


def check_households(books: Books, conditions: Conditions) -> None:
    found = books.numbers
    wealth = books.prices @ books.volume
    for h, income in enumerate(books.incomes):
        name = books.household_name(h)
        own = books.household == h
        if h in books.reading.preferences:
            wanted, size = _smooth_demand(books, h, conditions)
            funds = float(books.own_scale(books.gross_incomes[h], wealth))
            _note(conditions, min(income, 0.0), funds, f"{name} has a negative income")
        else:
            _check_plan(plan_of(books, h), income, name, conditions)
            wanted = size = np.maximum(found.consumption[h], 0)
            if own.any():
                wanted = -found.activities[own] @ books.net[own]
                size = np.abs(found.activities[own]) @ np.abs(books.net[own])
        conditions.zero(
            found.consumption[h] - wanted,
            books.own_scale(size, books.volume),
            lambda i, name=name: (
                f"{name} would choose another amount of {books.spec.market_names[i]}"
            ),  # type: ignore[misc]
        )


def _note(conditions: Conditions, gap: float, scale: float, words: str) -> None:
    conditions.zero(np.array([gap]), scale, lambda _: words)


def _smooth_demand(books: Books, h: int, conditions: Conditions) -> tuple[Floats, Floats]:
    """What it buys with its income, and what it would with its gross income."""
    preferences = books.reading.preferences[h]
    prices = books.consumer_prices[h]
    cost, bundle = preferences.cheapest(prices)
    if cost > 0 and np.isfinite(bundle).all():
        return bundle * books.incomes[h] / cost, bundle * books.gross_incomes[h] / cost
    penniless = books.incomes[h] == 0
    # Without income, free goods are of no use to someone who also needs one that is not free.
    if not (penniless and preferences.elasticity <= 1 and prices[preferences.markets].any()):
        words = _QUASI if penniless else "wants any amount of a free good"
        _note(conditions, 1.0, 1.0, f"{books.household_name(h)} {words}")
    return np.where(prices > 0, 0.0, np.maximum(books.numbers.consumption[h], 0)), books.volume


def plan_of(books: Books, h: Index) -> Plan:
    spec, own = books.spec, np.flatnonzero(books.household == h)
    if len(own):
        gain, cost = spec["activities"].numbers("utility")[own], -books.activity_margins[0][own]
        return Plan(program_of(books, own), gain, cost, books.numbers.activities[own])
    # The levels are the goods consumed, and last the utility, which lies under every piece.
    pieces = spec.rows_in("households", "pieces", "household") == h
    slopes, constants = (
        spec.amounts("pieces", "weights")[pieces],
        spec["pieces"].numbers("constant")[pieces],
    )
    if not pieces.any():
        slopes, constants = spec.amounts("households", "weights")[[h]], np.zeros(1)
    bundle, prices = books.numbers.consumption[h], books.consumer_prices[h]
    reach = 2 * np.abs(bundle) + np.where(books.volume > 0, books.volume, 1.0)
    reach = np.minimum(reach, ratio(2 * max(books.incomes[h], 0.0), prices, np.inf))
    program = Program(
        np.column_stack([-slopes, np.ones(len(slopes))]),
        constants,
        np.append(reach, (constants + slopes @ reach).min()),
    )
    gain = np.append(np.zeros(spec.size), 1.0)
    levels = np.append(bundle, (constants + slopes @ bundle).min())
    return Plan(program, gain, np.append(prices, 0.0), levels)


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


def utility(books: Books, h: int) -> float:
    if h not in books.reading.preferences:
        plan = plan_of(books, h)
        return float(plan.gain @ plan.levels)
    cost, _ = books.reading.preferences[h].cheapest(books.consumer_prices[h])
    return float(books.incomes[h] / cost) if cost > 0 else 0.0


def expenditure(books: Books, h: int, level: float) -> float:
    """The least income that gives this utility at these prices; NaN if none does."""
    if h in books.reading.preferences:
        cost, _ = books.reading.preferences[h].cheapest(books.consumer_prices[h])
        return float(level * cost)
    from scipy.optimize import linprog

    plan, own = plan_of(books, h), books.household == h
    most = (
        books.spec["activities"].numbers("capacity")[own] if own.any() else [None] * len(plan.gain)
    )
    rows, limits = (
        np.vstack([plan.program.uses, -plan.gain]),
        np.append(plan.program.limits, -level),
    )
    unit = np.abs(plan.cost).max() or 1.0
    found = linprog(plan.cost / unit, rows, limits, bounds=[(0, top) for top in most])
    return float(found.fun * unit) if found.status == 0 else np.nan
