"""Whether each activity, firm, sector and link makes as much profit as it can."""

from dataclasses import dataclass

import numpy as np

from netequil.arrays import Floats, Ints, ratio
from netequil.core.conditions import Conditions
from netequil.economy.check.accounts import Accounts


@dataclass(frozen=True)
class Program:
    """An agent's linear program: levels from 0 to `reach`, with `uses @ levels <= limits`."""

    uses: Floats
    limits: Floats
    reach: Floats

    def best(self, gain: Floats, row: Floats | None = None, limit: float = 0.0) -> float:
        """The most `gain`, perhaps under one more row; minus infinity if nothing is feasible."""
        from scipy.optimize import linprog

        uses = (self.uses if row is None else np.vstack([self.uses, row])) * self.reach
        limits = self.limits if row is None else np.append(self.limits, limit)
        # HiGHS's tolerances are absolute, so each row is put in units well below its own size.
        size = 1e-3 * np.maximum(np.abs(uses).max(axis=1, initial=0.0), np.abs(limits))
        size = np.where(size > 0, size, 1.0)
        gains = gain * self.reach
        if not (np.isfinite(uses).all() and np.isfinite(gains).all() and np.isfinite(limits).all()):
            return np.nan
        unit = 1e-3 * np.abs(gains).max(initial=0.0) or 1.0
        uses = uses / size[:, None]
        tight = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}
        for options in (tight, {"presolve": False}):
            found = linprog(-gains / unit, uses, limits / size, bounds=(0, 1), options=options)
            if found.status == 0:
                return float(gains @ found.x)
        return -np.inf if found.status == 2 else np.nan

    def affordable(self, cost: Floats, income: float) -> "Program":
        """With no level reaching far past what the budget could buy, which keeps it in scale."""
        funds = max(income, 0.0) + np.maximum(-cost, 0) @ self.reach
        most = ratio(2 * funds, np.maximum(cost, 0), np.inf)
        return Program(self.uses, self.limits, np.minimum(self.reach, most))


def program_of(accounts: Accounts, rows: Ints) -> Program:
    """Limits on some activities. A plan that is best nearby is best, so reach can be finite."""
    spec = accounts.spec
    levels = np.abs(accounts.numbers.activities[rows])
    uses = spec.amounts("activities", "uses")
    binding = np.unique(uses.take(rows).col)
    scale = accounts.activity_scale[rows]
    reach = 2 * levels + np.where(scale > 0, scale, max(levels.max(), scale.max()) or 1.0)
    reach = np.minimum(reach, spec.numbers("activities", "capacity")[rows])
    limits = spec.numbers("constraints", "limit")
    return Program(uses.block(rows, binding).T, limits[binding], reach)


def check_activities(accounts: Accounts, conditions: Conditions) -> None:
    spec = accounts.spec
    names = spec.names("activities")
    levels = accounts.numbers.activities
    profit, gross = accounts.activity_profit, accounts.activity_gross
    uses = spec.amounts("activities", "uses")
    constrained = uses.in_row
    capacity = spec.numbers("activities", "capacity")

    def name(j: int) -> str:
        return f"activity {names[j]} has level {levels[j]:.6g} at a profit of {profit[j]:.3g}"

    loss = -profit * (~constrained & (accounts.reading.household < 0))
    size = accounts.own_scale(capacity, accounts.activity_scale)
    conditions.complementary(levels, size, loss, gross, name, high=capacity)
    limits = spec.numbers("constraints", "limit")
    limited = spec.names("constraints")
    excess = np.maximum(levels @ uses - limits, 0)
    size = np.abs(levels) @ abs(uses) + np.abs(limits)
    conditions.zero(excess, size, lambda k: f"constraint {limited[k]} is exceeded")
    plans = spec.members("firms", "activities", "firm")
    plans = plans.where(constrained[plans.col])
    forgone, scale = np.zeros((2, len(spec["firms"])))
    for firm in np.flatnonzero(plans.in_row):
        rows = plans.columns(firm)
        program = program_of(accounts, rows)
        forgone[firm] = np.maximum(program.best(profit[rows]) - profit[rows] @ levels[rows], 0)
        scale[firm] = max(program.best(gross[rows]), float(gross[rows] @ levels[rows]))
    conditions.zero(forgone, scale, lambda f: f"firm {spec.names('firms')[f]} could earn more")


def check_sectors(accounts: Accounts, conditions: Conditions) -> None:
    spec = accounts.spec
    reading = accounts.reading
    inputs = reading.inputs
    names = spec.names("sectors")
    levels = accounts.numbers.sectors
    productivity = spec.numbers("sectors", "productivity")
    returns = spec.numbers("sectors", "returns_to_scale")
    made = np.maximum(levels, 0) / productivity
    unit_cost = np.zeros(len(levels))
    wanted = np.zeros(len(inputs.col))
    for row, technology in reading.technologies.items():
        own = inputs.span(row)
        unit_cost[row], bundle = technology.cheapest(inputs.col[own], accounts.input_prices[own])
        wanted[own] = bundle * made[row] ** (1 / returns[row]) if made[row] else 0.0
    marginal = unit_cost * made ** (1 / returns - 1) / (returns * productivity)
    loss = marginal + reading.sector_costs - accounts.sector_sales
    by_output = accounts.level_scale(reading.output)
    conditions.complementary(
        x=levels,
        x_scale=accounts.own_scale(accounts.level_scale(accounts.sector_amounts), by_output),
        gap=loss,
        gap_scale=marginal + np.abs(reading.sector_costs) + accounts.sector_sales,
        name=lambda j: f"sector {names[j]} has level {levels[j]:.6g} at a loss of {loss[j]:.3g}",
    )

    def name(k: int) -> str:
        good = spec.market_names[inputs.col[k]]
        return f"sector {names[inputs.row[k]]} would use another amount of {good}"

    size = accounts.own_scale(np.abs(wanted), accounts.volume[inputs.col])
    conditions.zero(accounts.numbers.inputs - wanted, size, name)


def check_links(accounts: Accounts, conditions: Conditions) -> None:
    reading = accounts.reading
    flows = accounts.numbers.flows
    profit = accounts.link_profit
    capacity = accounts.spec.numbers("links", "capacity")
    volume = np.minimum(accounts.volume[reading.origin], accounts.volume[reading.end])

    def name(k: int) -> str:
        origin, end, good = (accounts.spec.names("links", c)[k] for c in ("from", "to", "good"))
        return f"{flows[k]:.6g} of {good} from {origin} to {end} earns {profit[k]:.3g} a unit"

    scale = accounts.own_scale(capacity, volume)
    conditions.complementary(flows, scale, -profit, accounts.link_gross, name, high=capacity)
