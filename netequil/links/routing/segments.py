"""The load and the toll on each segment of the lines."""

import numpy as np
import pandas as pd

from netequil.arrays import sum_by
from netequil.core.result_tables import Numbers
from netequil.gis.graph import KINDS, LINE
from netequil.links.routing.line_graph import line_names
from netequil.links.routing.route_flows import RouteFlows
from netequil.links.routing.ways import passage_tolls
from netequil.links.transport import Transport
from netequil.tables.table import blank_padded, plain


def segment_table(transport: Transport, numbers: Numbers) -> pd.DataFrame:
    line_graph = transport.line_graph
    links, lines = transport["links"], transport["lines"]
    taken = RouteFlows.of(numbers)
    graph = line_graph.graph
    _, goods, periods = transport.shape
    count = len(graph.kind)
    row = taken.row[taken.way]
    cell = taken.segment * periods + np.maximum(links.codes("period")[row], 0)
    cell = cell * goods + links.codes("good")[row]
    load = sum_by(cell, taken.flow[taken.way], count * periods * goods).reshape(-1, goods)
    toll = np.zeros((count, periods))
    toll[line_graph.passages] = passage_tolls(transport, numbers["limits"]["rent"])
    feature = np.where(graph.kind == LINE, graph.feature, -1)
    names = np.append(line_names(lines), np.array([None]))[feature]
    markets = np.flatnonzero(graph.tail >= graph.stops)
    joining = transport.names.nodes[line_graph.market_of >= 0]
    names[markets] = joining[graph.tail[markets] - graph.stops]
    columns = {
        "segment": 1 + np.arange(count),
        "kind": pd.Series(np.array(KINDS)[graph.kind], dtype=str),
        "lines_row": np.where(feature >= 0, feature + 1, np.nan),
        "name": pd.Series(names, dtype=str),
        **({"mode": plain(blank_padded(lines.text("mode"), feature))} if "mode" in lines else {}),
        "length_km": line_graph.length_km,
        "capacity": np.where(np.isfinite(line_graph.capacity), line_graph.capacity, np.nan),
    }
    table = pd.DataFrame(columns).take(np.repeat(np.arange(count), periods)).reset_index(drop=True)
    if len(transport.names.periods):
        table.insert(1, "period", np.tile(transport.names.periods, count))
    by_good = {f"load.{good}": load[:, k] for k, good in enumerate(transport.names.goods)}
    return table.assign(toll=toll.ravel(), load=load.sum(axis=1), **(by_good if goods > 1 else {}))
