"""Evidence made by hand, so that a check can be tested without drawing a path."""

from fractions import Fraction
from types import SimpleNamespace

import numpy as np

import truncmil_cli as tm
from tests.studies import sde
from truncmil_cli.diagnostics.evidence import Command, Evidence, MethodEvidence, TrackEvidence
from truncmil_cli.engine.jobs.counters import Tally
from truncmil_cli.model.problem import problem_of

PATHS = 1000
STEP = Fraction(1, 16)
CONFIG = {"sde": sde("-x^3", 1), "steps": "2^-7 .. 2^-4", "reference": {"step": "2^-12"}}


def track(counts=None, step=STEP, barrier=3.0, **more):
    return TrackEvidence(step, barrier, Tally(PATHS, counts or {}), **more)


def evidence(*tracks, command=Command.SIMULATE, config=None, limit=None, coarser=(), curves=()):
    """Of a study with one method, and that method's part of it. A truncated scheme confines."""
    study = tm.load(CONFIG | (config or {}))
    (method,) = study.methods
    automatic = method.scheme.truncated and method.truncation is None
    settings = SimpleNamespace(has_automatic_barrier=automatic)
    solver = SimpleNamespace(confines=method.scheme.truncated, settings=settings)
    calibrated = SimpleNamespace(method=method, solver=solver, limit=limit, order=1.0)
    calibration = SimpleNamespace(problem=problem_of(study.equation), of=lambda _: calibrated)
    own = MethodEvidence(method.label, calibrated, tracks, coarser, curves)
    return Evidence(command, study, calibration, (own,)), own


def sums_of(values):
    """The sums that the measure of tails reads, for one series with one column."""
    scaled = values / abs(values).max()
    return SimpleNamespace(
        count=len(values),
        mass=np.array([[abs(scaled).sum()]]),
        mean=np.array([[scaled.mean()]]),
        cross=np.array([[[len(values) * scaled.var()]]]),
    )


def curve_of(values):
    """An L1 error at one step, with these distances from the reference."""
    return SimpleNamespace(
        norm="L1",
        index=0,
        sums=sums_of(values),
        errors=np.array([values.mean()]),
        mean_steps=np.array([float(STEP)]),
        unseen=np.array([False]),
        rounding=np.array([False]),
    )


def followed(config, result, code):
    """The study after the change that the first warning with this code asks for."""
    return tm.load(config, change_of(result, code))


def change_of(result, code):
    return next(warning.change for warning in result.warnings if warning.code == code)
