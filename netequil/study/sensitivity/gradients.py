"""The derivatives of one figure with respect to every parameter, from one transposed solve."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from netequil.arrays import Floats, sum_by
from netequil.core.labels import labelled
from netequil.core.model import spec_of
from netequil.core.result import solution_of
from netequil.core.result_tables import Columns
from netequil.errors import InputError
from netequil.network.assemble import assemble
from netequil.network.equilibrium import Equilibrium
from netequil.network.labels import labels
from netequil.network.model.spec import Spec
from netequil.network.welfare.margins import Margins
from netequil.study.sensitivity.local import Local
from netequil.study.sensitivity.parameter import require_derivatives
from netequil.study.sensitivity.targets import Legs, Target, figure_weights, welfare_margins


def gradient(
    result: Equilibrium, of: Target = "welfare", where: Mapping[str, Any] | None = None
) -> dict[str, pd.DataFrame]:
    """The derivative of one figure with respect to every cost, duty, capacity and shift.

    Parameters
    ----------
    result : Equilibrium
    of : {"welfare", "price", "producer_price", "supply", "demand", "net_export", "flow"}
    where : mapping, optional
        The rows to sum the figure over. Welfare is always the total.

    Returns
    -------
    dict of DataFrame
        `links`, `limits` and `markets`, with a column for each parameter. `extra_supply` is a unit
        that arrives for nothing; a tax shifts a curve along the price axis. Where `one_sided` is
        true a rise and a fall may act differently, and `sensitivity` gives both.

    Examples
    --------
    >>> result = ne.solve(ne.read(ne.example("lumber")))
    >>> bool(np.allclose(ne.gradient(result)["links"].cost, -result.flows.flow))
    True
    """
    if not isinstance(result, Equilibrium):
        raise InputError("a gradient needs the result of a network model")
    solution = solution_of(result)
    spec = solution.spec
    require_derivatives(spec)
    local = Local(assemble(spec), solution.z)
    legs = Legs.of(solution, local.assembly)
    if of == "welfare" and where:
        raise InputError("the gradient is of total welfare; for a node's welfare, use sensitivity")
    margins = welfare_margins(solution, local.assembly, legs) if of == "welfare" else None
    weights = margins.weights if margins else figure_weights(solution, local, legs, of, where or {})
    if (found := local.adjoint(weights)) is None:
        words = f"that {of} is not unique at this equilibrium, so it has no gradient"
        raise InputError(f"{words}; see the result's notes")
    columns = _by_parameter(spec, local, legs, *found)
    if margins:
        _add_direct_effects(margins, columns)

    # A parameter is two-sided if it moves no tie. One random blend of the ties tests them all.
    blend = local.tied * np.random.default_rng(0).uniform(1, 2, len(local.z)) / local.scaling.w
    ties = local.adjoint((local.J.T @ (blend * local.scaling.w)) / local.scaling.z * ~local.idle)
    effects = (ties[0] + blend, ties[1]) if ties else (1 / local.scaling.w, 1 / local.scaling.z)
    probe = _by_parameter(spec, local, legs, *effects)
    frames = {}
    for name, rows in (("links", "flows"), ("limits", "limits"), ("markets", "prices")):
        moves = [np.abs(v) > 1e-9 * np.abs(v).max(initial=0.0) for v in probe[name].values()]
        figures = columns[name] | {"one_sided": np.any(moves, axis=0)}
        frames[name] = labelled(labels(spec, rows), figures)
    return frames


def rank_links(result: Equilibrium) -> pd.DataFrame:
    """The links where a lower cost or a larger capacity adds most to total welfare.

    Parameters
    ----------
    result : Equilibrium

    Returns
    -------
    DataFrame
        The gains `per_unit_cheaper`, `per_percent_cheaper` and `per_unit_capacity`, in order of the
        larger of those from 1% off the cost and 1% more capacity. Worthless links are left out.

    Examples
    --------
    >>> result = ne.solve(ne.read(ne.example("lumber")))
    >>> bool((ne.rank_links(result).per_unit_cheaper > 0).all())
    True
    """
    links = gradient(result)["links"]
    weight = spec_of(result.model)["links"].numbers("capacity_weight")
    table = links[list(labels(spec_of(result.model), "flows"))].assign(
        flow=result.flows.flow,
        per_unit_cheaper=0.0 - links.cost,
        per_percent_cheaper=0.0 - links.cost * result.flows.unit_cost.abs() / 100,
        per_unit_capacity=links.capacity + weight * links.total_capacity,
        one_sided=links.one_sided,
    )
    worth = np.maximum(table.per_percent_cheaper, table.per_unit_capacity * table.flow / 100)
    matters = (table.per_unit_cheaper != 0) | (table.per_unit_capacity != 0)
    ranked = worth[matters].sort_values(ascending=False, kind="stable").index
    return table.loc[ranked].reset_index(drop=True)


def _by_parameter(spec: Spec, local: Local, legs: Legs, rows: Floats, bounds: Floats) -> Columns:
    """From the effect of each row of F, and of each bound, to that of each parameter."""
    assembly = local.assembly
    count = len(spec["links"])
    own = rows[legs.flow]

    def gathered(table: str, column: str, size: int) -> Floats:
        variables, at = assembly.variables(table, column)
        return sum_by(at, rows[variables], size)

    capped = np.where(local.at_upper[legs.flow], bounds[legs.flow], 0.0)
    # Of the legs on a closed link, the one that gains most takes the first unit.
    first = np.lexsort([local.value[legs.flow], legs.row])
    first = first[np.diff(legs.row[first], prepend=-1) != 0]
    by_leg = {
        "cost": own * legs.gross,
        "tariff": own * ~legs.over,
        "tariff_rate": own * ~legs.over * legs.taxed,
        "export_tax": own * legs.gross,
        "export_tax_rate": own * legs.gross * legs.start,
    }
    links = {name: sum_by(legs.row, values, count) for name, values in by_leg.items()}
    links["capacity"] = sum_by(legs.row[first], capped[first], count)
    links["capacity"] += gathered("flows", "capacity_rent", count)
    links["total_capacity"] = gathered("flows", "total_capacity_rent", count)

    # A tax moves a curve just as its price does, so its effect is in the same entries of J.
    quantity = assembly.variables("curves", "quantity")[0]
    producer = assembly.variables(spec.traders.holdings_table, "producer_price")[0]
    public = spec.traders.holding[0]
    markets = {"extra_supply": np.where(public >= 0, rows[producer[public]], np.nan)}
    for side, who, sign in (("supply", "producer", -1), ("demand", "consumer", 1)):
        on_curves = np.zeros(len(rows))
        on_curves[quantity[spec.curve_rows(side)]] = rows[quantity[spec.curve_rows(side)]]
        by_price = (local.J.T @ (on_curves * local.scaling.w)) / local.scaling.z
        effect = np.zeros(spec.market_count)
        if side == "supply":
            effect += sum_by(spec.traders.held_market, by_price[producer], len(effect))
        for kind in ("level", "seed") if side == "demand" else ():
            variables, at = assembly.variables("prices", "price", kind)
            effect += sum_by(at, by_price[variables], len(effect))
        factor, _ = spec.price_wedge(side)
        markets[f"{who}_tax"] = sign * effect / factor
    # With market power a consumer tax also moves markups, which `sensitivity` takes into account.
    markets["consumer_tax"][spec.traders.power[spec.market_good]] = np.nan
    limits = {"quantity": gathered("limits", "rent", len(spec.limits))}
    return {"links": links, "limits": limits, "markets": markets}


def _add_direct_effects(margins: Margins, columns: Columns) -> None:
    """What a parameter is worth before anyone responds. Duties and taxes only move money."""
    numbers = margins.numbers
    traders = margins.spec.traders
    columns["links"]["cost"] -= numbers["flows"]["flow"]
    for name in ("capacity", "total_capacity"):
        columns["links"][name] += numbers["flows"].get(f"{name}_rent", 0.0)
    columns["limits"]["quantity"] += numbers["limits"]["rent"]
    worth = numbers[traders.holdings_table]["producer_price"][traders.holding[0]]
    columns["markets"]["extra_supply"] += worth
    columns["markets"]["consumer_tax"] += margins.consumer_tax
