"""Seeded random economies that are sure to have an equilibrium.

Every household owns and wants the first good, so all have an income. Every good has an owner or a
maker, and every activity loses value at some positive prices, so production is bounded.
"""

import numpy as np

import netequil as ne

FAMILIES = ("exchange", "activities", "sectors and taxes", "unequal units")


def random_economy(seed: int) -> ne.Economy:
    """Of 2 to 15 goods and 1 to 6 households, in the family `seed % 4`."""
    random = np.random.default_rng(seed)
    family = FAMILIES[seed % len(FAMILIES)]
    goods, households = int(random.integers(2, 16)), int(random.integers(1, 7))
    activities = 0 if family == "exchange" else int(random.integers(1, 2 * goods + 1))
    units = 10 ** random.uniform(-3, 3, goods) if family == "unequal units" else np.ones(goods)
    given = tables(random, goods, activities, households, units)
    if family == "sectors and taxes":
        _add_sectors(random, given)
    return ne.Economy(**given)


def elasticity(random: np.random.Generator) -> float:
    return float(np.exp(random.uniform(np.log(0.1), np.log(8))))


def tables(random, goods, activities, households, units=1.0, entries=4) -> dict:
    """The arguments of `Economy`. An activity has up to `entries` inputs and two outputs."""
    names = np.array([f"g{i}" for i in range(goods)])

    def cells(values):
        return {str(name): float(v) for name, v in zip(names, values, strict=True) if v}

    def sparse(share):
        values = random.lognormal(0, 1, (households, goods))
        return values * ((random.random(values.shape) < share) | (np.arange(goods) == 0))

    net, worth = np.zeros((activities, goods)), random.lognormal(0, 0.5, goods)
    owned, weights = sparse(random.uniform(0.2, 1)), sparse(random.uniform(0.4, 1))
    for column in net:
        made, *others = random.permutation(goods)
        column[others[: random.integers(1, entries + 1)]] = -1
        column[[made, *(others[entries:][:1] if random.random() < 0.2 else [])]] = 1
        column *= random.lognormal(0, 0.7, goods)
        sales, outlay = (np.maximum(sign * column, 0) @ worth for sign in (1, -1))
        column[column > 0] *= random.uniform(0.6, 0.99) * outlay / sales
    # A good may go unowned if an activity makes it from owned ones.
    buildable = net[((net >= 0) | owned.any(axis=0)).all(axis=1)]
    for good in np.flatnonzero(~owned.any(axis=0) & ~(buildable > 0).any(axis=0)):
        owned[random.integers(households), good] = random.lognormal()
    rows = []
    for h in range(households):
        s = elasticity(random)
        utility = {"form": "ces", "elasticity": s, "weights": cells(weights[h] * units ** (1 - s))}
        rows.append({"name": f"h{h}", "endowment": cells(owned[h] * units), "utility": utility})
    columns = [{"name": f"a{j}", "net_output": cells(c * units)} for j, c in enumerate(net)]
    return {"goods": names.tolist(), "households": rows, "activities": columns}


def spatial_economy(seed: int, towns: int | None = None, goods: int = 3) -> ne.Economy:
    """Towns on a ring with a few more roads. Each has labour, land, and sectors for some goods."""
    random = np.random.default_rng(seed)
    towns, names = towns or int(random.integers(2, 7)), [f"g{i}" for i in range(goods)]
    homes, sectors = [], []
    for town in range(towns):
        wants = dict(
            zip([*names, "labour", "land"], random.lognormal(0, 0.5, goods + 2), strict=True)
        )
        homes.append({
            "name": f"h{town}",
            "node": f"t{town}",
            "endowment": {"labour": random.lognormal(2, 1), "land": random.lognormal(2, 1)},
            "utility": {"form": "ces", "elasticity": random.uniform(0.4, 3), "weights": wants},
        })  # fmt: skip
        for k, good in enumerate(names):
            if k % towns == town or k == town % goods or random.random() < 0.5:
                share, s = random.uniform(0.2, 0.8), random.uniform(0.4, 2)
                row = {
                    "name": f"{good}_{town}",
                    "node": f"t{town}",
                    "output": {good: random.lognormal()},
                }
                sectors.append(
                    row
                    | {
                        "form": "ces",
                        "elasticity": s,
                        "weights": {"labour": share, "land": 1 - share},
                    }
                )
    roads = {(a, (a + 1) % towns) for a in range(towns)} | {
        tuple(random.permutation(towns)[:2]) for _ in range(towns)
    }
    links = [
        {
            "from": f"t{a}",
            "to": f"t{b}",
            "two_way": True,
            "cost": random.uniform(0.01, 0.2),
            "tariff_rate": random.choice([0, 0.1]),
        }
        for a, b in sorted({tuple(sorted(road)) for road in roads})
    ]
    return ne.Economy(
        households=homes,
        sectors=sectors,
        links=links,
        freight="labour",
        immobile=["labour", "land"],
    )


def _add_sectors(random, given) -> None:
    """Each makes a new good that all want, from a nest of the old ones."""
    old, homes = list(given["goods"]), given["households"]
    given |= {"sectors": [], "nests": [], "taxes": []}
    given["firms"] = [{"name": "firm", "owners": {h["name"]: 1 / len(homes) for h in homes}}]

    def technology(keys):
        weights = dict(zip(keys, random.dirichlet(3 * np.ones(len(keys))), strict=True))
        return {"form": "ces", "elasticity": elasticity(random), "weights": weights}

    for k in range(random.integers(1, 4)):
        given["goods"].append(f"made{k}")
        given["nests"].append({"name": f"n{k}", **technology(random.permutation(old)[:3].tolist())})
        sector = {"name": f"s{k}", "output": {f"made{k}": 1}, "firm": "firm"}
        sector["returns_to_scale"] = min(random.uniform(0.5, 1.5), 1)
        given["sectors"].append(sector | technology(["g0", f"n{k}"]))
        given["taxes"].append({"payer": f"s{k}", "good": "g0", "rate": random.uniform(0, 0.6)})
        for home in homes:
            home["utility"]["weights"][f"made{k}"] = random.lognormal()
    given["taxes"].append({"good": "made0", "rate": random.uniform(0, 0.3)})
