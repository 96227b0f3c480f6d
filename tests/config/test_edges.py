"""`sde.edges` and `monitoring`: their forms, their refusals, and the advice that names them."""

from math import pi, sqrt

import pytest

import truncmil_cli as tm
from truncmil_cli.config.domains import EdgeAction

from ..studies import SIGMAS, sde

REFLECTING, ABSORBING = EdgeAction
PAIR = sde([0, 0], {"diagonal": [1, 1]}, [0.5, 1], state=["x", "y"], domain=["0 < x < 1", "y > 0"])


@pytest.mark.parametrize(
    ("edges", "expected"),
    [
        ("reflecting", [(REFLECTING, REFLECTING), (REFLECTING, None)]),
        (["absorbing", "reflecting"], [(ABSORBING, REFLECTING), (ABSORBING, None)]),
        ({"x": ["none", "absorbing"]}, [(None, ABSORBING), (None, None)]),
    ],
)
def test_each_form_is_read_and_written_back(edges, expected):
    study = tm.load({"sde": PAIR | {"edges": edges}})
    assert [interval.actions for interval in study.equation.domain] == expected
    assert tm.load(study.config).equation == study.equation


def test_a_path_may_start_on_a_side_that_acts():
    study = tm.load({"sde": sde(0, 1, 0, domain="x > 0", edges="reflecting")})
    assert study.equation.domain[0].holds(0)


STRATONOVICH = {"calculus": "stratonovich", "diffusion": [[1], ["x"]], "edges": {"x": "absorbing"}}


@pytest.mark.parametrize(
    ("config", "cause"),
    [
        ({"sde": sde(0, 1, edges="reflecting")}, "there is no sde.domain"),
        ({"sde": PAIR | {"edges": "reflect"}}, "reflecting"),
        ({"sde": PAIR | {"edges": {"z": "reflecting"}}}, "not in sde.state"),
        ({"sde": PAIR | {"edges": {"y": ["none", "absorbing"]}}}, "no high edge"),
        ({"sde": PAIR | STRATONOVICH}, "Itô's form"),
        ({"sde": PAIR, "monitoring": "daily"}, "continuous"),
        (
            {
                "sde": PAIR | {"edges": "reflecting"},
                "methods": [{"scheme": "euler", "transform": "log"}],
            },
            "cannot be combined with a transform",
        ),
        (
            {"sde": sde(0, [[1]], state="x[1..200]", domain="x[i] > 0", edges="reflecting")},
            "edges that reflect or absorb",
        ),
    ],
)
def test_mistakes_are_named(config, cause):
    with pytest.raises(tm.InputError, match=cause):
        tm.load(config)


@pytest.mark.slow
def test_an_edge_that_noise_passes_is_offered_reflection():
    config = {"sde": sde(0, 1, 0, domain="x >= 0"), "functionals": {"mean": "x"}}
    warnings = tm.simulate(config, "1/16").warnings
    (change,) = (each.change for each in warnings if each.code == "left_domain")
    result = tm.estimate(tm.load(config, change), 0.005)
    assert result.warnings == ()
    assert result.estimates[0].value == pytest.approx(sqrt(2 / pi), abs=SIGMAS * 0.005)


@pytest.mark.slow
def test_the_grids_bias_is_shown_unless_the_grid_is_meant():
    """By Spitzer's identity, the mean is 0.555 on four steps, and 0.798 on the whole path."""
    config = {"sde": sde(0, 1, 0), "functionals": {"top": "sup(x)"}}
    gap = sum(sqrt(k / 4 / (2 * pi)) / k for k in range(1, 5)) - sqrt(2 / pi)
    for monitoring, expected in [(None, gap), ("grid", 0), ("continuous", 0)]:
        study = config | ({"monitoring": monitoring} if monitoring else {})
        result = tm.simulate(study, "1/4", paths=4096)
        last = [each for each in result.moments if each.name == "top"][-1]
        assert last.step_bias == pytest.approx(expected, abs=2 * last.step_bias_margin + 1e-7)
        changes = [each.change for each in result.warnings]
        assert changes == ([] if monitoring else [{"monitoring": "continuous"}])
