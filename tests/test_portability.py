"""What must hold on every system, and on every version of the libraries that is allowed."""

import ast
import re
import tomllib

import numpy as np
import pandas as pd
import pytest

import netequil as ne
from netequil.core.model import spec_of
from netequil.network.welfare.by_node import summed_by
from tests.support import ROOT, close, two_markets

POSIX_ONLY = {"fcntl", "grp", "pty", "pwd", "resource", "termios"}
# As pandas 3 gives them.
DIGESTS = {
    "grain": "38dc26f164305dbf",
    "lumber": "46b862647fece085",
    "potatoes_two_years": "ac1de682a18399e1",
    "shoven_whalley": "06cdcda88adbd797",
    "three_towns": "8931685e86ac9c0d",
}


def test_no_file_needs_posix_to_be_imported():
    files = [f for top in ("netequil", "tests", "benchmarks") for f in (ROOT / top).rglob("*.py")]
    for file in files:
        for node in ast.parse(file.read_bytes()).body:
            if isinstance(node, ast.Import | ast.ImportFrom):
                names = {getattr(node, "module", None), *(alias.name for alias in node.names)}
                assert not names & POSIX_ONLY, file


def test_the_manual_gives_one_command_a_line():
    for file in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        for block in re.findall(r"```sh\n(.*?)```", file.read_text("utf-8"), re.DOTALL):
            assert "&&" not in block, f"{file.name}: PowerShell 5 has no &&"


def test_every_dependency_has_a_lowest_version():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["dependencies"]
    names = [re.match(r"[\w-]+", dependency)[0] for dependency in listed]
    assert set(names) == {name for name, own in zip(names, listed, strict=True) if ">=" in own}


@pytest.mark.parametrize("method", ["auto", "lemke", "interior", "slcp", "bca", "hra"])
def test_every_method_solves_a_network(method):
    close(ne.solve(two_markets(), method).prices.price, [38, 44])


@pytest.mark.parametrize("method", ["auto", "interior", "slcp", "simplicial", "bca", "hra"])
def test_every_method_solves_an_economy(method):
    """Half of the 3 x is sold for half of the 1 y."""
    tastes = {"form": "cobb_douglas", "weights": {"x": 0.5, "y": 0.5}}
    homes = [
        {"name": name, "endowment": owned, "utility": tastes}
        for name, owned in (("ann", {"x": 3}), ("bob", {"y": 1}))
    ]
    price = ne.solve(ne.Economy(goods=["x", "y"], households=homes), method).prices.price
    close(price[1] / price[0], 3, 1e-8)


@pytest.mark.parametrize("name", DIGESTS)
def test_a_digest_does_not_depend_on_the_version_of_pandas(name):
    assert ne.solve(ne.read(ne.example(name))).summary()["digest"][7:23] == DIGESTS[name]


@pytest.mark.parametrize("dtype", [object, str, "string[python]", "string[pyarrow]", "category"])
def test_a_blank_stays_blank_in_every_kind_of_text(dtype, tmp_path):
    nodes = pd.DataFrame({"node": ["A", "B"], "region": ["nan", None]})
    model = two_markets(nodes=nodes.apply(lambda cells: pd.Series(cells.tolist(), dtype=dtype)))
    ne.write(model, tmp_path)
    for table in (model.nodes, ne.read(tmp_path).nodes):
        assert table.region[0] == "nan" and table.region.isna().tolist() == [False, True]
    assert ne.solve(model).summary()["digest"] == ne.solve(ne.read(tmp_path)).summary()["digest"]


def scribble_on(table):
    """In place, as pandas 2 allows: a table that shares memory passes it on."""
    for place in range(table.shape[1] if len(table) else 0):
        kind = table.dtypes.iloc[place].kind
        table.iloc[0, place] = {"O": "spoilt", "b": not table.iloc[0, place]}.get(kind, -7)


def assert_fresh(get):
    before = {name: table.copy(deep=True) for name, table in get().items()}
    for table in get().values():
        scribble_on(table)
    for name, table in get().items():
        pd.testing.assert_frame_equal(table, before[name], obj=name)


def test_a_model_does_not_change_with_the_tables_it_was_given():
    links = pd.DataFrame({"from": ["A"], "to": "B", "cost": 6.0, "two_way": False, "firm": "me"})
    given = links.copy(deep=True)
    model = two_markets(links=given)
    pd.testing.assert_frame_equal(given, links)
    before = model.links
    scribble_on(given)
    pd.testing.assert_frame_equal(model.links, before)
    close(ne.solve(model).prices.price, [38, 44])


@pytest.mark.parametrize(
    ("name", "scenario"), [("mississippi", "low_water"), ("shoven_whalley", "capital_tax")]
)
def test_each_table_is_a_fresh_one(name, scenario, tmp_path):
    model = ne.read(ne.example(name))
    result = ne.solve(model)
    comparison = ne.compare(result, ne.read_scenario(ne.example(name, scenario)))
    ne.write(result, tmp_path)
    for holder in (model, result, comparison):
        names = [own for own in dir(holder) if not own.startswith("_")]
        names = [own for own in names if isinstance(getattr(holder, own, None), pd.DataFrame)]
        assert names
        assert_fresh(lambda holder=holder, names=names: {n: getattr(holder, n) for n in names})
    assert_fresh(result.tables)
    assert_fresh(comparison.tables)
    saved = ne.read_results(tmp_path)
    assert_fresh(lambda: {"prices": saved.prices})


def test_one_blank_makes_a_sum_by_region_blank():
    model = two_markets(nodes={"node": ["A", "B"], "region": ["North", None]})
    table = pd.DataFrame({"node": list("AABB"), "gain": [1, np.nan, 2, 3], "loss": [1.0, 2, 3, 4]})
    summed = summed_by(table, [spec_of(model)], "region")
    close(summed[["gain", "loss"]], [[np.nan, 3], [5, 7]])
