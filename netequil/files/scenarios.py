"""Reading scenario files."""

from pathlib import Path
from typing import Any

from netequil.core.settings import as_accepted
from netequil.files.paths import PathLike, as_path, named_in, refusal
from netequil.files.text import MOST_NESTING, read_toml
from netequil.study.scenario import Scenario, changes_of, parse_changes, scenario_of
from netequil.tables.change import Change
from netequil.tables.faults import Faults
from netequil.tables.source import nan_as_text
from netequil.tables.spelling import suggestion

_KEYS = ("name", "description", "include", "accept", "change")
_MOST_CHANGES = 100_000


def read_scenario(path: PathLike, *more: PathLike) -> Scenario:
    """Read a scenario file.

    Parameters
    ----------
    path, *more : str or path
        Several files are stacked, in the order given.

    Returns
    -------
    Scenario

    Examples
    --------
    >>> ne.read_scenario(ne.example("lumber", "duty")).changes[0]["table"]
    'links'
    """
    known: dict[Path, Scenario] = {}
    first, *later = (_read(as_path(file), (), known) for file in (path, *more))
    return sum(later, first)


def _read(path: Path, within: tuple[Path, ...], known: dict[Path, Scenario]) -> Scenario:
    document = read_toml(path)
    identity = path.resolve()
    if identity in within or len(within) > MOST_NESTING:
        raise refusal(path, f"includes itself, or is included more than {MOST_NESTING} deep")
    if identity in known:
        return known[identity]
    if "kind" in document or "links" in document:
        raise refusal(path, "is a model, not a scenario")
    faults = Faults()
    for key in [key for key in document if key not in _KEYS]:
        faults.add(f"{key!r} is not a key of a scenario; {suggestion(key, _KEYS)}", str(path))
    name = document.get("name", path.stem)
    if not isinstance(name, str):
        faults.add("name must be text, in quotes", str(path))
    included = document.get("include", [])
    included = [included] if isinstance(included, str) else included
    if not (isinstance(included, list) and all(isinstance(other, str) for other in included)):
        faults.add("include must be a list of scenario files", str(path))
    changes = document.get("change", [])
    if not isinstance(changes, list):
        faults.add("write each change under [[change]], with double brackets", str(path))
        changes = []
    if "accept" in document:
        changes = [*changes, *_accepting(document["accept"], path, faults)]
    own = parse_changes(nan_as_text(changes), str(path), faults.found)
    earlier: list[Change] = []
    for other in included:
        earlier += changes_of(_read(named_in(path.parent, other), (*within, identity), known))
        if len(earlier) > _MOST_CHANGES:
            raise refusal(path, f"includes more than {_MOST_CHANGES:,} changes")
    known[identity] = scenario_of(name, [*earlier, *own])
    return known[identity]


def _accepting(given: Any, path: Path, faults: Faults) -> list[dict[str, Any]]:
    """`accept` is short for a change to that setting."""
    try:
        return [{"table": "settings", "set": {"accept": list(as_accepted(given))}}]
    except ValueError as error:
        faults.add(f"accept = {given!r}: {error}", str(path))
        return []
