"""Step sizes in exact arithmetic. Expected steps are worked by hand."""

from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.config.trees import field_of
from truncmil_cli import InputError, limits
from truncmil_cli.config.steps import check_nesting, count_steps, default_grid, read_steps
from truncmil_cli.errors import Place
from truncmil_cli.maths.parser import Scope

ONE = Fraction(1)


@pytest.mark.parametrize(
    ("text", "denominators"),
    [
        ("2^-4 .. 2^-2", [4, 8, 16]),
        ("0.2 … 0.05", [5, 10, 20]),
        ("[0.01, 1/6 .. 1/3]", [3, 6, 100]),
    ],
)
def test_steps_come_coarsest_first(text, denominators):
    assert list(read_steps(field_of(text), Scope({}))) == [ONE / n for n in denominators]


def test_a_range_that_doubling_misses_is_told_where_to_end():
    field = field_of("0.1 .. 0.5")
    read_steps(field, Scope({}))
    (problem,) = field.problems
    assert "End the range at 0.4," in problem.remedy


def test_a_decimal_divides_exactly():
    assert count_steps(Fraction("0.1"), Fraction("0.3"), Place()) == 3  # in doubles, 2.999...


def test_a_step_that_does_not_divide_is_offered_its_neighbours():
    with pytest.raises(InputError, match=r"0\.25 \(2\^-2\) and 1/3\."):  # 1/0.3 is in (3, 4)
        count_steps(Fraction("0.3"), ONE, Place())


def test_a_step_off_the_grid_is_offered_neighbours_on_it():
    with pytest.raises(InputError, match=r"1/6 and 0\.25"):  # 2/12 < 1/5 < 3/12
        check_nesting(ONE / 5, ONE / 12, "grid", ONE, Place())


@given(
    st.fractions(Fraction(1, 100), 100, max_denominator=100),
    st.sets(st.integers(1, 50), min_size=1, max_size=3),
)
def test_the_default_grid_divides_every_step_and_is_well_below_them(end_time, counts):
    steps = [end_time / count for count in counts]
    grid = default_grid(steps, end_time, paths=1000)
    assert all((step / grid).denominator == 1 for step in steps)
    assert 16 * grid <= min(steps)  # as the manual says of reference.step
    assert end_time / grid <= limits.STEPS_PER_PATH
