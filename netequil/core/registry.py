"""Features, and the registry that finds them. What a feature has not been taught is refused.

A feature is a folder in which `feature.py` makes a `FEATURE`, and `check.py` a `CHECK`.
"""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType
from typing import Any, Generic, Literal, TypeVar

from netequil.errors import InputError
from netequil.tables.faults import Faults
from netequil.tables.schema import Schema
from netequil.tables.spelling import listing
from netequil.tables.table import Table, Tables

Use = Literal["theorem_1", "theorem_2", "theorem_3", "calibration", "gradient", "path_methods"]
# By table: the columns that a checker reads, or knows to have no bearing on an equilibrium.
Claims = Mapping[str, str]


class BaseFeature:
    name: str  # for messages
    schemas: tuple[Schema, ...]  # new tables, or more columns for a table of the same name
    supports: Collection[Use] = ()


F = TypeVar("F", bound=BaseFeature)


def loaded(package: ModuleType, module: str) -> tuple[Any, ...]:
    """The `FEATURE`, or the `CHECK`, of each of a package's `FOLDERS` that has that module."""
    return _loaded(package.__name__, package.FOLDERS, module)


@cache
def _loaded(package: str, folders: tuple[str, ...], module: str) -> tuple[Any, ...]:
    names = [f"{package}.{folder}.{module}" for folder in folders]
    return tuple(getattr(import_module(name), module.upper()) for name in names if find_spec(name))


@dataclass(frozen=True, eq=False)
class Registry(Generic[F]):
    """The tables are in the order `before`, those of features, `after`. Digests depend on it."""

    package: ModuleType
    before: tuple[Schema, ...]
    after: tuple[Schema, ...]
    claims: Claims  # of the core's own checker

    @property
    def features(self) -> tuple[F, ...]:
        return loaded(self.package, "feature")

    @property
    def schemas(self) -> Mapping[str, Schema]:
        return _merged(self, self.features)

    def in_use(self, tables: Tables) -> tuple[F, ...]:
        return tuple(f for f in self.features if any(self._uses(s, tables) for s in f.schemas))

    def _uses(self, schema: Schema, tables: Tables) -> bool:
        """In a table that it shares, a feature is used only through the columns that it adds."""
        if not len(table := tables[schema.name]):
            return False
        declared = _declared(self, self.features)
        others = [other for other in declared if other.name == schema.name and other != schema]
        own = set(schema.by_name).difference(*(other.by_name for other in others))
        return not others or any(_filled(table, own))

    def refuse_unclaimed(self, tables: Tables, faults: Faults) -> None:
        """An answer must never count as checked against cells that no checker has read."""
        claims = [self.claims, *(check.claims for check in loaded(self.package, "check"))]
        words = "no checker reads it, so no answer could be checked; leave it out"
        for name, table in tables.items():
            claimed = {column for claim in claims for column in claim.get(name, "").split()}
            if len(table) and not claimed:
                faults.add(words, table.origin.label)
                continue
            for column in _filled(table, set(table.schema.by_name) - claimed):
                faults.add(words, table.origin.label, column=column)


def _declared(registry: Registry[F], features: tuple[F, ...]) -> list[Schema]:
    added = [schema for feature in features for schema in feature.schemas]
    return [*registry.before, *added, *registry.after]


@cache
def _merged(registry: Registry[F], features: tuple[F, ...]) -> dict[str, Schema]:
    found: dict[str, Schema] = {}
    for schema in _declared(registry, features):
        first = found.setdefault(schema.name, schema)
        added = [column for column in schema.columns if column.name not in first.by_name]
        meaning = first.meaning or schema.meaning
        found[schema.name] = Schema(schema.name, meaning, (*first.columns, *added))
    return found


def _filled(table: Table, stems: Collection[str]) -> Iterator[str]:
    """The columns NAME and NAME.GOOD that have one of these names, and something in them."""
    for name in table.columns if stems else ():
        if name.partition(".")[0] in stems and table.has(name) and table.filled(name).any():
            yield name


def unsupported(features: Iterable[F], use: Use) -> list[F]:
    return [feature for feature in features if use not in feature.supports]


def require_support(features: Iterable[BaseFeature], use: Use, subject: str, mend: str) -> None:
    if lacking := unsupported(features, use):
        names = listing(feature.name for feature in lacking)
        raise InputError(f"{subject} does not support {names}; {mend}")
