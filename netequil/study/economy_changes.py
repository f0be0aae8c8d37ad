"""Applying a scenario's changes to an economy."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from netequil.economy.model.build import SETTING_NAMES, changed_settings, finish_spec, spelt_out
from netequil.economy.model.rows import flat, parse_table
from netequil.economy.model.schema import SCHEMAS
from netequil.economy.model.spec import Spec
from netequil.errors import InputError
from netequil.study.change import EDITS, Change, apply_change
from netequil.tables.faults import Faults
from netequil.tables.spelling import suggestion
from netequil.tables.table import Table, stacked
from netequil.tables.where import BadWhere, select


def changed_economy(spec: Spec, changes: Sequence[Change], name: str) -> Spec:
    """Only the end result must be a valid model: a change may undo what an earlier one broke."""
    faults, settings, tables = Faults(), spec.settings, dict(spec.tables)
    for change in changes:
        if change.table == "settings":
            given = change.given.get("set", {})
            if set(change.given) != {"table", "set"}:
                faults.add(
                    'settings can only be set, as in set = {numeraire = "..."}', change.place
                )
            for key in [key for key in given if key not in SETTING_NAMES]:
                faults.add(
                    f"{key!r} is no setting; {suggestion(str(key), SETTING_NAMES)}", change.place
                )
            settings = changed_settings(settings, given, faults, change.place)
        elif change.table in SCHEMAS:
            try:
                table = _changed(change, tables[change.table], tables["nodes"], faults)
            except InputError as error:
                raise InputError([*faults.found, *error.faults]) from None
            label = f"{spec[change.table].origin.label} after {name!r}"
            tables[change.table] = replace(table, origin=replace(table.origin, label=label))
            if not faults.found and set(table.text("good").dropna()) <= set(settings.goods):
                tables = spelt_out(tables, settings)
        else:
            hint = suggestion(change.table, [*SCHEMAS, "settings"])
            faults.add(f"an economy has no table {change.table!r}; {hint}", change.place)
    faults.raise_any()
    return finish_spec(tables, settings, faults, f"scenario {name!r}")


def _changed(change: Change, table: Table, nodes: Table, faults: Faults) -> Table:
    given, schema = dict(change.given), table.schema
    if "append" in given:
        rows = [given["append"]] if isinstance(given["append"], Mapping) else given["append"]
        return stacked(table, parse_table(rows, schema, change.place, faults))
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
            keys = [k for k, v in table.by_good(column.name).items() if not np.isnan(v[rows]).all()]
            if edit != "scale" or (rows.any() and not keys):
                faults.add(f"needs a name, as in {key} = {{NAME = ...}}", change.place, column=key)
            cells |= {f"{column.name}.{k}": value for k in keys}
        given[edit] = cells
    return apply_change(replace(change, given=given), table, nodes, faults)
