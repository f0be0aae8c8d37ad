"""The option `cost_per_km`: one number for all lines, or a rate for each value of an attribute."""

from collections.abc import Mapping
from contextlib import suppress

import numpy as np
import pandas as pd

from netequil.arrays import Floats, Mask
from netequil.errors import Fault, InputError
from netequil.links.routing.attributes import IN_FILE
from netequil.links.routing.line_options import Options
from netequil.tables.faults import Faults
from netequil.tables.lists import members
from netequil.tables.spelling import suggestion
from netequil.tables.table import Table
from netequil.tables.where import BadWhere, select


def priced(lines: Table, options: Options, faults: Faults) -> Table:
    """Fill the blanks in cost_per_km."""
    if "cost_per_km" not in options:
        return lines
    blank = ~lines.filled("cost_per_km")
    rates = options["cost_per_km"]
    if isinstance(rates, Mapping):
        ((attribute, by_value),) = rates.items()
        column = _column(lines, attribute)
        faults.use_attributes([column])
        rates = _rates(lines, column, by_value)
        is_list, of_lists = _rates_of_lists(lines, column, by_value)
        if (is_list := is_list & blank).any():
            words = f"lines with several values of {attribute} take the mean of their rates"
            faults.remark(lines.origin.label, f"{is_list.sum():,} {words}")
            rates[is_list] = of_lists[is_list]
        message = f"has no rate; add this value to cost_per_km.{attribute}"
        faults.rows(lines, blank & np.isnan(rates), column, message)
    return lines.assign({"cost_per_km": np.where(blank, rates, lines.numbers("cost_per_km"))})


def _column(lines: Table, attribute: str) -> str:
    for name in (attribute + IN_FILE, lines.schema.spelling(attribute)):
        if name in lines:
            return name
    message = f"cost_per_km: no column {attribute!r}; {suggestion(attribute, lines.columns)}"
    raise InputError(Fault(message, lines.origin.label))


def _rates(lines: Table, column: str, by_value: Mapping[str, float]) -> Floats:
    rates = np.full(len(lines), np.nan)
    for value, rate in by_value.items():
        # A table of rates may cover more kinds of line than this layer has.
        with suppress(BadWhere):
            rates[select(lines, {column: value}) & np.isnan(rates)] = rate
    return rates


def _rates_of_lists(
    lines: Table, column: str, by_value: Mapping[str, float]
) -> tuple[Mask, Floats]:
    """The rows with a list, and its mean: nothing says how much of a line each member covers."""
    cells = lines.columns[column]
    if not isinstance(cells, pd.Categorical):
        return np.zeros(len(lines), dtype=bool), np.full(len(lines), np.nan)
    is_list = [members(text) != [text] and text not in by_value for text in cells.categories]
    each = [[by_value.get(one, np.nan) for one in members(text)] for text in cells.categories]
    means = [sum(rates) / len(rates) for rates in each]
    return np.array([*is_list, False])[cells.codes], np.array([*means, np.nan])[cells.codes]
