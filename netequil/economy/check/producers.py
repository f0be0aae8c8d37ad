"""Whether each activity, firm, sector and link makes as much profit as it can."""

import numpy as np

from netequil.arrays import Ints
from netequil.core.conditions import Conditions
from netequil.economy.check.books import Books
from netequil.economy.check.choices import Program


def program_of(books: Books, rows: Ints) -> Program:
    """Limits on some activities. A plan that is best nearby is best, so reach can be finite."""
    spec, levels = books.spec, np.abs(books.numbers.activities[rows])
    uses = spec.amounts("activities", "uses")[rows].T
    binding = uses.any(axis=1)
    scale = books.level_scale(books.net[rows])
    reach = 2 * levels + np.where(scale > 0, scale, max(levels.max(), scale.max()) or 1.0)
    reach = np.minimum(reach, spec["activities"].numbers("capacity")[rows])
    return Program(uses[binding], spec["constraints"].numbers("limit")[binding], reach)


def check_activities(books: Books, conditions: Conditions) -> None:
    spec, levels, names = books.spec, books.numbers.activities, books.spec.names("activities")
    (profit, gross), uses = books.activity_margins, spec.amounts("activities", "uses")
    constrained = uses.any(axis=1)
    alone = ~constrained & (books.household < 0)
    capacity = spec["activities"].numbers("capacity")
    conditions.complementary(
        levels,
        books.own_scale(capacity, books.level_scale(books.net)),
        -profit * alone,
        gross,
        lambda j: f"activity {names[j]} has level {levels[j]:.6g} at a profit of {profit[j]:.3g}",
        high=capacity,
    )
    limits = spec["constraints"].numbers("limit")
    conditions.zero(
        np.maximum(levels @ uses - limits, 0),
        np.abs(levels) @ np.abs(uses) + np.abs(limits),
        lambda k: f"constraint {spec.names('constraints')[k]} is exceeded",
    )
    firm = spec.rows_in("firms", "activities", "firm")
    forgone, scale = np.zeros((2, len(spec["firms"])))
    for f in np.unique(firm[constrained & (firm >= 0)]):
        rows = np.flatnonzero(constrained & (firm == f))
        program = program_of(books, rows)
        forgone[f] = np.maximum(program.best(profit[rows]) - profit[rows] @ levels[rows], 0)
        scale[f] = max(program.best(gross[rows]), float(gross[rows] @ levels[rows]))
    conditions.zero(forgone, scale, lambda f: f"firm {spec.names('firms')[f]} could earn more")


def check_sectors(books: Books, conditions: Conditions) -> None:
    spec, found, table = books.spec, books.numbers, books.spec["sectors"]
    names, productivity = spec.names("sectors"), table.numbers("productivity")
    returns = table.numbers("returns_to_scale")
    unit_cost, wanted = np.zeros(len(table)), np.zeros_like(found.inputs)
    made = np.maximum(found.sectors, 0) / productivity
    for row, technology in enumerate(books.reading.technologies):
        unit_cost[row], bundle = technology.cheapest(books.sector_prices[row])
        wanted[row] = bundle * made[row] ** (1 / returns[row]) if made[row] else 0.0
    marginal = unit_cost * made ** (1 / returns - 1) / (returns * productivity)
    loss = marginal + books.reading.sector_costs - books.sector_sales
    by_output = books.level_scale(spec.amounts("sectors", "output"))
    conditions.complementary(
        found.sectors,
        books.own_scale(books.level_scale(books.sector_amounts), by_output),
        loss,
        marginal + np.abs(books.reading.sector_costs) + books.sector_sales,
        lambda j: f"sector {names[j]} has level {found.sectors[j]:.6g} at a loss of {loss[j]:.3g}",
    )
    conditions.zero(
        (found.inputs - wanted).ravel(),
        books.own_scale(np.abs(wanted), books.volume).ravel(),
        lambda k: (
            f"sector {names[k // spec.size]} would use another amount of "
            f"{spec.market_names[k % spec.size]}"
        ),
    )


def check_links(books: Books, conditions: Conditions) -> None:
    (profit, gross), flows = books.link_margins, books.numbers.flows
    capacity = books.spec["links"].numbers("capacity")
    volume = np.minimum(books.volume[books.origin], books.volume[books.end])
    conditions.complementary(
        flows,
        books.own_scale(capacity, volume),
        -profit,
        gross,
        lambda k: f"{flows[k]:.6g} of {books.spec.link_name(k)} earns {profit[k]:.3g} a unit",
        high=capacity,
    )
