"""Names of files and folders, and the errors that name them."""

import os
from pathlib import Path
from typing import Any

from netequil.errors import Fault, InputError
from netequil.tables.schema import fold
from netequil.tables.spelling import listing, nearest, suggestion

PathLike = str | os.PathLike[str]
BACKSLASH_HINT = (
    "between double quotes a backslash starts an escape, so write a path with forward slashes, "
    'as in "data/links.csv", or in single quotes'
)


def refusal(file: Path | str, message: str, **place: Any) -> InputError:
    """For one fault in a file. `place` may give its `row`, `column` and `value`."""
    return InputError(Fault(message, str(file), **place))


def as_path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected the name of a file or folder, not a {type(path).__name__}")
    return Path(os.path.expanduser(path))


def existing(path: Path) -> Path:
    try:
        if path.exists():
            return path
        neighbours = [entry.name for entry in path.parent.iterdir()] if path.parent.is_dir() else []
    except (OSError, ValueError) as error:
        raise refusal(path, f"cannot be read: {getattr(error, 'strerror', error)}") from None
    if any(code in str(path) for code in "\b\t\n\f\r"):
        shown = str(path).translate({8: r"\b", 9: r"\t", 10: r"\n", 12: r"\f", 13: r"\r"})
        raise refusal(shown, f"does not exist; {BACKSLASH_HINT}")
    close = nearest(path.name, neighbours)
    raise refusal(path, "does not exist" + (f"; did you mean {close!r}?" if close else ""))


def read_bytes(path: Path) -> bytes:
    try:
        if not existing(path).is_file():
            raise refusal(path, "is not a file")
        return path.read_bytes()
    except OSError as error:
        raise refusal(path, f"cannot be read: {error.strerror}") from None


def named_in(folder: Path, name: str) -> Path:
    """A file that a model or scenario names, which may have been written on Windows."""
    return folder / name.replace("\\", "/")


def within(name: object) -> bool:
    """Whether a name from a list of files stays inside its folder."""
    if not (isinstance(name, str) and name):
        return False
    return not Path(name).anchor and ".." not in Path(name).parts


def chosen_part(what: str, names: list[str], wanted: str | None, table: str, file: Path) -> str:
    """A file's sheet or layer: the one wanted, the only one, or the one named after the table."""
    if wanted is not None and wanted not in names:
        raise refusal(file, f"has no {what} {wanted!r}; {suggestion(wanted, names)}")
    fitting = names if len(names) == 1 else [name for name in names if fold(name) == table]
    if not wanted and len(fitting) != 1:
        raise refusal(file, f'has the {what}s {listing(names)}; choose one with {what} = "..."')
    return wanted or fitting[0]
