"""Applying a scenario's changes to a network."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from netequil.errors import InputError
from netequil.network.model.build import expand_spec, finish_spec
from netequil.network.model.schema import SCHEMAS
from netequil.network.model.settings import SETTING_NAMES, Settings, parse_settings
from netequil.network.model.spec import Spec
from netequil.study.change import Change, apply_change
from netequil.tables.faults import Faults
from netequil.tables.spelling import suggestion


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
                table = apply_change(change, table, tables["nodes"], faults)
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


def _changed_settings(settings: Settings, change: Change, faults: Faults) -> Settings:
    if set(change.given) != {"table", "set"}:
        faults.add("settings can only be set, as in set = {transshipment = false}", change.place)
        return settings
    # The tables are already spelt out for each period.
    allowed = [name for name in SETTING_NAMES if name != "periods"]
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
