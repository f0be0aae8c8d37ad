"""What differs in kind between two nearby equilibria."""

import numpy as np
import pandas as pd

from netequil.network.equilibrium import Equilibrium
from netequil.network.labels import labels
from netequil.tables.table import plain

# A column of the results, and the words for its leaving zero and for its returning there.
_SIGNALS = (
    ("flows", "flow", "route", "opens", "closes"),
    ("flows", "over_quota_flow", "trade beyond the quota", "starts", "stops"),
    ("flows", "capacity_rent", "capacity", "binds", "eases"),
    ("flows", "total_capacity_rent", "total_capacity", "binds", "eases"),
    ("limits", "rent", "limit", "binds", "eases"),
    ("prices", "supply", "supply", "starts", "stops"),
    ("prices", "demand", "demand", "starts", "stops"),
    ("prices", "disposed", "disposal", "starts", "stops"),
    ("prices", "purchased", "floor", "binds", "eases"),
    ("prices", "rationed", "ceiling", "binds", "eases"),
    ("stocks", "stock", "storage", "starts", "stops"),
    ("processes", "level", "process", "starts", "stops"),
)
_COLUMNS = ["value", "what", "event", "link", "from", "to", "node", "good"]


def events_between(before: Equilibrium, after: Equilibrium, value: float) -> pd.DataFrame:
    spec, parts = (
        after.model._spec,
        [pd.DataFrame(columns=_COLUMNS).astype(str).astype({"value": float})],
    )
    for table, column, what, up, down in _SIGNALS:
        was, now = (
            result._numbers.get(table, {}).get(column, np.zeros(1)) > 0
            for result in (before, after)
        )
        changed = was != now
        if column in ("supply", "demand"):  # a net exporter turning importer is no event
            changed &= ~spec.has_rows("markets")
        if len(rows := np.flatnonzero(changed)):
            names = {key: plain(cells[rows]) for key, cells in labels(spec, table).items()}
            event = np.where(np.broadcast_to(now, changed.shape)[rows], up, down)
            parts.append(pd.DataFrame({"value": value, "what": what, "event": event, **names}))
    return pd.concat(parts, ignore_index=True)
