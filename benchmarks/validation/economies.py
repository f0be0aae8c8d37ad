"""The published economies, and the other problems of Mathiesen and Urzua."""

import numpy as np

import netequil as ne
from benchmarks.validation.problems import complementarity_problems, urzua_equations
from benchmarks.validation.rows import label, row, solved
from tests.published import PROBLEMS, computed, data, printed


def rows():
    for part in (_scarf, _others, _shoven_whalley, _iterations, _urzua, _functions):
        yield from part()


def _scarf():
    theirs, ours = printed("scarf_14"), solved("scarf_14").prices.price
    yield row("scarf_14", "prices (Scarf)", theirs["scarf_prices"], ours)
    yield row("scarf_14", "prices (Elken)", theirs["elken_prices"], ours)
    for name in ("scarf_14", "scarf_6", "scarf_10", "scarf_1960", "whisman"):
        found = solved(name, start=[0.7, 0.2, 0.1] if name == "scarf_1960" else None)
        yield row(name, "prices", computed(name)["prices"], found.prices.price, "reference")
        if name in ("scarf_14", "scarf_6"):
            yield row(name, "levels", computed(name)["levels"], found.activities.level, "reference")


def _others():
    ours = solved("mas_colell").prices.price
    yield row("mas_colell", "prices", printed("mas_colell")["prices"], ours)
    found = ne.equilibria(ne.read(ne.example("kehoe")))
    yield row("kehoe", "number of equilibria", printed("kehoe")["equilibria"], len(found))
    pairs = zip(computed("kehoe")["prices"], found, strict=True)
    for number, (theirs, ours) in enumerate(pairs, 1):
        figure = f"prices of equilibrium {number}"
        yield row("kehoe", figure, theirs, ours.prices.price, "reference")
    ours = solved("pies").prices.price[:6]
    yield row("pies", "prices (MCPLIB's start)", printed("pies")["prices"], ours)
    yield row("pies", "prices", computed("pies")["prices"], ours, "reference")
    name = "hansen_koopmans"
    for case in (None, "discount_80", "discount_90"):
        theirs, ours = computed(name, case)["levels"], solved(name, case).activities.level
        yield row(label(name, case), "levels", theirs, ours, "reference")
    name = "von_thunen"
    for case in (None, "idle_land_paid"):
        known = computed(name, case)
        theirs = [*known["crop_prices"], known["porter_wage"], *known["rents"]]
        ours = np.delete(solved(name, case).prices.price[:18], 4)
        yield row(label(name, case), "prices and rents", theirs, ours, "reference")


def _shoven_whalley():
    for case in (None, "capital_tax"):
        theirs, found = printed("shoven_whalley", case), solved("shoven_whalley", case)
        name, prices = label("shoven_whalley", case), found.prices.price[[0, 1, 3]]
        yield row(name, "prices of goods and capital", theirs["prices"], prices)
        yield row(name, "output", theirs["output"], found.activities.level)
    inputs = np.transpose([theirs["labour"], theirs["capital"]])
    yield row(name, "labour and capital by sector", inputs, found.inputs.quantity)
    yield row(name, "incomes", theirs["incomes"], found.households.income)


def _iterations():
    def count(name, tol, start=None):
        return solved(name, method="slcp", tol=tol, start=start).iterations

    for name, theirs, tol in (
        ("scarf_6", 4, 5e-5),
        ("scarf_14", 4, 5e-5),
        ("pies", 3, 1e-3),
        ("hansen_koopmans", 4, 5e-6),
    ):
        yield row(name, "SLCP iterations (Mathiesen)", theirs, count(name, tol))
    corners = [count("scarf_6", 5e-5, 0.01 + 0.94 * corner) for corner in np.eye(6)]
    yield row("scarf_6", "the same, from near vertices 1 and 6", [10, 10], corners[::5])
    yield row("scarf_6", "the same, most from vertices 2 to 5", 6, max(corners[1:5]))
    yield row("shoven_whalley", "SLCP iterations (Urzua)", 5, count("shoven_whalley", 1e-9))


def _urzua():
    for name, key in (("Urzua's LP", "urzua_lp"), ("Urzua's QP", "urzua_qp")):
        theirs, found = printed(key), ne.solvers.lemke(**data(key), covering="ones")
        yield row(name, "z by `lemke`", theirs["z"], found.z)
        yield row(name, "w by `lemke`", theirs["w"], found.w)
    yield row(name, "pivots", theirs["pivots"], found.pivots)
    name, theirs = "Urzua's fix-price model", [0, 0, 2.5, 0.18, 0.17, 0]
    found = ne.solvers.generalised(urzua_equations, [0, 0, 2], basis=[True, False, True])
    yield row(name, "x and w by `generalised`", theirs, [found.z, found.w])
    yield row(name, "iterations", 4, found.iterations)
    found = ne.fix_price(2, 1, returns_to_scale=0.45, budget_share=0.8, labour=1, money=0.5)
    ours = found.virtual_income, found.buyer_shadow_price[0], found.unemployment
    yield row(name, "income, buyers' shadow price, unemployment", theirs[2:5], ours)


def _functions():
    for name, (F, starts) in complementarity_problems().items():
        in_print = "printed" in PROBLEMS[name]
        solutions = (printed(name) if in_print else computed(name))["solutions"]
        found = [
            result.z for start in starts if (result := ne.solvers.slcp(F, start)).status == "solved"
        ]
        for theirs in solutions:
            ours = min(found, key=lambda z, theirs=theirs: np.abs(z - theirs).max())
            figure = f"x by `slcp`; {len(found)} of {len(starts)} starts solve"
            yield row(name, figure, theirs, ours, "published" if in_print else "reference")
