"""Descriptions of tables. One schema drives validation, reading and the reference page."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

# `text` covers identifiers, which are never read as numbers. `object` cells come from Python or
# TOML: a function, or a selection of rows.
Kind = Literal["text", "number", "flag", "object"]


@dataclass(frozen=True)
class Column:
    name: str
    kind: Kind
    meaning: str
    required: bool = False
    default: float = math.nan  # what a blank number means; infinity also makes `inf` legal
    minimum: float = -math.inf
    maximum: float = math.inf
    strict: tuple[float, ...] = ()  # ends of the range that are themselves excluded
    choices: tuple[str, ...] = ()
    by_good: bool = False  # also takes columns NAME.GOOD
    is_rate: bool = False
    is_money: bool = False  # an amount for each unit, so that a percentage is a slip
    first_period_only: bool = False  # a row for every period gives it to the first alone
    slips_only_warn: bool = False  # older models may have attributes that nearly spell it

    def allowed_range(self) -> str:
        low = "above" if self.minimum in self.strict else "at least"
        high = "below" if self.maximum in self.strict else "at most"
        ends = [(low, self.minimum), (high, self.maximum)]
        return " and ".join(f"{word} {end:g}" for word, end in ends if math.isfinite(end))


@dataclass(frozen=True)
class Schema:
    name: str
    meaning: str
    columns: tuple[Column, ...]

    @cached_property
    def by_name(self) -> dict[str, Column]:
        return {column.name: column for column in self.columns}

    def column(self, name: str) -> Column | None:
        """The column that `name` is, or belongs to as NAME.GOOD; None for an attribute."""
        stem, dot, _ = name.partition(".")
        column = self.by_name.get(stem)
        return column if column and (not dot or column.by_good or column.kind == "object") else None

    def spelling(self, header: str) -> str:
        """Our name for a header in any case or with spaces; other headers are only trimmed."""
        stem, dot, rest = header.strip().partition(".")
        name = fold(stem) + dot + rest.strip()
        return name if self.column(name) else header.strip()


def amount(name: str, meaning: str, **options: Any) -> Column:
    """A number whose blank is zero."""
    return Column(name, "number", meaning, default=0.0, **options)


def money(name: str, meaning: str, default: float = 0.0, **options: Any) -> Column:
    return Column(name, "number", meaning, default=default, is_money=True, **options)


def upper_limit(name: str, meaning: str) -> Column:
    return Column(name, "number", meaning, default=math.inf, minimum=0)


def rate(name: str, meaning: str, default: float = 0.0) -> Column:
    return Column(name, "number", meaning, default=default, minimum=-1, strict=(-1,), is_rate=True)


def loss(meaning: str) -> Column:
    return amount("loss", meaning, minimum=0, maximum=1, strict=(1,), is_rate=True)


def fold(header: str) -> str:
    return "_".join(header.casefold().replace("-", " ").replace("_", " ").split())
