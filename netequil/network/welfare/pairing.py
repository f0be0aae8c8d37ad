"""Which rows of curves in two models stand for each other, and whether they are the same curve."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from netequil.arrays import Floats, Ints, Mask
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
    figures = [pd.factorize(values)[0] for values in _defining_figures(ours, theirs)]
    curve = first_seen(market, *figures)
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


def _defining_figures(ours: Position, theirs: Position) -> Iterator[Floats]:
    """Columns over our rows and then theirs, which all agree just where two curves are equal."""
    known: dict[Any, int] = {}
    our_figures = _figures(ours, known)
    their_figures = _figures(theirs, known)
    for name in our_figures | their_figures:
        yield np.append(
            our_figures.get(name, np.zeros(len(ours.curves))),
            their_figures.get(name, np.zeros(len(theirs.curves))),
        )


def _figures(at: Position, known_functions: dict[Any, int]) -> dict[str, Any]:
    """A reference point defines only an isoelastic curve; beside a function it is just a hint."""
    curves = at.curves
    cross = curves.cross
    isoelastic = curves.form == Form.ISOELASTIC
    figures = {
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
    for code in np.unique(good):
        terms = good == code
        for stem, values in (("slope", cross.value), ("price", reference)):
            column = np.zeros(len(curves))
            column[cross.row[terms]] = values[terms]
            figures[f"{stem}.{at.spec.names.goods[code]}"] = column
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
