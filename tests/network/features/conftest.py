import sys

import pytest

from netequil.core import registry
from netequil.network import features


@pytest.fixture
def register(tmp_path, monkeypatch):
    """Adds a folder with these modules, and its line in the registry."""
    monkeypatch.setattr(features, "__path__", [*features.__path__, str(tmp_path)])
    known = set(sys.modules)

    def add(folder, **modules):
        (tmp_path / folder).mkdir()
        for name, source in {"__init__": "", **modules}.items():
            (tmp_path / folder / f"{name}.py").write_text(source, encoding="utf-8")
        monkeypatch.setattr(features, "FOLDERS", (*features.FOLDERS, folder))

    yield add
    for name in set(sys.modules) - known:
        if str(tmp_path) in str(getattr(sys.modules[name], "__file__", "")):
            del sys.modules[name]
    registry._loaded.cache_clear()
