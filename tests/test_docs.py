"""The manual's examples run as written, and its links lead somewhere."""

import re
import shlex
from pathlib import Path

import pytest

from docs.build_reference import generated
from tests.support import ROOT

# A block may follow a line that holds only the name of the file that it shows.
BLOCK = re.compile(r"(?:^`([\w./]+)`\n)?^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)
PAGES = [
    "README.md",
    *(
        f"docs/{name}.md"
        for name in ("tutorial", "networks", "studies", "files", "input", "solvers")
    ),
]


@pytest.mark.parametrize("name", PAGES)
def test_examples(name, run):
    scope, ran = {}, 0
    for file, language, text in BLOCK.findall((ROOT / name).read_text(encoding="utf-8")):
        if file:
            Path(file).parent.mkdir(exist_ok=True)
            Path(file).write_text(text, encoding="utf-8")
        elif language == "python":
            exec(text, scope)
            ran += 1
        elif language == "sh":
            for line in re.findall(r"^netequil (.*)", text, re.MULTILINE):
                run(*shlex.split(line))
                ran += 1
    assert ran


def test_the_reference_is_current():
    for path, text in generated().items():
        assert path.read_text(encoding="utf-8") == text, "run: python -m docs.build_reference"


def test_links():
    for file in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        for target, anchor in re.findall(
            r"\]\(([^):#]*)(?:#([^)]*))?\)", file.read_text(encoding="utf-8")
        ):
            path = file.parent / target if target else file
            assert path.exists(), (file.name, target)
            if anchor:
                titles = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
                assert anchor in [
                    re.sub(r"[^\w -]", "", t.lower()).replace(" ", "-") for t in titles
                ], (file.name, anchor)
