"""Reading a model with a million rows of links, and the audit's share of that time."""

from pathlib import Path

import numpy as np
import pandas as pd

GOODS = ["wheat", "maize", "rice", "barley"]


def write_model(folder: Path, nodes: int, rows: int, doubtful: bool) -> None:
    """Half the markets supply and the rest demand. A doubtful model sets off several findings."""
    random = np.random.default_rng(0)
    names = np.array([f"town {number}" for number in range(nodes)])
    pair = np.arange(rows) // len(GOODS)
    tail = pair % nodes
    head = (tail + 1 + pair // nodes) % nodes
    links = pd.DataFrame({"from": names[tail], "to": names[head], "good": np.resize(GOODS, rows)})
    links["cost (USD/t)"] = random.uniform(1, 9, rows).round(3)
    if doubtful:
        links["distance"] = random.uniform(1, 900, rows).round(1)
        links.loc[::1000, "cost (USD/t)"] = np.nan
    links.to_csv(folder / "links.csv", index=False)
    for side, sign, own in (("supply", 1, names[::2]), ("demand", -1, names[1::2])):
        own = np.append(own, ["World"] * doubtful)
        curves = pd.DataFrame({"node": own.repeat(len(GOODS)), "good": np.tile(GOODS, len(own))})
        curves = curves.assign(year=2020, quantity=40, price=50, elasticity=sign * 0.5)
        curves.to_csv(folder / f"{side}.csv", index=False)
