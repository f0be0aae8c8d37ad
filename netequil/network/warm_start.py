"""A starting point for one model from the results of another, matched by name."""

import numpy as np

from netequil.arrays import Floats
from netequil.network.assembly import Assembly
from netequil.network.check import Numbers
from netequil.network.labels import labels, matching
from netequil.network.model.spec import Spec


def starting_point(spec: Spec, assembly: Assembly, earlier: Spec, numbers: Numbers) -> Floats:
    """Whatever the earlier results do not mention keeps the assembler's guess."""
    z, rows = assembly.guess.copy(), {}
    for out in assembly.readouts:
        columns = numbers.get(out.table, {})
        if out.kind == "shadow" or out.column not in columns:
            continue
        if out.table not in rows:
            rows[out.table] = matching(labels(spec, out.table), labels(earlier, out.table))
        values = columns[out.column]
        if out.column == "flow":
            # The legs beyond a quota take their own column, which is read after this one.
            values = values - columns.get("over_quota_flow", 0.0)
        found = rows[out.table][out.rows]
        z[out.variables] = np.where(found >= 0, np.append(values, 0.0)[found], z[out.variables])
    return assembly.affine.clip(z)
