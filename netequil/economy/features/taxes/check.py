"""Buyers pay more than the price, sellers get less, and the recipients get the difference."""

from typing import ClassVar

import numpy as np

from netequil.core.labels import Labels
from netequil.economy.check.accounts import Effects, FeatureCheck
from netequil.economy.check.reading import Numbers, Reading, reading_of
from netequil.economy.model.cells import Cells
from netequil.economy.model.spec import Spec, cached


class TaxesCheck(FeatureCheck):
    claims: ClassVar = {"taxes": "name payer good rate output_rate recipient"}
    table = "taxes"
    columns = ("revenue",)

    def labels(self, spec: Spec) -> Labels:
        return {column: spec["taxes"].text(column) for column in ("name", "payer", "good")}

    def effects(self, reading: Reading, numbers: Numbers) -> Effects:
        markups = _markups(reading.spec)
        # A household that runs activities pays on what those buy.
        direct = ~reading.runs.in_row[reading.baskets.row]
        bought = np.concatenate([
            numbers.consumption * direct,
            -numbers.activities[reading.net.row] * reading.net.data,
            numbers.inputs,
            -numbers.sectors[reading.output.row] * reading.output.data,
        ])  # fmt: skip
        revenue = markups @ (bought * numbers.prices[reading.traded])
        return Effects(
            figures=[revenue],
            markups=markups.column_sums(),
            payments=[(reading.spec.rows_in("households", "taxes", "recipient"), revenue)],
            taxes=revenue,
        )


@cached
def _markups(spec: Spec) -> Cells:
    """Rows of taxes by the trades of the `Reading`: the share that each adds to its price."""
    reading = reading_of(spec)
    homes, activities, sectors = map(spec.names, ("households", "activities", "sectors"))
    household = reading.household[reading.net.row]
    runner = activities[reading.net.row]
    runner[household >= 0] = homes[household[household >= 0]]
    groups = (
        (homes[reading.baskets.row], True, False),
        (runner, household >= 0, reading.net.data > 0),
        (sectors[reading.inputs.row], False, False),
        (sectors[reading.output.row], False, True),
    )
    trades = [trade for group in groups for trade in np.broadcast(*group)]
    # By the cells `payer` and `good`: the trades that a row with those cells would cover.
    covered: dict[tuple[str | None, str | None], list[int]] = {}
    for trade, (name, by_household, _) in enumerate(trades):
        market = spec.market_names[reading.traded[trade]]
        for payer in (name, None) if by_household else (name,):
            for good in {None, market, spec.goods[reading.traded[trade] % len(spec.goods)]}:
                covered.setdefault((payer, good), []).append(trade)
    sold = np.array([sells for *_, sells in trades], dtype=bool)
    rate, output_rate = (spec.numbers("taxes", column) for column in ("rate", "output_rate"))
    parts = []
    for row, payer in enumerate(spec.names("taxes", "payer")):
        own = np.array(covered.get((payer, spec.names("taxes", "good")[row]), ()), dtype=int)
        parts.append((row, own, np.where(sold[own], -output_rate[row], rate[row])))
    return Cells.of((len(rate), len(trades)), *parts)


CHECK = TaxesCheck()
