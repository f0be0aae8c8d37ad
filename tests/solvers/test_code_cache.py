"""Compiled code is kept between runs, but never outlives its source."""

import os
import shutil
import subprocess
import sys

import pytest

from tests.support import ROOT

COMPILED = "from netequil.solvers.compiled import compiled\n"
INNER = COMPILED + "@compiled\ndef inner(x):\n    return x + {}\n"
OUTER = COMPILED + (
    "from netequil.factor import FACTOR\nfrom netequil.inner import inner\n"
    "@compiled\ndef outer(x):\n    return FACTOR * inner(x)\n"
)
SCRIPT = "from netequil.outer import outer; print(outer(1), len(outer.stats.cache_hits))"


@pytest.fixture
def package(tmp_path):
    """Our way of compiling, with a loop that uses a function and a constant from other files."""
    package = tmp_path / "netequil"
    (package / "solvers").mkdir(parents=True)
    for name in ("_version.py", "solvers/compiled.py", "solvers/code_cache.py"):
        shutil.copy(ROOT / "netequil" / name, package / name)
    texts = {"inner": INNER.format(1), "outer": OUTER, "factor": "FACTOR = 10", "other": ""}
    for name, text in {"__init__": "", "solvers/__init__": "", **texts}.items():
        (package / f"{name}.py").write_text(text, "utf-8")
    return package


def outcome(package, script=SCRIPT, **settings):
    """The loop's value, and whether its code came from disk."""
    inherited = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"}
    printed = subprocess.check_output(
        [sys.executable, "-B", "-c", script], cwd=package.parent, env=inherited | settings
    )
    value, hits = map(int, printed.split())
    return value, bool(hits)


@pytest.mark.parametrize("folder", ["netequil/__pycache__", "chosen"])
def test_a_change_in_another_file_is_noticed(package, folder):
    folder = package.parent / folder
    settings = {"NUMBA_CACHE_DIR": str(folder)} if folder.name == "chosen" else {}
    assert outcome(package, **settings) == (20, False)
    (package / "other.py").write_text("UNRELATED = 1", "utf-8")
    assert outcome(package, **settings) == (20, True)

    (package / "inner.py").write_text("\n" + INNER.format(2), "utf-8")
    assert outcome(package, **settings) == (30, False)
    (package / "factor.py").write_text("FACTOR = 11", "utf-8")
    assert outcome(package, **settings) == (33, False)
    # An index and one piece of code for each of the two functions, and nothing older.
    assert len(list(folder.rglob("*.nb?"))) == len(list(package.parent.rglob("*.nb?"))) == 4


def test_with_nowhere_to_write_it_still_runs(package):
    script = (
        "import tempfile\n"
        "def refuse(**_): raise PermissionError\n"
        "tempfile.TemporaryFile = refuse\n"  # by which numba tries each folder
    )
    assert outcome(package, script + SCRIPT) == (20, False)
    assert not list(package.rglob("*.nb?"))


def test_every_file_that_compiles_is_seen_to():
    for file in (ROOT / "netequil").rglob("*.py"):
        source = file.read_text("utf-8")
        if file.name != "compiled.py":
            assert "njit" not in source, file
        if any(f"@{name}\n" in source for name in ("compiled", "in_place", "inlined")):
            assert "from netequil.solvers.compiled import" in source, file
