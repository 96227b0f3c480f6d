import pytest

from truncmil_cli.diagnostics import pipeline


@pytest.fixture
def finding(monkeypatch):
    """`finding(kind)` is the first finding of that kind behind the last command's warnings."""
    diagnose, found = pipeline.diagnose, []

    def recording(evidence):
        found[:] = diagnose(evidence)
        return tuple(found)

    monkeypatch.setattr(pipeline, "diagnose", recording)
    return lambda kind: next(each for each in found if isinstance(each, kind))
