"""The published networks."""

import runpy

import numpy as np
import pandas as pd

import netequil as ne
from benchmarks.validation.rows import label, row, solved
from tests.published import computed, data, printed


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
    theirs, found = printed("dantzig"), solved("dantzig")
    yield row("dantzig", "market prices", theirs["prices"], found.prices.price[2:])
    yield row("dantzig", "transport cost", theirs["objective"], _freight(found))
    for case in ("isoelastic", "cheap_link", "isoelastic_cheap_link", "isoelastic_tax"):
        theirs, ours = computed("dantzig", case)["prices"], solved("dantzig", case).prices.price[2:]
        yield row(label("dantzig", case), "market prices", theirs, ours, "reference")


def _takayama_judge():
    name, case = "takayama_judge", "own_price_only"
    base, found = solved(name), solved(name, case)
    yield row(name, "prices", computed(name)["prices"], base.prices.price, "reference")
    # The library's objective keeps the cross slopes that its equations leave out.
    columns = ["quantity_intercept", "quantity_slope", "quantity_slope.g1", "quantity_slope.g2"]
    excess = (base.model.demand[columns] - base.model.supply[columns]).to_numpy()
    constant, own, cross = excess[:, 0], excess[:, 1], np.nansum(excess[:, 2:], axis=1)
    p = found.prices.price.to_numpy()
    other_good = p.reshape(3, 2)[:, ::-1].ravel()
    objective = p @ (constant + own * p / 2 + cross * other_good) - _freight(found)
    theirs = printed(name, case)["objective"]
    yield row(label(name, case), "the library's objective", theirs, objective)


def _harker():
    def objective(found, markup):
        model, made, used = found.model, found.prices.supply[:3], found.prices.demand[:3]
        value = used @ (
            model.demand.price_intercept + (1 + markup) / 2 * model.demand.price_slope * used
        )
        cost = made @ (model.supply.price_intercept + model.supply.price_slope / 2 * made)
        flow = found.flows.flow
        return value - cost - flow @ (model.links.cost + model.links.congestion * flow**2 / 3)

    for case, markup in ((None, 0), ("monopoly", 1)):
        ours = objective(solved("harker", case), markup)
        yield row(label("harker", case), "objective", printed("harker", case)["objective"], ours)
    for case in ("monopoly_marginal_freight", "cournot"):
        theirs, ours = computed("harker", case)["prices"], solved("harker", case).prices.price[:3]
        yield row(label("harker", case), "prices", theirs, ours, "reference")


def _gas():
    folder = ne.example("manne_gas")
    found = ne.solve(runpy.run_path(str(folder / "model.py"))["gas_model"]())
    wells, users = (pd.read_csv(folder / f"{name}.csv") for name in ("wells", "users"))
    markets = found.prices.set_index("node")
    made, used = markets.supply[wells.node].to_numpy(), markets.demand[users.node].to_numpy()
    # The library counts the fixed demands too, at elasticities that do nothing else.
    elasticity = users.elasticity.replace(0, data("manne_gas")["elasticity_of_fixed_demands"])
    price, quantity = users.price, users.quantity
    power = 1 + 1 / elasticity
    objective = (price * quantity / power * (used / quantity) ** power).sum() - _freight(found)
    objective -= (wells.a * made - wells.b * np.log(1 - made / wells.limit)).sum()
    yield row("manne_gas", "objective", printed("manne_gas")["objective"], objective)
    theirs = computed("manne_gas")["prices"]
    yield row("manne_gas", "prices", theirs, markets.price[users.node], "reference")


def _textbooks():
    name = "miranda_fackler"
    for case in ("transposed", "autarky"):
        ours = solved(name, case).prices
        for column, theirs in printed(name, case).items():
            yield row(label(name, case), column.replace("_", " "), theirs, ours[column])
    for case in (None, "duty"):
        theirs, found = printed("lumber", case), solved("lumber", case)
        home_sales = np.minimum(found.prices.supply, found.prices.demand)
        sales = np.diag(home_sales) + np.fliplr(np.diag(found.flows.flow))
        yield row(label("lumber", case), "prices", theirs["prices"], found.prices.price)
        yield row(label("lumber", case), "sales", theirs["sales"], sales)
    one_year = printed("potatoes")["prices"]
    yield row("potatoes", "prices", one_year, solved("potatoes").prices.price)
    name, case = "potatoes_two_years", "carry_over"
    yield row(name, "prices", 2 * one_year, solved(name).prices.price)
    theirs, found = printed(name, case), solved(name, case)
    stock = found.tables()["stocks"].stock[11]
    yield row(label(name, case), "prices", theirs["prices"], found.prices.price)
    yield row(label(name, case), "stock after month 12", theirs["stock_after_a_year"], stock)
