"""The keys of a model that are not tables."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any, ClassVar, Self

import pandas as pd

from netequil.tables.audit import KINDS, split_entry
from netequil.tables.faults import Faults
from netequil.tables.parse import name_of
from netequil.tables.spelling import suggestion

Parser = Callable[[Any], Any]  # raises `ValueError` with words for the user


@dataclass(frozen=True)
class BaseSettings:
    parsers: ClassVar[Mapping[str, Parser]]
    fixed: ClassVar[tuple[str, ...]] = ()  # those that no scenario may change

    name: str = ""
    goods: tuple[str, ...] = ()
    accept: tuple[str, ...] = ()  # findings that the user meant

    def stated(self) -> dict[str, Any]:
        """The settings that differ from their defaults."""
        defaults = asdict(type(self)())
        return {key: value for key, value in asdict(self).items() if value != defaults[key]}

    def substance(self) -> dict[str, Any]:
        """Those among them that go into a digest."""
        return {key: value for key, value in self.stated().items() if key != "accept"}

    def updated(self, given: Mapping[str, Any], faults: Faults, file: str | None) -> Self:
        """With the settings that are among `given`. None is the default, and tables are merged."""
        changes = {}
        for key in [key for key in given if key in self.parsers]:
            value = given[key]
            try:
                new = getattr(type(self)(), key) if value is None else self.parsers[key](value)
            except ValueError as error:
                faults.add(f"{key} = {value!r}: {error}", file)
                continue
            if key == "accept":  # a scenario adds to the model's
                new = tuple(dict.fromkeys(self.accept + new))
            changes[key] = getattr(self, key) | new if isinstance(new, dict) else new
        return replace(self, **changes)


def as_title(value: Any) -> str:
    if not isinstance(value, str):
        raise ValueError("must be text, in quotes")
    return value


def as_names(value: Any) -> tuple[str, ...]:
    listed = pd.api.types.is_list_like(value) and not isinstance(value, Mapping)
    if not listed or any(pd.api.types.is_list_like(name) for name in value):
        raise ValueError("must be a list of names")
    found = tuple(name_of(name) or "" for name in value)
    if "" in found or len(set(found)) < len(found):
        raise ValueError("the names must be distinct, and not blank")
    return found


def as_accepted(value: Any) -> tuple[str, ...]:
    entries = as_names([value] if isinstance(value, str) else value)
    for kind, _ in map(split_entry, entries):
        if kind not in KINDS:
            raise ValueError(f"{kind!r} is no kind of finding; {suggestion(kind, KINDS)}")
    return entries
