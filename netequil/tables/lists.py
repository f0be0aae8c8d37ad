"""Cells that hold several values, as where osmnx has merged ways that differ."""

import re

_LIST = re.compile(r"\[(.*)\]|\(\d+:(.*)\)", re.DOTALL)  # the second is GDAL's
_MEMBER = re.compile(r"""'([^']*)'|"([^"]*)"|([^\s,]+)""")


def members(text: str) -> list[str]:
    """Of a list as Python, JSON, GDAL or OpenStreetMap writes it. Other text is its only member."""
    if not (found := _LIST.fullmatch(text)):
        parts = text.split(";")
    elif found[1] is None:
        parts = found[2].split(",")
    else:
        parts = ["".join(groups) for groups in _MEMBER.findall(found[1])]
    return [part.strip() for part in parts if part.strip()] or [text]
