"""The accounts of an economy at a claimed solution, worked out from its tables alone."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from netequil.arrays import Floats, Ints, min_by, ratio, sum_by
from netequil.core.conditions import Conditions
from netequil.core.labels import Labels
from netequil.core.registry import Claims, loaded
from netequil.economy import features
from netequil.economy.check.reading import Numbers, Reading, reading_of
from netequil.economy.model.cells import Cells
from netequil.economy.model.spec import Spec

# An agent smaller than this part of a market is lost in the market's rounding errors.
_LEAST_PART = 1e-4


@dataclass(frozen=True)
class Effects:
    """What a feature does to the accounts."""

    figures: Sequence[Floats]  # its `columns` of results
    in_money: bool = False  # whether it ties prices to outside money
    markups: Floats | float = 0.0  # by trade of the `Reading`: the share added to its price
    charges: Floats | float = 0.0  # by activity, per unit
    unsold: Floats | float = 0.0  # by market
    income_lost: Floats | float = 0.0  # by household
    payments: Sequence[tuple[Ints, Floats]] = ()  # as for `Reading.shared_out`
    taxes: Floats | float = 0.0  # the payments that count as tax revenue
    money_in: Floats | float = 0.0  # payments from outside the model


class FeatureCheck(ABC):
    claims: ClassVar[Claims]
    table: str  # of the model, and of the results, which has a row for each of its rows
    columns: tuple[str, ...]  # the figures there
    figure: str | None = None  # the one that is solved for, if any

    @abstractmethod
    def labels(self, spec: Spec) -> Labels: ...

    @abstractmethod
    def effects(self, reading: Reading, numbers: Numbers) -> Effects: ...

    def check(self, accounts: "Accounts", conditions: Conditions) -> None:
        """The conditions that settle its figure."""
        assert self.figure is None, f"nothing checks {self.table}.{self.figure}"


def feature_checks() -> tuple[FeatureCheck, ...]:
    return loaded(features, "check")


class Accounts:
    """Beside each balance there is a gross figure: the size of the terms that gave it."""

    @np.errstate(all="ignore")
    def __init__(self, spec: Spec, numbers: Numbers, slack: float = 1.0) -> None:
        """With `slack`, an agent counts as that many times its size, up to its market's."""
        self.spec = spec
        self.numbers = numbers
        self.prices = numbers.prices
        self.slack = slack
        self.reading = reading = reading_of(spec)
        self.checks = [c for c in feature_checks() if any(len(spec[table]) for table in c.claims)]
        self.effects = [check.effects(reading, numbers) for check in self.checks]
        self.in_money = reading.in_money or any(effects.in_money for effects in self.effects)

        paid = self.prices[reading.traded] * (1 + sum(own.markups for own in self.effects))
        ends = np.cumsum([len(cells.col) for cells in reading.trades])
        self.consumer_prices, at_activities, self.input_prices, at_sale, _ = np.split(paid, ends)
        self.sector_sales = reading.output.row_sums(reading.output.data * at_sale)
        self._add_activities(at_activities)
        self._add_links()
        self._add_markets()
        self._add_firms()
        self._add_incomes()

    def _add_activities(self, prices: Floats) -> None:
        """Per unit of each. The distortion is what it yields beyond what counts as its profit."""
        reading = self.reading
        net = reading.net
        self._distortion = reading.unvalued @ self.prices
        sales, purchases = (net.row_sums(np.maximum(s * net.data, 0) * prices) for s in (1, -1))
        terms = [sales, -purchases, -reading.activity_costs, -self._distortion]
        terms += [-np.full(len(sales), own.charges) for own in self.effects]
        self.activity_profit = np.sum(terms, axis=0)
        self.activity_gross = np.abs(terms).sum(axis=0)

    def _add_links(self) -> None:
        """Per unit shipped, but for `duties`, which are totals by node."""
        reading = self.reading
        links = self.spec["links"]
        price = self.prices[reading.origin]
        unit = np.append(self.prices, 1.0)[reading.freight]
        rate, per_unit = links.numbers("export_tax_rate"), links.numbers("export_tax")
        self.export_duty = price * rate + unit * per_unit
        at_border = price + self.export_duty + unit * reading.freight_costs
        self.import_duty = at_border * links.numbers("tariff_rate") + unit * links.numbers("tariff")
        self.landed_cost = at_border + self.import_duty
        sales = (1 - links.numbers("loss")) * self.prices[reading.end]
        self.link_profit = sales - self.landed_cost
        self.link_gross = sales + np.abs(self.landed_cost)
        origin, end = (self.spec.rows_in("nodes", "links", side) for side in ("from", "to"))
        self.duties = sum_by(origin, self.export_duty * self.numbers.flows, len(self.spec.nodes))
        self.duties += sum_by(end, self.import_duty * self.numbers.flows, len(self.spec.nodes))

    def _add_markets(self) -> None:
        """With what is shipped, and without what is unsold."""
        spec = self.spec
        found = self.numbers
        reading = self.reading
        self.on_curves = {side: np.zeros(spec.size) for side in ("demand", "supply")}
        curve_terms = np.zeros(spec.size)
        for side, rows in reading.curves.items():
            quantity, gross = rows.at(self.prices)
            self.on_curves[side] = sum_by(rows.market, quantity, spec.size)
            curve_terms += sum_by(rows.market, gross, spec.size)
        levels = np.where(reading.household < 0, found.activities, 0.0)
        supply = reading.endowment.column_sums() + spec.amounts("firms", "endowment").column_sums()
        supply += levels @ reading.made + found.sectors @ reading.output
        supply += sum_by(reading.end, found.flows * (1 - spec.numbers("links", "loss")), spec.size)
        bought, sold = (np.maximum(side * found.consumption, 0) for side in (1, -1))
        self.supply = supply + (self.on_curves["supply"] + reading.baskets.column_sums(sold))
        demand = levels @ reading.used + reading.inputs.column_sums(found.inputs)
        demand += reading.baskets.column_sums(bought) + self.on_curves["demand"]
        demand += sum_by(reading.origin, found.flows, spec.size)
        carriage = found.flows * reading.freight_costs
        self.demand = demand + sum_by(reading.freight + 1, carriage, spec.size + 1)[1:]
        at_home = (found.activities - levels) @ abs(reading.net)
        # Each market's own scale of quantity, and more where a curve's terms are far larger.
        self.volume = np.max([self.supply, self.demand, at_home], axis=0)
        self.market_scale = np.maximum(self.volume, 1e-6 * curve_terms)
        self.activity_scale = self.level_scale(reading.net)
        # Sectors by markets: what is made and what is used, per unit of activity.
        inputs = reading.inputs
        used = inputs.row, inputs.col, np.abs(ratio(found.inputs, found.sectors[inputs.row]))
        self.sector_amounts = Cells.of(inputs.shape, reading.output.entries, used).nonzero()

    def _add_firms(self) -> None:
        """Profit and turnover, each with the value of the firm's endowment."""
        found = self.numbers
        activities = self.spec.members("firms", "activities", "firm")
        sectors = self.spec.members("firms", "sectors", "firm")
        sales = found.sectors * (self.sector_sales - self.reading.sector_costs)
        outlay = self.reading.inputs.row_sums(found.inputs * self.input_prices)
        earned = activities @ (found.activities * self.activity_profit) + sectors @ (sales - outlay)
        turnover = activities @ (found.activities * self.activity_gross) + sectors @ np.abs(sales)
        earned[np.abs(earned) <= 1e-13 * turnover] = 0.0
        owned = self.spec.amounts("firms", "endowment") @ self.prices
        self.profits = earned + owned
        self.turnover = turnover + owned

    def _add_incomes(self) -> None:
        """Transfers are taxes, duties, premiums and the rents that no firm owns."""
        spec = self.spec
        reading = self.reading
        levels = self.numbers.activities
        table = spec["activities"]
        public = table.filled("capacity") & ~table.filled("firm") & (reading.household < 0)
        rent = levels @ (np.maximum(self.activity_profit, 0) * public + self._distortion)
        gross = levels @ (self.activity_gross * public + np.abs(self._distortion))
        nodes = len(spec["households"]) + np.arange(len(spec.nodes))
        # Recipients, sums, and the gross sizes of those.
        payments: list[Any] = [([-1], [rent], [gross]), (nodes, self.duties, self.duties)]
        payments += [(to, paid, paid) for own in self.effects for to, paid in own.payments]
        half = np.maximum(self.numbers.flows, 0) * spec["links"].filled("capacity") / 2
        for to in reading.rent_owners:
            payments.append((to, half * np.maximum(self.link_profit, 0), half * self.link_gross))
        recipients, sums, sizes = map(np.concatenate, zip(*payments, strict=True))
        self.transfers = reading.shared_out(recipients, sums)
        gross_transfers = reading.shared_out(recipients, np.abs(sizes))

        owned = reading.endowment @ self.prices
        owners = spec.amounts("firms", "owners")
        lost = sum(own.income_lost for own in self.effects)
        self.incomes = owned - lost + self.profits @ owners + self.transfers
        self.gross_incomes = owned + self.turnover @ owners + gross_transfers

    def own_scale(self, own: Floats, whole: Floats | float) -> Floats:
        """The scale for an agent of size `own` in a market of size `whole`."""
        return np.clip(self.slack * own, _LEAST_PART * whole, whole)

    def level_scale(self, amounts: Cells) -> Floats:
        """For each row, the level at which it would take up the whole of one of its markets."""
        room = np.where(self.volume > 0, self.volume, np.inf)[amounts.col] / np.abs(amounts.data)
        least = min_by(amounts.row, room, amounts.shape[0])
        return np.where(np.isfinite(least), least, 0.0)
