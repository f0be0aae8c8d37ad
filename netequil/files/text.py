"""Bytes into text, and text into TOML, with errors that name the file."""

import codecs
import re
import tomllib
from pathlib import Path
from typing import Any

from netequil._version import FORMAT
from netequil.files.paths import existing, refusal

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
MOST_NESTING = 20
# Western words have accents one or two at a time, and no symbols inside them.
_SYMBOLS = "\x80-\x9f\xa1-\xac\xaf-\xb3\xb5-\xbf\u201a\u201e\u2020\u2021\u2030\u0192\u02c6"
_NOT_WESTERN = rf"\ufffd|[^\x00-\x7f]{{3}}|[^\W\d_][{_SYMBOLS}][^\W\d_]"


def read_text(path: Path, encoding: str | None = None) -> str:
    """UTF-8, UTF-16 and Windows-1252 are recognised. Any other encoding has to be named."""
    try:
        if not existing(path).is_file():
            raise refusal(path, "is not a file")
        raw = path.read_bytes()
    except OSError as error:
        raise refusal(path, f"cannot be read: {error.strerror}") from None
    mend = 'save it as UTF-8, or name its encoding with the file option encoding = "..."'
    encoding = encoding or next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    if encoding is None and 0 < raw.count(0) < len(raw) / 10:
        line = raw.count(b"\n", 0, raw.index(0)) + 1
        raise refusal(path, "holds a zero byte, so it is damaged or not text", row=line)
    if encoding is None and b"\0" in raw[:200]:
        encoding = "utf-16-be" if raw[:200:2].count(0) > raw[1:200:2].count(0) else "utf-16-le"
    try:
        return raw.decode(encoding or "utf-8").lstrip("\ufeff")
    except (LookupError, ValueError) as error:
        if encoding:
            problem = "is not known" if isinstance(error, LookupError) else "does not fit this file"
            raise refusal(path, f"the encoding {encoding!r} {problem}; {mend}") from None
    text = raw.decode("cp1252", errors="replace")
    if odd := re.search(_NOT_WESTERN, text):
        line = text.count("\n", 0, odd.start()) + 1
        raise refusal(path, f"is neither UTF-8 nor Windows-1252; {mend}", row=line)
    return text


def read_toml(path: Path) -> dict[str, Any]:
    """A model, scenario or sweep file, without its `format`, which is checked here."""
    text = read_text(path).replace("\r\n", "\n").replace("\r", "\n")
    try:
        document = tomllib.loads(text)
    except ValueError as error:
        raise refusal(path, f"is not valid TOML: {error}") from None
    except RecursionError:
        document = None
    if document is None or _too_deep(document, MOST_NESTING):
        raise refusal(path, f"is nested more than {MOST_NESTING} deep")
    check_format(document.pop("format", FORMAT), path)
    return document


def check_format(version: object, path: Path) -> None:
    if type(version) is not int or version < 1:
        raise refusal(path, f"format = {version!r} is not known; write format = {FORMAT}")
    if version > FORMAT:
        problem = f"has format = {version}, and this netequil reads up to format {FORMAT}"
        raise refusal(path, f"{problem}; upgrade netequil")


def _too_deep(value: Any, allowed: int) -> bool:
    if not isinstance(value, dict | list):
        return False
    inner = value.values() if isinstance(value, dict) else value
    return allowed == 0 or any(_too_deep(item, allowed - 1) for item in inner)
