"""Bytes into text, and text into TOML, with errors that name the file."""

import codecs
import re
import tomllib
from pathlib import Path
from typing import Any, NamedTuple

from netequil._version import FORMAT
from netequil.files.code_pages import accented_words, doubt_of_guess, doubt_of_text
from netequil.files.paths import BACKSLASH_HINT, read_bytes, refusal

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
MOST_NESTING = 20
TOML_MEND = "save it as UTF-8"
_MEND = 'save it as UTF-8, or name its encoding with the file option encoding = "..."'
# Western words have accents one or two at a time, and no symbols inside them.
_SYMBOLS = "\x80-\x9f\xa1-\xac\xaf-\xb3\xb5-\xbf\u201a\u201e\u2020\u2021\u2030\u0192\u02c6"
_NOT_WESTERN = rf"\ufffd|[^\x00-\x7f]{{3}}|[^\W\d_][{_SYMBOLS}][^\W\d_]"


class Decoded(NamedTuple):
    text: str
    encoding: str
    doubt: str = ""  # why the text may be garbled
    row: int | None = None


def read_text(path: Path, encoding: str | None = None) -> str:
    return decode(read_bytes(path), str(path), encoding).text


def decode(raw: bytes, label: str, encoding: str | None = None, mend: str = _MEND) -> Decoded:
    """UTF-8, UTF-16 and Windows-1252 are recognised. Any other encoding has to be named."""
    encoding = encoding or _evident_encoding(raw, label)
    try:
        text = raw.decode(encoding or "utf-8").lstrip("\ufeff")
    except (LookupError, ValueError) as error:
        if not encoding:
            return _as_western(raw, label, mend)
        problem = "is not known" if isinstance(error, LookupError) else "does not fit this file"
        raise refusal(label, f"the encoding {encoding!r} {problem}; {mend}") from None
    if doubt := doubt_of_text(text):
        words = f"{doubt[1]}; mend the names, or export it again with the right encoding"
        return Decoded(text, encoding or "utf-8", words, _line_of(doubt[0], text))
    return Decoded(text, encoding or "utf-8")


def _evident_encoding(raw: bytes, label: str) -> str | None:
    if marked := [name for mark, name in _MARKS if raw.startswith(mark)]:
        return marked[0]
    if 0 in raw and raw.count(0) < len(raw) / 10:
        line = raw.count(b"\n", 0, raw.index(0)) + 1
        raise refusal(label, "holds a zero byte, so it is damaged or not text", row=line)
    if b"\0" in raw[:200]:
        return "utf-16-be" if raw[:200:2].count(0) > raw[1:200:2].count(0) else "utf-16-le"
    return None


def _as_western(raw: bytes, label: str, mend: str) -> Decoded:
    text = raw.decode("cp1252", errors="replace")
    words = accented_words(raw)
    if odd := re.search(_NOT_WESTERN, " ".join(words)):
        problem = "is neither UTF-8 nor Windows-1252"
        raise refusal(label, f"{problem}; {mend}", row=_line_of(odd[0], text))
    if doubt := doubt_of_guess(words):
        return Decoded(text, "cp1252", f"{doubt[1]}; {mend}", _line_of(doubt[0], text))
    return Decoded(text, "cp1252")


def _line_of(part: str, text: str) -> int:
    return text.count("\n", 0, text.index(part)) + 1


def read_toml(path: Path) -> dict[str, Any]:
    """A model, scenario or sweep file, without its `format`, which is checked here."""
    text = decode(read_bytes(path), str(path), mend=TOML_MEND).text
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    try:
        document = tomllib.loads(text)
    except ValueError as error:
        raise refusal(path, f"is not valid TOML: {error}{_hint(text, error)}") from None
    except RecursionError:
        document = None
    if document is None or _too_deep(document, MOST_NESTING):
        raise refusal(path, f"is nested more than {MOST_NESTING} deep")
    check_format(document.pop("format", FORMAT), path)
    return document


def _hint(text: str, error: ValueError) -> str:
    place = re.search(r"at line (\d+)", str(error))
    line = text.split("\n")[int(place[1]) - 1] if place else text.rstrip().rpartition("\n")[2]
    if "\\" in line:
        return f"; {BACKSLASH_HINT}"
    if re.search("[\xa0\u201c\u201d]", line):
        return "; the line has a no-break space or curly quotes, as pasted text may; type it again"
    return ""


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
