"""What a sweep will solve: each draw's parameter values, and its scenario."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from netequil.study.scenario import Scenario, parse_changes, scenario_of
from netequil.study.sweeps.parameters import MOST_DRAWS, Parameter
from netequil.tables.faults import Faults
from netequil.tables.source import nan_as_text
from netequil.tables.spelling import suggestion

KEYS = ("name", "description", "model", "scenarios", "draws", "seed", "parameters", "change")
RESERVED = ("draw", "status", "method", "residual", "cause", "welfare_change")


@dataclass(frozen=True)
class Plan:
    """Every point of the grid gets the same `repeats` random draws, so that they compare fairly."""

    name: str
    parameters: tuple[Parameter, ...]
    changes: list[Any]
    repeats: int
    seed: int

    @classmethod
    def of(cls, document: Mapping[str, Any], file: str) -> "Plan":
        faults = Faults()
        refuse = partial(faults.add, file=file)
        for key in [key for key in document if key not in KEYS]:
            refuse(f"{key!r} is not a key of a sweep; {suggestion(key, KEYS)}")
        given = document.get("parameters", {})
        changes = nan_as_text(document.get("change"))
        if not (isinstance(given, Mapping) and given and isinstance(changes, list) and changes):
            example = 'set = {cost = "$NAME"}'
            refuse(f"needs a table [parameters], and a [[change]] that uses one, as in {example}")
            faults.raise_any()
        parameters = []
        used = _references(changes)
        for name, definition in given.items():
            try:
                parameters.append(Parameter.of(name, definition))
                if name in RESERVED:
                    raise ValueError("is the name of a column of the results")
                if name not in used:
                    raise ValueError(f'is not used; write "${name}" in a change')
            except ValueError as error:
                refuse(f"parameter {name}: {error}")
        for name in sorted(used - set(given)):
            refuse(f"${name} is not a parameter; {suggestion(name, given)}")

        is_random = any(parameter.kind != "grid" for parameter in parameters)
        repeats, seed = document.get("draws", None if is_random else 1), document.get("seed", 0)
        may_repeat = is_random or faults.found  # a faulty parameter may be meant as random
        if type(repeats) is not int or repeats < 1 or (repeats > 1 and not may_repeat):
            when = "if and only if a parameter is random"
            refuse(f"draws must be a whole number, and is needed {when}")
        if type(seed) is not int or seed < 0:
            refuse("seed must be a whole number, zero or more")
        faults.raise_any()
        plan = cls(str(document.get("name", "sweep")), tuple(parameters), changes, repeats, seed)
        if plan.size > MOST_DRAWS:
            refuse(f"has {plan.size:,} draws in all; the most is {MOST_DRAWS:,}")
        faults.raise_any()
        return plan

    @property
    def grid(self) -> list[Parameter]:
        return [parameter for parameter in self.parameters if parameter.kind == "grid"]

    @property
    def size(self) -> int:
        return self.repeats * math.prod(len(parameter.numbers) for parameter in self.grid)

    def values(self, draw: int) -> dict[str, float]:
        point, repeat = divmod(draw, self.repeats)
        values = {}
        for parameter in reversed(self.parameters):
            if parameter.kind == "grid":
                point, place = divmod(point, len(parameter.numbers))
                values[parameter.name] = parameter.numbers[place]
            else:
                values[parameter.name] = parameter.draw(self.seed, repeat)
        return dict(reversed(values.items()))

    def scenario(self, values: Mapping[str, float]) -> Scenario:
        return scenario_of(self.name, parse_changes(_filled(self.changes, values), self.name))


def _references(part: Any) -> set[str]:
    if isinstance(part, Mapping):
        part = [value for key, value in part.items() if key != "where"]
    if isinstance(part, list):
        return set().union(*map(_references, part))
    return {part[1:]} if isinstance(part, str) and part.startswith("$") else set()


def _filled(part: Any, values: Mapping[str, float]) -> Any:
    if isinstance(part, Mapping):
        return {key: own if key == "where" else _filled(own, values) for key, own in part.items()}
    if isinstance(part, list):
        return [_filled(value, values) for value in part]
    return values[part[1:]] if isinstance(part, str) and part.startswith("$") else part
