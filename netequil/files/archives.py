"""Delimited text inside .zip and .gz files."""

import gzip
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from zipfile import BadZipFile, ZipFile

from netequil.files.formats import TEXT_SUFFIXES, is_litter, split_name
from netequil.files.paths import chosen_part, refusal
from netequil.tables.schema import fold

# Tables pack to a tenth or a fiftieth. Far beyond that, a small file can exhaust the memory.
_MOST_RATIO, _ALWAYS_SAFE, _MOST_BYTES = 300, 50_000_000, 2_000_000_000
# What publishers pack beside their data.
_COMPANIONS = re.compile(r"codes|flags|elements|units|symbol|metadata|read_?me|licen[cs]e|notes")


def text_members(path: Path) -> list[str]:
    """A zip's delimited files."""
    return [name for name in _members(path) if split_name(name)[1] in TEXT_SUFFIXES]


def holds_text(path: Path) -> bool:
    """Whether a zip is one of tables. A Shapefile may have a README beside it."""
    suffixes = {split_name(name)[1] for name in _members(path)}
    return bool(suffixes & set(TEXT_SUFFIXES)) and not suffixes & {".shp", ".gpkg", ".geojson"}


def chosen_member(path: Path, wanted: str | None, table: str) -> str:
    """The one wanted, or named after the table or the zip, or the only one that holds data."""
    members = text_members(path)
    stems = {name: fold(PurePosixPath(name).stem) for name in members}
    choices = [
        [name for name in members if stems[name] == table],
        [name for name in members if stems[name] == fold(split_name(path.name)[0])],
        [name for name in members if not is_companion(stems[name])],
    ]
    if wanted:
        choices = [[name for name in members if wanted in (name, PurePosixPath(name).name)]]
    found = next((own[0] for own in choices if len(own) == 1), wanted)
    return chosen_part("member", members, found, "", path)


def is_companion(stem: str) -> bool:
    return bool(_COMPANIONS.search(fold(stem)))


def unpacked(path: Path, member: str | None, most: int | None = None) -> bytes:
    """A zip's member or, without one, a gzipped file. With `most`, only that many bytes."""
    parts = []
    size = 0
    with _reading(path), ZipFile(path).open(member) if member else gzip.open(path) as stream:
        if most:
            return stream.read(most)
        while part := stream.read(1 << 22):
            parts.append(part)
            size += len(part)
            check_size(size, path)
    return b"".join(parts)


def check_size(size: int, path: Path) -> None:
    allowed = min(max(_MOST_RATIO * path.stat().st_size, _ALWAYS_SAFE), _MOST_BYTES)
    if size > allowed:
        problem = f"unpacks to more than {allowed / 1e6:,.0f} MB, too much for a file of its size"
        raise refusal(path, f"{problem}; if you trust it, save its table as a plain CSV file")


def _members(path: Path) -> list[str]:
    with _reading(path), ZipFile(path) as archive:
        return [n for n in archive.namelist() if not any(map(is_litter, PurePosixPath(n).parts))]


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, EOFError, BadZipFile, zlib.error, RuntimeError, UnicodeError) as error:
        raise refusal(path, f"cannot be unpacked ({error}); fetch or pack it again") from None
