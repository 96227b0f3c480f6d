"""What algebra says of an equation with events: every regime counts, and every mark."""

import math

import numpy as np
import pytest

import truncmil_cli as tm
from truncmil_cli.config.domains import Edge, Side
from truncmil_cli.model.confinement import proposed_domain
from truncmil_cli.model.edges import inner_edges, singular_edges
from truncmil_cli.model.event_counts import expected_counts
from truncmil_cli.model.event_orders import order_on_a_regular_grid
from truncmil_cli.model.fine_features import rate_in_time
from truncmil_cli.model.problem import problem_of
from truncmil_cli.schemes.settings import Settings
from truncmil_cli.theory.expansion import expand

CHAIN = {"r": {"generator": [[-1, 1], [2, -2]]}}
PATHS = np.linspace(0.5, 2, 65 * 8).reshape(1, 65, 8)


def equation(**keys):
    return {"drift": "-x", "diffusion": "x/2", "initial": 1, "end_time": 1} | keys


def sde_of(**keys):
    return problem_of(tm.load({"sde": equation(**keys)}).equation).examined


@pytest.mark.parametrize(
    ("size", "order"),
    [
        ("x normal(0, 1)", 1),
        ("r t x", 1),
        ("if(normal(0, 1) > 0, x, 1)", 0.5),
        ("if(t < 1/2, x, 1)", 0.5),
        ("if(r == 1, x, 1)", 0.5),
    ],
)
def test_a_jump_commutes_with_the_noise_only_if_it_always_does(size, order):
    sde = sde_of(jumps=[{"rate": 1, "size": size}], switching=CHAIN)
    assert order_on_a_regular_grid(sde, PATHS, summed=False) == order


def test_an_edge_has_the_margin_of_its_worst_regime():
    """The drift 1/x has the Lipschitz rate 1/x², and so the margin √Δ."""
    sde = sde_of(drift="(r - 1)/x", diffusion=0, domain="x > 0", switching=CHAIN)
    assert singular_edges(sde) == [Edge(0, Side.LOW)]
    assert inner_edges(sde, 1e-4)[0][0] == pytest.approx(1e-2, rel=0.01)


def test_a_root_in_a_later_regime_confines_the_solution():
    sde = sde_of(drift="1 - x", diffusion="(r - 1) sqrt(x)", switching=CHAIN)
    assert [interval.ends for interval in proposed_domain(sde)] == [(0, math.inf)]


@pytest.mark.parametrize("noisy_regime", [1, 2])
def test_a_scheme_has_the_order_of_its_worst_regime(noisy_regime):
    sde = equation(diffusion=f"(r == {noisy_regime}) x", switching=CHAIN)
    study = tm.load({"sde": sde, "methods": ["euler"]})
    problem = problem_of(study.equation)
    assert expand(Settings(study.methods[0], problem.barriers, problem.noise), PATHS).order == 0.5


@pytest.mark.parametrize(
    ("term", "order"),
    [("jump(Y)", 0.5), ("jump(Y)/(1 + Δ)", 0.5), ("2 jump(Y)", 0), ("sin(jump(Y))", 0)],
)
def test_a_scheme_must_add_each_jump_once(term, order):
    schemes = {"own": {"step": f"next = Y + Δ f(Y) + noise(Y) + {term}"}}
    sde = equation(jumps=[{"rate": 2, "size": "x/2"}])
    study = tm.load({"sde": sde, "schemes": schemes, "methods": ["own"]})
    problem = problem_of(study.equation)
    assert expand(Settings(study.methods[0], problem.barriers, problem.noise), PATHS).order == order


def test_a_pole_of_a_rate_slows_the_weak_rate():
    sde = sde_of(jumps=[{"rate": "1/sqrt(1 - t)", "size": 1}])
    assert rate_in_time(sde) == pytest.approx(0.5, abs=0.01)


def test_expected_counts_against_the_closed_form():
    """The chain spends (2 + e^-3)/9 of its time in regime 2."""
    in_second = (2 + math.exp(-3)) / 9
    sde = sde_of(jumps=[{"rate": "5 (r - 1)", "size": 1}], switching=CHAIN)
    counts = expected_counts(sde, PATHS)
    close = {"rel": 2 / 64}  # the error of 64 steps of Euler's method
    assert counts.jumps == pytest.approx([5 * in_second], **close)
    assert counts.visits[0] == pytest.approx([1 + 2 * in_second, 1 - in_second], **close)
