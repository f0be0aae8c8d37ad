"""The examples in docs/economies.md run as written."""

import re

import pytest

import netequil as ne
from tests.economy.cases import bundled
from tests.support import ROOT

BLOCKS = re.findall(r"```(\w+)\n(.*?)```", (ROOT / "docs/economies.md").read_text("utf-8"), re.S)


@pytest.mark.parametrize(("language", "text"), BLOCKS, ids=range(len(BLOCKS)))
def test_example(language, text, tmp_path, capsys):
    if language == "python":
        exec(text, {})
        assert capsys.readouterr().out
        return
    (file := tmp_path / "example.toml").write_text(text, "utf-8")
    model = (
        ne.read_scenario(file).apply(bundled("shoven_whalley"))
        if "[[change]]" in text
        else ne.read(file)
    )
    assert ne.solve(model).activities.level.max() > 0
