"""The change in surplus between two equilibria, by row of curves, in local currency.

With cross effects surplus depends on the path, and a level's path starts far from either
equilibrium, so the difference of two levels can have any sign. A curve that is the same in both is
therefore followed from one to the other, and needs no level.

A curve that was itself changed takes two steps: the move along it, and the change in its level
with the market held still. The result is the mean of the two orders, so that swapping the
equilibria only changes its sign. It equals the difference of levels plus the mean of the old and
the new curve's `_path_correction`, which is nothing without cross terms.
"""

from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from netequil.arrays import Floats, Ints, Mask, marked
from netequil.core.labels import matching
from netequil.network.model.curves import Curves, Form
from netequil.network.welfare.areas import areas
from netequil.network.welfare.surplus import Position, levels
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


def surplus_changes(before: Position, after: Position, later_market: Ints) -> tuple[Floats, Floats]:
    """Amounts for the rows of `before` and of `after`, which add up to the change at each node."""
    if not len(before.curves) + len(after.curves):
        return np.zeros(0), np.zeros(0)
    forward = _pair_rows(before, after, later_market)
    forward = replace(forward, same=forward.same & ~_origin_moves(before, after, forward))
    backward = forward.reversed(after)
    along = areas(before, _moved_to(before, after, forward), forward.same)
    lost = _changed_levels(before, after, forward)
    gained = _changed_levels(after, before, backward)
    return along - lost, gained


def _origin_moves(before: Position, after: Position, pairing: Pairing) -> Mask:
    """Quantity lines with cross terms take their level from where all of a node's lines vanish.

    So a change to one line shows partly in the levels of the others, which must then count too.
    """
    changed_before = marked(before.node[~pairing.same], before.spec.shape[0])
    crossed = (before.curves.form == Form.DIRECT) & before.curves.has_cross
    rows = crossed & pairing.same & changed_before[before.node]
    if not rows.any():
        return rows
    later_levels = levels(after, after.curves.has_cross)
    both_levels = levels(before, rows) + np.append(later_levels, np.nan)[pairing.row]
    return rows & np.isfinite(both_levels)


def _changed_levels(at: Position, other: Position, pairing: Pairing) -> Floats:
    """The levels of the rows that the other model lacks or has otherwise, less their correction."""
    changed = ~pairing.same
    if not (changed & at.curves.has_cross).any():
        return levels(at, changed) if changed.any() else np.zeros(len(changed))
    there = _on_curves(_moved_to(at, other, pairing))
    paired = pairing.row >= 0
    # A price line that one model lacks stands there at a quantity of zero. Other curves come or go
    # with their whole level.
    share = np.select([paired, at.curves.form == Form.INVERSE], [0.5, 1.0])
    crossed = changed & at.curves.has_cross & (share > 0)
    return levels(at, changed) - share * _path_correction(at, there, crossed)


def _path_correction(start: Position, end: Position, rows: Mask) -> Floats:
    """What the straight path between two positions adds to the difference of their levels."""
    rise = levels(end, rows) - levels(start, rows)
    known = rows & np.isfinite(rise)
    return np.where(known, areas(start, end, known) - rise, 0.0)


def _moved_to(at: Position, other: Position, pairing: Pairing) -> Position:
    """Our curves, with the other equilibrium's prices and quantities."""
    return replace(
        at,
        x=np.append(other.x, 0.0)[pairing.row],
        price=np.append(other.price, np.nan)[pairing.row],
        market_prices=np.append(other.market_prices, np.nan)[pairing.market],
        market_totals=np.append(other.market_totals, 0.0)[pairing.market],
    )


def _on_curves(at: Position) -> Position:
    """With the price or the quantity that each curve gives, where its level reads that."""
    with np.errstate(all="ignore"):
        quantity = np.minimum(at.power(at.price, at.cross_price), at.curves.capacity)
    return replace(
        at,
        x=np.where(at.curves.form == Form.ISOELASTIC, quantity, at.x),
        price=np.where(at.curves.form == Form.INVERSE, at.asked, at.price),
    )


def _pair_rows(ours: Position, theirs: Position, their_market: Ints) -> Pairing:
    """Within a market, equal curves pair off first, wherever they stand; then the rest in order."""
    count = len(ours.curves)
    functions: dict[Any, int] = {}
    first, second = _figures(ours, functions), _figures(theirs, functions)
    if np.array_equal(their_market[ours.curves.market], theirs.curves.market):
        same = np.all([first[name] == second[name] for name in first | second], axis=0)
        # Equal rows may keep their places. One that is left over in a market then has no choice.
        if np.bincount(theirs.curves.market[~same]).max(initial=0) <= 1:
            return Pairing(their_market, np.arange(count), same)
    market = first_seen(np.append(their_market[ours.curves.market], theirs.curves.market))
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
    figures: dict[str, Any] = defaultdict(lambda: np.zeros(len(curves)))
    figures |= {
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
