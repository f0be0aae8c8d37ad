"""Saved results of an economy, held to the checker again."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from netequil.core.conditions import Conditions, Verdict
from netequil.economy.check import Books, check
from netequil.economy.model.spec import Spec
from netequil.economy.readout import price_level
from netequil.economy.solution import EconomySolution
from netequil.economy.tabulate import numbers_from_tables


def recheck(
    spec: Spec,
    tables: Mapping[str, pd.DataFrame],
    tol: float = 1e-9,
    slack: float = 1.0,
) -> tuple[EconomySolution | None, Verdict]:
    """The result that `tables()` came from, or None if they miss `tol`; and the verdict.

    Only prices, levels, quantities and premiums are read. Incomes, utilities and the other
    columns follow from them, so compare those with the new result's tables.
    """
    numbers = numbers_from_tables(spec, tables)
    verdict = check(spec, numbers, slack)
    if not verdict.residual <= tol:
        return None, verdict
    result = EconomySolution(spec, numbers)
    conditions = Conditions()
    gap = price_level(spec, numbers.prices) - 1
    conditions.zero(gap, 1.0, lambda _: f"prices are not in the numeraire, {result.numeraire}")
    if (scaled := conditions.verdict()).residual > tol:
        return None, scaled
    return result, verdict


def summary_facts(result: EconomySolution) -> dict[str, Any]:
    spec = result.spec
    return {
        "name": spec.settings.name,
        "digest": spec.digest(),
        "numeraire": result.numeraire,
        **{f"counts.{name}": count for name, count in spec.counts().items()},
    }


def gross_revenue(books: Books) -> float:
    """Taxes, subsidies and duties, without letting one offset another."""
    _, export, duty = books.link_charges
    on_links = (np.abs(export) + np.abs(duty)) @ books.numbers.flows
    return float(np.abs(books.tax_revenue).sum() + on_links)
