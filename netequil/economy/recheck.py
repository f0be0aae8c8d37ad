"""Saved results of an economy, held to the checker again."""

from collections.abc import Mapping

import pandas as pd

from netequil.conditions import Verdict
from netequil.economy.check import check
from netequil.economy.economy import Economy
from netequil.economy.equilibrium import EconomyEquilibrium
from netequil.economy.tabulate import numbers_from_tables


def recheck(
    model: Economy, tables: Mapping[str, pd.DataFrame], method: str = "", tol: float = 1e-9
) -> tuple[EconomyEquilibrium | None, Verdict]:
    """The result that `tables()` came from, or None if they miss `tol`; and the verdict.

    Only prices, levels, quantities and premiums are read. Incomes, utilities and the other
    columns follow from them, so compare those with the new result's tables.
    """
    numbers = numbers_from_tables(model._spec, tables)
    verdict = check(model._spec, numbers)
    if not verdict.residual <= tol:
        return None, verdict
    return EconomyEquilibrium(method, verdict.residual, tol, 0.0, 0, 0, model, numbers), verdict
