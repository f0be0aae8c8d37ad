"""Whatever is done to a model, a scenario or a sweep file, only `InputError` may come out.

FUZZ_EXAMPLES=20000 makes it a long run.
"""

import copy
import os
import tomllib
import warnings
from contextlib import suppress

import pytest
import tomli_w
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import netequil as ne
from benchmarks.mixed import FEATURES, mixed_model
from netequil.economy.model.schema import SCHEMAS as ECONOMY
from netequil.network.registry import REGISTRY
from netequil.study.sweeps.plan import Plan

fuzzed = settings(
    max_examples=int(os.environ.get("FUZZ_EXAMPLES", 100)),
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
SCHEMAS = [*REGISTRY.schemas.values(), *ECONOMY.values()]
KEYS = sorted(
    {column.name for schema in SCHEMAS for column in schema.columns}
    | {schema.name for schema in SCHEMAS}
    | {
        "file",
        "columns",
        "defaults",
        "matrix",
        "sheet",
        "scale",
        "set",
        "add",
        "append",
        "remove",
        "table",
    }
    | {
        "periods",
        "goods",
        "welfare",
        "routes",
        "kind",
        "format",
        "include",
        "g0",
        "from.bloc",
        "cost_slope.g0",
        "",
        ".",
    }
)
scalars = st.one_of(
    st.sampled_from(
        [
            *KEYS,
            "n0",
            "n1",
            "g1",
            "labour",
            "1,234",
            "12%",
            " ",
            "\0",
            "[",
            "{a = 1}",
            "links.csv",
            "$x",
        ]
    ),
    st.sampled_from([0, 1, -1, 2, 0.5, True, 1e-300, 1e300, 10**400, float("nan"), float("inf")]),
    st.dates(),
)
values = st.recursive(
    scalars,
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(KEYS), inner, max_size=3)
    ),
    max_leaves=4,
)


def spoilt(document, data):
    """With one to three parts replaced, added, repeated or deleted, at any depth."""
    document = copy.deepcopy(document)
    for _ in range(data.draw(st.integers(1, 3))):
        part = document
        while part:
            key = data.draw(
                st.sampled_from(list(part) if isinstance(part, dict) else range(len(part)))
            )
            if isinstance(part[key], dict | list) and data.draw(st.integers(0, 5)):
                part = part[key]
                continue
            action = data.draw(st.sampled_from(["replace", "replace", "add", "delete"]))
            if action == "delete":
                del part[key]
            elif action == "replace":
                part[key] = data.draw(values)
            elif isinstance(part, dict):
                part[data.draw(st.sampled_from(KEYS))] = data.draw(values)
            else:
                part.append(copy.deepcopy(part[key]))
            break
    return document


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fuzz")
    tables = mixed_model(11, tuple(f for f in FEATURES if f != "functions"))
    ne.write(ne.Network(**tables), folder)
    return folder


def documents(folder):
    network = tomllib.loads((folder / "model.toml").read_text("utf-8"))
    inline = {
        name: getattr(ne.read(folder), name).head(6).dropna(axis=1).to_dict("records")
        for name in ("limits", "taxes", "storage")
    }
    examples = ("shoven_whalley", "whisman", "three_towns", "pies", "harker", "takayama_judge")
    found = [
        tomllib.loads((ne.example(name) / "model.toml").read_text("utf-8")) for name in examples
    ]
    return [network | inline | {"links": {"file": "links.csv", "defaults": {"cost": 1}}}, *found]


@pytest.fixture(scope="module")
def samples(folder):
    return documents(folder)


def quietly(action):
    with (
        warnings.catch_warnings(action="ignore", category=ne.InputWarning),
        suppress(ne.InputError),
    ):
        action()


@fuzzed
@given(st.data())
def test_model_files(folder, samples, data):
    document = spoilt(samples[data.draw(st.integers(0, len(samples) - 1))], data)
    (folder / "spoilt.toml").write_text(tomli_w.dumps(document), encoding="utf-8")
    quietly(lambda: ne.read(folder / "spoilt.toml"))


@fuzzed
@given(st.data())
def test_the_bytes_of_a_table(folder, data):
    content = bytearray(
        b'from,to,good,cost,two_way,cost_slope.wheat\nA,B,wheat,1.5,yes,\n"B",C,,2,,0.1\n'
    )
    for _ in range(data.draw(st.integers(1, 4))):
        at = data.draw(st.integers(0, len(content)))
        content[at : at + data.draw(st.integers(0, 6))] = data.draw(
            st.binary(max_size=3)
            | st.sampled_from([b",", b";", b'"', b"\n", b"\r", b"\t", b"cost"])
        )
    options = data.draw(
        st.sampled_from(
            [
                "",
                ', matrix = "cost"',
                ', columns = {cost = "two_way"}',
                ", where = {cost = 2}",
                ", defaults = {cost = 2}",
            ]
        )
    )
    (folder / "spoilt.csv").write_bytes(content)
    (folder / "small.toml").write_text(
        f'supply = [{{node = "A", good = "wheat", price = 1}}]\nlinks = '
        f'{{file = "spoilt.csv"{options}}}'
    )
    quietly(lambda: ne.read(folder / "small.toml"))


CHANGES = {
    "network": [
        {
            "table": "links",
            "where": {"from": ["n0"], "to": {"bloc": "east"}},
            "set": {"capacity": 0},
            "add": {"cost_slope": {"g0": 1}},
        },
        {"table": "supply", "append": [{"node": "n0", "good": "g0", "quantity": 1}]},
        {"table": "limits", "scale": {"quantity": 2}, "set": {"where": {"to": "n1"}}},
        {"table": "nodes", "where": {"node": "n1"}, "set": {"bloc": "north"}},
        {"table": "settings", "set": {"transshipment": True}},
        {"table": "taxes", "remove": True},
    ],
    "economy": [
        {"table": "households", "where": {"name": "rich"}, "scale": {"endowment": {"capital": 2}}},
        {"table": "sectors", "set": {"elasticity": 1.5}},
        {"table": "settings", "set": {"numeraire": "capital"}},
    ],
}


@pytest.fixture(scope="module")
def bases(folder):
    return {"network": ne.read(folder), "economy": ne.read(ne.example("shoven_whalley"))}


@fuzzed
@given(st.data(), st.sampled_from(["network", "network", "economy"]))
def test_scenario_files(folder, bases, data, kind):
    changes = data.draw(st.lists(st.sampled_from(CHANGES[kind]), min_size=1, max_size=2))
    (folder / "scenario.toml").write_text(
        tomli_w.dumps(spoilt({"change": changes}, data)), encoding="utf-8"
    )
    quietly(lambda: ne.read_scenario(folder / "scenario.toml").apply(bases[kind]))


@fuzzed
@given(st.data())
def test_sweep_files(data):
    document = spoilt(
        tomllib.loads((ne.example("grain") / "harvests.toml").read_text("utf-8")), data
    )
    document.pop("format", None)
    quietly(lambda: (plan := Plan.of(document, "sweep")).scenario(plan.values(plan.size - 1)))
