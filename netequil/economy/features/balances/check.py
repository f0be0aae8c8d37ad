"""Spending stays within the allowance, and only a balance that binds has a premium."""

from typing import ClassVar

import numpy as np

from netequil.arrays import Floats
from netequil.core.conditions import Conditions
from netequil.core.labels import Labels
from netequil.economy.check.accounts import Accounts, Effects, FeatureCheck
from netequil.economy.check.reading import Numbers, Reading
from netequil.economy.model.cells import Cells
from netequil.economy.model.spec import Spec


class BalancesCheck(FeatureCheck):
    claims: ClassVar = {"balances": "name node spending allowance recipient"}
    table = "balances"
    columns = ("premium",)
    figure = "premium"

    def labels(self, spec: Spec) -> Labels:
        return {"balance": spec[self.table].text("name")}

    def effects(self, reading: Reading, numbers: Numbers) -> Effects:
        premiums = numbers.features[self.table]
        paid = premiums * (reading.spec.amounts(self.table, "allowance") @ numbers.prices)
        return Effects(
            figures=[premiums],
            charges=premiums @ _spending(reading, numbers.prices),
            payments=[(reading.spec.rows_in("households", self.table, "recipient"), paid)],
        )

    def check(self, accounts: Accounts, conditions: Conditions) -> None:
        names = accounts.spec.names(self.table)
        levels = accounts.numbers.activities
        spending = _spending(accounts.reading, accounts.prices)
        allowance = accounts.spec.amounts(self.table, "allowance")
        conditions.complementary(
            x=accounts.numbers.features[self.table],
            x_scale=1.0,
            gap=allowance @ accounts.prices - spending @ levels,
            gap_scale=abs(allowance) @ accounts.prices + abs(spending) @ levels,
            name=lambda k: f"balance {names[k]} is broken, or has a premium though slack",
        )


def _spending(reading: Reading, prices: Floats) -> Cells:
    """Balances by activities: what one unit buys, or less what it sells, at market prices."""
    signs = reading.spec.amounts("balances", "spending")
    bought, sold = ((goods @ prices)[signs.col] for goods in (reading.used, reading.made))
    return signs.holding(signs.data * np.where(signs.data > 0, bought, sold))


CHECK = BalancesCheck()
