"""The keys of a network model that are not tables."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from netequil.core.settings import BaseSettings, as_accepted, as_names, as_title
from netequil.links.routing.line_options import ROUTE_KEYS, checked_options
from netequil.tables.parse import name_of
from netequil.tables.spelling import suggestion

MOST_PERIODS = 100_000

# Who gets what, unless a link or limit names its own owner. A rising unit cost is by default the
# true average cost, as in Asmuth, Eaves and Peterson, and so yields no rent.
WELFARE_RULES = {
    "tariff": "importer",
    "export_tax": "exporter",
    "quota_rent": "importer",
    "capacity_rent": "split",
    "congestion_rent": "none",
    "markup": "exporter",
    "adjustment": "importer",
}


def _flag(value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise ValueError("must be true or false, without quotes")
    return bool(value)


def _periods(value: Any) -> tuple[str, ...]:
    if isinstance(value, int | np.integer) and not isinstance(value, bool):
        if not 1 <= value <= MOST_PERIODS:
            raise ValueError(f"a count of periods must be from 1 to {MOST_PERIODS:,}")
        value = range(1, value + 1)
    return as_names(value)


def _keyed(value: Any, keys: Any) -> dict[str, str]:
    if not isinstance(value, Mapping):
        raise ValueError(f"must be a table with some of the keys {', '.join(keys)}")
    for key in value:
        if key not in keys:
            raise ValueError(f"{key!r} is not known; {suggestion(str(key), keys)}")
    return {key: name_of(as_title(text)) or "" for key, text in value.items()}


@dataclass(frozen=True)
class Settings(BaseSettings):
    parsers: ClassVar = {
        "name": as_title,
        "goods": as_names,
        "accept": as_accepted,
        "periods": _periods,
        "transshipment": _flag,
        "free_disposal": _flag,
        "units": lambda value: _keyed(value, ("quantity", "price")),
        "welfare": lambda value: _keyed(value, WELFARE_RULES),
        "routes": lambda value: checked_options(value, ROUTE_KEYS),
    }
    fixed = ("periods", "routes")  # the tables are spelt out for each period and route

    periods: tuple[str, ...] = ()
    transshipment: bool = True
    free_disposal: bool | None = None
    units: Mapping[str, str] = field(default_factory=dict)
    welfare: Mapping[str, str] = field(default_factory=dict)
    routes: Mapping[str, Any] = field(default_factory=dict)  # its keys but `lines`, a table

    def rule(self, account: str) -> str:
        return self.welfare.get(account, WELFARE_RULES[account])
