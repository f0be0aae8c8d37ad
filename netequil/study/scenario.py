"""Scenarios: changes to a model, applied in order to a copy."""

import copy
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

from netequil.core.model import BaseSpec, model_of, spec_of
from netequil.economy.economy import Economy
from netequil.economy.model.changes import changed_economy
from netequil.errors import Fault, InputError
from netequil.network.building.changes import changed_network
from netequil.network.network import Network
from netequil.tables.change import Change, parse_change
from netequil.tables.faults import Faults

M = TypeVar("M", bound=Network | Economy)


@dataclass(frozen=True, init=False, repr=False)
class Scenario:
    """Changes to a model, applied in order to a copy.

    Parameters
    ----------
    changes : mapping, or list of mappings
        Each like a `[[change]]` of a scenario file.
    name : str

    Examples
    --------
    >>> ban = ne.Scenario([{"table": "links", "set": {"capacity": 0}}], "Ban")
    >>> ban + ne.Scenario([{"table": "supply", "scale": {"quantity": 0.9}}], "Drought")
    <Scenario 'Ban + Drought': 2 changes>
    """

    name: str
    _changes: tuple[Change, ...]

    def __init__(
        self, changes: Iterable[Mapping[str, Any]] | Mapping[str, Any] = (), name: str = "scenario"
    ) -> None:
        if isinstance(changes, Mapping):
            changes = [changes]
        listed = isinstance(changes, Iterable) and not isinstance(changes, str)
        if not (listed and isinstance(name, str)):
            words = "a Scenario takes a list of changes, and then a name"
            raise InputError(f"{words}; read files with read_scenario")
        self._fill(name, parse_changes(changes, f"scenario {name!r}"))

    def _fill(self, name: str, changes: Iterable[Change]) -> "Scenario":
        object.__setattr__(self, "name", name)
        object.__setattr__(self, "_changes", tuple(changes))
        return self

    @property
    def changes(self) -> list[dict[str, Any]]:
        return [copy.deepcopy(change.given) for change in self._changes]

    def apply(self, model: M) -> M:
        """The model with these changes. The one given is left as it is."""
        spec: BaseSpec
        if isinstance(model, Network):
            spec = changed_network(spec_of(model), self._changes, self.name)
        elif isinstance(model, Economy):
            spec = changed_economy(spec_of(model), self._changes, self.name)
        else:
            raise InputError(f"a scenario applies to a model, not to a {type(model).__name__}")
        spec.audit.announce(earlier=model.findings)
        return model_of(type(model), spec)

    def __add__(self, other: "Scenario") -> "Scenario":
        """This scenario, and then the other."""
        if not isinstance(other, Scenario):
            return NotImplemented
        return scenario_of(f"{self.name} + {other.name}", self._changes + other._changes)

    def __repr__(self) -> str:
        count = len(self._changes)
        return f"<Scenario {self.name!r}: {count} change{'s' * (count != 1)}>"


def scenario_of(name: str, changes: Iterable[Change]) -> Scenario:
    return object.__new__(Scenario)._fill(name, changes)


def changes_of(scenario: Scenario) -> tuple[Change, ...]:
    return scenario._changes


def parse_changes(changes: Iterable[Any], file: str, found: Iterable[Fault] = ()) -> list[Change]:
    faults = Faults(found)
    numbered = enumerate(changes, 1)
    parsed = [parse_change(given, f"{file}, change {n}", faults) for n, given in numbered]
    faults.raise_any()
    return [change for change in parsed if change is not None]
