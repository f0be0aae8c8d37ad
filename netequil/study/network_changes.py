"""Applying a scenario's changes to a network."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from netequil.errors import Fault, InputError
from netequil.network.model.build import expand_spec, finish_spec
from netequil.network.model.places import has_geometry
from netequil.network.model.routes import is_routed
from netequil.network.model.schema import SCHEMAS
from netequil.network.model.settings import SETTING_NAMES, Settings, parse_settings
from netequil.network.model.spec import Spec
from netequil.study.change import EDITS, Change, apply_change
from netequil.tables.faults import Faults
from netequil.tables.source import as_source
from netequil.tables.spelling import suggestion
from netequil.tables.table import Table
from netequil.tables.where import BadWhere, select


def changed_spec(spec: Spec, changes: Sequence[Change], name: str) -> Spec:
    """Only the end result must be a valid model: a change may undo what an earlier one broke."""
    faults = Faults()
    # With the goods listed, a slip in an appended row is refused and does not make a new good.
    settings = replace(spec.settings, goods=tuple(spec.names.goods))
    tables = dict(spec.tables)
    for number, change in enumerate(changes, 1):
        if change.table == "settings":
            settings = _changed_settings(settings, change, faults)
        elif change.table in SCHEMAS:
            table = tables[change.table]
            try:
                table = _changed_table(change, tables, settings, faults)
            except InputError as error:
                faults.found += error.faults
            label = f"{spec[change.table].origin.label} after {name!r}"
            tables[change.table] = replace(table, origin=replace(table.origin, label=label))
        else:
            hint = suggestion(change.table, [*SCHEMAS, "settings"])
            faults.add(f"a network has no table {change.table!r}; {hint}", change.place)
        if faults.any_set_aside:
            faults.raise_any()
        if number < len(changes):
            tables = dict(expand_spec(tables, settings, faults, spec.nodes_listed).tables)
    faults.raise_any()
    return finish_spec(tables, settings, faults, spec.nodes_listed)


def _changed_table(
    change: Change, tables: dict[str, Table], settings: Settings, faults: Faults
) -> Table:
    table, given = tables[change.table], change.given
    edited = {table.schema.spelling(str(key)) for edit in EDITS for key in given.get(edit, {})}
    if change.table == "lines" and not settings.routes:
        message = 'the model has no [routes], so it has no lines; use table = "links"'
        raise InputError(Fault(message, change.place))
    if "geometry" in edited and change.table in ("nodes", "links", "lines"):
        message = "cannot be set; remove the row and append another, or set lon and lat"
        raise InputError(Fault(message, change.place, column="geometry"))
    if change.table == "lines":
        return _changed_lines(change, table, settings, edited, faults)
    if "append" in given and change.table in ("nodes", "links"):
        change = _with_shapes_read(change, table, faults)
    changed = apply_change(change, table, tables["nodes"], faults)
    if change.table == "links" and settings.routes:
        for name in sorted(edited & {"length_km", "route_cost"}):
            if (is_routed(table) & (changed.numbers(name) != table.numbers(name))).any():
                message = 'follows from the lines on a routed link; change table = "lines"'
                faults.add(message, change.place, column=name)
    return changed


def _changed_lines(
    change: Change, lines: Table, settings: Settings, edited: set[str], faults: Faults
) -> Table:
    given = dict(change.given)
    if "append" in given:
        return apply_change(_with_shapes_read(change, lines, faults), lines, None, faults)
    if given.pop("remove", False):
        # It stays, shut, so that a market beside it does not jump to another line.
        given["set"] = {"removed": True}
    elif "cost_per_km" in edited and "cost_per_km" in settings.routes:
        with suppress(BadWhere):  # applying the change reports it
            blank = select(lines, given.get("where", {})) & ~lines.filled("cost_per_km")
            own = lines.columns.get("cost_per_km", np.nan)
            rates = np.where(blank, settings.routes["cost_per_km"], own)
            if "cost_per_km" not in given.get("where", {}):
                lines = lines.assign({"cost_per_km": rates})
    return apply_change(replace(change, given=given), lines, None, faults)


def _with_shapes_read(change: Change, table: Table, faults: Faults) -> Change:
    rows = change.given["append"]
    rows = [rows] if isinstance(rows, Mapping) else rows
    if not has_geometry(rows):
        return change
    from netequil.network.model.geography import appended

    source = appended(as_source(rows, table.schema, change.place), table.schema, faults)
    return replace(change, given={**change.given, "append": source})


def _changed_settings(settings: Settings, change: Change, faults: Faults) -> Settings:
    if set(change.given) != {"table", "set"}:
        faults.add("settings can only be set, as in set = {transshipment = false}", change.place)
        return settings
    # The tables are already spelt out for each period and route.
    allowed = [name for name in SETTING_NAMES if name not in ("periods", "routes")]
    for key in change.given["set"]:
        if key not in allowed:
            faults.add(
                f"a scenario cannot set {key!r}; {suggestion(str(key), allowed)}", change.place
            )
    given = {key: value for key, value in change.given["set"].items() if key in allowed}
    new = parse_settings(given, faults, change.place)
    changed = {key: getattr(new, key) for key in given}
    merged: dict[str, Any] = {
        key: {**getattr(settings, key), **changed[key]}
        for key in ("units", "welfare")
        if key in changed
    }
    return replace(settings, **changed | merged)
