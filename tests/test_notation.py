"""Expected texts are worked by hand from the numbers beside them."""

import math
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from truncmil_cli.config.reader import read_positive
from truncmil_cli.notation import byte_size, percent, round_up, simple_fraction, step_text


@pytest.mark.parametrize(
    ("step", "text"),
    [(0.5, "2^-1"), (2**-30, "2^-30"), (1.0, "1"), (4.0, "4"), (0.05, "0.05"), (1 / 252, "1/252")],
)
def test_step_text(step, text):
    assert step_text(step) == text


@given(st.integers(1, 1000), st.integers(1, 10**6))
def test_a_config_reads_a_steps_text_back_exactly(numerator, denominator):
    step = Fraction(numerator, denominator)
    assert read_positive(step_text(step), "--step") == step


@given(st.integers(1, 100), st.integers(1, 10**6))
def test_a_simple_fraction_is_found_from_its_double(numerator, denominator):
    assert simple_fraction(numerator / denominator) == Fraction(numerator, denominator)


@pytest.mark.parametrize("value", [0.0, math.pi, math.inf, math.nan])
def test_other_numbers_have_no_simple_fraction(value):
    assert simple_fraction(value) is None


@given(st.floats(1e-100, 1e100))
def test_rounding_up_adds_at_most_a_unit_in_the_second_digit(value):
    assert value <= float(round_up(value)) <= 1.1 * value * (1 + 1e-15)


@pytest.mark.parametrize(("share", "text"), [(0, "0 %"), (0.0123, "1.2 %"), (1, "100 %")])
def test_percent(share, text):
    assert percent(share) == text


@pytest.mark.parametrize(("count", "text"), [(0, "0 B"), (999, "999 B"), (1_234_567, "1.23 MB")])
def test_byte_size(count, text):
    assert byte_size(count) == text


@pytest.mark.parametrize(
    ("typed", "text"),
    [
        ("2*pi/2^9", "pi/256"),
        ("3 pi/1000", "3*pi/1000"),
        ("pi", "pi"),
        ("sqrt(2)/64", "1.4142135623730951/64"),
        ("12345/7", "12345/7"),
    ],
)
def test_a_part_of_an_irrational_time_is_readable_and_reads_back(typed, text):
    step = read_positive(typed, "--step")
    assert (step_text(step), read_positive(text, "--step")) == (text, step)
