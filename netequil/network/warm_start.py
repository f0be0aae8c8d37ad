"""A starting point for one model from the results of another, matched by name."""

import numpy as np

from netequil.arrays import Floats, Ints, ratio, sum_by
from netequil.core.labels import matching
from netequil.core.result_tables import Numbers
from netequil.network.assembly.problem import Assembly
from netequil.network.labels import labels
from netequil.network.model.spec import Spec
from netequil.tables.table import first_seen


def has_same_variables(spec: Spec, assembly: Assembly, earlier: Spec, z: Floats) -> bool:
    """Then the earlier point serves as it is. A false match would only make a poor start."""
    if len(z) != assembly.affine.size or spec.names is not earlier.names:
        return False
    rows = (table.labels is earlier[name].labels for name, table in spec.tables.items())
    return all(rows) and (not len(spec.routed) or spec.ways.is_like(earlier.ways))


def starting_point(spec: Spec, assembly: Assembly, earlier: Spec, numbers: Numbers) -> Floats:
    """Whatever the earlier results do not mention keeps the assembler's guess."""
    z = assembly.guess.copy()
    rows = {}
    for out in assembly.readouts:
        columns = numbers.get(out.table, {})
        if out.kind in ("shadow", "part") or out.table == "ways" or out.column not in columns:
            continue
        if out.table not in rows:
            rows[out.table] = matching(labels(spec, out.table), labels(earlier, out.table))
        values = columns[out.column]
        if out.column == "flow":
            # The legs beyond a quota take their own column, which is read after this one.
            values = values - columns.get("over_quota_flow", 0.0)
        found = rows[out.table][out.rows]
        z[out.variables] = np.where(found >= 0, np.append(values, 0.0)[found], z[out.variables])
    if spec.has_passages:
        legs, way = assembly.variables("ways", "flow")
        earlier_row = matching(labels(spec, "flows"), labels(earlier, "flows"))
        z[legs] *= _shares(spec, numbers, earlier_row)[way]
    return assembly.affine.clip(z)


def _shares(spec: Spec, numbers: Numbers, earlier_row: Ints) -> Floats:
    """Each way's part of its link's flow. A way is known again by its length."""
    ways = spec.ways
    before = numbers.get("ways")
    flow = np.zeros(len(ways))
    if before is not None:
        rows = np.append(earlier_row[ways.row], before["flows_row"].astype(np.int64) - 1)
        km = np.append(ways.length_km, before["length_km"]).round(6)
        same = first_seen(rows, np.unique(km, return_inverse=True)[1])
        flow = sum_by(same[len(ways) :], before["flow"], len(same))[same[: len(ways)]]
    total = sum_by(ways.row, flow, 0)[ways.row]
    return np.where(total > 0, ratio(flow, total), np.arange(len(ways)) < len(spec.routed))
