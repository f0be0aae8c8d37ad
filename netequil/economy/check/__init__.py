"""The independent check of an economy's equilibrium. It reads the tables, never the assembly."""

import numpy as np

from netequil.arrays import Floats, ratio
from netequil.core.conditions import Conditions, Verdict
from netequil.economy.check.accounts import Accounts
from netequil.economy.check.households import check_households
from netequil.economy.check.producers import check_activities, check_links, check_sectors
from netequil.economy.check.reading import Numbers
from netequil.economy.model.cells import Cells
from netequil.economy.model.spec import Spec


@np.errstate(all="ignore")  # what overflows counts as an infinite violation
def check(spec: Spec, numbers: Numbers, slack: float = 1.0) -> Verdict:
    """`slack` lets a small agent count as that many times its size."""
    parts = [part for part in vars(numbers).values() if part is not numbers.features]
    if not np.isfinite(np.concatenate([*parts, *numbers.features.values()])).all():
        return Verdict.of(np.inf, ["some prices or quantities are not finite"])
    accounts = Accounts(spec, numbers, slack)
    if (numbers.prices < 0).any() or not (accounts.in_money or numbers.prices.any()):
        return Verdict.of(np.inf, ["a price is negative, or every price is zero"])
    conditions = Conditions()
    _check_markets(accounts, conditions)
    for feature in accounts.checks:
        feature.check(accounts, conditions)
    for part in (_check_money, check_activities, check_sectors, check_links, check_households):
        part(accounts, conditions)
    return conditions.verdict()


def _price_scale(accounts: Accounts) -> Floats:
    """A price is as good as zero only if it is so to the economy, and to each owner and user."""
    found = accounts.numbers
    reading = accounts.reading
    scale = ratio(float(accounts.prices @ accounts.volume), accounts.volume)
    _lower(scale, np.abs(accounts.incomes), reading.endowment)
    _lower(scale, np.where(found.activities > 0, accounts.activity_gross, np.inf), reading.net)
    scale = np.minimum(scale, accounts.slack * _price_scale_of_traders(accounts))
    # Demand for a substitute has no bound at a price of zero, so its market must clear.
    for functions, cells, bought in (
        (reading.preferences, reading.baskets, found.consumption),
        (reading.technologies, reading.inputs, found.inputs),
    ):
        for row in functions.keys() & cells.row[bought != 0].tolist():
            for nest in functions[row].all_nests():
                if nest.elasticity > 0:
                    scale[nest.markets] = 0.0
    return scale


def _price_scale_of_traders(accounts: Accounts) -> Floats:
    """By market: the least price that is large to a sector, a link or a curve that trades there."""
    found = accounts.numbers
    amounts = accounts.sector_amounts
    scale = np.full(accounts.spec.size, np.inf)
    _lower(scale, np.where(found.sectors > 0, amounts @ found.prices, np.inf), amounts)
    used = found.flows > 0
    for market in (accounts.reading.origin, accounts.reading.end):
        np.minimum.at(scale, market[used], accounts.link_gross[used])
    for rows in accounts.reading.curves.values():
        np.minimum.at(scale, rows.market, np.minimum(rows.named_prices, found.prices.max()))
    return scale


def _lower(scale: Floats, money: Floats, amounts: Cells) -> None:
    """To no more than each agent's money, per unit of its amount in that market."""
    np.minimum.at(scale, amounts.col, money[amounts.row] / np.abs(amounts.data))


def _check_markets(accounts: Accounts, conditions: Conditions) -> None:
    supply, demand = accounts.supply, accounts.demand
    prices = accounts.prices
    excess = supply - demand - sum(own.unsold for own in accounts.effects)

    def name(i: int) -> str:
        trade = f"supply {supply[i]:.6g} and demand {demand[i]:.6g}"
        return f"{accounts.spec.market_names[i]} has {trade} at price {prices[i]:.6g}"

    conditions.complementary(prices, _price_scale(accounts), excess, accounts.market_scale, name)


def _check_money(accounts: Accounts, conditions: Conditions) -> None:
    """Households hold no money, so what comes in from outside must all go out again.

    That follows from the other conditions, but only if they hold exactly. Without it, prices so
    high that money no longer matters would pass for an equilibrium.
    """
    found = accounts.numbers
    reading = accounts.reading
    if not (accounts.in_money and len(accounts.incomes)):
        return
    payments = np.hstack([
        found.prices * accounts.on_curves["demand"],
        -found.prices * accounts.on_curves["supply"],
        *(own.money_in for own in accounts.effects),
        -found.activities * reading.activity_costs,
        -found.sectors * reading.sector_costs,
        -found.flows * reading.freight_costs * (reading.freight < 0),
    ])  # fmt: skip
    words = "money paid into the economy from outside differs from money paid out"
    conditions.zero(payments.sum(keepdims=True), np.abs(payments).sum(), lambda _: words)
