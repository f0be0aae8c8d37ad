"""Reading scenario files."""

import functools
import operator
import os
from pathlib import Path

from netequil.errors import Fault, InputError
from netequil.files.documents import as_path
from netequil.files.text import MOST_NESTING, read_toml
from netequil.study.scenario import Scenario, changes_of, parse_changes, scenario_of
from netequil.tables.source import nan_as_text
from netequil.tables.spelling import suggestion

_KEYS = ("name", "description", "include", "change")
_MOST_CHANGES = 100_000


def read_scenario(path: str | os.PathLike[str], *more: str | os.PathLike[str]) -> Scenario:
    """Read a scenario file. Several files are stacked, in the order given."""
    known: dict[Path, Scenario] = {}
    return functools.reduce(operator.add, (_read(as_path(p), (), known) for p in (path, *more)))


def _read(path: Path, within: tuple[Path, ...], known: dict[Path, Scenario]) -> Scenario:
    document, file, identity = read_toml(path), str(path), path.resolve()
    if identity in within or len(within) > MOST_NESTING:
        raise InputError(
            Fault(f"includes itself, or is included more than {MOST_NESTING} deep", file)
        )
    if identity in known:
        return known[identity]
    if "kind" in document or "links" in document:
        raise InputError(Fault("is a model, not a scenario", file))
    faults = [
        Fault(f"{key!r} is not a key of a scenario; {suggestion(key, _KEYS)}", file)
        for key in document
        if key not in _KEYS
    ]
    name, included, changes = (
        document.get("name", path.stem),
        document.get("include", []),
        document.get("change", []),
    )
    included = [included] if isinstance(included, str) else included
    if not isinstance(name, str):
        faults.append(Fault("name must be text, in quotes", file))
    if not (isinstance(included, list) and all(isinstance(other, str) for other in included)):
        faults.append(Fault("include must be a list of scenario files", file))
    if not isinstance(changes, list):
        faults.append(Fault("write each change under [[change]], with double brackets", file))
        changes = []
    own = parse_changes(nan_as_text(changes), file, faults)
    earlier: list = []
    for other in included:
        earlier += changes_of(_read(path.parent / other, (*within, identity), known))
        if len(earlier) > _MOST_CHANGES:
            raise InputError(Fault(f"includes more than {_MOST_CHANGES:,} changes", file))
    known[identity] = scenario_of(name, [*earlier, *own])
    return known[identity]
