"""What a header means: a column, a column with a unit, or an attribute."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass

from netequil.tables.schema import Column, Schema, fold
from netequil.tables.units import Unit, parse_unit

# A curve that is complete without one of these columns has it as an attribute.
_RIVALS = {
    "price": {"price_intercept", "quantity_intercept", "quantity"},
    "quantity": {"price_intercept", "quantity_intercept", "price"},
}


_OF_PLANT = ("mw", "gw", "ha")  # the size of a plant or a farm, and not what it can make


@dataclass(frozen=True)
class Measured:
    """A header with a unit: the column that it is, and what its numbers are multiplied by."""

    name: str
    unit: Unit
    factor: float = 1.0


def is_column(header: str, schema: Schema) -> bool:
    """Whether it names a column of the schema, with or without a unit."""
    return bool(schema.column(schema.spelling(header)) or with_unit(header, schema))


def with_unit(header: str, schema: Schema) -> Measured | None:
    for stem, rest in stems(header):
        column = schema.by_name.get("length_km" if stem == "length" else stem)
        if column and column.kind == "number" and (unit := parse_unit(rest)):
            if stem == "length" and not unit.kilometres:
                return None
            return _fitted(column, unit, schema)
    return None


def stems(header: str) -> Iterator[tuple[str, str]]:
    """Each start of a header that ends with a word, folded, and the rest. The longest is first."""
    for word in reversed(list(re.finditer(r"[^\W_]+", header[:80]))):
        rest = header[word.end() :].strip(" _,:")
        if rest:
            yield fold(header[: word.end()]), rest.strip("()[] ")


def _fitted(column: Column, unit: Unit, schema: Schema) -> Measured | None:
    """None if the column cannot be in that unit: `tariff (million USD)` is what a duty raised."""
    name = column.name
    if unit.is_percent:
        if unit.kilometres or unit.measure or unit.currency:
            return None
        if f"{name}_rate" in schema.by_name:
            return Measured(f"{name}_rate", unit, 0.01)
        return Measured(name, unit, 0.01) if column.is_rate or column.maximum == 1 else None
    if name == "length_km":
        return Measured(name, unit, unit.kilometres) if unit.kilometres else None
    if unit.kilometres:
        per_km = name.removesuffix("_per_km") + "_per_km"
        return Measured(per_km, unit, 1 / unit.kilometres) if per_km in schema.by_name else None
    if column.is_money:
        is_total = not unit.measure and (unit.time or " " in unit.currency)
        return Measured(name, unit) if (unit.currency or unit.is_ratio) and not is_total else None
    if column.is_rate and (unit.currency or unit.measure):
        return None
    return None if "capacity" in name and unit.measure in _OF_PLANT else Measured(name, unit)


def is_wanted(name: str, plain: Collection[str], measured: Collection[str], is_layer: bool) -> bool:
    """Whether a header with a unit fills a gap among the `plain` ones, and is no attribute."""
    if name == "length_km":  # a layer's lines are measured
        priced = "cost_per_km" in plain or "cost_per_km" in measured
        return name not in plain and priced and not is_layer
    has_rival = "elasticity" not in plain and not _RIVALS.get(name, set()).isdisjoint(plain)
    return name not in plain and not has_rival
