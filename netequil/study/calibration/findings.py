"""What a calibration did to the data, and what in its outcome deserves a second look."""

import numpy as np
import pandas as pd
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from netequil.arrays import ratio
from netequil.core.labels import labelled
from netequil.network.labels import labels
from netequil.network.model.spec import Spec
from netequil.network.solution import Solution
from netequil.study.calibration.year import SIDES, Prices, Year, is_observed
from netequil.tables.spelling import listing

_MUCH = 0.2


def moved(spec: Spec, seen: Year, year: Year, prices: Prices) -> pd.DataFrame:
    """Every observed figure that had to change, largest share first."""
    figures = [("flow", labels(spec, "flows"), seen.flow, year.flow)]
    for side in SIDES:
        names = {key: cells[spec.curve_rows(side)] for key, cells in labels(spec, "curves").items()}
        stated = np.where(is_observed(spec[side]), spec[side].numbers("price"), np.nan)
        figures.append((side, names, seen.quantity[side], year.quantity[side]))
        figures.append((f"{side} price", names, stated, prices.on_curves(spec, side)))
    parts = []
    for figure, names, old, new in figures:
        rows = np.flatnonzero(np.abs(new - old) > 1e-11 * old)
        numbers = {"observed": old, "balanced": new, "share": ratio(new - old, old)}
        parts.append(labelled(names, numbers, rows).assign(figure=figure))
    table = pd.concat(parts, ignore_index=True)
    table = table.filter(["figure", "node", "link", "from", "to", "good", "period", *numbers])
    return table.sort_values("share", key=abs, ascending=False, kind="stable", ignore_index=True)


def adjustment_table(solution: Solution) -> pd.DataFrame:
    """The used links at their observed flows, largest adjustment relative to the price first."""
    flows = solution.numbers["flows"]
    shown = {name: flows[name] for name in ("flow", "unit_cost", "duty", "adjustment")}
    price = solution.numbers["prices"]["price"][solution.spec.destination]
    share = ratio(flows["adjustment"], price)
    used = np.flatnonzero(flows["flow"])
    ranked = used[np.argsort(-np.abs(share[used]), kind="stable")]
    return labelled(solution.labels("flows"), shown | {"share_of_price": share}, ranked)


def warnings(spec: Spec, solution: Solution, moved: pd.DataFrame, seen: Year) -> list[str]:
    notes = []
    flows = solution.numbers["flows"]
    if far := int((moved.share.abs() > _MUCH).sum()):
        mend = "Check the data's units and coverage."
        notes.append(f"{far} observed figures moved by over {_MUCH:.0%} to balance. {mend}")
    if len(goods := np.unique(spec["links"].codes("good")[np.isnan(seen.flow)])):
        words = "were observed, so the cheapest that carry the quantities were taken"
        notes.append(f"No flows of {listing(spec.names.goods[goods])} {words}.")
    if not len(used := np.flatnonzero(flows["flow"])):
        return notes
    price = solution.numbers["prices"]["price"][spec.destination[used]]
    negative = used[(flows["unit_cost"] + flows["adjustment"])[used] < -1e-9 * price]
    if len(negative):
        notes.append(
            f"{len(negative)} used links have a negative cost once adjusted, since goods go there "
            "from a dearer market or against a duty: "
            f"{listing(map(spec.link_name, negative[:3]))}{' and others' * (len(negative) > 3)}."
        )
    ends = spec.origin[used], spec.destination[used]
    graph = sp.coo_array((np.ones(len(used)), ends), (spec.market_count,) * 2)
    piece = connected_components(graph, connection="strong")[1]
    if len(looped := np.flatnonzero(np.bincount(piece)[piece] > 1)):
        notes.append(
            "Observed flows go round a cycle (cross-hauling) among "
            f"{listing(map(spec.market_name, looped), 4)}. "
            "Such a cycle has negative cost at smaller flows, and only the rising adjustments "
            "hold it in check."
        )
    return notes
