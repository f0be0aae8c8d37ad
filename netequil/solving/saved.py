"""Results that were read back from their files: a start for a solve, or a claim to check."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from netequil.arrays import Floats
from netequil.core.conditions import Verdict
from netequil.core.labels import matching
from netequil.core.model import spec_of
from netequil.economy.recheck import (
    first_digest,
    first_utilities,
    gross_revenue,
    recheck,
    sizes,
    summary_facts,
)
from netequil.errors import Fault, InputError, NotConverged
from netequil.network import restate
from netequil.network.check.all_conditions import check
from netequil.network.labels import labels, row_counts
from netequil.network.model.spec import Spec
from netequil.network.network import Network
from netequil.network.solution import Solution
from netequil.solving.stored_summary import Figure, false_claims
from netequil.solving.stored_tables import OTHER_ROWS, agreement, require_columns
from netequil.tables.parse import as_text

_FIRST_RELEASE = "0.1.0"
# That release held a market only to the size of the largest, and an agent to that of its markets.
_LENIENCY = 1e4
# The checker's verdict and, if that passes, those on the other cells and on the summary.
Verdicts = list[Verdict]


@dataclass(frozen=True, repr=False, eq=False)
class SavedResults:
    """A folder of results, from `read_results`. Each table is also an attribute: `.prices`.

    Attributes
    ----------
    folder : str
        Nothing vouches for its contents until `verify` has checked them against their model.

    Examples
    --------
    >>> ne.write(ne.solve(ne.read(ne.example("dantzig"))), "results")
    >>> ne.read_results("results").summary()["status"]
    'solved'
    """

    folder: str
    _summary: Mapping[str, Any]
    _tables: Mapping[str, pd.DataFrame]

    def summary(self) -> dict[str, Any]:
        return dict(self._summary)

    def tables(self) -> dict[str, pd.DataFrame]:
        return {name: table.copy() for name, table in self._tables.items()}

    def __getattr__(self, name: str) -> pd.DataFrame:
        if name.startswith("_") or name not in self._tables:
            raise AttributeError(f"these results have no table {name!r}")
        return self._tables[name].copy()

    def __repr__(self) -> str:
        return f"<SavedResults in {self.folder}: {', '.join(self._tables)}>"


def as_start(model: Any, saved: SavedResults) -> Any:
    """What `solve` takes as a start. Rows that the results lack start from zero."""
    _require_kind(model, saved)
    if isinstance(model, Network):
        return Solution(spec_of(model), _numbers(spec_of(model), saved, whole=False))
    prices = saved.prices
    markets = prices.good + "@" + prices.node if "node" in prices else prices.good
    known = set(spec_of(model).market_names)
    pairs = zip(markets, prices.price, strict=True)
    return {market: price for market, price in pairs if market in known}


def stored_by_first_release(saved: SavedResults) -> bool:
    """Such results were held to a coarser check, and must still verify."""
    return saved.summary().get("version") == _FIRST_RELEASE


def verify_saved(model: Any, saved: SavedResults, tol: float) -> float:
    _require_kind(model, saved)
    verdicts_of = _network if isinstance(model, Network) else _economy
    try:
        checked, *others = verdicts_of(model, saved, tol)
    except (KeyError, IndexError, ValueError, TypeError) as error:
        if isinstance(error, InputError):
            raise
        words = f"these results are damaged, or not of this model ({error!r})"
        raise InputError(Fault(words, saved.folder)) from None
    worst = max([checked, *others], key=lambda verdict: verdict.residual)
    if worst.residual <= tol:
        return worst.residual
    if worst is checked:
        words = "are not an equilibrium of this model. If they are of a scenario, apply it too. "
        words += "The worst conditions are:"
    else:
        words = "have an equilibrium's prices and quantities, but not all else in them is right:"
    details = "".join(verdict.describe(tol) for verdict in (checked, *others))
    method = str(saved.summary().get("method", ""))
    raise NotConverged(f"The results in {saved.folder} {words}{details}", method, worst.residual)


def _require_kind(model: Any, saved: SavedResults) -> None:
    ours, theirs = spec_of(model).kind, saved.summary().get("kind")
    if theirs != ours:
        subfolder = "; use one of its subfolders, such as base"
        mend = subfolder if theirs == "comparison" else f", not of a {ours}"
        raise InputError(Fault(f"holds the results of a {theirs}{mend}", saved.folder))


def _network(model: Network, saved: SavedResults, tol: float) -> Verdicts:
    spec = spec_of(model)
    stored = saved.tables()
    numbers = _numbers(spec, saved, whole=True)
    verdict = check(spec, numbers, _LENIENCY if stored_by_first_release(saved) else 1.0)
    if not verdict.residual <= tol:
        return [verdict]
    optional = restate.optional_columns(spec)
    columns = {
        name: [column for column in ours if column not in optional.get(name, ())]
        for name, ours in restate.number_columns(spec).items()
    }
    require_columns(stored, columns, saved.folder)
    numbers = {name: {c: numbers[name][c] for c in columns[name]} for name in columns}
    loose = stored.pop("not_unique", None)
    facts = restate.summary_facts(spec, numbers)
    facts |= restate.uniqueness_facts(spec, loose, saved.summary().get("unique"))
    expected = restate.restated(spec, numbers)
    for name in optional.keys() & stored.keys():
        # The checker has seen any prices after tax. The rest say nothing, unless they are altered.
        idle = [c for c in optional[name] if name == "prices" or _is_empty(stored[name].get(c))]
        stored[name] = stored[name].drop(columns=idle, errors="ignore")
        expected[name] = expected[name].drop(columns=idle, errors="ignore")
    cells = agreement(stored, expected, restate.sizes(spec, expected), saved.folder)
    return [verdict, cells, false_claims(saved.summary(), facts, tol)]


def _is_empty(cells: pd.Series | None) -> bool:
    return cells is None or bool((cells.isna() | (cells == 0)).all())


def _economy(model: Any, saved: SavedResults, tol: float) -> Verdicts:
    stored = saved.tables()
    first_release = stored_by_first_release(saved)
    result, verdict = recheck(
        spec_of(model), stored, tol=tol, slack=_LENIENCY if first_release else 1.0
    )
    if result is None:
        return [verdict]
    accounts = result.accounts
    expected = result.listed_tables()
    measures = sizes(accounts)
    facts = summary_facts(result)
    facts["tax_revenue"] = Figure(result.tax_revenue, gross_revenue(accounts))
    if first_release:
        utilities, rounding = first_utilities(accounts)
        expected["households"]["utility"] = utilities
        measures["households"]["utility"] = np.abs(utilities) * (1 + rounding / tol)
        facts["digest"] = first_digest(spec_of(model))
    cells = agreement(stored, expected, measures, saved.folder)
    return [verdict, cells, false_claims(saved.summary(), facts, tol)]


def _numbers(spec: Spec, saved: SavedResults, whole: bool) -> dict[str, dict[str, Floats]]:
    """The number columns, in the model's order of rows."""
    tables, numbers = saved.tables(), {}
    for name in [*row_counts(spec), *(["way_steps"] if len(spec.routed) else [])]:
        ours, table, file = labels(spec, name), tables.get(name), f"{saved.folder}/{name}.csv"
        if table is None or not all(label in table for label in ours):
            if whole:
                raise InputError(Fault("is missing, or lacks a column that this model needs", file))
            continue
        theirs = {label: as_text(table[label]) for label in ours}
        rows = matching(ours, theirs) if ours else np.arange(len(table))
        if whole and (len(rows) != len(table) or (rows < 0).any()):
            raise InputError(Fault(OTHER_ROWS, file))
        figures = table.select_dtypes("number")
        if whole and figures.columns.empty:
            raise InputError(Fault("has no column of numbers", file))
        found = {c: np.append(values.to_numpy(float), 0.0)[rows] for c, values in figures.items()}
        numbers[name] = found if whole else {c: np.nan_to_num(v) for c, v in found.items()}
    return numbers
