"""A fingerprint of a model that does not depend on how its files were saved."""

import hashlib
import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from netequil.tables.parse import as_text
from netequil.tables.table import Table, Tables, coded


def fingerprint_of(settings: Mapping[str, Any], tables: Tables) -> str:
    unnamed = {key: value for key, value in settings.items() if key != "name"}
    hasher = hashlib.sha256(json.dumps(unnamed, sort_keys=True).encode())
    for name, table in tables.items():
        for column in sorted(table.columns):
            if table.filled(column).any():
                hasher.update(f"\0{name}\0{column}\0".encode() + _column_bytes(table, column))
    return "sha256:" + hasher.hexdigest()


def _column_bytes(table: Table, name: str) -> bytes:
    values = table.columns[name]
    if not isinstance(values, pd.Categorical):
        if values.dtype == object:
            return json.dumps(values.tolist(), sort_keys=True, default=_described).encode()
        if table.schema.column(name):
            return np.where(np.isnan(values), np.inf, values + 0.0).astype("<f8").tobytes()
        values = as_text(pd.Series(values))  # an attribute is text once it has been in a file
    codes, used = pd.factorize(values.codes)
    texts = [str(text) for text in np.asarray(coded(used, values.categories), dtype=object)]
    return codes.astype("<i4").tobytes() + "\0".join(texts).encode(errors="replace")


def _described(value: object) -> str:
    return getattr(value, "__qualname__", None) or str(value)
