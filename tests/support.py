"""Small models and assertions that several test files use."""

import ast
import warnings
from pathlib import Path

import numpy as np
import pytest

import netequil as ne

ROOT = Path(__file__).parents[1]
SHARED = ROOT.parent / "shared"
needs_shared = pytest.mark.skipif(
    not SHARED.is_dir(), reason="needs ../shared, which holds outside data"
)


def two_markets(link=None, **more):
    """Supply p = 10 + q at A, demand p = 100 - 2 q at B and freight 6: 28 trade at 38 and 44."""
    tables = {
        "supply": [{"node": "A", "good": "wheat", "price_intercept": 10, "price_slope": 1}],
        "demand": [{"node": "B", "good": "wheat", "price_intercept": 100, "price_slope": -2}],
        "links": [{"from": "A", "to": "B", "cost": 6, **(link or {})}],
    }
    return ne.Network(**tables | more)


def unequal_markets():
    """Two markets without a link, each at a price of 55. The first is 1e9 times the second."""

    def curves(intercept, slope):
        row = {"good": "w", "price_intercept": intercept}
        return [
            row | {"node": "big", "price_slope": slope * 1e-9},
            row | {"node": "small", "price_slope": slope},
        ]

    return {"supply": curves(10, 1), "demand": curves(100, -1)}


def borrowed_names(source, may_import, interpretations):
    """What a checker's source takes from the rest of the package, beyond what it may."""
    for node in ast.walk(ast.parse(source)):
        names = []
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            names = [f"{'.' * node.level}{node.module}.{alias.name}" for alias in node.names]
        elif isinstance(node, ast.Attribute):
            written = f".{ast.unparse(node)}"
            yield from (name for name in interpretations if written.endswith(f".{name}"))
        for name in names:
            allowed = any(f"{name}.".startswith(f"{module}.") for module in may_import)
            if name.startswith(("netequil", ".")) and not allowed:
                yield name


def close(actual, expected, tol=1e-9):
    expected = np.asarray(expected, dtype=float)
    atol = tol * np.abs(expected[np.isfinite(expected)]).max(initial=1e-3)
    np.testing.assert_allclose(np.asarray(actual, dtype=float), expected, rtol=0, atol=atol)


def faults_of(make, *arguments, **keywords):
    with pytest.raises(ne.InputError) as caught:
        make(*arguments, **keywords)
    return str(caught.value)


def found(make, *arguments, **keywords):
    """What was made, and its findings as (kind, subject). Each must also have been a warning."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        model = make(*arguments, **keywords)
    assert {str(own.message) for own in caught} <= set(map(str, model.findings))
    assert bool(caught) == bool(model.findings)
    return model, {(own.kind, subject) for own in model.findings for subject in own.subjects}


def assert_solves(M, q, result, lower=0.0, upper=np.inf):
    """The definition, from M and q alone."""
    assert result.status == "solved"
    z, w = result.z, M @ result.z + q
    assert (z >= lower).all() and (z <= upper).all()
    slack = 1e-9 * (abs(M) @ np.abs(z) + np.abs(q)).max(initial=0)
    assert (w[z > lower] <= slack).all() and (w[z < upper] >= -slack).all()
    assert np.abs(result.w - w).max(initial=0) <= slack
