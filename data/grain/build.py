"""Writes this model's supply and demand from balances.csv. Run: python build.py"""

import tomllib
from pathlib import Path

import geopandas as gpd
import pandas as pd

import netequil as ne

HERE = Path(__file__).parent
YEAR = "2020/21"
GULF_PRICE = {"wheat": 268.5, "maize": 244.8}
SUPPLY_ELASTICITY = 0.1
DEMAND_ELASTICITY = -0.25
# As shares of an exporter's price: where storing begins, and where it would take all the exports.
STORAGE_BEGINS, STORAGE_TAKES_ALL = 0.9, 0.5


def balances() -> pd.DataFrame:
    table = pd.read_csv(HERE / "balances.csv").query("year == @YEAR")
    # Marketing years differ by country, so world exports and imports do. The rest of the world's
    # consumption takes the gap.
    gap = (table.exports - table.imports).groupby(table.good).transform("sum")
    table["consumption"] += gap.where(table.node == "ROW", 0)
    table["release"] = table.beginning_stocks - table.ending_stocks
    table["surplus"] = table.production + table.release - table.consumption
    return table


def prices(table: pd.DataFrame) -> pd.Series:
    """Those at which the observed surpluses move at least cost, given the price at the US Gulf."""
    settings = tomllib.loads((HERE / "model.toml").read_text())
    gulf = pd.DataFrame({"node": "USA", "good": list(GULF_PRICE), "price": GULF_PRICE.values()})
    others = table[table.node != "USA"].assign(quantity=table.surplus.abs())
    fixed = ["node", "good", "quantity"]
    model = ne.Network(
        nodes=gpd.read_file(HERE / "regions.geojson"),
        supply=pd.concat([gulf, others[others.surplus > 0][fixed]]),
        demand=others[others.surplus < 0][fixed],
        links=pd.read_csv(HERE / "duties.csv"),
        routes=settings["routes"] | {"lines": gpd.read_file(HERE / "lanes.geojson")},
        transshipment=False,
    )
    found = table[["node", "good", "surplus"]].merge(ne.solve(model).prices, how="left")
    # A region that trades nothing could have any price between the two.
    between = (found.price + found.producer_price) / 2
    price = between.mask(found.surplus > 0, found.producer_price).mask(
        found.surplus < 0, found.price
    )
    return price.round(2).set_axis(table.index)


def curves(table: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    price = prices(table)

    def rows(use: str, quantity: pd.Series, elasticity: float | None = None) -> pd.DataFrame:
        part = table[["node", "good"]].assign(use=use, quantity=quantity)
        if elasticity is not None:
            part = part.assign(price=price, elasticity=elasticity)
        return part[part.quantity > 0]

    storage = table[["node", "good"]].assign(
        use="storage",
        price_intercept=(STORAGE_BEGINS * price).round(2),
        price_slope=(STORAGE_TAKES_ALL - STORAGE_BEGINS) * price / table.surplus,
    )
    supply = [rows("harvest", table.production, SUPPLY_ELASTICITY), rows("stocks", table.release)]
    demand = [
        rows("consumption", table.consumption, DEMAND_ELASTICITY),
        rows("stocks", -table.release),
        storage[table.surplus > 0],
    ]
    return pd.concat(supply), pd.concat(demand)


if __name__ == "__main__":
    for name, frame in zip(("supply", "demand"), curves(balances()), strict=True):
        frame.to_csv(HERE / f"{name}.csv", index=False, float_format="%.7g")
