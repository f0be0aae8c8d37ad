"""Large test networks beyond those of `networks.py`."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.networks import Affine, markets_on

TNTP = Path(__file__).parents[2] / "shared" / "data" / "tntp"


def chicago(goods: int = 4, seed: int = 0) -> Affine:
    """Random markets on the Chicago Regional roads, whose files are not part of the project."""
    nodes = pd.read_csv(TNTP / "ChicagoRegional_node.tntp", sep=r"\s+")
    lines = (TNTP / "ChicagoRegional_net.tntp").read_text("utf-8").splitlines()
    ends = np.array([line.split()[:2] for line in lines if line.strip()[:1].isdigit()], dtype=int)
    places = nodes[["X", "Y"]].to_numpy(float)
    return markets_on(places, ends[:, 0] - 1, ends[:, 1] - 1, goods, seed=seed)


def world(regions: int = 150, goods: int = 5, seed: int = 0) -> dict[str, Any]:
    """All bilateral links, ad valorem tariffs, isoelastic curves and no transshipment."""
    random = np.random.default_rng(seed)
    markets = pd.MultiIndex.from_product([range(regions), range(goods)], names=["node", "good"])
    size = np.repeat(random.lognormal(5, 1.5, regions), goods)

    def curves(low: float, high: float) -> pd.DataFrame:
        return markets.to_frame(index=False).assign(
            quantity=size * random.lognormal(0, 0.7, len(size)),
            price=random.uniform(150, 250, len(size)),
            elasticity=random.uniform(low, high, len(size)),
            form="isoelastic",
        )

    places = random.random((regions, 2))
    tail, head = np.repeat(np.argwhere(~np.eye(regions, dtype=bool)), goods, axis=0).T
    links = {
        "from": tail,
        "to": head,
        "good": np.arange(len(tail)) % goods,
        "cost": 3 + 50 * np.linalg.norm(places[tail] - places[head], axis=1),
        "tariff_rate": random.uniform(0, 0.25, len(tail)),
    }
    tables = {
        "supply": curves(0.1, 1.2),
        "demand": curves(-1.2, -0.2),
        "links": pd.DataFrame(links),
    }
    return {**tables, "transshipment": False}


def grid(side: int = 100, markets: int = 200, seed: int = 0) -> dict[str, Any]:
    """Equal costs on a square grid of hubs, so that nearly every route ties with many others."""
    random, nodes = np.random.default_rng(seed), np.arange(side * side).reshape(side, side)
    tail = np.concatenate([nodes[:, :-1].ravel(), nodes[:-1].ravel()])
    head = np.concatenate([nodes[:, 1:].ravel(), nodes[1:].ravel()])
    sellers, buyers = random.choice(side * side, (2, markets // 2), replace=False)
    return {
        "supply": pd.DataFrame({"node": sellers, "price_intercept": 10.0, "price_slope": 1.0}),
        "demand": pd.DataFrame({"node": buyers, "price_intercept": 200.0, "price_slope": -2.0}),
        "links": pd.DataFrame({"from": tail, "to": head, "cost": 1.0, "two_way": True}),
    }


def shortage(net: Affine, seed: int = 0) -> dict[str, Any]:
    """On the given roads, fixed demand that exceeds all that can be supplied by one percent."""
    random, (nodes, goods) = np.random.default_rng(seed), net.a.shape
    markets = pd.MultiIndex.from_product([range(nodes), range(goods)], names=["node", "good"])
    wanted = random.uniform(5, 15, net.a.size)
    supply = {
        "price_intercept": net.a.ravel(),
        "price_slope": 1.0,
        "capacity": wanted.mean() / 1.01,
    }
    links = {
        "from": np.repeat(net.tail, goods),
        "to": np.repeat(net.head, goods),
        "good": np.arange(net.c.size) % goods,
        "cost": net.c.ravel(),
        "cost_slope": np.diagonal(net.C, axis1=1, axis2=2).ravel(),
    }
    return {
        "supply": markets.to_frame(index=False).assign(**supply),
        "demand": markets.to_frame(index=False).assign(quantity=wanted),
        "links": pd.DataFrame(links),
    }
