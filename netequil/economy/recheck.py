"""Saved results of an economy, held to the checker again."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from netequil.arrays import Floats, ratio
from netequil.core.conditions import Conditions, Verdict
from netequil.core.labels import matching
from netequil.economy.check import check
from netequil.economy.check.accounts import Accounts, feature_checks
from netequil.economy.check.households import utility
from netequil.economy.check.reading import Numbers
from netequil.economy.model.spec import Spec
from netequil.economy.readout import price_level
from netequil.economy.solution import EconomySolution, labels
from netequil.errors import Fault, InputError
from netequil.tables.parse import as_text

# Release 0.1.0 took these for attributes, which a digest leaves out.
_LATER_COLUMNS = {"demand": "capacity", "supply": "capacity", "nodes": "exchange_rate"}


def recheck(
    spec: Spec, tables: Mapping[str, pd.DataFrame], tol: float = 1e-9, slack: float = 1.0
) -> tuple[EconomySolution | None, Verdict]:
    """The result that `tables()` came from, or None if they miss `tol`; and the verdict.

    Only prices, levels, quantities and premiums are read. Incomes, utilities and the other
    columns follow from them, so compare those with the new result's tables.
    """
    numbers = _numbers(spec, tables)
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


def _numbers(spec: Spec, tables: Mapping[str, pd.DataFrame]) -> Numbers:
    """Raises `InputError` unless the tables have this model's rows, in any order."""
    named = labels(spec)

    def column(table: str, name: str) -> Floats:
        frame = tables.get(table, pd.DataFrame(columns=[*named[table], name]))
        theirs = {label: as_text(frame[label]) for label in named[table] if label in frame}
        rows = matching(named[table], theirs)
        if len(rows) != len(frame) or (rows < 0).any():
            raise InputError(Fault("does not have this model's rows", f"{table}.csv"))
        try:
            return np.array([float(cell) for cell in frame[name]])[rows]
        except (KeyError, TypeError, ValueError):
            raise InputError(Fault("must hold numbers", f"{table}.csv", column=name)) from None

    activities, sectors = np.split(column("activities", "level"), [len(spec["activities"])])
    return Numbers(
        prices=column("prices", "price"),
        activities=activities,
        sectors=sectors,
        flows=column("flows", "flow"),
        consumption=column("consumption", "quantity"),
        inputs=column("inputs", "quantity"),
        features={c.table: column(c.table, c.figure) for c in feature_checks() if c.figure},
    )


def sizes(accounts: Accounts) -> dict[str, dict[str, Floats]]:
    """Against what to measure figures that are balances, and so may be close to zero."""
    return {
        "prices": dict.fromkeys(("supply", "demand"), accounts.market_scale),
        "households": dict.fromkeys(("income", "transfers"), accounts.gross_incomes),
        "flows": dict.fromkeys(("unit_cost", "duty", "rent"), accounts.link_gross),
        "firms": {"profit": accounts.turnover},
    }


def summary_facts(result: EconomySolution) -> dict[str, Any]:
    spec = result.spec
    facts = {"name": spec.settings.name, "digest": spec.digest(), "numeraire": result.numeraire}
    return {**facts, **{f"counts.{name}": count for name, count in spec.counts().items()}}


def gross_revenue(accounts: Accounts) -> float:
    """Taxes, subsidies and duties, without letting one offset another."""
    duties = (np.abs(accounts.export_duty) + np.abs(accounts.import_duty)) @ accounts.numbers.flows
    return float(sum(np.abs(own.taxes).sum() for own in accounts.effects) + duties)


def first_digest(spec: Spec) -> str:
    """As release 0.1.0 stored it."""
    tables = {name: spec[name].assign({column: None}) for name, column in _LATER_COLUMNS.items()}
    return replace(spec, tables={**spec.tables, **tables}).digest()


@np.errstate(all="ignore")
def first_utilities(accounts: Accounts) -> tuple[Floats, Floats]:
    """By household: the utility that release 0.1.0 reported, and its relative rounding error.

    It read `ces` at an elasticity of 1 as `cobb_douglas`, and at 0 as `leontief`. Close to 1 it
    lost digits.
    """
    spec = accounts.spec
    tables = dict(spec.tables)
    distance = {}
    for name in ("households", "nests"):
        elasticity = spec[name].numbers("elasticity")
        stated = spec.names(name, "form").astype(str)
        forms = np.select([elasticity == 1, elasticity == 0], ["cobb_douglas", "leontief"], stated)
        tables[name] = spec[name].assign({"form": pd.Categorical(forms)})
        distance[name] = np.nan_to_num(np.abs(1 - elasticity))
    then = Accounts(replace(spec, tables=tables), accounts.numbers)
    utilities = np.array([utility(then, h) for h in range(len(spec["households"]))])
    rounding = ratio(1e-15, distance["households"]) + ratio(1e-15, distance["nests"]).sum()
    return utilities, rounding
