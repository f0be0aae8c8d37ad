"""Columns NAME.GOOD that are kept as their filled cells read like any others."""

import numpy as np
import pandas as pd
import pytest

from netequil.tables.faults import Faults
from netequil.tables.parse import parse
from netequil.tables.schema import Schema, amount
from netequil.tables.source import as_source


def parsed(rows, **options):
    schema = Schema("shares", "", (amount("share", "", by_good=True, **options),))
    faults = Faults()
    return parse(as_source(rows, schema), schema, faults), faults


def test_taking_rows_agrees_with_a_dense_table():
    rows = [{f"share.g{k}": k + 1.0, f"share.g{(k + 1) % 70}": -k} for k in range(70)]
    sparse, dense = (parsed(given)[0] for given in (rows, pd.DataFrame(rows)))
    for taken in ([5, 5, 0, 69, 4], []):
        frames = (table.take(np.array(taken, dtype=int)).to_frame() for table in (sparse, dense))
        pd.testing.assert_frame_equal(*frames)


@pytest.mark.parametrize("options", [{"minimum": 1}, {"minimum": 0, "strict": (0,)}])
def test_a_cell_out_of_range_is_refused(options):
    _, faults = parsed([{f"share.g{k}": float(k)} for k in range(70)], **options)
    assert [(fault.row, fault.column) for fault in faults.found] == [(1, "share.g0")]


def test_an_unlikely_rate_is_doubted():
    _, faults = parsed([{f"share.g{k}": 25.0 * (k == 3)} for k in range(70)], is_rate=True)
    assert [(doubt.row, doubt.column) for doubt in faults.audit().findings] == [(4, "share.g3")]
