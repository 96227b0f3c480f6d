import os
import shutil
import tempfile

import pytest
import yaml
from hypothesis import HealthCheck, settings
from typer.testing import CliRunner

# Rich colours its output on some CI services, terminal or not. It looks as it is imported.
for variable in ("GITHUB_ACTIONS", "FORCE_COLOR", "PY_COLORS"):
    os.environ.pop(variable, None)

from truncmil_cli.cli.main import app  # noqa: E402

settings.register_profile(
    "quick", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.register_profile(
    "long", settings.get_profile("quick"), derandomize=False, max_examples=20_000
)
settings.load_profile("quick")


def pytest_configure(config):
    """One kernel cache for the whole run, shared with subprocesses and other test workers.

    It starts empty, unless TRUNCMIL_CACHE names one to keep between runs.
    """
    if "TRUNCMIL_CACHE" not in os.environ:
        os.environ["TRUNCMIL_CACHE"] = folder = tempfile.mkdtemp()
        config.add_cleanup(lambda: shutil.rmtree(folder, ignore_errors=True))


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Runs a command in an empty folder. A dict stands for study.yaml with that content."""
    monkeypatch.chdir(tmp_path)

    def invoke(*arguments):
        words = []
        for argument in arguments:
            if isinstance(argument, dict):
                (tmp_path / "study.yaml").write_text(yaml.safe_dump(argument), "utf-8")
                argument = "study.yaml"
            words.append(str(argument))
        return CliRunner().invoke(app, words, catch_exceptions=False)

    return invoke
