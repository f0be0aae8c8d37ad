"""A parameter: one number column, in the rows of a table that `where` picks."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from netequil.arrays import Floats, Mask
from netequil.core.model import model_of, spec_of
from netequil.core.registry import require_support
from netequil.errors import InputError
from netequil.network.model.spec import Spec
from netequil.network.network import Network
from netequil.study.scenario import Scenario
from netequil.tables.table import Table
from netequil.tables.where import BadWhere, select


def require_derivatives(spec: Spec) -> None:
    require_support(spec.features, "gradient", "sensitivity analysis", "use a sweep")


def picked(spec: Spec, table: Table, where: Mapping[str, Any], if_none: str = "") -> Mask:
    try:
        return select(table, where, spec["nodes"], if_none)
    except BadWhere as error:
        raise InputError(f"where: {error}") from None


@dataclass(frozen=True)
class Parameter:
    table: str
    column: str
    where: Mapping[str, Any]

    @property
    def moves_ways(self) -> bool:
        """Whether it alters the lengths or costs of the ways among which routed links choose."""
        on_lines = self.table == "lines" and self.column != "capacity"
        return on_lines or self.column in ("cost_per_km", "lon", "lat")

    def changed(self, model: Network, edit: str, value: float) -> Network:
        """Ways that a solve has found are kept, so that the problem has the same variables."""
        change = {"table": self.table, "where": self.where, edit: {self.column: float(value)}}
        spec = spec_of(Scenario(change, f"{edit} {self.column}").apply(model))
        ways = spec_of(model).found_ways
        if ways is None or self.moves_ways or len(spec.limits) != len(spec_of(model).limits):
            return model_of(Network, spec)
        return model_of(Network, replace(spec, found_ways=ways))

    def values(self, model: Network, edit: str = "add") -> Floats:
        """What the rows hold now, with NaN for a blank that has no value."""
        if not isinstance(model, Network):
            raise InputError("sensitivities are for network models; for an economy, use a sweep")
        spec = spec_of(model)
        require_derivatives(spec)
        schema = spec.tables[self.table].schema if self.table in spec.tables else None
        column = schema.column(schema.spelling(self.column)) if schema else None
        if edit == "add" or column is None or column.kind != "number":
            self.changed(model, "add", 0.0)  # says what is wrong, in the words of a scenario
        if schema is None:
            raise InputError(f"{self.table!r} has no derivatives; choose one of the model's tables")
        rows = spec[self.table]
        values = rows.numbers(schema.spelling(self.column))[picked(spec, rows, self.where)]
        return np.where(np.isinf(values), np.nan, values)
