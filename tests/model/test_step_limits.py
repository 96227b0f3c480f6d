"""Stability, fine features and rounding, against closed forms."""

import math

import numpy as np
import pytest

from tests.model.domains import model, pair
from tests.studies import sde
from truncmil_cli.maths.algebra import TIME
from truncmil_cli.model.fine_features import feature_limit, rate_in_time
from truncmil_cli.model.rounding import rounded_away
from truncmil_cli.model.sections import Section
from truncmil_cli.model.stability import stability_limit
from truncmil_cli.model.step_limit import LimitKind

TIMES = np.linspace(0, 1, 16)
PRECISION = 0.02  # of the search for the longest stable step


def stability(equation, shares=None):
    equation = model(equation)
    return stability_limit(equation, TIMES, np.ones((equation.dimension, 16, 2)), shares)


def test_eulers_method_is_stable_up_to_two_over_the_rate():
    limit = stability(sde("-1000 x", 1))
    assert limit.step == pytest.approx(2 / 1000, rel=PRECISION)
    assert (limit.kind, limit.eigenvalue, limit.stiff) == (LimitKind.STIFFNESS, -1000, True)


def test_taking_a_quarter_of_each_step_allows_one_four_times_as_long():
    limit = stability(sde("-1000 x", 1), np.full((16, 2), 0.25))
    assert limit.step == pytest.approx(8 / 1000, rel=PRECISION)


def test_an_oscillation_doubles_at_the_step_where_its_gain_adds_up_to_log_two():
    """|1 + iωΔ|^(T/Δ) is about exp(ω²ΔT/2)."""
    limit = stability(pair(["100 y", "-100 x"], [[0], [1]]))
    assert limit.step == pytest.approx(2 * math.log(2) / 100**2, rel=PRECISION)
    assert (limit.kind, limit.stiff) == (LimitKind.OSCILLATION, False)
    assert limit.period == pytest.approx(2 * math.pi / 100)


@pytest.mark.parametrize("drift", ["1", "-x", "50 x"])
def test_slow_decay_and_true_growth_set_no_limit(drift):
    assert stability(sde(drift, 1)) is None


def test_a_grid_must_be_about_as_fine_as_a_pulse():
    """The pulse is exp(-(s/w)²). At a spacing of w/2, a grid is within w/4 of its top and sees 94 %
    of it. At 4w, one of two staggered grids is at least w from the top, and sees 37 % or less."""
    width = 1e-3
    limit = feature_limit(model(sde(0, f"exp(-((t - 0.3)/{width})^2/2)")))
    assert width / 4 <= limit.step <= 4 * width
    assert limit.kind is LimitKind.FEATURE_IN_TIME
    assert (limit.coefficient, limit.component) == ("diffusion", "x")


def test_a_ripple_in_the_state_is_crossed_at_the_speed_of_the_drift():
    """At a speed of 1000, a period of 2π/1000 takes 2π/10⁶. A grid needs between 2 and 32 points
    in a period: with fewer it sees none of the variation, and with 16 it already sees 98 %."""
    paths = np.linspace(0, 1, 64).reshape(1, -1, 1)
    limit = feature_limit(
        model(pair([1000, "sin(1000 x)"], [[0], [0]])), np.vstack([paths, 0 * paths])
    )
    assert 1 / 32 < limit.step / (2 * math.pi / 1e6) < 1 / 2
    assert (limit.kind, limit.component, limit.along) == (LimitKind.FEATURE_IN_STATE, "y", "x")


def test_a_monotone_coefficient_has_no_fine_feature():
    assert feature_limit(model(sde("t x", "exp(t)"))) is None


def test_a_section_knows_whether_it_passes_a_pole():
    equation = model(sde(0, 1))

    def section(expr):
        return Section(equation, expr, equation.initial, TIME, origin=0.0, extent=1.0)

    assert section(1 / (3 * TIME - 1)).is_rational_with_pole
    assert not section(1 / (3 * TIME + 1)).is_rational_with_pole


@pytest.mark.parametrize(
    ("drift", "rate"), [("(1 - t)^-0.5", 0.5), ("(1 - t)^-0.75", 0.25), ("t", 1)]
)
def test_riemann_sums_at_a_pole_of_order_p_converge_at_one_less_p(drift, rate):
    """The next term of the error is O(Δ), which at Δ = 2⁻⁸ shifts the rate by under 0.02."""
    assert rate_in_time(model(sde(drift, 1))) == pytest.approx(rate, abs=0.02)


def test_a_move_below_the_spacing_of_doubles_is_rounded_away():
    """Doubles near 10¹² are 2⁻¹³ apart, so a unit drift is lost at a step of 2⁻²⁰."""
    equation = model(pair([1, 1], [[0], [0]], (1, 1e12)))
    paths = np.broadcast_to(equation.initial[:, None, None], (2, 4, 2))
    assert rounded_away(equation, paths, 2**-20) == 1
    assert rounded_away(equation, paths, 2**-4) is None


def test_a_ripple_is_found_after_many_smooth_coefficients():
    names = [f"x{k}" for k in range(20)]
    drift = [f"tanh({name})" for name in names[:-1]] + ["1 + sin(1000 x19)/2"]
    paths = np.tile(np.linspace(0, 1, 64)[:, None], (20, 1, 1))
    limit = feature_limit(model(sde(drift, [[0]] * 20, [0] * 20, state=names)), paths)
    assert (limit.kind, limit.along) == (LimitKind.FEATURE_IN_STATE, "x19")
