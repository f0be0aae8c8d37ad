"""The independent check of an economy's equilibrium. It reads the tables, never the assembly."""

import numpy as np

from netequil.arrays import Floats, ratio
from netequil.core.conditions import Conditions, Verdict
from netequil.economy.check.books import Books
from netequil.economy.check.households import check_households
from netequil.economy.check.numbers import Numbers
from netequil.economy.check.producers import check_activities, check_links, check_sectors
from netequil.economy.model.spec import Spec

__all__ = ["Books", "Numbers", "check"]


def check(spec: Spec, numbers: Numbers, slack: float = 1.0) -> Verdict:
    """`slack` lets a small agent count as that many times its size."""
    if not all(np.isfinite(values).all() for values in vars(numbers).values()):
        return Verdict(np.inf, [(np.inf, "some prices or quantities are not finite")])
    books = Books(spec, numbers, slack)
    if (numbers.prices < 0).any() or not (books.reading.in_money or numbers.prices.any()):
        return Verdict(np.inf, [(np.inf, "a price is negative, or every price is zero")])
    conditions = Conditions()
    with np.errstate(all="ignore"):  # what overflows counts as an infinite violation
        for part in (_check_markets, _check_bounds, _check_balances, _check_money):
            part(books, conditions)
        for part in (check_activities, check_sectors, check_links, check_households):
            part(books, conditions)
    return conditions.verdict()


def _price_scale(books: Books) -> Floats:
    """A price is as good as zero only if it is so to the economy, and to each owner and user."""
    spec, found, reading = books.spec, books.numbers, books.reading
    scale = ratio(float(books.prices @ books.volume), books.volume)
    running = found.activities > 0
    for money, amounts in (
        (np.abs(books.incomes), spec.amounts("households", "endowment")),
        (books.activity_margins[1][running], np.abs(books.net[running])),
    ):
        scale = np.minimum(scale, _least_per_unit(money, amounts))
    scale = np.minimum(scale, books.slack * _price_scale_of_traders(books))
    # Demand for a substitute has no bound at a price of zero, so its market must clear.
    for row, preferences in reading.preferences.items():
        if found.consumption[row].any():
            scale[preferences.substitutes()] = 0.0
    for technology, inputs in zip(reading.technologies, found.inputs, strict=True):
        if inputs.any():
            scale[technology.substitutes()] = 0.0
    return scale


def _price_scale_of_traders(books: Books) -> Floats:
    """By market: the least price that is large to a sector, a link or a curve that trades there."""
    found = books.numbers
    running = found.sectors > 0
    amounts = books.sector_amounts[running]
    scale = _least_per_unit(amounts @ books.prices, amounts)
    used = found.flows > 0
    for market in (books.origin, books.end):
        np.minimum.at(scale, market[used], books.link_margins[1][used])
    for rows in books.reading.curves.values():
        np.minimum.at(scale, rows.market, np.minimum(rows.named_prices, books.prices.max()))
    return scale


def _least_per_unit(money: Floats, amounts: Floats) -> Floats:
    return ratio(money[:, None], amounts, np.inf).min(axis=0, initial=np.inf)


def _check_markets(books: Books, conditions: Conditions) -> None:
    supply, demand = books.supply_and_demand
    excess, names = supply - demand, books.spec.market_names
    excess[books.bounded] -= books.numbers.unsold
    conditions.complementary(
        books.prices,
        _price_scale(books),
        excess,
        books.market_scale,
        lambda i: (
            f"{names[i]} has supply {supply[i]:.6g} and demand {demand[i]:.6g} at price "
            f"{books.prices[i]:.6g}"
        ),
    )


def _check_bounds(books: Books, conditions: Conditions) -> None:
    spec, table, unsold = books.spec, books.spec["price_bounds"], books.numbers.unsold
    index = spec.amounts("price_bounds", "index")
    unit = np.where(index.any(axis=1), index @ books.prices, 1 / books.reading.bound_rates)
    price, volume = books.prices[books.bounded], books.volume[books.bounded]

    def name(k: int) -> str:
        market = spec.market_names[books.bounded[k]]
        return f"{market} has {unsold[k]:.6g} unsold at price {price[k]:.6g}, against its bounds"

    for side, sign in (("floor", 1.0), ("ceiling", -1.0)):
        bound = np.where(table.filled(side), table.numbers(side), 0.0) * unit
        room = np.where(table.filled(side), sign * (price - bound), np.inf)
        conditions.complementary(np.maximum(sign * unsold, 0), volume, room, price + bound, name)
    owned = spec.amounts("households", "endowment").sum(axis=0)[books.bounded]
    inside = ~table.flags("outside") & bool(len(spec["households"]))
    conditions.zero(np.maximum(unsold - owned, 0) * inside, volume, name)


def _check_money(books: Books, conditions: Conditions) -> None:
    """Households hold no money, so what comes in from outside must all go out again.

    That follows from the other conditions, but only if they hold exactly. Without it, prices so
    high that money no longer matters would pass for an equilibrium.
    """
    spec, found = books.spec, books.numbers
    if not (books.reading.in_money and len(spec["households"])):
        return
    outside = found.unsold * spec["price_bounds"].flags("outside")
    payments = np.concatenate([
        books.prices * books.curve_quantities("demand"),
        -books.prices * books.curve_quantities("supply"),
        books.prices[books.bounded] * outside,
        -found.activities * books.reading.activity_costs,
        -found.sectors * books.reading.sector_costs,
        -found.flows * books.reading.freight_costs * (books.freight < 0),
    ])  # fmt: skip
    words = "money paid into the economy from outside differs from money paid out"
    conditions.zero(payments.sum(keepdims=True), np.abs(payments).sum(), lambda _: words)


def _check_balances(books: Books, conditions: Conditions) -> None:
    spec = books.spec
    levels, spending = books.numbers.activities, books.spending
    allowance = spec.amounts("balances", "allowance")
    conditions.complementary(
        books.numbers.premiums,
        1.0,
        allowance @ books.prices - spending @ levels,
        np.abs(allowance) @ books.prices + np.abs(spending) @ levels,
        lambda k: f"balance {spec.names('balances')[k]} is broken, or has a premium though slack",
    )
