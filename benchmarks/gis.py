"""From a layer of 100,000 lines and 200 markets to a model. Run: python -m benchmarks.gis"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.timing import peak_megabytes

SIDE, MARKETS = 225, 200


def write_layers(folder: Path) -> int:
    """A shaken grid, in a projected CRS, with a bend in every line and markets off the lines."""
    import geopandas as gpd
    import numpy as np
    import pandas as pd
    import shapely

    rng = np.random.default_rng(0)
    grid = 4000 * (
        np.indices((SIDE, SIDE)).transpose(1, 2, 0) + rng.uniform(0, 0.4, (SIDE, SIDE, 2))
    )
    start = np.concatenate([grid[:-1].reshape(-1, 2), grid[:, :-1].reshape(-1, 2)])
    end = np.concatenate([grid[1:].reshape(-1, 2), grid[:, 1:].reshape(-1, 2)])
    bend = (start + end) / 2 + rng.uniform(-300, 300, start.shape)
    offset, crs = np.array([50_000, 5_000_000]), "EPSG:32633"
    lines = shapely.linestrings(np.stack([start, bend, end], axis=1) + offset)
    rates = {"cost_per_km": rng.uniform(0.02, 0.06, len(lines))}
    gpd.GeoDataFrame(rates, geometry=lines, crs=crs).to_file(folder / "roads.gpkg")
    names = [f"town {k}" for k in range(MARKETS)]
    points = shapely.points(rng.uniform(0, 4000 * SIDE, (MARKETS, 2)) + offset)
    gpd.GeoDataFrame({"node": names}, geometry=points, crs=crs).to_file(folder / "towns.gpkg")
    markets = {"node": names, "price_intercept": rng.uniform(80, 140, MARKETS), "price_slope": 1}
    pd.DataFrame(markets).to_csv(folder / "markets.csv", index=False)
    for key in ("links", "routes"):
        text = f'nodes = "towns.gpkg"\nmarkets = "markets.csv"\n[{key}]\nlines = "roads.gpkg"\n'
        (folder / f"{key}.toml").write_text(f"format = 1\n{text}", "utf-8")
    return len(lines)


def measure(file: str) -> None:
    """In a process of its own, so that imports and memory count."""
    began = time.perf_counter()
    import netequil as ne

    model = ne.read(file)
    seconds = time.perf_counter() - began
    memory = peak_megabytes()
    print(
        f"| {Path(file).stem} | {len(model.nodes):,} | {len(model.links):,} | {seconds:.1f} | "
        f"{memory:,.0f} |"
    )


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        print(f"{write_layers(folder):,} lines and {MARKETS} markets\n")
        print(
            "| Layer given as | Nodes | Links | Seconds to a model | Peak MB "
            "|\n|---|--:|--:|--:|--:|",
            flush=True,
        )
        for key in ("links", "routes"):
            subprocess.run(
                [sys.executable, "-m", "benchmarks.gis", folder / f"{key}.toml"], check=True
            )
        demo = [sys.executable, "-m", "netequil", "demo", "--out", folder / "demo"]
        for _ in range(2):  # the first may compile
            began = time.perf_counter()
            subprocess.run(demo, check=True, capture_output=True)
        size = (folder / "demo" / "report.html").stat().st_size / 1e6
        print(
            f"\nThe demo takes {time.perf_counter() - began:.1f} s, and its report {size:.1f} MB."
        )


if __name__ == "__main__":
    measure(sys.argv[1]) if len(sys.argv) > 1 else main()
