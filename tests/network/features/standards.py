"""What must hold for any feature, given a network in which all its columns matter."""

import numpy as np
import pandas as pd
import pytest

import netequil as ne
from netequil.core.model import spec_of
from netequil.core.result import solution_of
from netequil.network.check.all_conditions import check
from tests.support import close

# They place the lines, or follow from them. Tests of routes cover them.
GEOGRAPHY = {"lon", "lat", "route_cost"}


def number_columns(model):
    """The table and column of all that the model fills."""
    spec = spec_of(model)
    for name, table in spec.tables.items():
        derived = GEOGRAPHY | ({"length_km"} if name == "links" and len(spec.routed) else set())
        for column in table.columns:
            described = table.schema.column(column)
            if described and described.kind == "number" and column not in derived:
                yield from [(name, column)] * bool(table.filled(column).any())


def scaled(model, table, column, factor):
    where = {column: getattr(model, table)[column].dropna().tolist()}
    return ne.Scenario({"table": table, "where": where, "scale": {column: factor}}).apply(model)


def assert_every_column_is_checked(model):
    numbers = solution_of(ne.solve(model)).numbers
    assert check(spec_of(model), numbers).residual < 1e-9
    for table, column in number_columns(model):
        other = scaled(model, table, column, 1.01)
        assert check(spec_of(other), numbers).residual > 1e-6, (table, column)


def assert_accounts_balance(model):
    accounts = ne.solve(model).tables()["accounts"].drop(columns="node").sum()
    close(accounts.drop("consumer_spending").sum(), accounts.consumer_spending)


def welfare_slope(result, table, rows_at, step=1e-3):
    """A central difference, where `rows_at(step)` gives the table's rows."""
    tables = {name: getattr(result.model, name) for name in spec_of(result.model).tables}
    given = {name: rows for name, rows in tables.items() if len(rows)}
    given |= spec_of(result.model).settings.stated()
    if "lines" in given:
        given["routes"] = given["routes"] | {"lines": given.pop("lines")}
    up, down = (ne.Network(**given | {table: rows_at(move)}) for move in (step, -step))
    totals = ne.compare(result, up, down).welfare.groupby("scenario").total
    changes = totals.agg(lambda total: total.sum(skipna=False))
    return (changes.iloc[0] - changes.iloc[1]) / (2 * step)


def assert_gradients_match_differences(model):
    result = ne.solve(model)
    gradients = ne.gradient(result)
    for column in ("cost", "tariff"):
        old = model.links.get(column, pd.Series(0.0, model.links.index)).fillna(0.0)
        for row in range(len(old)):

            def links_at(step, column=column, moved=old.index == row, old=old):
                return model.links.assign(**{column: old + step * moved})

            expected = welfare_slope(result, "links", links_at)
            assert gradients["links"][column][row] == pytest.approx(expected, abs=1e-4), column


def assert_sensitivities_match_differences(model):
    result = ne.solve(model)
    for table, column in number_columns(model):
        values = getattr(model, table)[column].dropna()
        where = {column: values.iloc[0]}
        step = 1e-4 * abs(values.iloc[0])
        moves = ({"table": table, "where": where, "add": {column: by}} for by in (step, -step))
        up, down = (ne.solve(ne.Scenario(move).apply(model)) for move in moves)
        found = ne.sensitivity(result, table, column, where)
        expected = (up.flows.flow - down.flows.flow) / (2 * step)
        np.testing.assert_allclose(found.flows.flow, expected, rtol=1e-4, atol=1e-5, err_msg=column)


STANDARDS = (
    assert_every_column_is_checked,
    assert_accounts_balance,
    assert_gradients_match_differences,
    assert_sensitivities_match_differences,
)
