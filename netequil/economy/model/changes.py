"""Applying a scenario's changes to an economy."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from netequil.core.changes import Draft
from netequil.economy.model.build import finish_spec, spelt_out
from netequil.economy.model.rows import flat, parse_table
from netequil.economy.model.spec import Settings, Spec
from netequil.tables.change import EDITS, Change, apply_change
from netequil.tables.faults import Faults
from netequil.tables.table import Table, stacked
from netequil.tables.where import BadWhere, select


def changed_economy(spec: Spec, changes: Sequence[Change], scenario: str) -> Spec:
    draft = _Draft(dict(spec.tables), spec.settings)
    draft.apply(changes, scenario)
    return finish_spec(draft.tables, draft.settings, draft.faults, f"scenario {scenario!r}")


class _Draft(Draft[Settings]):
    kind = "an economy"

    def changed(self, change: Change) -> Table:
        return _changed(change, self.tables[change.table], self.tables["nodes"], self.faults)

    def spell_out(self, last: bool) -> None:
        tables = (self.tables[name] for name in ("links", "demand", "supply"))
        named = {good for table in tables for good in table.text("good").dropna().unique()}
        if not self.faults.found and named <= set(self.settings.goods):
            self.tables = spelt_out(self.tables, self.settings)


def _changed(change: Change, table: Table, nodes: Table, faults: Faults) -> Table:
    given = dict(change.given)
    schema = table.schema
    if "append" in given:
        rows = [given["append"]] if isinstance(given["append"], Mapping) else given["append"]
        return stacked(table, parse_table(rows, schema, faults, change.place))
    given["where"] = flat(given.get("where", {}), schema.name)
    for edit in [edit for edit in EDITS if edit in given]:
        cells = {}
        for key, value in flat(given[edit], schema.name).items():
            column = schema.by_name.get(schema.spelling(key))
            if column is None or not column.by_good or schema.name in ("demand", "supply"):
                cells[key] = value
                continue
            # Without a key, the edit reaches every entry that the chosen rows have.
            try:
                rows = select(table, given["where"])
            except BadWhere:  # reported below
                rows = np.zeros(len(table), dtype=bool)
            row, place, _ = table.entries(column.name)
            keys = np.array(table.keys(column.name))[np.unique(place[rows[row]])].tolist()
            if edit != "scale" or (rows.any() and not keys):
                faults.add(f"needs a name, as in {key} = {{NAME = ...}}", change.place, column=key)
            cells |= {f"{column.name}.{k}": value for k in keys}
        given[edit] = cells
    return apply_change(replace(change, given=given), table, nodes, faults)
