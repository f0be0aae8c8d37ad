"""Applying a scenario's changes to an economy."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from netequil.core.changes import Draft
from netequil.core.model import audited
from netequil.economy.model.build import finish_spec, spelt_out
from netequil.economy.model.rows import flat, parse_table
from netequil.economy.model.spec import Settings, Spec
from netequil.economy.model.structure import doubt_stranded
from netequil.links.doubts import doubt_changed_costs
from netequil.tables.attributes import name_unused
from netequil.tables.change import EDITS, Change, apply_change
from netequil.tables.faults import Faults
from netequil.tables.table import Table, stacked
from netequil.tables.where import BadWhere, select


def changed_economy(spec: Spec, changes: Sequence[Change], scenario: str) -> Spec:
    faults = Faults(earlier=spec.audit)
    draft = _Draft(dict(spec.tables), spec.settings, faults)
    draft.apply(changes, scenario)
    changed = finish_spec(draft.tables, draft.settings, faults, f"scenario {scenario!r}")
    doubt_changed_costs(spec.tables, changed.tables, faults)
    doubt_stranded(spec, changed, scenario, faults)
    name_unused(faults)
    return audited(changed, faults)


class _Draft(Draft[Settings]):
    kind = "an economy"

    def changed(self, change: Change) -> Table:
        table = self.tables[change.table]
        given = dict(change.given)
        if "append" in given:
            rows = [given["append"]] if isinstance(given["append"], Mapping) else given["append"]
            return stacked(table, parse_table(rows, table.schema, self.faults, change.place))
        given["where"] = flat(given.get("where", {}), change.table)
        for edit in [edit for edit in EDITS if edit in given]:
            given[edit] = dict(self._cells(change, edit, given["where"]))
        return apply_change(replace(change, given=given), table, self.tables["nodes"], self.faults)

    def _cells(self, change: Change, edit: str, where: Any) -> Iterator[tuple[str, Any]]:
        """Without a key, an edit of a keyed column reaches every entry that the rows have."""
        table = self.tables[change.table]
        for key, value in flat(change.given[edit], change.table).items():
            column = table.schema.by_name.get(table.schema.spelling(key))
            if column is None or not column.by_good or change.table in ("demand", "supply"):
                yield key, value
                continue
            try:
                rows = select(table, where)
            except BadWhere:  # `apply_change` reports it
                rows = np.zeros(len(table), dtype=bool)
            row, place, _ = table.entries(column.name)
            keys = np.array(table.keys(column.name))[np.unique(place[rows[row]])].tolist()
            if edit != "scale" or (rows.any() and not keys):
                message = f"needs a name, as in {key} = {{NAME = ...}}"
                self.faults.add(message, change.place, column=key)
            yield from ((f"{column.name}.{name}", value) for name in keys)

    def spell_out(self, last: bool) -> None:
        tables = (self.tables[name] for name in ("links", "demand", "supply"))
        named = {good for table in tables for good in table.text("good").dropna().unique()}
        if not self.faults.found and named <= set(self.settings.goods):
            self.tables = spelt_out(self.tables, self.settings)
