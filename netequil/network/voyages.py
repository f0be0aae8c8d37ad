"""What the results say of routed cargo: the ways that it takes, and the load on each segment."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from netequil.arrays import Floats, Ints, Mask, min_by, sum_by
from netequil.gis.graph import KINDS, LINE
from netequil.network.check import Numbers
from netequil.network.model.lanes import line_names
from netequil.network.model.spec import Spec
from netequil.network.model.ways import (
    courses,
    detour_costs,
    passage_tolls,
    passage_weights,
    way_tolls,
)
from netequil.tables.table import blank_padded, plain

Columns = dict[str, dict[str, np.ndarray]]


def tabulate_ways(spec: Spec, tables: Columns) -> None:
    """Replace the flows on all known ways by the tables `ways` and `way_steps`, of those in use."""
    ways, levels, rents = spec.ways, tables["ways"], tables["limits"]["rent"]
    flow, detour, toll = levels["flow"], detour_costs(spec, ways), way_tolls(spec, ways, rents)
    if len(spec.lanes.passages):
        tables["limits"]["used"] = tables["limits"]["used"] + passage_weights(spec, ways) @ flow
        shown = _shown(spec, flow > levels.get("over_quota_flow", 0.0), detour, toll)
        links = spec["links"]
        own = {"length_km": ways.length_km, "detour_cost": detour, "toll": toll}
        for name, values in own.items():
            column = np.array(
                links.columns.get(name) if name == "length_km" else np.zeros(len(links))
            )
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
    way, arc = courses(spec, ways.take(used))
    tables["way_steps"] = {
        "way": 1.0 + way,
        "segment": 1.0 + arc // 2,
        "direction": 1.0 - 2 * (arc % 2),
    }


def _shown(spec: Spec, in_use: Mask, detour: Floats, toll: Floats) -> Ints:
    """The way that each link's row describes: the cheapest in freight of those that it takes.

    So a link whose cargo is split shows the toll in full. An idle link shows its best way.
    """
    row, links = spec.ways.row, spec["links"]
    outlay = (1 + links.numbers("tariff_rate"))[row] * detour + toll
    best = outlay <= min_by(row, outlay, len(links))[row] * (1 + 1e-12)
    order = np.lexsort((detour, ~best & ~in_use, ~in_use, row))
    return order[np.unique(row[order], return_index=True)[1]]


@dataclass(frozen=True)
class Voyages:
    """The tables `ways` and `way_steps` with their numbers as indices."""

    row: Ints  # by way
    flow: Floats
    way: Ints  # by step
    segment: Ints
    forward: Mask

    @classmethod
    def of(cls, numbers: Numbers) -> "Voyages":
        ways, steps = numbers["ways"], numbers["way_steps"]
        row, way, segment = (
            values.astype(np.int64) - 1
            for values in (ways["flows_row"], steps["way"], steps["segment"])
        )
        return cls(row, ways["flow"], way, segment, steps["direction"] > 0)


def segment_table(spec: Spec, numbers: Numbers) -> pd.DataFrame:
    lanes, links, lines, taken = spec.lanes, spec["links"], spec["lines"], Voyages.of(numbers)
    graph, (_, goods, periods) = lanes.graph, spec.shape
    count, row = len(graph.kind), taken.row[taken.way]
    cell = taken.segment * periods + np.maximum(links.codes("period")[row], 0)
    load = sum_by(
        cell * goods + links.codes("good")[row], taken.flow[taken.way], count * periods * goods
    ).reshape(-1, goods)
    toll = np.zeros((count, periods))
    toll[lanes.passages] = passage_tolls(spec, numbers["limits"]["rent"])
    feature = np.where(graph.kind == LINE, graph.feature, -1)
    names = np.append(line_names(lines), np.array([None]))[feature]
    markets = np.flatnonzero(graph.tail >= graph.stops)
    names[markets] = spec.names.nodes[lanes.market_of >= 0][graph.tail[markets] - graph.stops]
    columns = {
        "segment": 1 + np.arange(count),
        "kind": pd.array(np.array(KINDS)[graph.kind], dtype="str"),
        "lines_row": np.where(feature >= 0, feature + 1, np.nan),
        "name": pd.array(names, dtype="str"),
        **({"mode": plain(blank_padded(lines.text("mode"), feature))} if "mode" in lines else {}),
        "length_km": lanes.length_km,
        "capacity": np.where(np.isfinite(lanes.capacity), lanes.capacity, np.nan),
    }
    table = pd.DataFrame(columns).take(np.repeat(np.arange(count), periods)).reset_index(drop=True)
    if len(spec.names.periods):
        table.insert(1, "period", np.tile(spec.names.periods, count))
    by_good = {f"load.{good}": load[:, k] for k, good in enumerate(spec.names.goods) if goods > 1}
    return table.assign(toll=toll.ravel(), load=load.sum(axis=1), **by_good)
