"""Accounts of money by node, in the common currency and summed over periods."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from netequil.arrays import Floats, Ints, sum_by
from netequil.core.result_tables import Numbers
from netequil.network.model.spec import Spec

_SHARES = {"exporter": (1.0, 0.0), "importer": (0.0, 1.0), "split": (0.5, 0.5)}


class Account(NamedTuple):
    name: str
    counts_as: str  # a column of the welfare table, or `cost` for resources used up
    always_listed: bool = False  # even if its feature is not in use, as stored results have it


class Ledger:
    def __init__(self, spec: Spec, numbers: Numbers, names: Iterable[str]) -> None:
        self.spec = spec
        self.numbers = numbers
        self.accounts = {name: np.zeros(spec.shape[0]) for name in names}

    def at_nodes(self, account: str, node: Ints, amount: Floats) -> None:
        self.accounts[account] += sum_by(node, amount, self.spec.shape[0])

    def in_markets(self, account: str, market: Ints, amount: Floats) -> None:
        self.at_nodes(account, self.spec.market_node[market], amount)

    def on_links(
        self, account: str, row: Ints, amount: Floats, owner: pd.Categorical | None = None
    ) -> None:
        """Credit whoever `owner` names or, where it is blank, whoever the account's rule names."""
        rule = self.spec.settings.rule(account.removesuffix("_surplus"))
        names = [rule] if owner is None else [*owner.categories.tolist(), rule]
        chosen = np.full(len(row), -1) if owner is None else owner.codes
        exporter, importer = np.array([_SHARES.get(name, (0, 0)) for name in names])[chosen].T
        self.at_nodes(account, self.spec["links"].codes("from")[row], exporter * amount)
        self.at_nodes(account, self.spec["links"].codes("to")[row], importer * amount)
        if (named := exporter + importer == 0).any():
            node = self.spec.names.nodes.get_indexer(names)[chosen]
            self.at_nodes(account, node[named], amount[named])
