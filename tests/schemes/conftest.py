import pytest

from truncmil_cli.api import convergence, sampling


@pytest.fixture
def unjudged(monkeypatch):
    """For steps that solve no equation: `simulate` would search long for an accurate step size."""
    monkeypatch.setattr(sampling, "warnings_from", lambda *_: ())


@pytest.fixture
def untimed(monkeypatch):
    """Timing every method at every step costs more than these small studies do."""
    monkeypatch.setattr(convergence, "_costs", lambda *_: ())
