"""Names for scenarios' folders that are legal, and differ, on every file system."""

import re
import unicodedata
from collections.abc import Iterable

BASE = "base"
_LONGEST = 60  # characters, of up to four bytes each; file systems allow 255 bytes
_DEVICES = re.compile("con|prn|aux|nul|(com|lpt)[0-9]")  # Windows reserves these


def scenario_folders(names: Iterable[str]) -> list[str]:
    """A name that is taken gets the scenario's number, or else the next that is free."""
    taken = {BASE}
    folders = []
    for number, name in enumerate(names, 1):
        folder = stem = _plain(name)
        while _key(folder) in taken or _DEVICES.fullmatch(folder):
            folder = f"{stem}-{number}"
            number += 1
        taken.add(_key(folder))
        folders.append(folder)
    return folders


def _plain(name: str) -> str:
    """The letters and digits, of any script, with hyphens between words."""
    kept = " "
    for character in unicodedata.normalize("NFKC", name).lower():
        is_accent = unicodedata.category(character).startswith("M") and kept[-1] != " "
        kept += character if character.isalnum() or is_accent else " "
    return "-".join(kept.split())[:_LONGEST] or "scenario"


def _key(folder: str) -> str:
    """Windows compares names in capitals, and macOS with case folded and accents set apart."""
    return unicodedata.normalize("NFD", folder.upper().casefold())
