"""What a sheet says of its cells besides their values. Rows and columns count from zero."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

Cell = tuple[int, int]
PERCENT = "%"
# As .xls and .xlsb number them.
ERROR_CODES = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!"}
_BUILT_IN_FORMATS = {9: "0%", 10: "0.00%"}


@dataclass
class Marks:
    rows: set[int] = field(default_factory=set)  # those with a value
    columns: set[int] = field(default_factory=set)
    formats: dict[Cell, str] = field(default_factory=dict)  # PERCENT, or zeros such as "000"
    errors: dict[Cell, str] = field(default_factory=dict)
    uncalculated: list[Cell] = field(default_factory=list)
    doubtful_zeros: list[Cell] = field(default_factory=list)  # formulas that may be uncalculated
    merged: list[tuple[range, range]] = field(default_factory=list)  # rows and columns
    hidden_rows: list[range] = field(default_factory=list)
    hidden_columns: list[range] = field(default_factory=list)

    def add_cell(self, row: int, column: int, shown_as: str | None) -> None:
        self.rows.add(row)
        self.columns.add(column)
        if shown_as:
            self.formats[row, column] = shown_as

    def add_placeholders(self, cells: list[Cell], formulas: int) -> None:
        """Zeros from a program that cannot calculate. Beside true results they may be true too."""
        (self.uncalculated if len(cells) == formulas else self.doubtful_zeros).extend(cells)


Scans = list[Callable[[], Marks]]  # one for each sheet, in the workbook's order


def telling_styles(format_numbers: Sequence[int], codes: Mapping[int, str]) -> dict[int, str]:
    """The styles that show a number as a percentage, or as a code with leading zeros."""
    known = {**_BUILT_IN_FORMATS, **codes}
    telling = {}
    for style, number in enumerate(format_numbers):
        code = known.get(number, "")
        if re.fullmatch("00+", code):
            telling[style] = code
        elif PERCENT in re.sub(r'"[^"]*"|[\\_*].|\[[^\]]*\]', "", code):  # less literal text
            telling[style] = PERCENT
    return telling


def span(first: int, last: int) -> range:
    return range(first, last + 1)


def column_letters(column: int) -> str:
    rest, last = divmod(column, 26)
    return (column_letters(rest - 1) if rest else "") + chr(ord("A") + last)


def address(row: int, column: int) -> str:
    return f"{column_letters(column)}{row + 1}"
