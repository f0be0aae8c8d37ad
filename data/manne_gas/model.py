"""North American natural gas, with supply curves given as Python functions.

A. S. Manne and M. A. Beltramo (1984), GTM: An International Gas Trade Model, Stanford University,
with the figures of the GAMS library model gtm. Trillion cubic feet; dollars a thousand cubic feet.
The source also keeps each demand above 0.2, which does not bind. Run: python model.py
"""

from collections.abc import Callable
from pathlib import Path

import pandas as pd

import netequil as ne


def marginal_cost(a: float, b: float, limit: float) -> Callable[[float], float]:
    return lambda quantity: a + b / (limit - quantity)


def gas_model() -> ne.Network:
    here = Path(__file__).parent
    wells = pd.read_csv(here / "wells.csv")
    supply = [
        {"node": node, "price_function": marginal_cost(a, b, limit), "capacity": 0.99 * limit}
        for node, a, b, limit in wells.itertuples(index=False)
    ]
    demand = pd.read_csv(here / "users.csv").assign(form="isoelastic")
    return ne.Network(supply=supply, demand=demand, links=pd.read_csv(here / "pipelines.csv"))


if __name__ == "__main__":
    print(ne.solve(gas_model()).prices.to_string())
