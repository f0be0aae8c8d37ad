"""The accounts of an economy at a claimed solution, worked out from its tables alone."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from netequil.arrays import Floats, Index, ratio, sum_by
from netequil.economy.check.numbers import Numbers
from netequil.economy.check.reading import reading_of
from netequil.economy.model.spec import Spec

# An agent smaller than this part of a market is lost in the market's rounding errors.
_LEAST_PART = 1e-4


class Books:
    def __init__(self, spec: Spec, numbers: Numbers, slack: float = 1.0) -> None:
        """With `slack`, an agent counts as that many times its size, up to its market's."""
        self.reading = reading_of(spec)
        self.slack = slack
        self.spec, self.numbers, self.prices = spec, numbers, numbers.prices
        self.net = spec.amounts("activities", "net_output")
        self.household = spec.rows_in("households", "activities", "household")
        self.origin, self.end = spec.markets_of("links", "from"), spec.markets_of("links", "to")
        self.freight = spec.markets_of("links", "from", spec.settings.freight)
        self.bounded = spec.markets_of("price_bounds")

    @cached_property
    def consumer_prices(self) -> Floats:
        return self.prices * (1 + self.reading.purchase_rates["households"])

    @cached_property
    def distortion(self) -> Floats:
        """What each activity yields at market prices, beyond what counts towards its profit."""
        valued = self.spec.amounts("activities", "valued_output", np.nan)
        return np.where(np.isnan(valued), 0.0, self.net - valued) @ self.prices

    @cached_property
    def spending(self) -> Floats:
        """Balances by activities: what one unit buys, or less what it sells, at market prices."""
        signs = self.spec.amounts("balances", "spending")
        bought, sold = (np.maximum(side * self.net, 0) @ self.prices for side in (-1, 1))
        return signs * np.where(signs > 0, bought, sold)

    @cached_property
    def activity_margins(self) -> tuple[Floats, Floats]:
        """Profit per unit of each activity, and the gross sums that it is the difference of."""
        own = self.household >= 0
        rates = self.reading.purchase_rates["activities"].copy()
        rates[own] = self.reading.purchase_rates["households"][self.household[own]]
        kept = 1 - self.reading.sales_rates["activities"]
        sales = (np.maximum(self.net, 0) * kept) @ self.prices
        purchases = (np.maximum(-self.net, 0) * (1 + rates)) @ self.prices
        premium = self.numbers.premiums @ self.spending
        cost = self.reading.activity_costs
        terms = np.array([sales, -purchases, -cost, -self.distortion, -premium])
        return terms.sum(axis=0), np.abs(terms).sum(axis=0)

    @cached_property
    def sector_sales(self) -> Floats:
        kept = self.spec.amounts("sectors", "output") * (1 - self.reading.sales_rates["sectors"])
        return kept @ self.prices

    @cached_property
    def sector_amounts(self) -> Floats:
        """Sectors by markets: what is made and what is used, per unit of activity."""
        used = ratio(np.abs(self.numbers.inputs), np.abs(self.numbers.sectors)[:, None])
        return self.spec.amounts("sectors", "output") + used

    @cached_property
    def sector_prices(self) -> Floats:
        return self.prices * (1 + self.reading.purchase_rates["sectors"])

    @cached_property
    def link_charges(self) -> tuple[Floats, Floats, Floats]:
        """Per unit shipped: the landed cost, the export duty and the import duty."""
        links, price = self.spec["links"], self.prices[self.origin]
        unit = np.append(self.prices, 1.0)[self.freight]
        export = price * links.numbers("export_tax_rate") + unit * links.numbers("export_tax")
        at_border = price + export + unit * self.reading.freight_costs
        duty = at_border * links.numbers("tariff_rate") + unit * links.numbers("tariff")
        return at_border + duty, export, duty

    @cached_property
    def link_margins(self) -> tuple[Floats, Floats]:
        sales = (1 - self.spec["links"].numbers("loss")) * self.prices[self.end]
        return sales - self.link_charges[0], sales + np.abs(self.link_charges[0])

    @cached_property
    def _curves(self) -> dict[str, list[Floats]]:
        """For each side, by market: the quantity, and the size of the terms that gave it."""
        return {
            side: [sum_by(rows.market, part, self.spec.size) for part in rows.at(self.prices)]
            for side, rows in self.reading.curves.items()
        }

    def curve_quantities(self, side: str) -> Floats:
        return self._curves[side][0]

    @cached_property
    def supply_and_demand(self) -> tuple[Floats, Floats]:
        """By market, with what is shipped, and without what is unsold at a price bound."""
        spec, found, size = self.spec, self.numbers, self.spec.size
        levels = np.where(self.household < 0, found.activities, 0.0)
        supply = sum(spec.amounts(t, "endowment").sum(axis=0) for t in ("households", "firms"))
        supply += levels @ np.maximum(self.net, 0) + found.sectors @ spec.amounts(
            "sectors", "output"
        )
        supply += sum_by(self.end, found.flows * (1 - spec["links"].numbers("loss")), size)
        supply += self.curve_quantities("supply") + np.maximum(-found.consumption, 0).sum(axis=0)
        demand = levels @ np.maximum(-self.net, 0) + found.inputs.sum(axis=0)
        demand += np.maximum(found.consumption, 0).sum(axis=0) + self.curve_quantities("demand")
        demand += sum_by(self.origin, found.flows, size)
        demand += sum_by(self.freight + 1, found.flows * self.reading.freight_costs, size + 1)[1:]
        return supply, demand

    @cached_property
    def volume(self) -> Floats:
        """Each market's own scale of quantity."""
        at_home = np.where(self.household >= 0, self.numbers.activities, 0.0) @ np.abs(self.net)
        return np.maximum(np.maximum(*self.supply_and_demand), at_home)

    @cached_property
    def market_scale(self) -> Floats:
        """The volume, or more where a curve's quantity is a small difference of large terms."""
        terms = self._curves["demand"][1] + self._curves["supply"][1]
        return np.maximum(self.volume, 1e-6 * terms)

    def own_scale(self, own: Floats, whole: Floats) -> Floats:
        """The scale for an agent of size `own` in a market of size `whole`."""
        return np.clip(self.slack * own, _LEAST_PART * whole, whole)

    @cached_property
    def tax_revenue(self) -> Floats:
        """By row of taxes."""
        spec, found, revenue = self.spec, self.numbers, []
        for tax in self.reading.tax_rows:
            runs = np.isin(
                self.household if tax.table == "households" else np.arange(len(self.net)),
                tax.payers,
            )
            levels = found.activities * runs * (tax.table != "sectors")
            bought, sold = levels @ np.maximum(-self.net, 0), levels @ np.maximum(self.net, 0)
            if tax.table == "sectors":
                bought = found.inputs[tax.payers].sum(axis=0)
                sold = found.sectors[tax.payers] @ spec.amounts("sectors", "output")[tax.payers]
            elif tax.table == "households":
                bought += found.consumption[np.setdiff1d(tax.payers, self.household)].sum(axis=0)
            revenue.append(
                (tax.rate * bought + tax.output_rate * sold) @ (self.prices * tax.markets)
            )
        return np.array(revenue)

    @cached_property
    def firm_accounts(self) -> tuple[Floats, Floats]:
        """By firm: its profit and its turnover, each with the value of its endowment."""
        spec, found, count = self.spec, self.numbers, len(self.spec["firms"]) + 1
        firm = spec.rows_in("firms", "activities", "firm") + 1
        earned, turnover = (
            sum_by(firm, found.activities * m, count) for m in self.activity_margins
        )
        firm = spec.rows_in("firms", "sectors", "firm") + 1
        sales = found.sectors * (self.sector_sales - self.reading.sector_costs)
        earned += sum_by(firm, sales - (found.inputs * self.sector_prices).sum(axis=1), count)
        turnover += sum_by(firm, np.abs(sales), count)
        earned[np.abs(earned) <= 1e-13 * turnover] = 0.0
        owned = spec.amounts("firms", "endowment") @ self.prices
        return earned[1:] + owned, turnover[1:] + owned

    @property
    def profits(self) -> Floats:
        return self.firm_accounts[0]

    @property
    def transfers(self) -> Floats:
        """By household: its part of taxes, duties, premiums and the rents that no firm owns."""
        return self._transfers[0]

    @cached_property
    def _transfers(self) -> tuple[Floats, Floats]:
        """By household: their total, and the gross sums that it is the balance of."""
        total = np.zeros(len(self.spec["households"]))
        gross = np.zeros(len(total))
        for recipients, amount, size in self._payments():
            total += recipients * amount
            gross += recipients * abs(size)
        return total, gross

    def _payments(self) -> Iterator[tuple[Floats, Any, Any]]:
        """Each household's part of a sum, that sum, and the size of the terms that gave it."""
        spec, found, reading = self.spec, self.numbers, self.reading
        activities = spec["activities"]
        profit, gross = self.activity_margins
        public = activities.filled("capacity") & ~activities.filled("firm") & (self.household < 0)
        earned = np.maximum(profit, 0) * public + self.distortion
        size = gross * public + np.abs(self.distortion)
        yield reading.to_everyone, found.activities @ earned, found.activities @ size
        for tax, revenue in zip(reading.tax_rows, self.tax_revenue, strict=True):
            yield tax.recipients, revenue, revenue
        premiums = found.premiums * (spec.amounts("balances", "allowance") @ self.prices)
        for recipient, premium in zip(spec.names("balances", "recipient"), premiums, strict=True):
            yield reading.to_recipient(recipient), premium, premium
        for node, duty in zip(spec.nodes, self.duties, strict=False):
            yield reading.to_node[node], duty, duty
        profit, gross = self.link_margins
        for link, recipients in reading.rent_recipients.items():
            flow = found.flows[link]
            if flow > 0:
                yield recipients, flow * max(profit[link], 0), flow * gross[link]
        benefits = (self._lost * spec["price_bounds"].numbers("benefit")).sum(axis=1)
        yield np.ones(len(benefits)), benefits, benefits
        yield reading.to_everyone, -benefits.sum(), benefits.sum()

    @cached_property
    def duties(self) -> Floats:
        """By node."""
        goods, nodes = len(self.spec.settings.goods), len(self.spec.nodes)
        _, export, duty = (charge * self.numbers.flows for charge in self.link_charges)
        return sum_by(self.origin // goods, export, nodes) + sum_by(self.end // goods, duty, nodes)

    @cached_property
    def _lost(self) -> Floats:
        """Income lost on unsold endowments: households by price bounds."""
        owned = self.spec.amounts("households", "endowment")[:, self.bounded]
        unsold = self.numbers.unsold * ~self.spec["price_bounds"].flags("outside")
        return ratio(owned, owned.sum(axis=0)) * unsold * self.prices[self.bounded]

    @cached_property
    def incomes(self) -> Floats:
        owned = self.spec.amounts("households", "endowment") @ self.prices
        dividends = self.profits @ self.spec.amounts("firms", "owners")
        return owned - self._lost.sum(axis=1) + dividends + self.transfers

    @cached_property
    def gross_incomes(self) -> Floats:
        """By household: the size of the sums that its income is the balance of."""
        owned = self.spec.amounts("households", "endowment") @ self.prices
        turnover = self.firm_accounts[1] @ self.spec.amounts("firms", "owners")
        return owned + turnover + self._transfers[1]

    def level_scale(self, amounts: Floats) -> Floats:
        """For each row, the level at which it would take up the whole of one of its markets."""
        room = ratio(np.where(self.volume > 0, self.volume, np.inf), np.abs(amounts), np.inf)
        least = room.min(axis=1, initial=np.inf)
        return np.where(np.isfinite(least), least, 0.0)

    def household_name(self, row: Index) -> str:
        return f"household {self.spec.names('households')[row]}"
