"""Seeded models for the path methods. All are ours, and their figures are assumed."""

from typing import Any

import numpy as np

import netequil as ne
from benchmarks.mixed import FEATURES, mixed_model
from netequil.economy.form import reduce
from netequil.economy.units import units_of
from netequil.solvers.paths.polyhedral import Polyhedral
from netequil.solving.paths.piecewise_economy import PiecewiseEconomy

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
    congestion: dict[Any, Model] = {}
    for row in model["links"]:
        own = {
            column: row.pop(column)
            for column in ("congestion", "congestion_power")
            if column in row
        }
        link = tuple(row.get(column) for column in ("from", "to", "mode"))
        row |= congestion.setdefault(link, own)
    for row in model.get("storage", ()):
        row["interest"] = 0.05
    return model


def random_economy(seed: int, smooth: bool = False) -> Model:
    """Up to 7 households, 10 goods, 8 activities and 2 firms. Every third seed is degenerate.

    A degenerate economy has small whole numbers for data, and so ties and zero endowments, as well
    as copies of traders and activities and a good that nobody wants. An equilibrium exists in all:
    someone who owns a little of everything always wants more of the first good, so that has a
    price; everyone owns some of it, so has an income; and every activity uses some of it.
    """
    return _Maker(seed, smooth).economy()


class _Maker:
    def __init__(self, seed: int, smooth: bool) -> None:
        self.random, self.degenerate = np.random.default_rng(seed), seed % 3 == 0
        self.goods = [f"g{j}" for j in range(self.random.integers(2, 11))]
        self.forms = ["linear", "leontief", "pieces", "activities"]
        self.forms += ["ces", "ces", "ces", "cobb_douglas"] * smooth
        self.tables: Model = {name: [] for name in ("households", "pieces", "activities")}
        self.tables |= {"constraints": [], "firms": []}

    def number(self) -> float:
        return float(self.random.integers(1, 3) if self.degenerate else self.random.uniform(0.2, 3))

    def bundle(self, sign: float = 1.0) -> dict[str, float]:
        chance = 0.5 if self.degenerate else 0.9
        goods = [g for g in self.goods if g == "g0" or self.random.random() < chance]
        return {good: sign * self.number() for good in goods}

    def economy(self) -> Model:
        tables, count = self.tables, int(self.random.integers(2, 7))
        for h in range(count):
            if self.degenerate and h and self.random.random() < 0.4:
                self.copy_household(f"h{h - 1}", f"h{h}")
            else:
                self.household(f"h{h}")
        first = tables["households"][0]
        first["endowment"] = dict.fromkeys(self.goods, 1.0) | first["endowment"]
        if self.degenerate:
            first["endowment"]["sand"] = 5.0
        for f in range(self.random.integers(3)):
            shares = self.random.integers(0, 3, count) + np.eye(count)[f]
            owners = {f"h{h}": share / shares.sum() for h, share in enumerate(shares) if share}
            tables["firms"].append({"name": f"f{f}", "endowment": self.bundle(), "owners": owners})
            tables["constraints"].append({"name": f"f{f} plant", "limit": self.number()})
            for k in range(2):
                self.activity(f"f{f} a{k}", firm=f"f{f}", uses={f"f{f} plant": self.number()})
        for a in range(self.random.integers(5)):
            self.activity(f"a{a}")
            if self.degenerate and self.random.random() < 0.3:
                tables["activities"].append(tables["activities"][-1] | {"name": f"a{a} again"})
        goods = self.goods + ["sand"] * self.degenerate
        return {"goods": goods} | {name: rows for name, rows in tables.items() if rows}

    def activity(self, name: str, **more: Any) -> None:
        made = self.goods[self.random.integers(1, len(self.goods))]
        net = {g: v for g, v in self.bundle(-1).items() if g == "g0" or self.random.random() < 0.3}
        net[made] = self.number() - sum(net.values())
        self.tables["activities"].append({"name": name, "net_output": net, **more})

    def household(self, name: str) -> None:
        form, tables = self.forms[self.random.integers(len(self.forms))], self.tables
        utility: Model = {"form": form, "weights": self.bundle()}
        if form == "ces":
            utility["elasticity"] = float(np.exp(self.random.uniform(np.log(0.2), np.log(5))))
        if form == "pieces":
            for k in range(3):
                piece = {"weights": self.bundle(), "constant": k * self.number()}
                tables["pieces"].append({"household": name, **piece})
        if form == "activities":
            tables["constraints"].append({"name": f"{name} time", "limit": self.number()})
            for k in range(3):
                row = {"name": f"{name} c{k}", "household": name, "utility": self.number()}
                uses = {"uses": {f"{name} time": self.number()}} if k else {}
                tables["activities"].append(row | {"net_output": self.bundle(-1)} | uses)
        if form in ("pieces", "activities"):
            utility = {"form": "piecewise_linear"}
        tables["households"].append({"name": name, "endowment": self.bundle(), "utility": utility})
        if name == "h0" and form != "linear":
            keen = {"form": "linear", "weights": {"g0": 1.0}}
            everything = dict.fromkeys(self.goods, 1.0)
            tables["households"].append({"name": "keen", "endowment": everything, "utility": keen})

    def copy_household(self, model: str, name: str) -> None:
        def renamed(cell: Any) -> Any:
            if isinstance(cell, dict):
                return {renamed(key): renamed(value) for key, value in cell.items()}
            return cell.replace(model, name) if isinstance(cell, str) else cell

        for rows in self.tables.values():
            rows += [
                renamed(r) for r in rows if r.get("name", r.get("household")).startswith(model)
            ]


def large_economy(seed: int, form: str, goods: int = 250, activities: int = 300) -> Model:
    """The size that Elken hoped for: 10 households, each owning and wanting most of the goods."""
    random, names = np.random.default_rng(seed), [f"g{j}" for j in range(goods)]

    def bundle() -> dict[str, float]:
        return {name: float(random.uniform(0.2, 3)) for name in names if random.random() < 0.9}

    households, pieces, rows = [], [], []
    for h in range(10):
        own = ("linear", "leontief", "piecewise_linear", "ces")[h % 4] if form == "mixed" else form
        utility: Model = {"form": own}
        if own == "piecewise_linear":
            pieces += [
                {"household": f"h{h}", "weights": bundle(), "constant": k * random.uniform(0, 5)}
                for k in range(20)
            ]
        else:
            utility["weights"] = bundle()
        if own == "ces":
            utility["elasticity"] = float(np.exp(random.uniform(np.log(0.3), np.log(3))))
        households.append({"name": f"h{h}", "endowment": bundle(), "utility": utility})
    for a in range(activities):
        made, *used = random.choice(names, 6, replace=False).tolist()
        net = {good: -float(random.uniform(0.1, 1)) for good in used}
        net[made] = -sum(net.values()) * float(random.uniform(0.7, 1.0))
        rows.append({"name": f"a{a}", "net_output": net})
    model = {"goods": names, "households": households, "activities": rows}
    return model | ({"pieces": pieces} if pieces else {})


def first_approximation(model: ne.Economy) -> Polyhedral:
    """The arrays that the path methods begin with: exact, or from Elken's Appendix."""
    form, units = reduce(model._spec), units_of(model._spec)
    return PiecewiseEconomy(form, units, units.price, near=False).polyhedral(0.25)[0]
