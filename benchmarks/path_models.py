"""Seeded models for the path methods. All are ours, and their figures are assumed."""

from typing import Any

import numpy as np

from benchmarks.mixed import FEATURES, mixed_model

Model = dict[str, Any]


def castable_network(seed: int) -> Model:
    """A random network with every feature that an economy of price takers can have."""
    random = np.random.default_rng(seed)
    usable = [feature for feature in FEATURES if feature not in ("power", "cross")]
    model = mixed_model(seed, tuple(feature for feature in usable if random.random() < 0.4))
    for table in ("links", "limits"):
        for row in model.get(table, ()):
            if row.pop("over_tariff_rate", None) is not None:
                row["over_tariff"] = 1 + max(link.get("tariff", 0) for link in model["links"])
            for column in ("tariff_rate", "export_tax_rate"):
                row.pop(column, None)
    # Goods on one link must slow each other alike.
    congestion: dict[str, Model] = {}
    for row in model["links"]:
        own = {
            column: row.pop(column)
            for column in ("congestion", "congestion_power")
            if column in row
        }
        row |= congestion.setdefault(row["link"], own)
    for row in model.get("storage", ()):
        row["interest"] = 0.05
    return model
