"""An economy's numbers as tables of results."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from netequil.arrays import Floats
from netequil.core.labels import Labels
from netequil.economy.check.accounts import Accounts, feature_checks
from netequil.economy.check.households import utility
from netequil.economy.check.reading import reading_of
from netequil.economy.model.spec import Spec


def labels(spec: Spec) -> dict[str, Labels]:
    """For each table of results, the columns that name its rows."""
    homes, sectors = (spec[table].text("name") for table in ("households", "sectors"))
    baskets = reading_of(spec).baskets
    inputs = reading_of(spec).inputs
    links = spec["links"]
    link, origin, end, mode = (spec.names("links", c) for c in ("link", "from", "to", "mode"))
    route = origin + ">" + end
    route[links.filled("mode")] += " (" + mode[links.filled("mode")] + ")"
    route = pd.Categorical(np.where(links.filled("link"), link, route))
    producers = np.append(spec.names("activities"), spec.names("sectors"))
    return {
        "prices": spec.market_labels(np.arange(spec.size)),
        "activities": {"activity": pd.Categorical(producers)},
        "consumption": {"household": homes[baskets.row], **spec.market_labels(baskets.col)},
        "households": {"household": homes},
        "inputs": {"sector": sectors[inputs.row], **spec.market_labels(inputs.col)},
        "flows": {"link": route, **{c: links.text(c) for c in ("from", "to", "good")}},
        "firms": {"firm": spec["firms"].text("name")},
        **{check.table: check.labels(spec) for check in feature_checks()},
    }


@np.errstate(all="ignore")
def figures(accounts: Accounts) -> dict[str, Mapping[str, Floats]]:
    found = accounts.numbers
    utilities = np.array([utility(accounts, h) for h in range(len(accounts.incomes))])
    before_duty = accounts.landed_cost - accounts.export_duty - accounts.import_duty
    profit = accounts.link_profit
    binds = accounts.spec["links"].filled("capacity") & (profit > 1e-12 * accounts.link_gross)
    added = {check.table: dict.fromkeys(check.columns, np.zeros(0)) for check in feature_checks()}
    for check, effects in zip(accounts.checks, accounts.effects, strict=True):
        added[check.table].update(zip(check.columns, effects.figures, strict=True))
    return {
        "prices": {"price": found.prices, "supply": accounts.supply, "demand": accounts.demand},
        "activities": {"level": np.append(found.activities, found.sectors)},
        "consumption": {"quantity": found.consumption},
        "households": {
            "income": accounts.incomes,
            "transfers": accounts.transfers,
            "utility": utilities,
        },
        "inputs": {"quantity": found.inputs},
        "flows": {
            "flow": found.flows,
            "unit_cost": before_duty - found.prices[accounts.reading.origin],
            "duty": accounts.export_duty + accounts.import_duty,
            "rent": np.where(binds, profit, 0.0),
        },
        "firms": {"profit": accounts.profits},
        **added,
    }
