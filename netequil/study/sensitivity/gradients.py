"""The derivatives of one figure with respect to every parameter, from one transposed solve."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from netequil.arrays import Floats, sum_by
from netequil.errors import InputError
from netequil.network.assembly import assemble
from netequil.network.equilibrium import Equilibrium
from netequil.network.labels import labels
from netequil.network.welfare.rationing import loss_per_cross_price
from netequil.study.sensitivity.local import Local
from netequil.study.sensitivity.targets import Legs, figure_weights, welfare_weights
from netequil.tables.table import plain

Columns = dict[str, dict[str, Floats]]


def gradient(
    result: Equilibrium, of: str = "welfare", where: Mapping[str, Any] | None = None
) -> dict[str, pd.DataFrame]:
    """The derivative of one figure with respect to every cost, duty, capacity and shift.

    `of` is `welfare` (the total), or `price`, `producer_price`, `supply`, `demand`, `net_export` or
    `flow`, summed over the rows that `where` picks. Returns the tables `links`, `limits` and
    `markets`, with a column for each parameter. In `markets`, `extra_supply` is a unit that arrives
    for nothing; a tax shifts a curve along the price axis. Where `one_sided` is true a rise and a
    fall may act differently, and `sensitivity` gives both.
    """
    if not isinstance(result, Equilibrium):
        raise InputError("a gradient needs the result of a network model")
    spec = result.model._spec
    local = Local(assemble(spec), result._z)
    legs = Legs.of(result, local.assembly)
    if of == "welfare" and where:
        raise InputError("the gradient is of total welfare; for a node's welfare, use sensitivity")
    weights = (
        welfare_weights(result, local, legs)
        if of == "welfare"
        else figure_weights(result, local, legs, of, where or {})
    )
    found = local.adjoint(weights)
    if found is None:
        raise InputError(
            f"that {of} is not unique at this equilibrium, so it has no gradient; see the "
            "result's notes"
        )
    columns = _by_parameter(result, local, legs, *found)
    if of == "welfare":
        _add_direct_effects(result, columns)

    # A parameter is two-sided if it moves no tie. One random blend of the ties tests them all.
    blend = (
        np.where(local.tied, np.random.default_rng(0).uniform(1, 2, len(local.z)), 0.0)
        / local.scaling.w
    )
    ties = local.adjoint((local.J.T @ (blend * local.scaling.w)) / local.scaling.z * ~local.idle)
    probe = _by_parameter(
        result,
        local,
        legs,
        *((ties[0] + blend, ties[1]) if ties else (1 / local.scaling.w, 1 / local.scaling.z)),
    )
    frames = {}
    for name, rows in (("links", "flows"), ("limits", "limits"), ("markets", "prices")):
        moves = [np.abs(v) > 1e-9 * np.abs(v).max(initial=0.0) for v in probe[name].values()]
        names = {key: plain(cells) for key, cells in labels(spec, rows).items()}
        frames[name] = pd.DataFrame(
            {
                **names,
                **{c: v + 0.0 for c, v in columns[name].items()},
                "one_sided": np.any(moves, axis=0),
            }
        )
    return frames


def rank_links(result: Equilibrium) -> pd.DataFrame:
    """The links where a lower cost or a larger capacity adds most to total welfare.

    `per_unit_cheaper` is the gain from a cost one unit lower, `per_percent_cheaper` from a cost 1%
    lower, and `per_unit_capacity` from room for one more unit. The order is by the larger of the
    gains from 1% off the cost and 1% more capacity. Links that are worth nothing are left out.
    """
    links, flows = gradient(result)["links"], result.flows
    weight = result.model._spec["links"].numbers("capacity_weight")
    table = links[list(labels(result.model._spec, "flows"))].assign(
        flow=flows.flow,
        per_unit_cheaper=0.0 - links.cost,
        per_percent_cheaper=0.0 - links.cost * flows.unit_cost.abs() / 100,
        per_unit_capacity=links.capacity + weight * links.total_capacity,
        one_sided=links.one_sided,
    )
    worth = np.maximum(table.per_percent_cheaper, table.per_unit_capacity * table.flow / 100)
    matters = (table.per_unit_cheaper != 0) | (table.per_unit_capacity != 0)
    return table.loc[worth[matters].sort_values(ascending=False, kind="stable").index].reset_index(
        drop=True
    )


def _by_parameter(
    result: Equilibrium, local: Local, legs: Legs, rows: Floats, bounds: Floats
) -> Columns:
    """From the effect of each row of F, and of each bound, to that of each parameter."""
    spec, assembly = result.model._spec, local.assembly
    count, own = len(spec["links"]), rows[legs.flow]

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
    links["capacity"] = sum_by(legs.row[first], capped[first], count) + gathered(
        "flows", "capacity_rent", count
    )
    links["total_capacity"] = gathered("flows", "total_capacity_rent", count)

    # A tax moves a curve just as its price does, so its effect is in the same entries of J.
    quantity = assembly.variables("curves", "quantity")[0]
    producer = assembly.variables(spec.traders.holdings_table, "producer_price")[0]
    markets = {
        "extra_supply": np.where(
            spec.traders.holding[0] >= 0, rows[producer[spec.traders.holding[0]]], np.nan
        )
    }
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
        factor = spec.exchange_rate * (1 + sign * spec.by_market("taxes", f"{who}_tax_rate"))
        markets[f"{who}_tax"] = sign * effect / factor
    # With market power a consumer tax also moves markups, which `sensitivity` takes into account.
    markets["consumer_tax"][spec.traders.power[spec.market_good]] = np.nan
    return {
        "links": links,
        "limits": {"quantity": gathered("limits", "rent", len(spec.limits))},
        "markets": markets,
    }


def _add_direct_effects(result: Equilibrium, columns: Columns) -> None:
    """What a parameter is worth before anyone responds. Duties and taxes only move money."""
    flows, traders = result._numbers["flows"], result.model._spec.traders
    columns["links"]["cost"] -= flows["flow"]
    for name in ("capacity", "total_capacity"):
        columns["links"][name] += flows.get(f"{name}_rent", 0.0)
    columns["limits"]["quantity"] += result._numbers["limits"]["rent"]
    columns["markets"]["extra_supply"] += result._numbers[traders.holdings_table]["producer_price"][
        traders.holding[0]
    ]
    if (rationed := result._numbers["prices"].get("rationed")) is not None:
        # Except that a tax on one good shifts the unmet demand for another.
        per_price = loss_per_cross_price(result._welfare.positions["demand"], rationed)
        columns["markets"]["consumer_tax"] -= per_price / result.model._spec.exchange_rate
