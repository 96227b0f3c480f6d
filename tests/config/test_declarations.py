"""The order of declarations, and the values of an initial state."""

import numpy as np
import pytest

from tests.config.trees import field_of
from truncmil_cli.config.declarations import dependency_order, split_name
from truncmil_cli.config.initial import extreme_values, median_values, read_initial
from truncmil_cli.config.names import Names
from truncmil_cli.config.parameters import read_parameters
from truncmil_cli.config.state import read_state


@pytest.mark.parametrize(
    ("text", "parts"), [("x", ("x", None)), ("x [1..N]", ("x", "1..N")), ("D[i, j]", ("D", "i, j"))]
)
def test_split_name(text, parts):
    assert split_name(text) == parts


def test_each_name_comes_after_those_that_it_uses():
    assert dependency_order(field_of("{a: b + c, b: [2 c], c: 1}").entries()) == ["c", "b", "a"]


def test_a_circle_is_reported():
    field = field_of("{a: b, b: a}")
    assert dependency_order(field.entries()) == []
    assert [problem.cause for problem in field.problems] == ["defined in a circle: a → b → a"]


def test_parameters_are_numbered_as_written_whatever_they_depend_on():
    names = Names()
    field = field_of("{a: 2 b, b: 'A[2, 1]', A: [[1, 2, 3], [4, 5, 6]]}")
    read_parameters(names, ["x"], field)
    assert list(names.scalars.items()) == [("a", 8), ("b", 4)]


def initial_values(state, initial):
    names = Names()
    read_state(names, field_of(state))
    return list(zip(read_initial(names, field_of(initial)), names.sizes, strict=True))


@pytest.mark.parametrize(
    ("state", "initial", "medians"),
    [
        ("x[k = 0..2]", "k^2", [0, 1, 4]),
        ("x[1..3]", "[5, normal(6, 1), 7]", [5, 6, 7]),
        ("[x[1..2], y]", "[1, 2, 3]", [1, 2, 3]),
        ("[x[1..2], y]", "[[1, 2], 3]", [1, 2, 3]),
        ("[x, y]", "uniform(2, 4)", [3, 3]),
    ],
)
def test_each_way_to_give_the_initial_value(state, initial, medians):
    entries = initial_values(state, initial)
    assert [value for entry in entries for value in median_values(*entry)] == medians


def test_only_a_random_member_has_tails():
    (entry,) = initial_values("x[1..2]", "[5, normal(1, 2)]")
    np.testing.assert_array_equal(extreme_values(*entry), [[5, 1], [5, 1 - 16], [5, 1 + 16]])  # ±8σ
