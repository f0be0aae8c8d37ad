"""The shape of the source: its layers, no circles, no private names across packages."""

import ast
import subprocess
import sys

import networkx as nx
import pytest

from tests.support import ROOT

FILES = {
    ".".join(file.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): file
    for file in (ROOT / "netequil").rglob("*.py")
}
TREES = {module: ast.parse(file.read_text(encoding="utf-8")) for module, file in FILES.items()}


def imported(tree):
    """Wherever they stand: in functions, and under TYPE_CHECKING, too."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            names = (f"{node.module}.{alias.name}" for alias in node.names)
            yield from (name if name in FILES else node.module for name in names)


def test_the_layers_hold():
    command = "from importlinter.cli import lint_imports_command; lint_imports_command()"
    done = subprocess.run(
        [sys.executable, "-c", command, "--no-cache"],
        cwd=ROOT,
        capture_output=True,
        text=True,
        encoding="utf-8",
    )
    assert done.returncode == 0 and "0 broken" in done.stdout, done.stdout + done.stderr


def test_there_are_no_import_circles():
    graph = nx.DiGraph(
        (m, other) for m, tree in TREES.items() for other in imported(tree) if other in FILES
    )
    assert len(graph) > 200
    assert [files for files in nx.strongly_connected_components(graph) if len(files) > 1] == []


def private_uses(tree):
    """Private names that are imported, or read from anything but the object's own self."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute) and ast.unparse(node.value) not in ("self", "cls"):
            yield node.attr
        elif isinstance(node, ast.ImportFrom) and node.module.startswith("netequil."):
            yield from (alias.name for alias in node.names)


def private_definitions(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield node.name
        elif isinstance(getattr(node, "ctx", None), ast.Store):
            yield getattr(node, "id", None) or getattr(node, "attr", "")


def test_private_names_stay_in_their_own_file():
    strays = [
        (module, name)
        for module, tree in TREES.items()
        for name in set(private_uses(tree)) - set(private_definitions(tree)) - {"_exit", "_replace"}
        if name.startswith("_") and not name.endswith("__")
    ]
    assert strays == []


@pytest.mark.parametrize(
    ("folder", "words"),
    [
        ("price_floors", {"floor", "purchased", "state_purchases"}),
        ("price_ceilings", {"rationed"}),
        ("storage", {"storage", "stocks", "opening_stock", "consumer_stock", "interest"}),
        ("processing", {"processing", "processes"}),
        ("taxes", {"producer_tax_rate", "consumer_tax_rate"}),
    ],
)
def test_a_feature_of_networks_lives_in_its_folder(folder, words):
    """An economy has columns of some of these names, and so do the path methods' statuses."""
    apart = ("economy", "economies", "numeraire", "simplicial", "solvers", "solving.loop")
    homes = {
        module
        for module, tree in TREES.items()
        if not any(part in module for part in apart)
        and words & {node.value for node in ast.walk(tree) if isinstance(node, ast.Constant)}
    }
    own = f"netequil.network.features.{folder}"
    assert homes - {"netequil.network.features"} == {f"{own}.feature", f"{own}.check"}
