"""Each row has a pot, which its payers fill and its recipient empties."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from itertools import product
from typing import Any

import numpy as np

from netequil.arrays import Ints, Mask, sum_by
from netequil.economy.feature import Feature
from netequil.economy.model.cells import Cells
from netequil.economy.model.spec import Facts, Spec
from netequil.tables.faults import Faults
from netequil.tables.schema import Column, Schema, amount, rate

_PAYERS = ("households", "activities", "sectors")
_NETWORK_TAXES = ("producer_tax", "producer_tax_rate", "consumer_tax", "consumer_tax_rate")
TAXES = Schema(
    "taxes",
    "Ad valorem taxes; negative ones are subsidies. Rows add up, and the revenue is handed back.",
    (
        Column("name", "text", "A name, for scenarios and results."),
        Column("payer", "text", "An activity, sector or household; blank for every household."),
        Column("good", "text", "Blank for every good."),
        rate("rate", "Buyers pay price x (1 + rate)."),
        amount(
            "output_rate", "Producers get price x (1 - rate).", maximum=1, strict=(1,), is_rate=True
        ),
        Column("recipient", "text", "A household; blank to go by `revenue_share`."),
    ),
)


class Taxes(Feature):
    name = "taxes"
    schemas = (TAXES,)
    supports = frozenset({"path_methods"})  # they refuse a wedge, whatever its cause
    affine = True
    is_levy = True
    unused = ("node", "period", *_NETWORK_TAXES)

    def facts(self, spec: Spec) -> Facts:
        idle = not any(spec.numbers("taxes", column).any() for column in ("rate", "output_rate"))
        recipients = spec.rows_in("households", "taxes", "recipient")
        return Facts(arrow_debreu=idle, monotone=idle, recipients=recipients)

    def known_names(self, spec: Spec) -> dict[str, Iterable[Any]]:
        return {"payer": _payer_names(spec), "good": [*spec.goods, *spec.market_names]}

    def check_names(self, spec: Spec, faults: Faults) -> None:
        uses = Counter(_payer_names(spec))
        twice = np.array([uses[name] > 1 for name in spec.names("taxes", "payer")])
        twice &= spec.rows_in("households", "taxes", "payer") >= 0
        faults.rows(spec["taxes"], twice, "payer", "names two; rename one")

    def validate(self, spec: Spec, faults: Faults) -> None:
        table = spec["taxes"]
        homes = len(spec["households"])
        on_output = (_payers(spec) < homes) & (table.numbers("output_rate") != 0)
        message = "falls on producers; name an activity or sector as `payer`"
        faults.rows(table, on_output, "output_rate", message)
        activity = spec.rows_in("activities", "taxes", "payer")
        is_private = np.append(spec["activities"].filled("household"), False)[activity]
        message = "is run by a household; name the household as `payer`"
        faults.rows(table, is_private, "payer", message)
        message = "with the other rows for this payer and good, leaves no price; lower the rates"
        faults.rows(table, _leave_no_price(spec), None, message)
        unpaid = (table.numbers("rate") != 0) & ~table.filled("payer") & (homes == 0)
        message = "is not used: it falls on households, and there are none. Curves pay no taxes"
        faults.doubt("no_effect", table, unpaid, "rate", message)

    def rates(self, spec: Spec, payers: Ints, markets: Ints, sold: Mask) -> Cells:
        due = _due(spec, payers, markets)
        buying, selling = (spec.numbers("taxes", c)[due.row] for c in ("rate", "output_rate"))
        return due.holding(np.where(sold[due.col], selling, buying))


def _payer_names(spec: Spec) -> list[str]:
    return [name for table in _PAYERS for name in spec.names(table)]


def _payers(spec: Spec) -> Ints:
    """By row; -1 for every household."""
    number = {name: payer for payer, name in enumerate(_payer_names(spec))}
    return np.array([number.get(name, -1) for name in spec.names("taxes", "payer")])


def _due(spec: Spec, payers: Ints, markets: Ints) -> Cells:
    """Rows of taxes, by the trades on which they fall."""
    rows_for = defaultdict(list)
    for row, key in enumerate(zip(_payers(spec), spec.names("taxes", "good"), strict=True)):
        rows_for[key].append(row)
    pairs = []
    for trade, (payer, market) in enumerate(zip(payers.tolist(), markets.tolist(), strict=True)):
        who = (payer, -1) if payer < len(spec["households"]) else (payer,)
        what = {None, spec.market_names[market], spec.goods[market % len(spec.goods)]}
        pairs += [(row, trade) for key in product(who, what) for row in rows_for.get(key, ())]
    rows, trades = np.array(pairs, dtype=int).reshape(-1, 2).T
    return Cells.of((len(spec["taxes"]), len(payers)), (rows, trades, 1.0))


def _leave_no_price(spec: Spec) -> Mask:
    """The rows that, with others, take a whole price in some market, traded in or not."""
    named = _payers(spec)
    cuts = np.array([-spec.numbers("taxes", "rate"), spec.numbers("taxes", "output_rate")])
    most = sum_by(named + 1, np.maximum(cuts, 0).sum(axis=0), len(_payer_names(spec)) + 1)
    # The households that no row names are all taxed alike, so one stands for them.
    unnamed = np.setdiff1d(np.arange(len(spec["households"])), named)[:1]
    payers = np.union1d(named[named >= 0], unnamed)
    found = np.zeros(len(named), dtype=bool)
    for payer in payers[most[payers + 1] + most[0] > 0.999]:
        due = _due(spec, np.full(spec.size, payer), np.arange(spec.size))
        gone = (cuts[0] @ due >= 1) | (cuts[1] @ due >= 1)
        found[due.row[gone[due.col]]] = True
    return found


FEATURE = Taxes()
