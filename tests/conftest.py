import pytest
from typer.testing import CliRunner

from netequil.cli.app import app


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs a command in an empty folder, and insists on its exit code."""
    monkeypatch.chdir(tmp_path)

    def invoke(*words, code=0):
        result = CliRunner().invoke(app, [str(word) for word in words], catch_exceptions=False)
        assert result.exit_code == code, result.output
        return result

    return invoke
