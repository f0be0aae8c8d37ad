"""Goods are unsold only at a floor, and short only at a ceiling."""

from typing import ClassVar

import numpy as np

from netequil.arrays import ratio, sum_by
from netequil.core.conditions import Conditions
from netequil.core.labels import Labels
from netequil.economy.check.accounts import Accounts, Effects, FeatureCheck
from netequil.economy.check.reading import Numbers, Reading
from netequil.economy.model.spec import Spec


class PriceBoundsCheck(FeatureCheck):
    claims: ClassVar = {"price_bounds": "good node floor ceiling index benefit outside"}
    table = "price_bounds"
    columns = ("price", "unsold")
    figure = "unsold"  # negative for a shortage

    def labels(self, spec: Spec) -> Labels:
        return spec.market_labels(spec.markets_of(self.table))

    def effects(self, reading: Reading, numbers: Numbers) -> Effects:
        spec = reading.spec
        market = spec.markets_of(self.table)
        outside = spec[self.table].flags("outside")
        unsold = numbers.features[self.table]
        value = unsold * numbers.prices[market]
        owned = reading.endowment
        per_unit = ratio(value * ~outside, owned.column_sums()[market])
        benefits = owned @ sum_by(market, per_unit * spec.numbers(self.table, "benefit"), spec.size)
        cost = np.array([-1]), -benefits.sum(keepdims=True)
        return Effects(
            figures=[numbers.prices[market], unsold],
            in_money=bool(outside.any() or not spec.amounts(self.table, "index").in_row.all()),
            unsold=sum_by(market, unsold, spec.size),
            income_lost=owned @ sum_by(market, per_unit, spec.size),
            payments=[(np.arange(len(benefits)), benefits), cost],
            money_in=value * outside,
        )

    def check(self, accounts: Accounts, conditions: Conditions) -> None:
        spec = accounts.spec
        table = spec[self.table]
        market = spec.markets_of(self.table)
        unsold = accounts.numbers.features[self.table]
        index = spec.amounts(self.table, "index")
        money = 1 / accounts.reading.local_currency[spec.row_nodes(self.table)]
        unit = np.where(index.in_row, index @ accounts.prices, money)
        price, volume = accounts.prices[market], accounts.volume[market]

        def name(k: int) -> str:
            good = spec.market_names[market[k]]
            return f"{good} has {unsold[k]:.6g} unsold at price {price[k]:.6g}, against its bounds"

        for side, sign in (("floor", 1.0), ("ceiling", -1.0)):
            bound = np.where(table.filled(side), table.numbers(side), 0.0) * unit
            room = np.where(table.filled(side), sign * (price - bound), np.inf)
            gap = np.maximum(sign * unsold, 0)
            conditions.complementary(gap, volume, room, price + bound, name)
        owned = accounts.reading.endowment.column_sums()[market]
        inside = ~table.flags("outside") & bool(len(spec["households"]))
        conditions.zero(np.maximum(unsold - owned, 0) * inside, volume, name)


CHECK = PriceBoundsCheck()
