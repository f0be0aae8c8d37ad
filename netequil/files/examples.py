"""The bundled models and their scenarios."""

import tomllib
from pathlib import Path

from netequil.errors import InputError
from netequil.files.folders import put
from netequil.files.paths import PathLike, as_path
from netequil.tables.spelling import suggestion

_PACKAGE = Path(__file__).parents[1]
# A wheel carries them inside the package; a checkout has them beside it.
_ROOT = _PACKAGE / "bundled" if (_PACKAGE / "bundled").is_dir() else _PACKAGE.parent


def titles() -> dict[str, str]:
    """The name of each bundled model, and what it is."""
    files = sorted((_ROOT / "data").glob("*/model.toml"))
    return {file.parent.name: tomllib.loads(file.read_text("utf-8"))["name"] for file in files}


def example(name: str, scenario: str | None = None) -> Path:
    """Find a bundled model, for `read`, or a scenario on it, for `read_scenario`.

    Parameters
    ----------
    name : str
        One of those that `netequil example` lists.
    scenario : str, optional

    Returns
    -------
    pathlib.Path

    Examples
    --------
    >>> ne.example("lumber", "duty").name
    'duty.toml'
    """
    # One example is a Python script, and so has no title among the models.
    known = [file.parent.name for file in sorted((_ROOT / "data").glob("*/model.*"))]
    if name not in known:
        raise InputError(f"there is no example {name!r}; {suggestion(str(name), known)}")
    if scenario is None:
        return _ROOT / "data" / name
    if scenario not in (files := {file.stem: file for file in scenario_files(name)}):
        raise InputError(f"{name} has no scenario {scenario!r}; {suggestion(str(scenario), files)}")
    return files[scenario]


def scenario_files(name: str) -> list[Path]:
    return sorted((_ROOT / "scenarios" / name).glob("*.toml"))


def copy_example(name: str, folder: PathLike) -> None:
    """The model's files, with its scenarios in a folder `scenarios`. Nothing is overwritten."""
    files = {file.name: file for file in sorted(example(name).iterdir()) if file.is_file()}
    files |= {f"scenarios/{file.name}": file for file in scenario_files(name)}
    put(as_path(folder), {to: file.read_bytes() for to, file in files.items()}, [], "model.toml")
