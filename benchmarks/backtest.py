"""The grain model, calibrated to 2020/21, against the net trade of 2023/24.

Run: python -m benchmarks.backtest [--regions]

The assumptions, which were fixed before any error was seen: the bundled model as it is, calibrated
with the default trade elasticity and margin. Harvests and changes in stocks become fixed quantities
at their 2023/24 values. Demand curves, freight, duties and the rest of the world's share of the
statistical gap all stay as in 2020/21.
"""

import sys

import numpy as np
import pandas as pd

import netequil as ne
from benchmarks.timing import print_table

FORECASTS = ("Model", "Trade unchanged", "Consumption unchanged")


def forecasts() -> pd.DataFrame:
    """Net exports by region and good, in thousand tonnes."""
    balances = pd.read_csv(ne.example("grain") / "balances.csv").set_index(["year", "node", "good"])
    before, after = balances.loc["2020/21"], balances.loc["2023/24"]
    release = after.beginning_stocks - after.ending_stocks

    def rows(use: str, quantity: pd.Series) -> pd.DataFrame:
        return quantity[quantity > 0].rename("quantity").reset_index().assign(use=use)

    supply = pd.concat([rows("harvest", after.production), rows("stocks", release)])
    year = ne.Scenario([
        {"table": "supply", "where": {"use": ["harvest", "stocks"]}, "remove": True},
        {"table": "demand", "where": {"use": "stocks"}, "remove": True},
        {"table": "supply", "append": supply},
        {"table": "demand", "append": rows("stocks", -release)},
    ])  # fmt: skip
    solved = ne.solve(year.apply(ne.calibrate(ne.example("grain")).model))
    table = {
        "Actual": after.exports - after.imports,
        "Model": solved.prices.set_index(["node", "good"]).net_export,
        "Trade unchanged": before.exports - before.imports,
        "Consumption unchanged": after.production + release - before.consumption,
    }
    return pd.DataFrame(table).dropna()


if __name__ == "__main__":
    table = forecasts()
    errors = table[list(FORECASTS)].sub(table.Actual, axis=0)
    print_table(
        ["Good", "Forecast", "Mean absolute error", "Root mean square", "Largest"],
        (
            [
                good,
                name,
                f"{e.abs().mean():,.0f}",
                f"{np.sqrt((e**2).mean()):,.0f}",
                f"{e[e.abs().idxmax()]:+,.0f} ({e.abs().idxmax()[0]})",
            ]
            for good, part in errors.groupby("good", sort=False)
            for name, e in part.items()
        ),
    )
    shown = table if "--regions" in sys.argv else table.loc[table.Actual.abs().nlargest(12).index]
    print_table(
        ["Region", "Good", *table],
        ([*key, *(f"{v:,.0f}" for v in row)] for key, row in shown.iterrows()),
    )
