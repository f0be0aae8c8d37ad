"""What a calibration did to the data, and what in its outcome deserves a second look."""

import numpy as np
import pandas as pd
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from netequil.arrays import Floats, ratio
from netequil.network.equilibrium import Equilibrium
from netequil.network.labels import Labels, labels
from netequil.network.model.spec import Spec
from netequil.study.calibration.year import SIDES, Prices, Year, is_observed
from netequil.tables.spelling import listing
from netequil.tables.table import plain

_MUCH = 0.2


def _frame(names: Labels, rows: np.ndarray, **columns: Floats) -> pd.DataFrame:
    return pd.DataFrame(
        {
            **{k: plain(cells[rows]) for k, cells in names.items()},
            **{k: v[rows] for k, v in columns.items()},
        }
    )


def moved(spec: Spec, seen: Year, year: Year, prices: Prices) -> pd.DataFrame:
    """Every observed figure that had to change, largest share first."""
    figures = [("flow", labels(spec, "flows"), seen.flow, year.flow)]
    for side in SIDES:
        names = {
            k: cells[spec.curve_rows(side)]
            for k, cells in labels(spec, "curves").items()
            if k != "table"
        }
        figures.append((side, names, seen.quantity[side], year.quantity[side]))
        figures.append(
            (
                f"{side} price",
                names,
                np.where(is_observed(spec[side]), spec[side].numbers("price"), np.nan),
                prices.on_curves(spec, side),
            )
        )
    parts = [
        _frame(
            names, np.flatnonzero(np.abs(new - old) > 1e-11 * old), observed=old, balanced=new
        ).assign(figure=figure)
        for figure, names, old, new in figures
    ]
    table = pd.concat(parts, ignore_index=True)
    table["share"] = ratio((table.balanced - table.observed).to_numpy(), table.observed.to_numpy())
    order = (
        "figure",
        "node",
        "link",
        "from",
        "to",
        "good",
        "period",
        "observed",
        "balanced",
        "share",
    )
    return table[[c for c in order if c in table]].sort_values(
        "share", key=abs, ascending=False, kind="stable", ignore_index=True
    )


def estimated(spec: Spec, prices: Prices) -> pd.DataFrame:
    return _frame(labels(spec, "prices"), np.flatnonzero(prices.estimated), price=prices.consumer)


def adjustment_table(result: Equilibrium) -> pd.DataFrame:
    """The used links at their observed flows, largest adjustment relative to the price first."""
    spec, flows = result.model._spec, result._numbers["flows"]
    if not len(spec["links"]):
        return pd.DataFrame(
            columns=[
                "link",
                "from",
                "to",
                "good",
                "flow",
                "unit_cost",
                "duty",
                "adjustment",
                "share_of_price",
            ]
        )
    share = ratio(flows["adjustment"], result._numbers["prices"]["price"][spec.destination])
    used = np.flatnonzero(flows["flow"])
    columns = {name: flows[name] for name in ("flow", "unit_cost", "duty", "adjustment")}
    return _frame(
        labels(spec, "flows"),
        used[np.argsort(-np.abs(share[used]), kind="stable")],
        **columns,
        share_of_price=share,
    )


def warnings(
    spec: Spec, result: Equilibrium, moved: pd.DataFrame, adjusted: pd.DataFrame, seen: Year
) -> list[str]:
    notes, flows = [], result._numbers["flows"]
    if far := int((moved.share.abs() > _MUCH).sum()):
        notes.append(
            f"{far} observed figures moved by over {_MUCH:.0%} to balance. Check the data's units "
            "and coverage."
        )
    if len(goods := np.unique(spec["links"].codes("good")[np.isnan(seen.flow)])):
        notes.append(
            f"No flows of {listing(spec.names.goods[goods])} were observed, so the cheapest that "
            "carry the quantities were taken."
        )
    if not len(adjusted):
        return notes
    used = np.flatnonzero(flows["flow"])
    negative = used[
        (flows["unit_cost"] + flows["adjustment"])[used]
        < -1e-9 * result._numbers["prices"]["price"][spec.destination[used]]
    ]
    if len(negative):
        notes.append(
            f"{len(negative)} used links have a negative cost once adjusted, since goods go there "
            "from a dearer "
            "market or against a duty: "
            f"{listing(map(spec.link_name, negative[:3]))}{' and others' * (len(negative) > 3)}."
        )
    graph = sp.coo_array(
        (np.ones(len(used)), (spec.origin[used], spec.destination[used])), (spec.market_count,) * 2
    )
    piece = connected_components(graph, connection="strong")[1]
    if len(looped := np.flatnonzero(np.bincount(piece)[piece] > 1)):
        notes.append(
            "Observed flows go round a cycle (cross-hauling) among "
            f"{listing(map(spec.market_name, looped), 4)}. "
            "Such a cycle has negative cost at smaller flows, and only the rising adjustments "
            "hold it in check."
        )
    return notes
