"""The economy model as users hold it."""

import hashlib
import json
from typing import Any

import pandas as pd

from netequil.economy.model.build import build_spec
from netequil.economy.model.schema import SCHEMAS
from netequil.economy.model.spec import Spec
from netequil.network.model.convert import records
from netequil.tables.faults import Faults


class Economy:
    """Households, producers and their markets. A model is validated when made, and never changes.

    Give tables and settings by name, as docs/economies.md lists them. A table is a DataFrame, or a
    list of rows as dictionaries. Each can be read back under its name (`model.households`).

    >>> Economy(
    ...     households=[{
    ...         "name": "workers",
    ...         "endowment": {"labour": 60},
    ...         "utility": {"form": "cobb_douglas", "weights": {"bread": 1}},
    ...     }],
    ...     activities=[{"name": "baking", "net_output": {"bread": 4, "labour": -1}}],
    ... )
    <Economy: 2 goods, 1 household, 1 activity>
    """

    __slots__ = ("_spec",)
    _spec: Spec

    def __init__(self, **tables_and_settings: Any) -> None:
        self._spec = build_spec(tables_and_settings, Faults())

    @classmethod
    def _of(cls, spec: Spec) -> "Economy":
        model = object.__new__(cls)
        model._spec = spec
        return model

    @property
    def name(self) -> str:
        return self._spec.settings.name

    @property
    def goods(self) -> tuple[str, ...]:
        return self._spec.settings.goods

    def __getattr__(self, name: str) -> pd.DataFrame:
        if name in SCHEMAS:
            return self._spec[name].to_frame()
        raise AttributeError(f"'Economy' object has no attribute {name!r}")

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *SCHEMAS]

    def __repr__(self) -> str:
        return f"<Economy{f' {self.name!r}' if self.name else ''}: {describe(self._spec)}>"


def digest(spec: Spec) -> str:
    """A fingerprint that does not depend on how the files were saved, nor on mere attributes."""
    content: dict[str, Any] = {**spec.settings.stated(), "name": ""}
    for name, table in spec.tables.items():
        if len(table):
            attributes = {c: None for c in table.columns if not table.schema.column(c)}
            if name == "nodes" and not spec.opening:  # there is no money for it to convert
                attributes["exchange_rate"] = None
            content[name] = records(table.assign(attributes))
    return "sha256:" + hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def counts(spec: Spec) -> dict[str, int]:
    found = {"nodes": len(spec.nodes), "goods": len(spec.settings.goods)}
    found |= {t: len(spec[t]) for t in ("households", "activities", "sectors", "firms")}
    return found | {"flows": len(spec["links"])}


def describe(spec: Spec) -> str:
    return ", ".join(
        f"{n:,} {what.replace('ies', 'ys')[:-1] if n == 1 else what}"
        for what, n in counts(spec).items()
        if n
    )
