"""The keys of a network model that are not tables."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields
from typing import Any

import numpy as np
import pandas as pd

from netequil.network.model.line_options import ROUTE_KEYS, checked_options
from netequil.tables.faults import Faults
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


@dataclass(frozen=True)
class Settings:
    name: str = ""
    goods: tuple[str, ...] = ()
    periods: tuple[str, ...] = ()
    transshipment: bool = True
    free_disposal: bool | None = None
    units: Mapping[str, str] = field(default_factory=dict)
    welfare: Mapping[str, str] = field(default_factory=dict)
    routes: Mapping[str, Any] = field(default_factory=dict)  # its keys but `lines`, a table

    def rule(self, account: str) -> str:
        return self.welfare.get(account, WELFARE_RULES[account])

    def stated(self) -> dict[str, Any]:
        """The settings that differ from their defaults."""
        defaults = asdict(Settings())
        return {key: value for key, value in asdict(self).items() if value != defaults[key]}


SETTING_NAMES = tuple(setting.name for setting in fields(Settings))


def parse_settings(given: Mapping[str, Any], faults: Faults, file: str | None) -> Settings:
    parsed = {}
    for key, value in given.items():
        try:
            if value is not None:
                parsed[key] = _PARSERS[key](value)
        except ValueError as error:
            faults.add(f"{key} = {value!r}: {error}", file)
    return Settings(**parsed)


def _text(value: Any) -> str:
    if not isinstance(value, str):
        raise ValueError("must be text, in quotes")
    return value


def _flag(value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise ValueError("must be true or false, without quotes")
    return bool(value)


def names(value: Any) -> tuple[str, ...]:
    listed = pd.api.types.is_list_like(value) and not isinstance(value, Mapping)
    if not listed or any(pd.api.types.is_list_like(name) for name in value):
        raise ValueError("must be a list of names")
    found = tuple(name_of(name) or "" for name in value)
    if "" in found or len(set(found)) < len(found):
        raise ValueError("the names must be distinct, and not blank")
    return found


def _periods(value: Any) -> tuple[str, ...]:
    if isinstance(value, int | np.integer) and not isinstance(value, bool):
        if not 1 <= value <= MOST_PERIODS:
            raise ValueError(f"a count of periods must be from 1 to {MOST_PERIODS:,}")
        value = range(1, value + 1)
    return names(value)


def _keyed(value: Any, keys: Any) -> dict[str, str]:
    if not isinstance(value, Mapping):
        raise ValueError(f"must be a table with some of the keys {', '.join(keys)}")
    for key in value:
        if key not in keys:
            raise ValueError(f"{key!r} is not known; {suggestion(str(key), keys)}")
    return {key: name_of(_text(text)) or "" for key, text in value.items()}


_PARSERS: dict[str, Any] = {
    "name": _text,
    "goods": names,
    "periods": _periods,
    "transshipment": _flag,
    "free_disposal": _flag,
    "units": lambda value: _keyed(value, ("quantity", "price")),
    "welfare": lambda value: _keyed(value, WELFARE_RULES),
    "routes": lambda value: checked_options(value, ROUTE_KEYS),
}
