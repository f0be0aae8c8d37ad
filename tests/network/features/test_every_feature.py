"""One test for every feature, and for the core's own columns."""

import pytest

import netequil as ne
from netequil.network import features
from netequil.network.registry import REGISTRY
from tests.network.features.examples import EXAMPLES
from tests.network.features.standards import GEOGRAPHY, STANDARDS, number_columns


@pytest.mark.parametrize("standard", STANDARDS)
@pytest.mark.parametrize("name", dict.fromkeys([*features.FOLDERS, *EXAMPLES]))
def test_standard(name, standard):
    standard(EXAMPLES[name]())


def test_the_examples_fill_every_column():
    filled = (pair for example in EXAMPLES.values() for pair in number_columns(example()))
    covered = {(table, column.partition(".")[0]) for table, column in filled}
    wanted = {
        (name, column.name)
        for name, schema in REGISTRY.schemas.items()
        for column in schema.columns
        if column.kind == "number" and column.name not in GEOGRAPHY and name != "observed"
    }
    assert wanted - covered == set()


@pytest.mark.parametrize(
    ("folder", "feature"), list(zip(features.FOLDERS, REGISTRY.features, strict=True))
)
def test_an_answer_does_not_hold_for_rows_at_another_place_or_time(folder, feature, tmp_path):
    model = EXAMPLES[folder]()
    ne.write(ne.solve(model), tmp_path)
    schema = feature.schemas[0]
    first = getattr(model, schema.name).iloc[0]
    others = {"node": {"A": "B", "B": "A"}, "good": {"x": "y"}, "period": {"1": "2"}}
    for column in others.keys() & schema.by_name:
        where = {key: first[key] for key in others.keys() & schema.by_name}
        change = {
            "table": schema.name,
            "where": where,
            "set": {column: others[column][first[column]]},
        }
        with pytest.raises((ne.NotConverged, ne.InputError)):
            ne.verify(ne.Scenario(change).apply(model), tmp_path)
