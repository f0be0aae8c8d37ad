"""What a worksheet cannot hold, and what is written in its place."""

import re
from collections.abc import Iterable

MOST_ROWS = 1_048_575  # below the header
MOST_COLUMNS = 16_384
_LONGEST_CELL = 32_767  # in UTF-16 units
_LONGEST_NAME = 31
_KEPT = 4_000  # characters, which still fit if every one needs an escape
# XML forbids or alters these. An underscore that looks like the start of an escape needs one too.
_NOT_XML = re.compile("[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")


def escaped(text: str) -> str:
    """With the format's own escapes, as `_x001B_`, which Excel turns back into characters."""
    return _NOT_XML.sub(lambda found: f"_x{ord(found[0]):04X}_", text)


def is_too_long(text: str) -> bool:
    return len(text) > _KEPT and len(escaped(text).encode("utf-16-le")) > 2 * _LONGEST_CELL


def cut_short(text: str, whole_in: str) -> str:
    return f"{text[:_KEPT]}... [cut short; {whole_in} has all {len(text):,} characters]"


def sheet_titles(names: Iterable[str]) -> list[str]:
    """Short enough, without forbidden characters, and distinct in any letter case."""
    titles: dict[str, str] = {}
    for name in names:
        title = stem = re.sub(r"[\x00-\x1f\[\]:*?/\\']", "_", name)[:_LONGEST_NAME]
        number = 1
        while title.casefold() in titles:
            number += 1
            title = f"{stem[: _LONGEST_NAME - 4]}_{number}"
        titles[title.casefold()] = title
    return list(titles.values())
