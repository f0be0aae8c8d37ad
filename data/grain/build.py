"""Writes this model's supply, demand and links from balances.csv. Run: python build.py"""

from pathlib import Path

import pandas as pd

HERE = Path(__file__).parent
YEAR = "2020/21"
PRICE = {"wheat": 268.5, "maize": 244.8}
SUPPLY_ELASTICITY = 0.1
DEMAND_ELASTICITY = -0.25


def curves() -> tuple[pd.DataFrame, pd.DataFrame]:
    table = pd.read_csv(HERE / "balances.csv").query("year == @YEAR")
    # Marketing years differ by country, so world exports and imports do. The rest of the world's
    # consumption takes the gap.
    gap = (table.exports - table.imports).groupby(table.good).transform("sum")
    table["consumption"] += gap.where(table.node == "ROW", 0)
    table["release"] = table.beginning_stocks - table.ending_stocks

    def rows(use: str, quantity: pd.Series, elasticity: float | None = None) -> pd.DataFrame:
        part = table[["node", "good"]].assign(use=use, quantity=quantity)
        if elasticity is not None:
            part = part.assign(price=table.good.map(PRICE), elasticity=elasticity)
        return part[part.quantity > 0]

    supply = [rows("harvest", table.production, SUPPLY_ELASTICITY), rows("stocks", table.release)]
    demand = [
        rows("consumption", table.consumption, DEMAND_ELASTICITY),
        rows("stocks", -table.release),
    ]
    return pd.concat(supply), pd.concat(demand)


if __name__ == "__main__":
    for name, frame in zip(("supply", "demand"), curves(), strict=True):
        frame.to_csv(HERE / f"{name}.csv", index=False, float_format="%.10g")
    nodes = pd.read_csv(HERE / "regions.csv").node
    pairs = pd.merge(nodes.rename("from"), nodes.rename("to"), how="cross")
    pairs[pairs["from"] < pairs["to"]].to_csv(HERE / "links.csv", index=False)
