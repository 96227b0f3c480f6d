"""Dates: where they are found, the grids that have them, and estimates against closed forms."""

from math import exp, pi

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import truncmil_cli as tm
from truncmil_cli.compile.timing.calendar import Calendar, fewest_cells
from truncmil_cli.engine.jobs.rows import state_of
from truncmil_cli.maths.algebra import TIME
from truncmil_cli.model.dates import between_dates, dates_of

from ..solving import brownian, calibrated, end_rows
from ..studies import SIGMAS, sde


def dates(equation, functional="x"):
    study = tm.load({"sde": equation, "functionals": {"value": functional}})
    return dates_of(study.equation, [study.functionals[0][1].valued])


@pytest.mark.parametrize(
    ("drift", "expected"),
    [
        ("-x + 1000 (0.5 < t < 0.501)", [0.5, 0.501]),
        ("if(|t - 0.3| < 1e-9, 1, x)", [0.3 - 1e-9, 0.3 + 1e-9]),
        ("(t - 0.7)^2 < 1e-14", [0.7 - 1e-7, 0.7 + 1e-7]),
        ("floor(3 t) x", [1 / 3, 2 / 3]),
        ("sign(sin(10 t))", [pi / 10, 2 * pi / 10, 3 * pi / 10]),
        ("3 t - floor(3 t) < 3e-6", [1e-6, 1 / 3, 1 / 3 + 1e-6, 2 / 3, 2 / 3 + 1e-6]),
        ("(x > t) + |t - 0.3| + (t > 2)", []),
        ("floor(1e5 t)", []),
    ],
)
def test_discontinuities_in_time_are_found(drift, expected):
    assert dates(sde(drift, 1)) == pytest.approx(expected, abs=1e-11)


def test_functionals_and_members_have_dates_and_the_clock_starts_at_zero():
    later = sde("t > 5.25", 1, end_time=6, start_time=5)
    assert dates(later, "at(5.1, x) + integral(x (t < 5.7))") == pytest.approx([0.1, 0.25, 0.7])
    family = sde("t > i/20", {"diagonal": 1}, state="x[1..10]")
    assert dates(family, "x[1]") == pytest.approx(np.arange(1, 11) / 20)


@given(st.sets(st.integers(1, 10**6 - 1), min_size=1, max_size=20))
def test_a_calendar_has_every_date_and_no_long_cell(numbers):
    given = tuple(sorted(3e-6 * number for number in numbers))
    starts, factors = Calendar(given, 3.0, fewest_cells(given)).cell_table()
    ends = starts + factors * 3 / len(starts)
    assert len(starts) == fewest_cells(given)
    assert ends == pytest.approx([*starts[1:], 3], abs=1e-10)
    assert abs(starts[:, None] - given).min(0).max() < 1e-10
    assert 0 < factors.min() <= factors.max() <= 4 / 3 + 1e-9


def test_dated_steps_are_a_plain_loop_on_the_uneven_grid():
    calendar, noise = Calendar((0.3, 0.301), 1.0, 16), brownian(8, 32)
    _, method = calibrated(sde("t - x", "x/2"), "milstein")
    job, rows = end_rows(method.on_dates(calendar).solver, noise)
    ends = zip((0, 0.3, 0.301), (0.3, 0.301, 1), calendar.cell_counts, strict=True)
    times = np.unique([t for a, b, n in ends for t in np.linspace(a, b, 2 * n + 1)])
    x = np.ones(8)
    for t, step, even in zip(times, np.diff(times), noise[..., 0].T, strict=False):
        dw = even * np.sqrt(32 * step)
        x = x + (t - x) * step + x / 2 * dw + x / 8 * (dw**2 - step)
    assert state_of(job, rows)[0] == pytest.approx(x)


PULSE = sde("-x + 1000 (0.5 < t < 0.501)", 0.01, 0)
AFTER_PULSE = 1000 * (exp(-0.499) - exp(-0.5))  # variation of constants


@pytest.mark.slow
@pytest.mark.parametrize(
    ("equation", "method", "functional", "truth"),
    [
        (PULSE, "truncated_milstein", "x", AFTER_PULSE),
        (PULSE, "backward_euler", "x", AFTER_PULSE),
        (PULSE, {"scheme": "euler", "adapt": {"step": "Δ/(1 + x^2)"}}, "x", AFTER_PULSE),
        (sde(100, 0.01, 0), "euler", "at(0.499, x)", 49.9),
        # The pulse multiplies x by e, which one step across it would make 2.
        pytest.param(
            sde("1e7 x (|t - 0.3| < 5e-8)", "x/100"),
            "milstein",
            "x",
            exp(1),
            marks=pytest.mark.slow,
        ),
        (sde(0, "30 (0.2 < t < 0.2001)", 0), "roessler", "x^2", 0.09),
        (
            sde("t > i/30", {"diagonal": 0.1}, 0, state="x[1..12]"),
            "truncated_milstein",
            "x[7]",
            23 / 30,
        ),
    ],
)
def test_estimates_are_right_across_dates(equation, method, functional, truth):
    config = {"sde": equation, "methods": [method], "functionals": {"value": functional}}
    result = tm.estimate(config, 1e-3)
    (found,) = result.estimates
    assert not result.warnings
    assert abs(found.value - truth) <= SIGMAS * found.rmse <= SIGMAS * 1e-3


@pytest.mark.parametrize(
    "drift", ["((t > 0.2) - (t > 0.7)) sin(1000 t)", "if(t < 0.5, sin(1000 t), -sin(1000 t))"]
)
def test_switches_do_not_cancel_what_lies_between_the_dates(drift):
    smooth = between_dates(tm.load({"sde": sde(drift, 1)}).equation)
    assert smooth.drift[0].valued.has(TIME)


def test_a_larger_family_keeps_the_dates_that_a_smaller_one_lacks():
    drift = ["t > i/20", "t > i/20"]
    equation = sde(drift, {"diagonal": [1, 1]}, [0, 0], state=["x[1..9]", "y[1..12]"])
    assert dates(equation, "x[1]") == pytest.approx(np.arange(1, 13) / 20, abs=1e-11)
