"""Warnings about what a valid economy leaves unused, or may not mean as its author did."""

import numpy as np

from netequil.economy.model.schema import ROUNDING_OF_WEIGHTS, UNUSED_COLUMNS
from netequil.economy.model.spec import Spec
from netequil.errors import Fault
from netequil.tables.faults import Faults
from netequil.tables.schema import fold

# This close to an elasticity of 1, the sum of the weights is raised to a power of 50 or more.
_MAGNIFYING = 0.02


def raise_doubts(spec: Spec, faults: Faults) -> None:
    _unused_columns(spec, faults)
    _unused_exchange_rates(spec, faults)
    _taxes_without_payer(spec, faults)
    for name in ("sectors", "nests"):
        for column in ("weights", "shares"):
            _sum_is_not_one(spec, name, column, faults)


def _unused_columns(spec: Spec, faults: Faults) -> None:
    """They stay as attributes, since a scenario may choose rows by them."""
    for name, unused in UNUSED_COLUMNS.items():
        table = spec[name]
        for column in table.columns:
            if fold(column) in unused and table.filled(column).any():
                message = f"is not used: it has no effect in an economy's {name}"
                header = table.origin.headers.get(column, column)
                faults.doubts.append(Fault(message, table.origin.label, column=header))


def _unused_exchange_rates(spec: Spec, faults: Faults) -> None:
    nodes = spec["nodes"]
    if not nodes.filled("exchange_rate").any():
        return
    in_local_money = {
        "demand": np.ones(len(spec["demand"]), dtype=bool),
        "supply": np.ones(len(spec["supply"]), dtype=bool),
        "activities": spec["activities"].numbers("cost") != 0,
        "sectors": spec["sectors"].numbers("cost") != 0,
        "price_bounds": ~spec.amounts("price_bounds", "index").any(axis=1),
    }
    using = {
        spec.names(table, "node")[row]
        for table, rows in in_local_money.items()
        for row in np.flatnonzero(rows)
    }
    if using.isdisjoint(np.array(spec.nodes)[nodes.filled("exchange_rate")]):
        message = (
            "is not used: it converts a node's curves, outside costs and price bounds in money, "
            "and no node with a rate has any"
        )
        faults.doubts.append(Fault(message, nodes.origin.label, column="exchange_rate"))


def _taxes_without_payer(spec: Spec, faults: Faults) -> None:
    unpaid = np.array([tax.rate != 0 and not len(tax.payers) for tax in spec.taxes], dtype=bool)
    message = "is not used: it falls on households, and there are none. Curves pay no taxes"
    faults.doubt(spec["taxes"], unpaid, "rate", message)


def _sum_is_not_one(spec: Spec, name: str, column: str, faults: Faults) -> None:
    """Unit cost then has no limit at an elasticity of 1: it tends to 0 and to infinity."""
    table = spec[name]
    total = np.nansum([np.zeros(len(table)), *table.by_good(column).values()], axis=0)
    is_ces = np.array([form == "ces" for form in spec.names(name, "form")], dtype=bool)
    elasticity = table.numbers("elasticity")
    uneven = (total > 0) & (np.abs(total - 1) > ROUNDING_OF_WEIGHTS)

    def message(row: int) -> str:
        effect = "are scaled to do so" if elasticity[row] == 1 else "swamp the unit cost"
        return (
            f"the {column} sum to {total[row]:.13g} and not to 1, so at this elasticity they "
            f"{effect}, and results jump as it passes 1; make them sum to 1"
        )

    near_one = np.abs(elasticity - 1) < _MAGNIFYING
    faults.doubt(table, is_ces & uneven & near_one, "elasticity", message)
