"""Rates and limits: one table of scheme, noise class and order."""

import functools
from dataclasses import replace

import pytest

import truncmil_cli as tm
from tests.schemes.transcription import EQUATIONS
from tests.studies import ROOT, assert_published, codes, has_order, sde, study
from truncmil_cli.config.schemes import library

pytestmark = pytest.mark.usefixtures("untimed")

ORDERS = [
    *((scheme, "diagonal", 1.0) for scheme in library() if scheme.endswith("milstein")),
    *((scheme, "diagonal", 0.5) for scheme in library() if scheme.endswith("euler")),
    *(("truncated_milstein", noise, 1.0) for noise in EQUATIONS if noise != "diagonal"),
    ("truncated_euler", "additive", 1.0),
    ("balanced_euler", "commutative", 0.5),
    ("theta_milstein", "general", 1.0),
]
"""The classical strong orders: 1 for Milstein, and ½ for Euler, which with additive noise is
Milstein."""


@functools.cache
def compared(noise):
    """The steps are fine enough that terms of higher order hide in the standard error."""
    methods = [scheme for scheme, each, _ in ORDERS if each == noise]
    methods = [{"scheme": s, "alpha": 0.4} if s.startswith("projected") else s for s in methods]
    # A reference of the same order needs more room below the steps: its error may have either sign.
    steps, grid = "2^-10 .. 2^-8", {"step": "2^-15", "method": "milstein"}
    if noise == "diagonal":
        steps, grid = "2^-11 .. 2^-9", {"step": "2^-14", "method": "roessler"}
    paths = 128 if noise == "general" else 256  # Lévy areas are costly
    return tm.run(study(EQUATIONS[noise].config, steps, grid, paths, methods=methods))


QUICK = "scalar"
"""The noise whose study is not marked as slow."""


@pytest.mark.parametrize(
    ("scheme", "noise", "order"),
    [
        pytest.param(scheme, noise, order, marks=() if noise == QUICK else pytest.mark.slow)
        for scheme, noise, order in ORDERS
    ],
)
def test_rate_and_limit(scheme, noise, order):
    """The reference is always another scheme, so a wrong limit would show as a rate near 0."""
    result = compared(noise)
    fit = next(fit for fit in result.fits if fit.method == scheme)
    assert result.noise == noise
    assert not codes(result)
    reference_order = {"milstein": 1.0, "roessler": 1.5}[result.reference.method]
    if reference_order > order:  # so its own error is negligible
        result = replace(result, reference=replace(result.reference, method=None))
    assert has_order(result, fit, order)
    assert not has_order(result, fit, 0.5 if order == 1 else 1.0)


@pytest.mark.slow
def test_order_three_halves_against_an_exact_solution():
    """By Itô's formula, x = sinh(t + W) solves this equation."""
    equation = sde("x/2 + sqrt(1 + x^2)", "sqrt(1 + x^2)", 0)
    grid = {"step": "2^-10", "exact": "sinh(t + W)"}
    methods = ["roessler", "truncated_roessler"]
    result = tm.run(study(equation, "2^-10 .. 2^-8", grid, 512, methods=methods))
    for fit in result.fits:
        assert has_order(result, fit, 1.5)
        assert not has_order(result, fit, 1.0)


PUBLISHED = {  # Ju, Li and Wang, arXiv:2507.09475, at steps 2^-5 to 2^-9
    ("truncated_euler", "L2"): [1.042e-2, 5.500e-3, 3.035e-3, 1.776e-3, 1.102e-3],
    ("root_tamed", "L2"): [4.518e-2, 3.140e-2, 2.205e-2, 1.556e-2, 1.100e-2],
    ("root_tamed", "weak:cosine"): [6.581e-3, 4.446e-3, 3.055e-3, 2.120e-3, 1.480e-3],
    ("random_batch", "L2"): [3.734e-2, 2.600e-2, 1.804e-2, 1.279e-2, 9.011e-3],
}


@pytest.mark.slow
def test_a_published_comparison_of_own_schemes():
    result = tm.run(tm.load(ROOT / "configs/published_schemes.yaml", {"paths": 4000}))
    assert "inconsistent_scheme" not in codes(result)
    for key, values in PUBLISHED.items():
        rows = [row for row in result.errors if (row.method, row.norm) == key]
        for row, value in zip(rows, values, strict=True):
            assert_published(row, value, 1e-5 if value > 1e-2 else 1e-6)
