"""The published networks."""

import runpy

import numpy as np
import pandas as pd

import netequil as ne
from benchmarks.validation.rows import known, row, solved


def rows():
    for part in (_asmuth, _dantzig, _takayama_judge, _harker, _gas, _textbooks):
        yield from part()


def _asmuth():
    name = "asmuth_eaves_peterson"
    found = solved(name)
    flows = [0.2353, 0.7059, 0, 2.2941, 1.5294, 0, 1.0098, 0.2451, 0, 0]
    exports = [0.2353, -1.5882, 1.2941, 1.5882, -0.5196, 0.2451, -1.0098, -0.2451]
    prices = [-0.7647, 0.8824, -1.2941, 0.5882, 1.2353, -1.2745, 2.4902, -0.0196]
    yield row(name, "flows", flows, found.flows.flow)
    yield row(name, "net exports", exports, found.prices.net_export)
    yield row(name, "prices", prices, found.prices.price)


def _freight(found):
    return found.flows.flow @ found.flows.unit_cost


def _dantzig():
    given, found = known("networks/dantzig_transmcp"), solved("dantzig")
    yield row(
        "dantzig",
        "market prices",
        given["published"]["fixed"]["market_price"],
        found.prices.price[2:],
    )
    yield row(
        "dantzig", "transport cost", given["published"]["fixed"]["transport_cost"], _freight(found)
    )
    for case in ("isoelastic", "cheap_link", "isoelastic_cheap_link", "isoelastic_tax"):
        theirs = given["reference"]["fixed_cheap_link" if case == "cheap_link" else case]
        ours = solved("dantzig", case).prices.price[2:]
        yield row(f"dantzig, {case}", "market prices", theirs["market_price"], ours, "reference")


def _takayama_judge():
    given, name = known("networks/takayama_judge_3x2"), "takayama_judge"
    yield row(
        name,
        "prices",
        given["reference"]["cross_price"]["price"],
        solved(name).prices.price,
        "reference",
    )
    found, data = solved(name, "own_price_only"), {k: np.array(v) for k, v in given["data"].items()}
    p, slopes = (
        found.prices.price.to_numpy().reshape(3, 2),
        data["demand_slope"] - data["supply_slope"],
    )
    objective = ((data["demand_const"] - data["supply_const"]) * p).sum() - _freight(found)
    objective += np.einsum("ck,rck,rc,rk", 1 - np.eye(2) / 2, slopes, p, p)
    theirs = given["published"]["own_price_only"]["library_objective"]
    yield row(f"{name}, own_price_only", "the library's objective", theirs, objective)


def _harker():
    def objective(found, markup):
        model, made, used = found.model, found.prices.supply[:3], found.prices.demand[:3]
        value = used @ (
            model.demand.price_intercept + (1 + markup) / 2 * model.demand.price_slope * used
        )
        cost = made @ (model.supply.price_intercept + model.supply.price_slope / 2 * made)
        flow = found.flows.flow
        return value - cost - flow @ (model.links.cost + model.links.congestion * flow**2 / 3)

    free, power = known("networks/harker_competitive"), known("networks/harker_market_power")
    yield row(
        "harker",
        "objective",
        free["published"]["competitive"]["objective"],
        objective(solved("harker"), 0),
    )
    theirs = power["published"]["monopoly_average_freight"]["objective"]
    yield row("harker, monopoly", "objective", theirs, objective(solved("harker", "monopoly"), 1))
    for case in ("monopoly_marginal_freight", "cournot"):
        ours = solved("harker", case).prices.price[:3]
        yield row(f"harker, {case}", "prices", power["reference"][case]["price"], ours, "reference")


def _gas():
    folder, given = ne.example("manne_gas"), known("networks/manne_gas_trade")
    found = ne.solve(runpy.run_path(str(folder / "model.py"))["gas_model"]())
    wells, users = (pd.read_csv(folder / f"{name}.csv") for name in ("wells", "users"))
    markets = found.prices.set_index("node")
    made, used = markets.supply[wells.node].to_numpy(), markets.demand[users.node].to_numpy()
    # The library counts the fixed demands too, at elasticities that do nothing else.
    price, quantity, elasticity = (
        np.array(given["data"][key]) for key in ("ref_price", "ref_quantity", "elasticity")
    )
    power = 1 + 1 / elasticity
    objective = (price * quantity / power * (used / quantity) ** power).sum() - _freight(found)
    objective -= (wells.a * made - wells.b * np.log(1 - made / wells.limit)).sum()
    yield row("manne_gas", "objective", given["published"]["base"]["objective"], objective)
    yield row(
        "manne_gas",
        "prices",
        given["reference"]["base"]["demand_price"],
        markets.price[users.node],
        "reference",
    )


def _textbooks():
    name, given = "miranda_fackler", known("networks/miranda_fackler_3")["published"]
    for case, figure, column in (
        ("transposed", "demand_price", "price"),
        ("transposed", "net_export", "net_export"),
        ("autarky", "demand_price", "price"),
        ("autarky", "supply", "supply"),
    ):
        yield row(
            f"{name}, {case}",
            column.replace("_", " "),
            given[case][figure],
            solved(name, case).prices[column],
        )
    for case, theirs in zip(
        (None, "duty"), known("networks/vercammen_lumber")["published"].values(), strict=True
    ):
        found, name = solved("lumber", case), "lumber" + ", duty" * bool(case)
        home_sales = np.minimum(found.prices.supply, found.prices.demand)
        yield row(name, "prices", theirs["demand_price"], found.prices.price)
        yield row(
            name,
            "sales",
            theirs["flow"],
            np.diag(home_sales) + np.fliplr(np.diag(found.flows.flow)),
        )
    given = known("networks/vercammen_potato_storage")["published"]
    yield row("potatoes", "prices", given["one_year"]["price"], solved("potatoes").prices.price)
    name = "potatoes_two_years"
    yield row(name, "prices", given["two_equal_years"]["price"], solved(name).prices.price)
    found, name = solved(name, "carry_over"), f"{name}, carry_over"
    yield row(name, "prices", given["carry_over"]["price"], found.prices.price)
    yield row(
        name,
        "stock after month 12",
        given["carry_over"]["stock_month_12"],
        found.tables()["stocks"].stock[11],
    )
