"""The premium taxes what is spent, subsidises what is earned, and pays for the allowance."""

from collections.abc import Iterator
from math import inf

import numpy as np

from netequil.economy.feature import Builder, Feature, Variables
from netequil.economy.model.columns import NAME, NODE, keyed
from netequil.economy.model.spec import Facts, Spec
from netequil.tables.faults import Faults
from netequil.tables.schema import Column, Schema

_SPENDING = "By activity: 1 counts what it buys, and -1 what it sells."
BALANCES = Schema(
    "balances",
    "Side constraints in value, such as a balance of payments. A premium enforces each.",
    (
        NAME,
        NODE,
        keyed("spending", _SPENDING, -inf, "activities"),
        keyed("allowance", "Spending may not exceed the value of this basket.", -inf),
        Column("recipient", "text", "Who gets the premium on the allowance, as for a tax."),
    ),
)


class Balances(Feature):
    name = "balances"
    schemas = (BALANCES,)

    def facts(self, spec: Spec) -> Facts:
        recipients = spec.rows_in("households", "balances", "recipient")
        return Facts(recipients=recipients, activities=spec.amounts("balances", "spending").col)

    def validate(self, spec: Spec, faults: Faults) -> None:
        unspent = ~spec.amounts("balances", "spending").in_row
        faults.rows(spec["balances"], unspent, "spending", "is blank or zero; name some activities")

    def assemble(self, build: Builder) -> Iterator[Variables]:
        spec = build.spec
        premiums = build.new(len(spec["balances"]))
        allowance = spec.amounts("balances", "allowance")
        build.add_matrix(premiums, build.prices, allowance)
        row, market, amount = allowance.entries
        build.pay(self.facts(spec).recipients[row], premiums[row], build.prices[market], amount)

        balance, activity, weight = spec.amounts("balances", "spending").entries
        cell, market, net = spec.amounts("activities", "net_output").take(activity).entries
        spent = weight[cell] * np.maximum(-np.sign(weight[cell]) * net, 0)
        premium = premiums[balance[cell]]
        level = build.levels[activity[cell]]
        build.products.add(premium, level, build.prices[market], -spent)
        build.products.add(level, premium, build.prices[market], spent)
        yield Variables(premiums, "balances", np.arange(len(premiums)))


FEATURE = Balances()
