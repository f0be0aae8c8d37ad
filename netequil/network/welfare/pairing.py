"""Which rows of curves in two models stand for each other, and whether they are the same curve."""

from collections import defaultdict
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from netequil.arrays import Ints, Mask
from netequil.core.labels import matching
from netequil.network.model.curves import Curves, Form
from netequil.network.welfare.surplus import Position
from netequil.tables.table import coded, first_seen


@dataclass(frozen=True)
class Pairing:
    """For each of our markets and rows, the other model's, or -1."""

    market: Ints
    row: Ints
    same: Mask  # by row: its partner is the same curve

    def reversed(self, theirs: Position) -> "Pairing":
        row = _inverse(self.row, len(theirs.curves))
        market = _inverse(self.market, theirs.spec.market_count)
        return Pairing(market, row, np.append(self.same, False)[row])


def pair_rows(ours: Position, theirs: Position, their_market: Ints) -> Pairing:
    """Within a market, equal curves pair off first, wherever they stand; then the rest in order."""
    count = len(ours.curves)
    market = first_seen(np.append(their_market[ours.curves.market], theirs.curves.market))
    functions: dict[Any, int] = {}
    first, second = _figures(ours, functions), _figures(theirs, functions)
    # Columns over our rows and then theirs, which all agree just where two curves are equal.
    columns = (np.append(first[name], second[name]) for name in first | second)
    curve = first_seen(market, *(pd.factorize(column)[0] for column in columns))
    row = _pair_off(curve[:count], curve[count:])
    same = row >= 0
    spare = np.flatnonzero(_inverse(row, len(theirs.curves)) < 0)
    row[~same] = np.append(spare, -1)[_pair_off(market[:count][~same], market[count:][spare])]
    return Pairing(their_market, row, same)


def _pair_off(ours: Ints, theirs: Ints) -> Ints:
    keys = pd.RangeIndex(1 + np.append(ours, theirs).max(initial=0))
    return matching({"key": coded(ours, keys)}, {"key": coded(theirs, keys)})


def _inverse(partner: Ints, size: int) -> Ints:
    inverse = np.full(size, -1)
    paired = np.flatnonzero(partner >= 0)
    inverse[partner[paired]] = paired
    return inverse


def _figures(at: Position, known_functions: dict[Any, int]) -> dict[str, Any]:
    """A reference point defines only an isoelastic curve; beside a function it is just a hint."""
    curves = at.curves
    cross = curves.cross
    isoelastic = curves.form == Form.ISOELASTIC
    figures: dict[str, Any] = {
        "form": curves.form,
        "slope": curves.slope,
        "capacity": curves.capacity,
        "intercept": np.where(curves.form < Form.ISOELASTIC, curves.intercept, 0.0),
        "quantity": np.where(isoelastic, curves.quantity, 0.0),
        "price": np.where(isoelastic, curves.price, 0.0),
        "function": _function_codes(curves, known_functions),
    }
    good = at.spec.market_good[cross.market]
    reference = np.where(isoelastic[cross.row], cross.price, 0.0)
    figures = defaultdict(partial(np.zeros, len(curves)), figures)
    for code in np.unique(good):
        terms = good == code
        for stem, values in (("slope", cross.value), ("price", reference)):
            figures[f"{stem}.{at.spec.names.goods[code]}"][cross.row[terms]] = values[terms]
    return figures


def _function_codes(curves: Curves, known: dict[Any, int]) -> Ints:
    codes = np.full(len(curves), -1)
    for row in np.flatnonzero(curves.form > Form.ISOELASTIC):
        function = curves.functions[row]
        try:
            codes[row] = known.setdefault(function, len(known))
        except TypeError:  # a callable need not be hashable
            codes[row] = known.setdefault(id(function), len(known))
    return codes
