"""The published economies, and the other problems of Mathiesen and Urzua."""

import numpy as np

import netequil as ne
from benchmarks.validation.problems import complementarity_problems, urzua_equations
from benchmarks.validation.rows import PROBLEMS, known, row, solved


def rows():
    for part in (_scarf, _others, _shoven_whalley, _iterations, _urzua, _functions):
        yield from part()


def _reference(name):
    return known(f"economies/{name}")["reference"]["solutions"][0]


def _scarf():
    given, ours = (
        known("economies/scarf_hansen_14good")["published"],
        solved("scarf_14").prices.price,
    )
    theirs = given["p_scarf_as_scanned_in_elken"]
    yield row("scarf_14", "prices (Scarf)", [*theirs[:2], 0.0954, *theirs[3:]], ours)
    yield row("scarf_14", "prices (Elken)", given["p_elken_piecewise_linear_approximation"], ours)
    files = {"scarf_14": "scarf_hansen_14good", "scarf_6": "scarf_6good"}
    files |= {"scarf_10": "scarf_10good_exchange", "scarf_1960": "scarf_1960_unstable"}
    for name, file in (files | {"whisman": "whisman"}).items():
        found = solved(name, start=[0.7, 0.2, 0.1] if name == "scarf_1960" else None)
        yield row(name, "prices", _reference(file)["p"], found.prices.price, "reference")
        if "y" in _reference(file):
            yield row(name, "levels", _reference(file)["y"], found.activities.level, "reference")


def _others():
    yield row(
        "mas_colell",
        "prices",
        known("economies/mas_colell")["published"]["p"],
        solved("mas_colell").prices.price,
    )
    given, found = (
        known("economies/kehoe_three_equilibria"),
        ne.equilibria(ne.read(ne.example("kehoe"))),
    )
    yield row(
        "kehoe", "number of equilibria", given["published"]["number_of_equilibria"], len(found)
    )
    for number, (theirs, ours) in enumerate(
        zip(given["reference"]["solutions"], found, strict=True), 1
    ):
        yield row(
            "kehoe", f"prices of equilibrium {number}", theirs["p"], ours.prices.price, "reference"
        )
    ours = solved("pies").prices.price[:6]
    yield row("pies", "prices (MCPLIB's start)", known("economies/pies")["starts"][1]["p"], ours)
    yield row("pies", "prices", _reference("pies")["p"], ours, "reference")
    given = known("economies/hansen_koopmans")["reference"]
    for theirs, case in zip(
        given["solutions"] + given["variants"], (None, "discount_80", "discount_90"), strict=True
    ):
        name = "hansen_koopmans" + f", {case}" * bool(case)
        yield row(
            name,
            "levels",
            theirs["x"],
            solved("hansen_koopmans", case).activities.level,
            "reference",
        )
    given = known("economies/von_thunen_general_equilibrium")["reference"]
    for theirs, case in zip(
        given["variants"] + given["solutions"], (None, "idle_land_paid"), strict=True
    ):
        ours = np.delete(solved("von_thunen", case).prices.price[:18], 4)
        name, figures = (
            "von_thunen" + f", {case}" * bool(case),
            [*theirs["p"], theirs["porter_wage"], *theirs["rent"]],
        )
        yield row(name, "prices and rents", figures, ours, "reference")


def _shoven_whalley():
    for file, case in (("shoven_whalley", None), ("shoven_whalley_tax", "capital_tax")):
        theirs, found = known(f"economies/{file}")["published"], solved("shoven_whalley", case)
        name = "shoven_whalley" + f", {case}" * bool(case)
        yield row(
            name,
            "prices of goods and capital",
            [*theirs["p"], theirs["r"]],
            found.prices.price[[0, 1, 3]],
        )
        yield row(name, "output", theirs["y"], found.activities.level)
    yield row(
        name,
        "labour and capital by sector",
        np.transpose([theirs["labour"], theirs["capital"]]),
        found.inputs.quantity,
    )
    yield row(name, "incomes", theirs["income"], found.households.income)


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
    for name, file in (("Urzua's LP", "urzua_lp"), ("Urzua's QP", "urzua_qp")):
        given = known(f"economies/{file}")
        found = ne.solvers.lemke(given["data"]["M"], given["data"]["q"], covering="ones")
        yield row(name, "z by `lemke`", given["published"]["z"], found.z)
        yield row(name, "w by `lemke`", given["published"]["w"], found.w)
    yield row(name, "pivots", given["published"]["iterations"], found.pivots)
    name, theirs = "Urzua's fix-price model", [0, 0, 2.5, 0.18, 0.17, 0]
    found = ne.solvers.generalised(urzua_equations, [0, 0, 2], basis=[True, False, True])
    yield row(name, "x and w by `generalised`", theirs, [found.z, found.w])
    yield row(name, "iterations", 4, found.iterations)
    found = ne.fix_price(2, 1, returns_to_scale=0.45, budget_share=0.8, labour=1, money=0.5)
    ours = found.virtual_income, found.buyer_shadow_price[0], found.unemployment
    yield row(name, "income, buyers' shadow price, unemployment", theirs[2:5], ours)


def _functions():
    for name, (F, starts) in complementarity_problems(PROBLEMS / "economies").items():
        given = known(f"economies/{name}")
        solutions = given["published"]["x"] if given["published"] else [_reference(name)["x"]]
        found = [
            result.z for start in starts if (result := ne.solvers.slcp(F, start)).status == "solved"
        ]
        for theirs in solutions:
            ours = min(found, key=lambda z, theirs=theirs: np.abs(z - theirs).max())
            figure = f"x by `slcp`; {len(found)} of {len(starts)} starts solve"
            yield row(
                name, figure, theirs, ours, "published" if given["published"] else "reference"
            )
