"""Type checkers refuse slips in a program, and pass correct ones. Docstrings are complete."""

import inspect
import re

import pytest
from mypy import api

import netequil as ne
from tests.support import ROOT

CORRECT = """
from typing import assert_type
import netequil as ne

rows = [{"node": "A", "price_intercept": 1, "price_slope": 1}]
model = ne.Network(supply=rows, demand=rows, periods=2, transshipment=False)
economy = ne.Economy(households=rows, numeraire="labour")
scenario = ne.Scenario({"table": "links", "set": {"tariff": 1}})
eq = assert_type(ne.solve(model, "lemke", tol=1e-8), ne.Equilibrium)
assert_type(ne.solve(economy, start={"labour": 1.0}), ne.EconomyEquilibrium)
assert_type(ne.solve(scenario.apply(model), start=eq).model, ne.Network)
assert_type(ne.compare(eq, scenario, method="slcp"), ne.Comparison)
assert_type(ne.compare(economy, scenario).base, ne.EconomyEquilibrium)
assert_type(eq.uniqueness.prices, bool | None)
print(model.links, model.price_bounds, economy.households, eq.prices, ne.solve(model, "bca").path)
either = ne.read("model.toml")
solved = ne.solve(scenario.apply(either))
print(either.links, either.households, solved.welfare, solved.consumption, ne.gradient(solved))
print(ne.compare(either, scenario).routes, ne.equilibria(either), ne.calibrate(either).model.links)
ne.write(solved, "results", report=True)
print(ne.verify(either, "results"), ne.solvers.lemke([[1.0]], [-1.0]).z, eq.plot(good="x"))
"""
SLIPS = """
ne.slove(model)
eq.pricez
model.linkz
economy.links_
ne.solve(model, method="lemkee")
ne.solve(model, tolerance=1e-9)
ne.Network(linkz=rows)
ne.Network(transshipment="no")
ne.Economy(supply=rows, storage=rows)
ne.solve(economy).welfare
either.linkz
solved.pricez
ne.solve(either, "lemkee")
ne.compare(either, scenario).pricez
ne.compare(model, scenario, method="lemkee")
ne.gradient(eq, of="pricez")
ne.solvers.lemkee
eq.plot(goods="x")
"""


def test_only_the_slips_are_errors(tmp_path, monkeypatch):
    monkeypatch.chdir(ROOT)
    (tmp_path / "program.py").write_text(CORRECT + SLIPS.lstrip(), encoding="utf-8")
    report, errors, _ = api.run(["--cache-dir", str(tmp_path), str(tmp_path / "program.py")])
    lines = {int(n) for n in re.findall(r"program\.py:(\d+): error", report, re.MULTILINE)}
    first = CORRECT.count("\n") + 1
    assert lines == set(range(first, first + len(SLIPS.split("\n")) - 2)), report + errors
    assert (ROOT / "netequil" / "py.typed").exists()


PUBLIC = {name: getattr(module, name) for module in (ne, ne.solvers) for name in module.__all__}


@pytest.mark.parametrize("name", [name for name, thing in PUBLIC.items() if callable(thing)])
def test_docstrings_have_their_sections(name):
    thing = PUBLIC[name]
    sections = set(re.findall(r"^(\w+)\n---", inspect.cleandoc(thing.__doc__), re.MULTILINE))
    assert "Examples" in sections and ">>>" in thing.__doc__
    if inspect.isfunction(thing):
        assert {"Parameters", "Returns"} <= sections
        described = thing.__doc__.partition("Returns\n")[0]
        assert [p for p in inspect.signature(thing).parameters if p not in described] == []
    elif not issubclass(thing, Exception):
        assert sections & {"Parameters", "Attributes"}
