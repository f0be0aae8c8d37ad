"""What the results say of routed cargo: the ways that it takes."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from netequil.arrays import Floats, Ints, Mask, min_by
from netequil.core.result_tables import Numbers
from netequil.links.routing.ways import Ways, detour_costs, first_ways, passage_weights, wider_ways
from netequil.links.transport import Transport, is_routed


def tabulate_ways(transport: Transport, ways: Ways, tables: dict[str, Any]) -> None:
    """Replace the flows on all known ways by the tables `ways` and `way_steps`, of those in use."""
    levels = tables["ways"]
    rents = tables["limits"]["rent"]
    flow = levels["flow"]
    detour = detour_costs(transport, ways)
    toll = ways.tolls(transport, rents)
    if len(transport.line_graph.passages):
        loads = passage_weights(transport, ways) @ flow
        tables["limits"]["used"] = tables["limits"]["used"] + loads
        shown = _shown(transport, ways.row, flow > levels.get("over_quota_flow", 0.0), detour, toll)
        idle = np.zeros(len(transport["links"]))
        own = {"length_km": ways.length_km, "detour_cost": detour, "toll": toll}
        for name, values in own.items():
            column = np.array(transport["links"].columns[name] if name == "length_km" else idle)
            column[ways.row[shown]] = values[shown]
            tables["flows"][name] = column

    used = np.flatnonzero(flow > 0)
    used = used[np.lexsort((detour[used], ways.row[used]))]
    tables["ways"] = {
        "way": 1.0 + np.arange(len(used)),
        "flows_row": 1.0 + ways.row[used],
        **{name: values[used] for name, values in levels.items()},
        "length_km": ways.length_km[used],
        "detour_cost": detour[used],
        "toll": toll[used],
    }
    way, arc = ways.steps(transport, used)
    steps = {"way": 1.0 + way, "segment": 1.0 + arc // 2, "direction": 1.0 - 2 * (arc % 2)}
    tables["way_steps"] = steps


def _shown(transport: Transport, row: Ints, in_use: Mask, detour: Floats, toll: Floats) -> Ints:
    """The way that each link's row describes: the cheapest in freight of those that it takes.

    So a link whose cargo is split shows the toll in full. An idle link shows its best way.
    """
    outlay = transport.duties.gross[row] * detour + toll
    best = outlay <= min_by(row, outlay, len(transport["links"]))[row] * (1 + 1e-12)
    order = np.lexsort((detour, ~best & ~in_use, ~in_use, row))
    return order[np.unique(row[order], return_index=True)[1]]


@dataclass(frozen=True)
class RouteFlows:
    """The tables `ways` and `way_steps` with their numbers as indices."""

    row: Ints  # by way
    flow: Floats
    way: Ints  # by step
    segment: Ints
    forward: Mask

    @classmethod
    def of(cls, numbers: Numbers) -> "RouteFlows":
        ways, steps = numbers["ways"], numbers["way_steps"]
        counted = ways["flows_row"], steps["way"], steps["segment"]
        row, way, segment = (values.astype(np.int64) - 1 for values in counted)
        return cls(row, ways["flow"], way, segment, steps["direction"] > 0)


def restated_lengths(transport: Transport, numbers: Numbers) -> Floats:
    """By row of `links`. No steps are stored for an idle link, so its way is sought again."""
    links = transport["links"]
    flows = numbers["flows"]
    rents = numbers["limits"]["rent"]
    ways = first_ways(transport)
    ways = wider_ways(transport, ways, rents) or ways
    row = ways.row
    # The way that a row describes is known by its costs, unless distance costs nothing.
    is_shown = (flows["flow"][row] == 0) & (links.numbers("cost_per_km")[row] > 0)
    is_shown &= np.isclose(detour_costs(transport, ways), flows["detour_cost"][row], rtol=1e-9)
    is_shown &= np.isclose(ways.tolls(transport, rents), flows["toll"][row], rtol=1e-9)
    length = flows["length_km"].copy()
    farthest_first = np.argsort(-np.abs(ways.length_km - length[row]))
    shown = farthest_first[is_shown[farthest_first]]
    length[row[shown]] = ways.length_km[shown]
    on_lines = is_routed(links) & ~transport.has_no_way
    return np.where(on_lines, length, links.columns["length_km"])
