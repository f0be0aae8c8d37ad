"""What differs in kind between two nearby equilibria."""

import numpy as np
import pandas as pd

from netequil.core.labels import labelled
from netequil.network.solution import Solution

_COLUMNS = ["value", "what", "event", "link", "from", "to", "node", "good"]


def events_between(before: Solution, after: Solution, value: float) -> pd.DataFrame:
    parts = [pd.DataFrame(columns=_COLUMNS).astype(str).astype({"value": float})]
    for name, table in after.described.items():
        for column, event in table.events.items():
            was, now = (
                own.numbers.get(name, {}).get(column, np.zeros(1)) > 0 for own in (before, after)
            )
            changed = was != now
            if column in ("supply", "demand"):  # a net exporter turning importer is no event
                changed &= ~after.spec.has_rows("markets")
            if len(rows := np.flatnonzero(changed)):
                words = np.where(
                    np.broadcast_to(now, changed.shape)[rows], event.begins, event.ends
                )
                named = labelled(after.labels(name), {}, rows)
                parts.append(named.assign(value=value, what=event.what, event=words))
    return pd.concat(parts, ignore_index=True)
