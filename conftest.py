"""The examples in docstrings may use `ne`, and write into a folder of their own."""

import pytest

import netequil


@pytest.fixture(autouse=True)
def _docstring_examples(request, doctest_namespace):
    if isinstance(request.node, pytest.DoctestItem):
        doctest_namespace["ne"] = netequil
        request.getfixturevalue("monkeypatch").chdir(request.getfixturevalue("tmp_path"))
