"""Expressions on arrays, against the same formulas in NumPy."""

import operator

import numpy as np
import pytest

from tests.maths.expressions import X, Y, read, value
from truncmil_cli.maths.evaluate import evaluate, length


def test_each_row_has_the_broadcast_shape():
    x, y = np.array([[1.0], [2.0]]), np.array([3.0, 4.0, 5.0])
    rows = evaluate([read("2"), read("x^3 - y^9")], {X: x, Y: y})
    np.testing.assert_array_equal(rows, [np.full((2, 3), 2), x**3 - y**9])


def test_outside_a_domain_is_nan_and_no_warning():
    np.testing.assert_array_equal(value(read("sqrt(x)"), [-1, 4]), [np.nan, 2])


@pytest.mark.parametrize(
    ("relation", "holds"),
    [
        ("<", operator.lt),
        ("<=", operator.le),
        (">", operator.gt),
        (">=", operator.ge),
        ("==", operator.eq),
        ("!=", operator.ne),
    ],
)
def test_a_comparison_is_one_or_zero(relation, holds):
    x = np.array([0.0, 1.0, 2.0])
    np.testing.assert_array_equal(value(read(f"x {relation} 1"), x), holds(x, 1))


def test_a_length_does_not_overflow():
    assert length(np.array([3e200, -4e200])) == pytest.approx(5e200)
