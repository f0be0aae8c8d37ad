"""Applying a scenario's changes to a network."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from netequil.core.changes import Draft
from netequil.core.model import audited
from netequil.errors import Fault, InputError
from netequil.links.doubts import doubt_changed_costs
from netequil.links.routing.places import has_geometry
from netequil.links.transport import is_routed
from netequil.network.building.steps import expand_spec, finish_spec
from netequil.network.building.structure import doubt_stranded
from netequil.network.model.settings import Settings
from netequil.network.model.spec import Spec
from netequil.tables.attributes import name_unused
from netequil.tables.change import EDITS, Change, apply_change
from netequil.tables.faults import Faults
from netequil.tables.source import as_source
from netequil.tables.table import Table
from netequil.tables.where import BadWhere, select


def changed_network(spec: Spec, changes: Sequence[Change], scenario: str) -> Spec:
    # With the goods listed, a slip in an appended row is refused and does not make a new good.
    settings = replace(spec.settings, goods=spec.goods)
    faults = Faults(earlier=spec.audit)
    draft = _Draft(dict(spec.tables), settings, faults, earlier=spec)
    draft.apply(changes, scenario)
    changed = finish_spec(draft.tables, draft.settings, faults, spec.nodes_listed, earlier=spec)
    doubt_changed_costs(spec.tables, changed.tables, faults)
    doubt_stranded(spec, changed, scenario, faults)
    name_unused(faults)
    return audited(changed, faults)


@dataclass(kw_only=True)
class _Draft(Draft[Settings]):
    kind = "a network"
    earlier: Spec

    def changed(self, change: Change) -> Table:
        table = self.tables[change.table]
        given = change.given
        edited = {table.schema.spelling(str(key)) for edit in EDITS for key in given.get(edit, {})}
        if change.table == "lines" and not self.settings.routes:
            message = 'the model has no [routes], so it has no lines; use table = "links"'
            raise InputError(Fault(message, change.place))
        has_shapes = change.table in ("nodes", "links", "lines")
        if "geometry" in edited and has_shapes:
            message = "cannot be set; remove the row and append another, or set lon and lat"
            raise InputError(Fault(message, change.place, column="geometry"))
        if "append" in given and has_shapes:
            change = _with_shapes_read(change, table, self.faults)
        if change.table == "lines":
            return self._changed_lines(change, table, edited)
        changed = apply_change(change, table, self.tables["nodes"], self.faults)
        if change.table == "links" and self.settings.routes:
            for name in sorted(edited & {"length_km", "route_cost"}):
                if (is_routed(table) & (changed.numbers(name) != table.numbers(name))).any():
                    message = 'follows from the lines on a routed link; change table = "lines"'
                    self.faults.add(message, change.place, column=name)
        return changed

    def _changed_lines(self, change: Change, lines: Table, edited: set[str]) -> Table:
        given = dict(change.given)
        if "append" in given:
            return apply_change(change, lines, None, self.faults)
        if given.pop("remove", False):
            # It stays, shut, so that a market beside it does not jump to another line.
            given["set"] = {"removed": True}
        elif "cost_per_km" in edited and "cost_per_km" in self.settings.routes:
            with suppress(BadWhere):  # applying the change reports it
                blank = select(lines, given.get("where", {})) & ~lines.filled("cost_per_km")
                own = lines.columns.get("cost_per_km", np.nan)
                rates = np.where(blank, self.settings.routes["cost_per_km"], own)
                if "cost_per_km" not in given.get("where", {}):
                    lines = lines.assign({"cost_per_km": rates})
        return apply_change(replace(change, given=given), lines, None, self.faults)

    def spell_out(self, last: bool) -> None:
        if self.faults.any_set_aside:
            self.faults.raise_any()
        if not last:
            listed = self.earlier.nodes_listed
            spec = expand_spec(self.tables, self.settings, self.faults, listed, self.earlier)
            self.tables = dict(spec.tables)


def _with_shapes_read(change: Change, table: Table, faults: Faults) -> Change:
    rows = change.given["append"]
    rows = [rows] if isinstance(rows, Mapping) else rows
    if not has_geometry(rows):
        return change
    from netequil.links.routing.layers import appended

    source = appended(as_source(rows, table.schema, change.place), table.schema, faults)
    return replace(change, given={**change.given, "append": source})
