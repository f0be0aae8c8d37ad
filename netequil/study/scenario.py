"""Scenarios: changes to a model, applied in order to a copy."""

import copy
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

from netequil.economy.economy import Economy
from netequil.errors import Fault, InputError
from netequil.network.network import Network
from netequil.study.change import Change, parse_change
from netequil.study.economy_changes import changed_economy
from netequil.study.network_changes import changed_spec
from netequil.tables.faults import Faults

Model = TypeVar("Model", Network, Economy)


@dataclass(frozen=True, init=False, repr=False)
class Scenario:
    """A list of changes, each a mapping like a `[[change]]` of a scenario file.

    >>> ban = Scenario([{"table": "links", "set": {"capacity": 0}}], "Ban")
    >>> ban + Scenario([{"table": "supply", "scale": {"quantity": 0.9}}], "Drought")
    <Scenario 'Ban + Drought': 2 changes>
    """

    name: str
    _changes: tuple[Change, ...]

    def __init__(
        self, changes: Iterable[Mapping[str, Any]] | Mapping[str, Any] = (), name: str = "scenario"
    ) -> None:
        if isinstance(changes, Mapping):
            changes = [changes]
        if (
            isinstance(changes, str)
            or not isinstance(changes, Iterable)
            or not isinstance(name, str)
        ):
            raise InputError(
                "a Scenario takes a list of changes, and then a name; read files with read_scenario"
            )
        self._fill(name, parse_changes(changes, f"scenario {name!r}"))

    def _fill(self, name: str, changes: Iterable[Change]) -> "Scenario":
        object.__setattr__(self, "name", name)
        object.__setattr__(self, "_changes", tuple(changes))
        return self

    @classmethod
    def _of(cls, name: str, changes: Iterable[Change]) -> "Scenario":
        return object.__new__(cls)._fill(name, changes)

    @property
    def changes(self) -> list[dict[str, Any]]:
        return [copy.deepcopy(change.given) for change in self._changes]

    def apply(self, model: Model) -> Model:
        """The model with these changes. The one given is left as it is."""
        if isinstance(model, Economy):
            return Economy._of(changed_economy(model._spec, self._changes, self.name))
        if not isinstance(model, Network):
            raise InputError(f"a scenario applies to a model, not to a {type(model).__name__}")
        return Network._of(changed_spec(model._spec, self._changes, self.name))

    def __add__(self, other: "Scenario") -> "Scenario":
        """This scenario, and then the other."""
        if not isinstance(other, Scenario):
            return NotImplemented
        return self._of(f"{self.name} + {other.name}", self._changes + other._changes)

    def __repr__(self) -> str:
        return (
            f"<Scenario {self.name!r}: {len(self._changes)} "
            f"change{'s' * (len(self._changes) != 1)}>"
        )


def parse_changes(changes: Iterable[Any], file: str, found: Iterable[Fault] = ()) -> list[Change]:
    faults = Faults(found)
    parsed = [
        parse_change(given, f"{file}, change {n}", faults) for n, given in enumerate(changes, 1)
    ]
    faults.raise_any()
    return [change for change in parsed if change is not None]
