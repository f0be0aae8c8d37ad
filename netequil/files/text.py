"""Bytes into text, and text into TOML, with errors that name the file."""

import codecs
import re
import tomllib
from pathlib import Path
from typing import Any

from netequil._version import FORMAT
from netequil.errors import Fault, InputError
from netequil.tables.spelling import nearest

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
MOST_NESTING = 20


def existing(path: Path) -> Path:
    try:
        if path.exists():
            return path
        neighbours = [entry.name for entry in path.parent.iterdir()] if path.parent.is_dir() else []
    except (OSError, ValueError) as error:
        raise InputError(
            Fault(f"cannot be read: {getattr(error, 'strerror', error)}", str(path))
        ) from None
    close = nearest(path.name, neighbours)
    raise InputError(
        Fault("does not exist" + (f"; did you mean {close!r}?" if close else ""), str(path))
    )


def read_text(path: Path, encoding: str | None = None) -> str:
    """UTF-8, UTF-16 and Windows-1252 are recognised. Any other encoding has to be named."""
    try:
        if not existing(path).is_file():
            raise InputError(Fault("is not a file", str(path)))
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(Fault(f"cannot be read: {error.strerror}", str(path))) from None
    mend = 'save it as UTF-8, or name its encoding with the file option encoding = "..."'
    encoding = encoding or next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    if encoding is None and 0 < raw.count(0) < len(raw) / 10:
        line = raw.count(b"\n", 0, raw.index(0)) + 1
        raise InputError(Fault("holds a zero byte, so it is damaged or not text", str(path), line))
    if encoding is None and b"\0" in raw[:200]:
        encoding = "utf-16-be" if raw[:200:2].count(0) > raw[1:200:2].count(0) else "utf-16-le"
    try:
        return raw.decode(encoding or "utf-8").lstrip("\ufeff")
    except (LookupError, ValueError) as error:
        if encoding:
            problem = "is not known" if isinstance(error, LookupError) else "does not fit this file"
            raise InputError(
                Fault(f"the encoding {encoding!r} {problem}; {mend}", str(path))
            ) from None
    text = raw.decode("cp1252", errors="replace")
    # Western words have accents one or two at a time, and no symbols inside them.
    odd = re.search(
        "\ufffd|[^\\x00-\\x7f]{3}|[^\\W\\d_][\u0080-\u009f\u00a1-\u00ac\u00af-\u00b3\u00b5-\u00bf\u201a\u201e\u2020\u2021\u2030\u0192\u02c6][^\\W\\d_]",
        text,
    )
    if odd:
        line = text.count("\n", 0, odd.start()) + 1
        raise InputError(Fault(f"is neither UTF-8 nor Windows-1252; {mend}", str(path), line))
    return text


def read_toml(path: Path) -> dict[str, Any]:
    """A model, scenario or sweep file, without its `format`, which is checked here."""
    try:
        document = tomllib.loads(read_text(path).replace("\r\n", "\n").replace("\r", "\n"))
    except (tomllib.TOMLDecodeError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(Fault(f"is not valid TOML: {error}", str(path))) from None
    except RecursionError:
        document = None
    if document is None or _too_deep(document, MOST_NESTING):
        raise InputError(Fault(f"is nested more than {MOST_NESTING} deep", str(path)))
    check_format(document.pop("format", FORMAT), path)
    return document


def check_format(version: Any, path: Path) -> None:
    if type(version) is not int or version < 1:
        raise InputError(
            Fault(f"format = {version!r} is not known; write format = {FORMAT}", str(path))
        )
    if version > FORMAT:
        message = (
            f"has format = {version}, and this netequil reads up to format {FORMAT}; upgrade "
            "netequil"
        )
        raise InputError(Fault(message, str(path)))


def _too_deep(value: Any, allowed: int) -> bool:
    if not isinstance(value, dict | list):
        return False
    inner = value.values() if isinstance(value, dict) else value
    return allowed == 0 or any(_too_deep(item, allowed - 1) for item in inner)
