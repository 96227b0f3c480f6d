"""Small indexed systems, solved both in loops and written out. Nothing that a user sees may differ.

Each has a member, away from the ends, that is unlike the others in one way.
"""

import numpy as np
import pytest

import truncmil_cli as tm
from truncmil_cli import limits
from truncmil_cli.calibrate.calibration import calibrate
from truncmil_cli.model.problem import problem_of

from ..studies import codes

STEP = 2**-6


def system(drift, diffusion, initial=1, odd=1, **more):
    """Twelve members. The parameter a[i] is `odd` for the sixth, and else 1."""
    noise = diffusion if isinstance(diffusion, list) else {"diagonal": diffusion}
    parameters = {"a": [odd if i == 6 else 1 for i in range(1, 13)], "h": 0.1}
    keys = {"state": "x[1..12]", "parameters": parameters, "initial": initial, "end_time": 1}
    return keys | {"drift": drift, "diffusion": noise} | more


LOGISTIC = "x[i] (1 - x[i]/a[i])", "0.2 x[i]", "a[i]/2"
SYSTEMS = {
    "alike": system("x[i] - x[i]^3", 1),
    "large": system(*LOGISTIC, odd=1e4),
    "small": system(*LOGISTIC, odd=1e-4),
    "graded": system("-x[i]^3/4^i", "2^i", "2^i"),
    "stiff": system("-a[i] x[i]", 1, odd=300),
    "starts far": system("-x[i]^3", 1, "a[i]", odd=30),
    "centred far": system("-(x[i] - a[i])^3", 1, "a[i]", odd=1000),
    "quintic": system("-x[i]^(2 a[i] + 1)", 1, odd=2),
    "front": system(
        "20 (x[i-1] - 2 x[i] + x[i+1]) + x[i] - x[i]^3", "x[i]/4", "i < 3", boundary="neumann"
    ),
    "mean field": system("mean(x[j], j = 1..12) - a[i] x[i]^3", 1, odd=50),
    "general noise": system("-x[i]", [["x[i]/2", "if(i == 6, 0.5, 0)"]], "sin(i)"),
    "noise by a factor": system("-x[i]", [["1 + x[i]/2", "1 + a[i] x[i]/2"]], odd=1.01),
    "shifts commute": system("-x[i]", [["x[i+1]/2", "x[i+2]/2"]], "sin(i)", boundary="periodic"),
    "switched noise": system("-x[i]", "2 + (a[i] - 1) sign(x[i])", odd=2),
    "pole": system("if(i == 6, 1/x[i], -x[i])", 1, "1/4"),
    "pulse": system("-x[i] + (a[i] - 1) (0.5 < t < 0.502)", 1, odd=1000),
    "ripple": system("-x[i] + 9 sin(a[i] x[i])", 1, odd=200),
    "margins": system("a[i]/x[i]", "sqrt(a[i])", "sqrt(a[i])/8", odd=1e4, domain="x[i] > 0"),
    "ties": system("(i h <= 0.3) + floor(i h/0.3)", 1, "i h == 0.7"),
}
SLOW = [pytest.param(name, marks=pytest.mark.slow) for name in SYSTEMS]


@pytest.fixture
def both_ways(monkeypatch):
    def load(name, **more):
        config = {"sde": SYSTEMS[name], **more}
        looped = tm.load(config)
        monkeypatch.setattr(limits, "WRITTEN_OUT", 12)
        written = tm.load(config)
        assert (looped.equation.families, written.equation.families) == ((12,), ())
        return looped, written

    return load


@pytest.mark.parametrize("name", SYSTEMS)
def test_algebra_finds_the_same(name, both_ways):
    def facts(study):
        problem = problem_of(study.equation)
        growth = problem.barriers.growth
        return problem.noise.name, growth.degree, bool(problem.poles), problem.barrier_is_box

    looped, written = map(facts, both_ways(name, methods=["truncated_euler"]))
    assert looped == written


@pytest.mark.parametrize("name", SLOW)
def test_the_barrier_and_the_limits_are_the_same(name, both_ways):
    """A limit is found to 2 %. A barrier is sampled in random directions, which differ."""

    def facts(study):
        calibration = calibrate(problem_of(study.equation), study.methods)
        method, frame = calibration.of(study.methods[0]), calibration.barriers.whole_frame
        limit = method.limit.step if method.limit else np.inf
        return frame.centre, method.solver.barrier(STEP) * np.array(frame.scales), limit

    looped, written = map(facts, both_ways(name, methods=["truncated_euler"]))
    assert looped[0] == written[0]
    assert looped[1] == pytest.approx(written[1], rel=0.05)
    assert looped[2] == pytest.approx(written[2], rel=0.05)


def assert_same_paths(studies):
    looped, written = (tm.simulate(study, STEP, paths=64) for study in studies)
    assert codes(looped) == codes(written)
    sizes = abs(written.Y).max((0, 1, 2))
    assert pytest.approx(written.Y / sizes, abs=1e-7) == looped.Y / sizes


@pytest.mark.parametrize("name", SLOW)
def test_the_paths_and_the_warnings_are_the_same(name, both_ways):
    assert_same_paths(both_ways(name, methods=["truncated_euler"]))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["large", "small", "margins"])
@pytest.mark.parametrize(
    "method", ["backward_euler", {"scheme": "truncated_milstein", "adapt": "auto"}], ids=str
)
def test_implicit_and_variable_steps_are_the_same(name, method, both_ways):
    assert_same_paths(both_ways(name, methods=[method]))
