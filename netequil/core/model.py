"""What a model is, whatever its kind: tables and settings that never change."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Generic, Protocol, TypeVar

import pandas as pd

from netequil.core.settings import BaseSettings
from netequil.errors import Finding, InputError
from netequil.tables.audit import Audit
from netequil.tables.faults import Faults
from netequil.tables.parse import empty
from netequil.tables.schema import Schema
from netequil.tables.spelling import suggestion
from netequil.tables.table import Table, Tables

# A DataFrame, a list of rows as dictionaries, or a dictionary of columns.
TableLike = pd.DataFrame | Sequence[Mapping[str, Any]] | Mapping[str, Any]


class BaseSpec(Protocol):
    """The valid, expanded tables behind a model. Users do not see it."""

    kind: ClassVar[str]

    @property
    def settings(self) -> BaseSettings: ...
    @property
    def tables(self) -> Tables: ...
    @property
    def goods(self) -> tuple[str, ...]: ...
    @property
    def audit(self) -> Audit: ...
    def counts(self) -> dict[str, int]: ...
    def digest(self) -> str: ...


S = TypeVar("S", bound=BaseSpec)


class Model(Generic[S]):
    __slots__ = ("_spec",)
    _spec: S

    @property
    def name(self) -> str:
        """The setting `name`."""
        return self._spec.settings.name

    @property
    def goods(self) -> tuple[str, ...]:
        """Every good, in order."""
        return self._spec.goods

    @property
    def findings(self) -> tuple[Finding, ...]:
        """What in the input is unused or unlikely, and has not been accepted."""
        return self._spec.audit.findings

    if not TYPE_CHECKING:  # editors would take any name for a table, so each kind declares its own

        def __getattr__(self, name: str) -> pd.DataFrame:
            if name.startswith("_") or name not in self._spec.tables:
                raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
            return self._spec.tables[name].to_frame()

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._spec.tables]

    def __repr__(self) -> str:
        title = f" {self.name!r}" if self.name else ""
        return f"<{type(self).__name__}{title}: {describe(self._spec)}>"


M = TypeVar("M", bound=Model[Any])


def spec_of(model: Model[S]) -> S:
    """For the other packages. An attribute would be a promise to users."""
    return model._spec


def model_of(kind: type[M], spec: BaseSpec) -> M:
    model = object.__new__(kind)
    model._spec = spec
    return model


def require_model(model: object) -> None:
    if not isinstance(model, Model):
        given = type(model).__name__
        raise InputError(f"expected a model, not a {given}; read files with netequil.read")


def describe(spec: BaseSpec) -> str:
    """As in "2 nodes, 1 good, 1 link"."""
    return ", ".join(
        f"{count:,} {what.replace('ies', 'ys')[:-1] if count == 1 else what}"
        for what, count in spec.counts().items()
        if count or what == "links"
    )


def refuse_unknown(
    given: Iterable[str], known: Collection[str], kind: str, faults: Faults, file: str | None
) -> None:
    for key in [key for key in given if key not in known]:
        faults.add(f"{key!r} is not a table or setting of {kind}; {suggestion(key, known)}", file)


def parse_tables(
    given: Mapping[str, Any],
    schemas: Mapping[str, Schema],
    parse_one: Callable[[Any, Schema, Faults], Table],
    faults: Faults,
) -> dict[str, Table]:
    """Every table, empty unless given."""
    tables = {name: empty(schema) for name, schema in schemas.items()}
    for name in [name for name in schemas if given.get(name) is not None]:
        try:
            tables[name] = parse_one(given[name], schemas[name], faults)
        except InputError as error:
            faults.lose_table(error)
    return tables


def audited(spec: S, faults: Faults) -> S:
    """With the findings so far. A copy would have to work out again all that the spec has kept."""
    object.__setattr__(spec, "audit", faults.audit())
    return spec
