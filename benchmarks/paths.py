"""BCA and HRA: Elken's Table 3.2 beside ours, success on random models, and his hoped-for size."""

import multiprocessing
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import netequil as ne
from benchmarks import path_models, random_economies
from benchmarks.timing import best_time, peak_megabytes, print_table
from netequil.solvers.budget import Budget
from netequil.solvers.paths.driver import METHODS, Search
from netequil.solvers.paths.polyhedral import Work

# Cells, scalar function calls and Jacobian evaluations, for the BCA and then the HRA. The scan has
# 2424 calls for the HRA on problem 5, where his Table 3.3 has 44.
ELKEN = {
    "1": ("mas_colell", "4 / 37 / 4", "2 / 29 / 7"),
    "2": ("whisman", "8 / 45 / 2", "1 / 16 / 2"),
    "3": ("scarf_10", "44 / 164 / 7", "20 / 319 / 55"),
    "4": ("scarf_6", "21 / 82 / 3", "19 / 387 / 66"),
    "5": ("scarf_14", "46 / 166 / 14", "3 / 44 / 8"),
    "6a": ("six_traders", "14 / 194 / 11", "3 / 90 / 12"),
    "6b": ("six_traders", "14 / 247 / 14", "5 / 130 / 18"),
    "7a": ("three_periods", "41 / 126 / 13", "69 / 629 / 173"),
    "7b": ("three_periods", "35 / 70 / 24", "failed"),
}


def table_3_2():
    """One piecewise-linear economy each, as he solved them, and then the whole solve."""
    for problem, (name, *his) in ELKEN.items():
        model = ne.read(ne.example(name))
        if problem == "6b":
            model = ne.read_scenario(ne.example(name, "new_tastes")).apply(model)
        economy, row, rounds = path_models.first_approximation(model), [problem, name], []
        guesses = [np.zeros(economy.households)] if problem == "7b" else []  # a poor start
        for method, published in zip(METHODS, his, strict=True):
            work = Work()
            next(Search(economy, method, Budget(), work, guesses).points())
            counts = work.cells, work.function_evaluations, round(work.jacobian_evaluations)
            row += [published, " / ".join(map(str, counts))]
            whole = ne.solve(model, method)
            rounds += [f"{whole.pivots} in {whole.iterations}"] if whole.iterations else []
        yield *row, ", ".join(rounds) or "exact"


def success():
    families = {
        "piecewise-linear economies": (500, lambda s: ne.Economy(**path_models.random_economy(s))),
        "with CES households too": (
            100,
            lambda s: ne.Economy(**path_models.random_economy(s, True)),
        ),
        "networks with mixed features": (
            60,
            lambda s: ne.Network(**path_models.castable_network(s)),
        ),
    }
    for family, (count, make) in families.items():
        solved, worst = dict.fromkeys(METHODS, 0), 0.0
        for model in map(make, range(count)):
            for method in METHODS:
                try:
                    worst = max(worst, ne.solve(model, method).residual)
                    solved[method] += 1
                except ne.NotConverged:
                    pass
        yield family, count, *solved.values(), f"{worst:.0e}"


def large(form, method):
    ne.solve(ne.read(ne.example("scarf_6")), method)  # loads the compiled code
    if form == "uneven":  # sparse holdings and tastes, with elasticities from 0.1 to 8
        model = ne.Economy(**random_economies.tables(np.random.default_rng(1), 250, 300, 10))
    else:
        model = ne.Economy(**path_models.large_economy(0, form))
    try:
        seconds, _ = best_time(lambda: ne.solve(model, method, time_limit=10), repeats=1)
    except ne.NotConverged:
        return "over 10 s"
    return f"{seconds:.1f} s, {peak_megabytes():.0f} MB"


def sizes():
    """Each in a process of its own, so that its peak memory is its own."""
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, context, max_tasks_per_child=1) as pool:
        for form in ("leontief", "linear", "piecewise_linear", "ces", "mixed", "uneven"):
            yield form, *(pool.submit(large, form, m).result() for m in (*METHODS, "slcp"))


TABLES = {
    "elken": (
        [
            *("Problem", "Model", "BCA, Elken", "BCA, ours", "HRA, Elken", "HRA, ours"),
            "Cells and rounds to 1e-9: BCA, HRA",
        ],
        table_3_2,
    ),
    "random": (["Seeded models", "Tried", "BCA solves", "HRA solves", "Worst residual"], success),
    "size": (["10 households, 250 goods, 300 activities", "BCA", "HRA", "SLCP"], sizes),
}

if __name__ == "__main__":
    warnings.simplefilter("ignore", ne.InputWarning)
    for headers, rows in (TABLES[name] for name in sys.argv[1:] or TABLES):
        print_table(headers, rows())
