import pytest

from truncmil_cli.diagnostics import pipeline
from truncmil_cli.diagnostics.checks import lost_paths


@pytest.fixture
def no_step_search(monkeypatch):
    """For evidence made by hand, whose lost paths have no equation behind them to search in."""
    monkeypatch.setattr(lost_paths, "step_for_the_default", lambda *_: None)


@pytest.fixture
def finding(monkeypatch):
    """`finding(kind)` is the first finding of that kind behind the last command's warnings."""
    diagnose, found = pipeline.diagnose, []

    def recording(evidence):
        found[:] = diagnose(evidence)
        return tuple(found)

    monkeypatch.setattr(pipeline, "diagnose", recording)
    return lambda kind: next(each for each in found if isinstance(each, kind))
