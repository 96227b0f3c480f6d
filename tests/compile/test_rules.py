"""Rules after the step, against plain loops on the same increments."""

import numpy as np
import pytest

from truncmil_cli.compile import solver as solver_module
from truncmil_cli.compile.rules import RULES
from truncmil_cli.compile.rules.poles import POLE_CROSSED
from truncmil_cli.compile.rules.rule import Rule
from truncmil_cli.engine.jobs.counters import CROSSED, Counter
from truncmil_cli.engine.jobs.rows import fates_of, recorded, state_of
from truncmil_cli.maths.algebra import apply
from truncmil_cli.schemes.step import AT_EDGE

from ..solving import brownian, end_rows, solver_of
from ..studies import sde

STEPS = 16
NOISE = brownian(64, STEPS)


def euler_paths(drift, start):
    """Shape (times, paths), for unit additive noise."""
    paths = [np.full(len(NOISE), start)]
    for increment in NOISE[..., 0].T:
        paths.append(paths[-1] + drift(paths[-1]) / STEPS + increment)
    return np.array(paths)


def test_a_step_over_a_pole_is_counted():
    job, rows = end_rows(solver_of(sde("0.01/x", 1, 0.5)), NOISE)
    paths = euler_paths(lambda x: 0.01 / x, 0.5)
    crossed = (paths[:-1] * paths[1:] < 0).any(0)
    assert 0 < crossed.sum() < len(crossed)
    assert ((recorded(job.tracks[0], rows, POLE_CROSSED) > 0) == crossed).all()


def test_a_step_out_of_the_domain_is_counted_and_left_alone():
    job, rows = end_rows(solver_of(sde(0, 1, 0.5, domain="x > 0")), NOISE)
    paths = euler_paths(lambda x: 0, 0.5)
    assert ((recorded(job.tracks[0], rows, AT_EDGE) > 0) == (paths < 0).any(0)).all()
    assert state_of(job, rows)[0] == pytest.approx(paths[-1])


def test_an_edge_is_no_crossing_for_a_scheme_without_a_barrier():
    job, rows = end_rows(solver_of(sde(0, 1, 0.5, domain="x > 0")), NOISE)
    counts = dict(zip(job.counters, fates_of(job, job.tracks[0], rows).counts, strict=True))
    assert counts[AT_EDGE] > 0
    assert counts[CROSSED] == 0


def test_an_equation_that_needs_no_rule_pays_for_none():
    assert solver_of(sde("-x", 1)).track(1, 0.5, 0.5).kernel.counters == ()


MIRRORED = Counter("mirrored")


class Mirror(Rule):
    def apply(self, step, move):
        step.count(MIRRORED, -move.after[0])
        return [apply("absolute", entry) for entry in move.after]


@pytest.mark.parametrize("method", ["euler", {"scheme": "euler", "adapt": {"step": "Δ"}}])
def test_a_new_rule_maps_the_state_and_has_its_own_counter(method, monkeypatch):
    monkeypatch.setattr(solver_module, "RULES", (Mirror, *RULES))
    job, rows = end_rows(solver_of(sde(0, 1, 0.5), method), NOISE)
    state, mirrored = np.full(len(NOISE), 0.5), np.zeros(len(NOISE), bool)
    for increment in NOISE[..., 0].T:
        mirrored |= state + increment < 0
        state = abs(state + increment)
    assert state_of(job, rows)[0] == pytest.approx(state)
    assert ((recorded(job.tracks[0], rows, MIRRORED) > 0) == mirrored).all()
