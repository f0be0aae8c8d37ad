"""A scenario's changes to the tables and settings of a model of either kind."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Generic, TypeVar

from netequil.core.settings import BaseSettings
from netequil.errors import InputError
from netequil.tables.change import Change
from netequil.tables.faults import Faults
from netequil.tables.spelling import suggestion
from netequil.tables.table import Table

C = TypeVar("C", bound=BaseSettings)


@dataclass
class Draft(ABC, Generic[C]):
    """A model under change. Only its end must be valid: a change may mend what an earlier broke."""

    kind: ClassVar[str]  # with its article

    tables: dict[str, Table]
    settings: C
    faults: Faults

    def apply(self, changes: Sequence[Change], scenario: str) -> None:
        labels = {name: table.origin.label for name, table in self.tables.items()}
        for number, change in enumerate(changes, 1):
            if change.table == "settings":
                self._change_settings(change)
            elif change.table in self.tables:
                self._change_table(change, f"{labels[change.table]} after {scenario!r}")
            else:
                hint = suggestion(change.table, [*self.tables, "settings"])
                self.faults.add(f"{self.kind} has no table {change.table!r}; {hint}", change.place)
            self.spell_out(last=number == len(changes))
        self.faults.raise_any()

    @abstractmethod
    def changed(self, change: Change) -> Table: ...

    @abstractmethod
    def spell_out(self, last: bool) -> None:
        """So that the next change can pick among the rows that this one abbreviated."""

    def _change_table(self, change: Change, label: str) -> None:
        table = self.tables[change.table]
        try:
            table = self.changed(change)
        except InputError as error:
            self.faults.found += error.faults
        self.tables[change.table] = table.called(label)

    def _change_settings(self, change: Change) -> None:
        if set(change.given) != {"table", "set"}:
            self.faults.add('settings can only be set, as in set = {name = "..."}', change.place)
            return
        allowed = [key for key in self.settings.parsers if key not in self.settings.fixed]
        given = dict(change.given["set"])
        for key in [key for key in given if key not in allowed]:
            hint = suggestion(str(key), allowed)
            self.faults.add(f"a scenario cannot set {key!r}; {hint}", change.place)
            del given[key]
        self.settings = self.settings.updated(given, self.faults, change.place)
