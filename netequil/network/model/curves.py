"""Supply and demand curves in a few canonical forms, whatever their spelling."""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import Any

import numpy as np

from netequil.arrays import Floats, Ints, Mask, max_by, sum_by
from netequil.links.curve_forms import Spelling, crossed, isoelastic, spellings
from netequil.network.model.spec import Spec


class Form(IntEnum):
    INVERSE = 0  # price = intercept + slope x quantity + cross . quantities
    DIRECT = 1  # quantity = intercept + slope x price + cross . prices
    ISOELASTIC = 2  # quantity / its reference = product of (price / its reference) ^ elasticity
    PRICE_FUNCTION = 3
    QUANTITY_FUNCTION = 4


_FORMS: dict[int, Form] = {
    Spelling.PRICE_LINE: Form.INVERSE,
    Spelling.FLAT: Form.INVERSE,
    Spelling.PRICE_FUNCTION: Form.PRICE_FUNCTION,
    Spelling.QUANTITY_FUNCTION: Form.QUANTITY_FUNCTION,
}
_FORM_OF = np.array([_FORMS.get(spelling, Form.DIRECT) for spelling in (*Spelling, -1)])


@dataclass(frozen=True)
class Cross:
    """Cross terms: `row` depends on another good's `market` through a slope or an elasticity."""

    row: Ints
    market: Ints
    value: Floats
    price: Floats  # the other good's reference price

    def where(self, rows: Mask) -> "Cross":
        if not len(self.row):
            return self
        keep = rows[self.row]
        return Cross(self.row[keep], self.market[keep], self.value[keep], self.price[keep])


@dataclass(frozen=True)
class Curves:
    """One side of all markets. Prices here are local and after tax: factor x price + offset."""

    side: str
    sign: int  # +1 for supply or exports, -1 for demand or imports
    market: Ints
    form: Ints
    intercept: Floats
    slope: Floats  # the elasticity, if isoelastic
    quantity: Floats  # the reference point, or NaN
    price: Floats
    capacity: Floats  # infinite where a feature may add to it
    cross: Cross
    functions: Any
    factor: Floats  # by market
    offset: Floats

    def __len__(self) -> int:
        return len(self.market)

    def response_price(self, market_price: Floats) -> Floats:
        """By row: the price that it responds to."""
        return self.factor[self.market] * market_price + self.offset[self.market]

    @property
    def has_cross(self) -> Mask:
        return np.bincount(self.cross.row, minlength=len(self)) > 0

    @cached_property
    def fixed(self) -> Mask:
        return (self.form == Form.DIRECT) & (self.slope == 0) & ~self.has_cross


def curves_of(spec: Spec, side: str) -> Curves:
    if side == "markets":
        return _maps(spec)
    reads = side, ".enlargeable"
    return spec.recalled(_curves, reads, side, *spec.price_wedge(side), slot=side)


def _curves(spec: Spec, side: str, factor: Floats, offset: Floats) -> Curves:
    table = spec[side]
    spelling = spellings(table)
    quantity, price, elasticity = (table.numbers(c) for c in ("quantity", "price", "elasticity"))
    responds = (quantity > 0) & ((elasticity != 0) | crossed(table, "elasticity"))
    curved = isoelastic(table) & responds
    line = (spelling == Spelling.POINT) & ~curved
    form = np.where(curved, Form.ISOELASTIC.value, _FORM_OF[spelling])

    cross = _cross_terms(spec, side)
    all_elasticities = elasticity + sum_by(cross.row, cross.value, len(table))
    on_line = line[cross.row]
    cross.value[on_line] *= quantity[cross.row[on_line]] / cross.price[on_line]
    slope = table.numbers("price_slope") + table.numbers("quantity_slope") + elasticity
    slope[line] *= quantity[line] / price[line]
    intercept = np.select(
        [spelling == way for way in (Spelling.PRICE_LINE, Spelling.QUANTITY_LINE, Spelling.FLAT)],
        [table.numbers("price_intercept"), table.numbers("quantity_intercept"), price],
        quantity * (1 - np.where(line, all_elasticities, 0.0)),
    )

    given = (table.columns.get(f"{of}_function") for of in ("price", "quantity"))
    return Curves(
        side=side,
        sign=1 if side == "supply" else -1,
        market=spec.market(table),
        form=form,
        intercept=intercept,
        slope=slope,
        quantity=quantity,
        price=price,
        capacity=np.where(spec.enlarged(side, "capacity"), np.inf, table.numbers("capacity")),
        cross=cross,
        functions=np.where(form == Form.PRICE_FUNCTION, *given),
        factor=factor,
        offset=offset,
    )


def _maps(spec: Spec) -> Curves:
    """The rows of `markets`, as price lines whose quantity, net exports, may have either sign."""
    table = spec["markets"]
    return Curves(
        side="markets",
        sign=1,
        market=spec.market(table),
        form=np.full(len(table), Form.INVERSE),
        intercept=table.numbers("price_intercept"),
        slope=table.numbers("price_slope"),
        quantity=np.full(len(table), np.nan),
        price=np.full(len(table), np.nan),
        capacity=np.full(len(table), np.inf),
        cross=_cross_terms(spec, "markets"),
        functions=None,
        factor=spec.exchange_rate,
        offset=np.zeros(spec.market_count),
    )


def _cross_terms(spec: Spec, side: str) -> Cross:
    table = spec[side]
    stems = "price_slope", "quantity_slope", "elasticity"
    entries = (spec.entries(table, stem) for stem in stems)
    row, market, value = map(np.concatenate, zip(*entries, strict=True))
    if not len(row):
        return Cross(row, market, value, np.zeros(0))
    price = np.nan_to_num(table.numbers("price")) if table.has("price") else np.zeros(len(table))
    reference = max_by(spec.market(table), price, spec.market_count)
    return Cross(row, market, value, reference[market])
